"""Backups, stored formats, the move to Kafka, and the checks at a start."""

import json
import logging
import shutil
import signal
import socket
import subprocess
import threading
import uuid
import zipfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import redis
import structlog
from kafka import KafkaAdminClient
from structlog.testing import capture_logs
from typer.testing import CliRunner

from oblik.installation import accounts, tokens
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.operations import backups, locks, migration
from oblik.operations.rebuild import rebuild
from oblik.operations.start_checks import check_folder, prepare
from oblik.operations.upgrade import upgrade
from oblik.runtime import valkey
from oblik.runtime.background import set_up_logging
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.config import Config
from oblik.runtime.stored_format import installation_key
from oblik.tables.ledger import BOOKS
from oblik_cli.main import app
from oblik_cli.stack.wiring import workers
from oblik_schemas.facts import FORMAT, Records
from tests.harness.live import Live, kyiv
from tests.harness.month import SETTINGS, Month, figures
from tests.harness.ports import eventually
from tests.harness.rig import Rig, reading, site
from tests.harness.subscriber import public_records, standing
from tests.kept.make import digests

KEPT = sorted((Path(__file__).parents[1] / "kept").glob("oblik-*.zip"))


@pytest.fixture(autouse=True)
def _logging_as_it_was():
    """Commands that run in this process set it up their way."""
    handlers = logging.root.handlers[:]
    yield
    structlog.reset_defaults()
    logging.captureWarnings(False)
    logging.root.handlers = handlers


def oblik(*arguments, **variables):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], env=variables)


def refusal(*arguments, **variables):
    result = oblik(*arguments, **variables)
    assert result.exit_code == 2, (result.output, result.exception)
    return result.output


@contextmanager
def opened(folder, **options):
    """A data folder with its Valkey, and no services."""
    config = Config(data=folder, **options)
    check_folder(config)
    with locks.owning(config), valkey.running(config), connected(config, older=True) as installation:
        upgrade(installation, workers())
        prepare(installation)
        yield installation


@pytest.fixture
def folder(tmp_path):
    """A stopped installation, two days old."""
    with opened(tmp_path / "data", partitions=2, rehearse_from=kyiv("2026-03-01T05:00")) as installation:
        Month(3, seed=1).play(Rig(installation), through="2026-03-02")
    return tmp_path / "data"


def test_running_stack_is_backed_up_restored_and_rebuilt(tmp_path):
    def graph():
        return live.http.get("/v1/sites/S/graphs/2026-03-01").json()

    def send(kwh):
        live.http.post("/v1/readings", json=reading("S", "2026-03-01", kwh)).raise_for_status()
        live.wait()

    with Live(tmp_path / "live", rehearse_from="2026-03-02T06:00", partitions=1, coalesce_seconds=0.1) as live:
        data = ("--data", live.config.data)
        live.http.put("/v1/settings", json=SETTINGS).raise_for_status()
        live.http.post("/v1/sites", json=site("S")).raise_for_status()
        send(1)
        assert oblik("backup", tmp_path / "b.zip", *data).exit_code == 0
        send(2)
        later = graph()
        assert "--replace" in refusal("restore", tmp_path / "b.zip", *data)
        assert oblik("restore", tmp_path / "b.zip", "--replace", *data).exit_code == 0
        assert live.oblik("rebuild").returncode == 0
        eventually(lambda: answers(live), "the gateway")
        assert (graph()["wh"], later["wh"]) == ([1000] * 24, [2000] * 24)
        assert graph()["version"] > later["version"]
        send(3)
        assert graph()["wh"] == [3000] * 24
    [aside] = (live.config.data / "replaced").iterdir()
    with opened(aside) as installation:
        assert Rig(installation).graph("S", "2026-03-01").wh == [2000] * 24


def answers(live):
    with suppress(httpx.TransportError):
        return live.http.get("/v1/status").is_success


def test_backup_is_of_one_moment_whatever_is_written_after_its_snapshot(folder, tmp_path, monkeypatch):
    take_snapshot = backups._take_snapshot

    def work_on(client):
        take_snapshot(client)
        Month(3, seed=1).play_day(rig, "2026-03-03")
        installation.bus.spill(installation.store.topology.facts, 0)

    with opened(folder) as installation:
        rig = Rig(installation)
        installation.bus.spill(installation.store.topology.facts, 0)
        rig.token("operator")
        before = figures(installation), public_records(installation), installation.entries(tokens.BOOK, tokens.Grant)
        monkeypatch.setattr(backups, "_take_snapshot", work_on)
        assert oblik("backup", tmp_path / "b.zip", "--data", folder).exit_code == 0
    assert (tmp_path / "b.zip").stat().st_mode & 0o077 == 0
    assert oblik("restore", tmp_path / "b.zip", "--data", tmp_path / "new").exit_code == 0
    with opened(tmp_path / "new") as installation:
        assert (
            figures(installation),
            public_records(installation),
            installation.entries(tokens.BOOK, tokens.Grant),
        ) == before
        assert (rebuild(installation, workers()).events_sent, figures(installation)) == (0, before[0])


@pytest.mark.parametrize("damaged", [False, True])
def test_restore_leaves_revoked_what_was_revoked_after_the_backup(folder, tmp_path, damaged):
    def working(data):
        with opened(data) as installation:
            before_the_ledger = [bool(tokens.grant_of(installation, token)) for token in (kept, revoked)]
            rebuild(installation, workers())
            assert [bool(tokens.grant_of(installation, token)) for token in (kept, revoked)] == before_the_ledger
            return [*before_the_ledger, installation.view.get(BOOKS, "someone", accounts.BOOK)]

    def store_account(text):
        installation.append([Records(at=installation.clock.now(), book=accounts.BOOK, entries={"someone": text})])

    with opened(folder) as installation:
        store_account(b'{"invitation": "open"}')
        kept, revoked = Rig(installation).token("viewer"), Rig(installation).token("supplier", "P")
    assert oblik("backup", tmp_path / "b.zip", "--data", folder).exit_code == 0
    with opened(folder) as installation:
        store_account(disabled := b'{"invitation": ""}')
        tokens.revoke(installation, tokens.digest(revoked)[:12], "test")
        installation.bus.spill_all()
    if damaged:
        (folder / "valkey" / "appendonlydir" / "appendonly.aof.manifest").write_text("junk")
    replaced = oblik("restore", tmp_path / "b.zip", "--replace", "--data", folder).output
    assert ("after the backup: 2." in replaced, "may work again" in replaced) == (True, damaged), replaced
    assert working(folder) == [True, False, disabled]
    assert "may work again" in oblik("restore", tmp_path / "b.zip", "--data", tmp_path / "new").output


def test_valkey_that_stalls_while_it_starts_is_waited_for(tmp_path, monkeypatch):
    from_url = redis.Redis.from_url
    monkeypatch.setattr(redis.Redis, "from_url", lambda url, **options: from_url(url, socket_timeout=0.05, **options))
    config = Config(data=tmp_path)
    with subprocess.Popen(valkey.command(config)) as server:
        try:
            valkey.wait_until_up(config, server.poll)
            server.send_signal(signal.SIGSTOP)
            threading.Timer(0.3, server.send_signal, [signal.SIGCONT]).start()
            valkey.wait_until_up(config, server.poll)
            assert server.poll() is None
        finally:
            server.kill()


def test_damaged_or_newer_backup_is_refused_and_changes_nothing(folder, tmp_path):
    good = tmp_path / "b.zip"
    assert oblik("backup", good, "--data", folder).exit_code == 0
    assert "never overwritten" in refusal("backup", good, "--data", folder)
    whole = good.read_bytes()
    bad = tmp_path / "bad.zip"
    for damaged in (whole[: len(whole) // 2], whole[:2000] + bytes(50) + whole[2050:], b"text"):
        bad.write_bytes(damaged)
        assert "damaged" in refusal("restore", bad, "--replace", "--data", folder)
    with zipfile.ZipFile(bad, "w") as newer:
        newer.writestr("installation.json", json.dumps({"format": FORMAT + 1}))
        newer.writestr("valkey/dump.rdb", b"")
    assert f"has format {FORMAT + 1}" in refusal("restore", bad, "--replace", "--data", folder)
    with opened(folder) as installation:
        assert str(installation.situation().calendar.released_through) == "2026-03-02"


def test_newer_format_is_refused_in_the_folder_and_in_redis(folder):
    with opened(folder) as installation:
        installation.store.client.hset(installation_key(installation.store.config), "format", FORMAT + 1)
    assert f"Redis has format {FORMAT + 1}, and this release reads up to {FORMAT}" in refusal(
        "rebuild", "--data", folder
    )
    (folder / "installation.json").write_text(json.dumps({"format": FORMAT + 1, "more": []}))
    assert f"has format {FORMAT + 1}" in refusal("rebuild", "--data", folder)


def test_embedded_installation_outlives_the_loss_of_valkeys_files(folder):
    with opened(folder) as installation:
        before = figures(installation), public_records(installation)
        installation.bus.spill_all()
    shutil.rmtree(folder / "valkey")
    with pytest.raises(Refused, match="Valkey has lost records"), opened(folder):
        pass
    assert "Events sent: 0" in oblik("rebuild", "--data", folder).output
    with opened(folder) as installation:
        assert (figures(installation), public_records(installation)) == before


def test_socket_that_a_killed_valkey_left_is_not_waited_for(tmp_path, monkeypatch):
    config = Config(data=tmp_path)
    waits = []
    config.socket.parent.mkdir(exist_ok=True)
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(config.socket))
    monkeypatch.setattr(valkey.time, "sleep", waits.append)
    valkey.stop_orphan(config)
    assert waits == []


def test_rebuild_is_refused_while_a_service_runs(folder):
    with locks.serving(Config(data=folder)):
        assert "stop every `oblik run`" in refusal("rebuild", "--data", folder)


@pytest.mark.parametrize("kept", KEPT or ["none"], ids=lambda kept: Path(kept).stem)
def test_data_kept_from_a_release_opens_goes_on_and_rebuilds(kept, tmp_path):
    expected = json.loads(kept.with_suffix(".json").read_text("utf-8"))
    assert oblik("restore", kept, "--data", tmp_path / "data").exit_code == 0
    with opened(tmp_path / "data") as installation:
        assert digests(figures(installation)) == expected
        (rig := Rig(installation)).send(
            "readings", reading("S0", "2026-04-01", 7, received_at="2026-04-02T06:00+03:00")
        )
        assert rig.graph("S0", "2026-04-01").wh == [7000] * 24
        moved_on = figures(installation)
        rebuild(installation, workers())
        assert figures(installation) == moved_on


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"appendonly": "no"}, "does not persist"),
        ({"appendfsync": "everysec"}, "appendfsync is everysec"),
        ({"maxmemory": "1gb", "maxmemory-policy": "allkeys-lru"}, "evicts keys"),
    ],
)
def test_redis_that_can_lose_data_is_refused_unless_accepted(settings, cause, tmp_path, monkeypatch):
    with opened(tmp_path / "data") as installation:
        for name, value in settings.items():
            installation.store.client.config_set(name, value)
        with pytest.raises(Refused, match=cause):
            prepare(installation)
        monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")
        with capture_logs() as logs:
            prepare(installation)
        assert [line["log_level"] for line in logs if cause in line["cause"]] == ["error"]


def test_libraries_log_as_json_too(capsys):
    set_up_logging("ledger")
    logging.getLogger("faust.app").error("lost %s", "a broker", exc_info=OSError("reset"))
    logging.getLogger("httpx").info("a webhook's address")
    [line] = map(json.loads, capsys.readouterr().err.splitlines())
    assert (line["service"], line["event"], line["exception"]) == ("ledger", "lost a broker", "OSError: reset")


def test_redis_that_hides_its_settings_is_flagged(tmp_path):
    with opened(tmp_path / "data") as installation, capture_logs() as logs:
        installation.store.client.execute_command("ACL", "SETUSER", "default", "-config")
        prepare(installation)
    assert "hides its settings" in logs[0]["event"]


@pytest.mark.kafka
@pytest.mark.parametrize("setting", [("retention.ms", "604800000"), ("cleanup.policy", "compact")])
def test_topic_that_would_drop_facts_is_refused(setting, kafka_address, tmp_path):
    area = uuid.uuid4().hex
    kept = {"retention.ms": "-1"}
    with closing(KafkaAdminClient(bootstrap_servers=kafka_address)) as admin:
        admin.create_topics({f"oblik.{area}.facts": {"configs": kept | dict([setting])}}, wait_for_metadata=True)
    with (
        pytest.raises(Refused, match=f"its {setting[0]} is {setting[1]}"),
        opened(tmp_path, kafka=kafka_address, area=area),
    ):
        pass


@pytest.mark.kafka
def test_migration_keeps_figures_offsets_and_waiting_readings(kafka_address, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    folder = tmp_path / "data"
    area = uuid.uuid4().hex
    month = Month(3, seed=1)
    with opened(folder, area=area, partitions=2, rehearse_from=kyiv("2026-03-01T05:00")) as installation:
        month.play(Rig(installation), through="2026-03-02")
        installation.bus.spill(installation.store.topology.facts, 0)
        waiting = json.dumps(reading("MUTE", "2026-03-02", 5)).encode()
        installation.bus.append([Outgoing(installation.store.topology.readings, 0, "", waiting)])
        told = public_records(installation)
    with valkey.running(server := Config(data=tmp_path / "redis")):
        variables = {"OBLIK_KAFKA": kafka_address, "OBLIK_REDIS": server.redis_url, "OBLIK_AREA": area}
        config = Config(data=folder, kafka=kafka_address, redis=server.redis_url, area=area)
        with pytest.raises(Refused, match="`oblik migrate` moves it"):
            check_folder(config)
        with monkeypatch.context() as patch:
            patch.setattr(migration, "resume_at_ends", interrupt)
            assert oblik("migrate", "--data", folder, **variables).exit_code == 130
        assert oblik("migrate", "--data", folder, **variables).exit_code == 0
        assert "already" in refusal("migrate", "--data", folder, **variables)
        with connected(config) as installation:
            prepare(installation)
            assert {
                topic: records[: len(told[topic])] for topic, records in public_records(installation).items()
            } == told
            month.play_day(rig := Rig(installation), "2026-03-03")
            assert rig.graph("MUTE", "2026-03-02").wh == [5000] * 24
            assert ("supplier.P.graphs", "graph", "2026-03-03", None, None) in standing(public_records(installation))
            before = figures(installation)
        assert "Events sent: 0" in oblik("rebuild", "--data", folder, **variables).output
        with connected(config) as installation:
            assert figures(installation) == before
    with pytest.raises(Refused, match="are on Kafka"):
        check_folder(Config(data=folder, area=area))
