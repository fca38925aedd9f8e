"""Making the state again from the facts."""

import json
import uuid

import pytest

from oblik.installation import tokens
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.intake.json_rows import read_json
from oblik.intake.submission import KnownPoints, Submission
from oblik.operations import rebuild as rebuilding
from oblik.operations.rebuild import rebuild
from oblik.operations.start_checks import prepare
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.config import Config
from oblik.runtime.inline import Inline
from oblik.runtime.topology import NOTIFIER, WORKERS
from oblik_cli.stack.wiring import service, workers
from tests.harness.live import kyiv
from tests.harness.month import Month, figures
from tests.harness.rig import OPERATOR, Rig, reading, site
from tests.harness.subscriber import contradictions, public_records, standing, statements


@pytest.fixture(autouse=True)
def _on_the_tests_valkey(monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")


def wipe_services(installation):
    installation.store.client.delete(*installation.store.client.keys("oblik:{*"))


def highest_versions(records):
    return {subject: version for subject, version, _ in sorted(statements(records), key=lambda statement: statement[1])}


def unpublished(rig, kind, *rows):
    """Stored and applied, but the notifier never hears of it."""
    submission = Submission(KnownPoints(rig.view), rig.installation.situation(), OPERATOR, rig.installation.clock.now())
    rig.installation.append(submission.facts(read_json(kind, json.dumps(rows).encode())))
    Inline(
        [service(name) for name in WORKERS if name != NOTIFIER], rig.installation.store, rig.installation.bus
    ).drain()


def test_rebuild_gives_the_same_figures_books_and_runs_and_sends_nothing(rig):
    installation = Month(4, seed=1).play(rig).installation
    rig.token("supplier", "P")
    rig.tick("2026-04-02T12:00")
    rig.close("2026-03")
    rig.send("readings", reading("S1", "2026-03-20", 3, received_at="2026-04-02T11:00+03:00"))
    rig.close("2026-03", 2, "a late reading")
    before = figures(installation), installation.entries(tokens.BOOK, tokens.Grant), public_records(installation)
    assert {"group-move", "substitution", "final-graph", "share"} <= {subject[1] for subject in standing(before[2])}
    wipe_services(installation)
    with pytest.raises(Refused, match="state is gone from Redis; run `oblik rebuild`"):
        prepare(installation)
    assert rebuild(installation, workers()).events_sent == 0
    prepare(installation)
    assert (
        figures(installation),
        installation.entries(tokens.BOOK, tokens.Grant),
        public_records(installation),
    ) == before
    assert installation.situation().calendar.runs == {"2026-03": 2}


@pytest.mark.parametrize("bus", ["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_after_redis_is_wiped_versions_only_grow_and_only_news_is_sent(bus, request, valkey_url, tmp_path):
    kafka = request.getfixturevalue("kafka_address") if bus == "kafka" else None
    options = {"data": tmp_path, "redis": valkey_url, "kafka": kafka, "area": uuid.uuid4().hex}
    config = Config(**options, rehearse_from=kyiv("2026-03-01T05:00"))
    month = Month(3, seed=2)
    with connected(config.model_copy(update={"partitions": 2})) as installation:
        prepare(installation)
        month.play(Rig(installation), through="2026-03-02")
        before = figures(installation)
        told = public_records(installation)
        if not kafka:
            installation.bus.spill_all()
        installation.store.client.flushall()
    with connected(config) as installation:
        with pytest.raises(Refused, match="run `oblik rebuild`"):
            prepare(installation)
        assert rebuild(installation, workers()).events_sent == 0
        prepare(installation)
        assert (figures(installation), public_records(installation), installation.store.topology.partitions) == (
            before,
            told,
            2,
        )
        Rig(installation).send("readings", reading("S0", "2026-03-01", 99, received_at="2026-03-03T08:00+02:00"))
        news = {topic: records[len(told.get(topic, [])) :] for topic, records in public_records(installation).items()}
        assert ("supplier.P.sites", "site", "2026-03-01", "S0") in standing(news)
        assert all(version > highest_versions(told).get(subject, 0) for subject, version, _ in statements(news))
        installation.store.client.flushall()


def test_what_was_stored_and_never_published_is_sent_once(rig):
    installation = Month(3, seed=3).play(rig, through="2026-03-02").installation
    told = public_records(installation)
    assert ("supplier.P.notices", "substitution", "MUTE/2026-03-02", None, None) in standing(told)
    unpublished(rig, "readings", reading("MUTE", "2026-03-02", 5, received_at="2026-03-03T08:00+02:00"))
    unpublished(rig, "sites", site("S1", "NEW"))
    assert rebuild(installation, workers()).events_sent > 0
    stands = standing(records := public_records(installation))
    assert stands["supplier.P.sites", "site", "2026-03-02", "MUTE"]["wh"] == [5000] * 24
    assert ("supplier.P.notices", "substitution", "MUTE/2026-03-02", None, None) not in stands
    assert ("supplier.NEW.sites", "site", "2026-03-01", "S1") in stands
    assert ("supplier.Q.sites", "site", "2026-03-01", "S1") not in stands
    untouched = ("supplier.P.notices", "substitution", "MUTE/2026-03-01", None, None)
    assert highest_versions(records)[untouched] == highest_versions(told)[untouched]
    assert (contradictions(records), rebuild(installation, workers()).events_sent) == ([], 0)


def test_report_is_announced_once_and_never_issued_again(rig):
    def announced():
        return [subject for subject, _, _ in statements(public_records(installation)) if subject[1] == "report"]

    installation = Month(3, seed=3).play(rig, through="2026-03-02", duties=True).installation
    before = announced()
    editions = sorted(installation.store.config.data.glob("reports/*/*/*/report.json"))
    installation.store.client.delete(f"{installation.store.topology.notices_topic('operator')}:0")
    assert 0 < len(announced()) < len(before)
    rebuild(installation, workers())
    assert sorted(announced()) == sorted(before)
    assert sorted(installation.store.config.data.glob("reports/*/*/*/report.json")) == editions


def test_graph_that_the_facts_no_longer_give_is_withdrawn(rig):
    installation = Month(3, seed=3).play(rig, through="2026-03-01").installation
    topic = installation.store.topology.supplier_topic
    for feed in ("graphs", "sites", "notices"):
        strays = public_records(installation)[f"supplier.P.{feed}"]
        installation.bus.append([Outgoing(topic("GONE", feed), 0, key, value) for key, value in strays])
    rebuild(installation, workers())
    left = [said for subject, said in standing(public_records(installation)).items() if ".GONE." in subject[0]]
    assert {said["type"] for said in left} == {"graph", "share"}
    assert not any(said.get("total_wh") or said.get("periods") for said in left)


@pytest.mark.parametrize("step", ["replay", "append_all", "resume_at_ends"])
def test_interrupted_rebuild_bars_a_start_and_can_be_run_again(rig, monkeypatch, step):
    def interrupt(*_):
        raise KeyboardInterrupt

    installation = Month(3, seed=4).play(rig, through="2026-03-02").installation
    unpublished(rig, "readings", reading("S0", "2026-03-01", 99))
    before = figures(installation)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(rebuilding, step, interrupt) or rebuild(installation, workers())
    with pytest.raises(Refused, match="`oblik rebuild` has not finished"):
        prepare(installation)
    rebuild(installation, workers())
    records = public_records(installation)
    corrections = [said for _, _, said in statements(records) if said.get("wh") == [99_000] * 24]
    assert (figures(installation), len(corrections), contradictions(records)) == (before, 1, [])


def test_nothing_is_wiped_if_facts_are_missing(rig):
    installation = Month(3, seed=5).play(rig, through="2026-03-01").installation
    before = figures(installation)
    installation.store.client.xtrim(f"{installation.store.topology.facts}:0", maxlen=2, approximate=False)
    with pytest.raises(Refused, match="facts from number 0 on are missing"):
        rebuild(installation, workers())
    assert figures(installation) == before
