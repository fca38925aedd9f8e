"""Data of release 0.1.0, whose closed month this release computes differently."""

import json
import shutil
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from oblik.installation.connection import connected, create_topics
from oblik.installation.errors import Refused
from oblik.month_close.figures import run_figures
from oblik.month_close.preview import preview_rerun
from oblik.month_close.states import month_state
from oblik.operations import backups, migration, published_runs
from oblik.operations import rebuild as rebuilding
from oblik.operations.kept_results import KeptResults
from oblik.operations.rebuild import append_all, rebuild
from oblik.operations.start_checks import prepare
from oblik.operations.upgrade import upgrade
from oblik.runtime import valkey
from oblik.runtime.buses.bus import Outgoing, is_internal
from oblik.runtime.config import Config
from oblik.runtime.stored_format import read_mark, stored_format
from oblik.tables.runs import month_run
from oblik_cli.stack.wiring import workers
from oblik_schemas.facts import FORMAT
from tests.harness.month import figures
from tests.harness.months import verified
from tests.harness.rig import Rig
from tests.harness.subscriber import contradictions, public_records, standing, statements
from tests.kept.make import digests

KEPT = Path(__file__).parents[1] / "kept" / "miscalculated-0.1.0.zip"
AS_RELEASED = json.loads(KEPT.with_suffix(".json").read_text("utf-8"))
# PLANT: 15 days of 8 kWh an hour, and 383 hours of 2. SHOP: 1,200 and 1,900.
RIGHT_KWH = {"PLANT": 15 * 24 * 8 + 383 * 2, "SHOP": 3100, "MILL": 2972, "HOME": 3000}


@pytest.fixture(autouse=True)
def _on_a_quick_valkey(monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")


@contextmanager
def restored(folder):
    config = Config(data=folder)
    backups.restore(config, KEPT, replace=False)
    with valkey.running(config), connected(config, older=True) as installation:
        installation.store.client.config_set("appendonly", "no")
        yield installation


@pytest.fixture
def old(tmp_path):
    with restored(tmp_path / "data") as installation:
        yield installation


def march_files(installation):
    files = figures(installation)
    lines = {name: [line for line in files[name].splitlines() if line.startswith("2026-03")] for name in AS_RELEASED}
    return digests({name: "\n".join(kept) for name, kept in lines.items()})


def march_events(installation):
    """What the topics say of March, reports apart."""
    return [
        (subject, version, said)
        for subject, version, said in statements(public_records(installation))
        if subject[1] != "report" and "2026-03" in subject[2]
    ]


def site_kwh(installation, run):
    lines = run_figures(installation.view, "2026-03", run).lines().collect()
    return {site: lines.filter(site=site)["wh"].sum() / 1000 for site in RIGHT_KWH}


def reasons(installation):
    return [reason.code for reason in month_state(installation.view, installation.situation(), "2026-03").reasons]


def run_reports(installation):
    return {path: path.read_bytes() for path in installation.store.config.data.glob("reports/2026-03/*/*/*.json")}


def assert_rerun_corrects_march(installation):
    rig = Rig(installation)
    preview = preview_rerun(installation, workers(), "2026-03")
    rig.close("2026-03", 2, "a new release")
    assert site_kwh(installation, 2) == RIGHT_KWH
    assert reasons(installation) == []
    first, second = (sum(month_run(rig.view, "2026-03", run).of("P").total) for run in (1, 2))
    [event] = rig.events("P", "graphs", type="final-graph", run=2)
    assert sum(hour["total_wh"] for hour in event["differences"]) == second - first != 0
    assert [change.total_wh for change in preview.suppliers if change.supplier == "P"] == [second - first]
    records = public_records(installation)
    assert standing(records)["supplier.P.sites", "site", "2026-03-05", "PLANT"]["wh"] == [8000] * 24
    assert ("supplier.P.notices", "substitution", "PLANT/2026-03-05", None, None) not in standing(records)
    assert contradictions(records) == []
    assert verified(rig, "P").differences == []


def test_closed_month_stands_and_is_listed_until_a_rerun_corrects_it(old):
    def as_published():
        return march_files(old), march_events(old), site_kwh(old, 1), run_reports(old)

    before = as_published()
    assert (before[0], before[2]["SHOP"], bool(before[3])) == (AS_RELEASED, 5200, True)
    with pytest.raises(Refused, match="older release"), connected(old.store.config):
        pass

    upgrade(old, workers())
    prepare(old)
    assert (stored_format(old.store), read_mark(old.store.config.data).format) == (FORMAT, FORMAT)
    assert as_published() == before
    assert reasons(old) == ["recalculated", "recalculated-days"]
    rig = Rig(old)
    assert rig.graph("MILL", "2026-04-01").wh == [4000] * 24
    assert [rig.graph(site, "2026-04-03").wh for site in ("MILL", "PLANT")] == [[3000] * 24, [1000] * 24]

    old.store.client.delete(*old.store.client.keys("oblik:{*"))
    again = rebuild(old, workers())
    assert (again.events_sent, again.differing_months, as_published()) == (0, ["2026-03"], before)

    assert_rerun_corrects_march(old)
    assert site_kwh(old, 1) == before[2]


def test_with_only_the_topics_left_the_run_still_stands(old):
    events = march_events(old)
    volumes = site_kwh(old, 1)
    published = month_run(old.view, "2026-03")
    old.store.client.delete(*old.store.client.keys("oblik:{*"))
    for name in ("archive", "runs", "reports"):
        shutil.rmtree(old.store.config.data / name)

    for _ in range(2):
        rebuild(old, workers())
        assert (march_events(old), site_kwh(old, 1)) == (events, volumes)
        assert march_files(old)["final.csv"] == AS_RELEASED["final.csv"]
        assert reasons(old)[:2] == ["recalculated", "daily-graphs-lost"]
    recovered = month_run(old.view, "2026-03")
    assert [(recovered.of(name).figures, recovered.of(name).b_volumes) for name in "PQ"] == [
        (published.of(name).figures, published.of(name).b_volumes) for name in "PQ"
    ]
    assert_rerun_corrects_march(old)


def test_interrupted_upgrade_is_taken_up_again_with_the_run_intact(old, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    events = march_events(old)
    for owner, step in ((rebuilding, "replay"), (KeptResults, "put_back_daily_graphs")):
        with monkeypatch.context() as patch:
            patch.setattr(owner, step, interrupt)
            with pytest.raises(KeyboardInterrupt):
                upgrade(old, workers())
        assert stored_format(old.store) == FORMAT
        with pytest.raises(Refused, match="yet to be upgraded"):
            prepare(old)
    upgrade(old, workers())
    prepare(old)
    assert (march_files(old), march_events(old)) == (AS_RELEASED, events)


def test_replay_that_cannot_bring_a_run_back_stops_before_it_sends_anything(old, monkeypatch):
    told = public_records(old)
    monkeypatch.setattr(published_runs, "publish_run", None)
    with pytest.raises(Refused, match="has not brought back run 1 of 2026-03"):
        upgrade(old, workers())
    assert public_records(old) == told


def test_backup_of_older_data_keeps_their_format(tmp_path):
    config = Config(data=tmp_path / "data")
    backups.restore(config, KEPT, replace=False)
    backups.back_up(config, tmp_path / "again.zip")
    with zipfile.ZipFile(tmp_path / "again.zip") as backup:
        assert json.loads(backup.read("installation.json"))["format"] == 1


@pytest.mark.kafka
def test_older_installation_on_kafka_is_upgraded(kafka_address, valkey_url, tmp_path):
    """The kept records and state are laid on Kafka and Redis as they are."""
    with restored(tmp_path / "data") as source:
        config = source.store.config.model_copy(
            update={"kafka": kafka_address, "redis": Config(redis=valkey_url).redis}
        )
        with connected(config, older=True) as target:
            create_topics(target)
            for topic in source.bus.topics(source.store.topology.prefix):
                for partition in range(2 if is_internal(topic) else 1):
                    records = (record for batch in source.bus.scan((topic, partition)) for record in batch)
                    append_all(target.bus, (Outgoing(topic, partition, r.key, r.value) for r in records))
            migration._copy_state(source, target)
    with connected(config, older=True) as installation:
        events = march_events(installation)
        upgrade(installation, workers())
        prepare(installation)
        assert (march_files(installation), march_events(installation)) == (AS_RELEASED, events)
        assert Rig(installation).graph("MILL", "2026-04-03").wh == [3000] * 24
        assert reasons(installation)[:2] == ["recalculated", "recalculated-days"]
        assert_rerun_corrects_march(installation)
        installation.store.client.flushall()
