"""The audit against a live installation that has been tampered with."""

import json
import random
from datetime import date

import msgspec
import pytest
from typer.testing import CliRunner

from oblik.installation.audit_result import AuditResult, read_result
from oblik.monitoring.status import status
from oblik.operations.audit import auditing
from oblik.operations.audit.auditing import audit
from oblik.operations.rebuild import rebuild
from oblik.rules.time.days import stamp
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.envelope import encode
from oblik.tables.balances import BALANCES
from oblik.tables.graphs import GRAPHS, SUMS
from oblik.tables.metering import CHANNELS
from oblik.tables.recalculations import Recalculation, write_recalculation
from oblik_cli.main import app
from oblik_cli.stack.daily_audit import DailyAudit, is_due
from oblik_cli.stack.wiring import workers
from tests.harness.live import kyiv
from tests.harness.month import DAYS, Month
from tests.harness.ports import eventually
from tests.harness.rig import Rig, reading

DAY = date(2026, 3, 2)


@pytest.fixture
def month(rig):
    (month := Month(3, seed=1)).play(rig, through="2026-03-03")
    return month


def alter(rig, table, key, change, day=DAY):
    """As someone with redis-cli would."""
    store = rig.installation.store
    for partition in store.topology.partitions_of(table.service):
        if stored := store.fetch(table, day, partition, [key])[0]:
            change(entry := table.decode(stored))
            return store.client.hset(store.table_key(table, day, partition), key, encode(entry))
    raise AssertionError(f"no entry {key}")


def add_one(hours):
    hours[4] += 1


def found(rig, **options):
    return [(d.where, d.subject) for d in audit(rig.installation, workers(), **options).differences]


def fails_status(rig):
    return "OblikAuditDiffers" in {problem.alert for problem in status(rig.installation).problems}


def test_table_altered_by_hand_fails_the_audit_and_the_status_until_it_is_rebuilt(rig, month, valkey_url):
    def oblik(*arguments):
        environment = {"OBLIK_REDIS": valkey_url, "OBLIK_DATA": str(rig.installation.store.config.data)}
        return CliRunner().invoke(app, ["audit", *arguments], env=environment)

    sound = oblik()
    assert (sound.exit_code, "Days audited: 3," in sound.output, fails_status(rig)) == (0, True, False), sound.output
    wh = rig.graph("S1", str(DAY)).wh[4]
    alter(rig, GRAPHS, "S1", lambda graph: add_one(graph.wh))
    caught = oblik()
    assert (caught.exit_code, fails_status(rig)) == (1, True)
    assert f"2026-03-02 stored graph of S1: Wh, hour 5 {wh + 1} {wh}" in " ".join(caught.output.split())
    assert (oblik("--from", "2026-03-03").exit_code, fails_status(rig)) == (0, True)
    assert oblik("--from", "2026-05-01").exit_code == 2
    rebuild(rig.installation, workers())
    assert (oblik("--afresh").exit_code, fails_status(rig)) == (0, False)


def test_readings_sums_balances_and_published_events_are_compared_too(rig, month):
    store = rig.installation.store
    alter(rig, CHANNELS["in"], "GRID", lambda channel: add_one(channel.received[0].wh))
    alter(rig, SUMS, "P", lambda total: add_one(total.a))
    alter(rig, BALANCES, "", lambda balance: add_one(balance.suppliers["Q"].b))
    store.client.hset(store.table_key(GRAPHS, DAY, store.topology.partition_for("S2")), "S2", b"junk")
    event = rig.events("R", "graphs", day=str(DAY))[-1]
    event["version"] += 1
    event["hours"][0]["b_wh"] += 1
    topic = store.topology.supplier_topic("R", "graphs")
    rig.installation.bus.append([Outgoing(topic, 0, str(DAY), value) for value in (json.dumps(event).encode(), b"?")])
    assert found(rig) == [
        ("published", f"graph on {topic}: b, hour 1"),
        ("stored", "balance: b of Q, hour 5"),
        ("stored", "channel in of GRID: Wh, hour 5"),
        ("stored", "graph of S2: Wh"),
        ("stored", "sum of P: a, hour 5"),
    ]


def test_result_that_was_stored_and_never_published_is_found(rig, month, monkeypatch):
    monkeypatch.setattr("oblik_notifier.service.publish_changes", lambda *_: None)
    rig.send("readings", reading("S0", str(DAY), 7, received_at=kyiv("2026-03-04T08:00").isoformat()))
    assert found(rig) == [("published", "graph of S0 on oblik.main.supplier.P.sites: Wh, hour 1")]


def test_fact_that_comes_during_the_audit_is_no_difference(rig, month, monkeypatch):
    compare = auditing.stored_differences
    corrections = [reading("S0", str(DAY), 7, received_at=kyiv("2026-03-04T08:00").isoformat())]

    def interrupted(*arguments):
        if corrections:
            rig.send("readings", corrections.pop())
        return compare(*arguments)

    monkeypatch.setattr(auditing, "stored_differences", interrupted)
    assert (found(rig), rig.graph("S0", str(DAY)).wh) == ([], [7000] * 24)


def test_audit_replays_only_new_facts_and_lets_a_closed_month_stand(rig, month):
    facts = rig.installation.store.topology.facts
    assert audit(rig.installation, workers()).facts_replayed == (taken := rig.installation.bus.end(facts))
    shuffle = random.Random(1)
    rig.drain = lambda: rig.stack.drain(shuffle)
    for day in DAYS[3:]:
        month.play_day(rig, day)
    rig.close("2026-03")
    rig.send("readings", reading("S0", str(DAY), 7))
    closed = audit(rig.installation, workers())
    assert (closed.facts_replayed, len(closed.days)) == (rig.installation.bus.end(facts) - taken, 31)
    assert (closed.differences, rig.installation.situation().calendar.runs) == ([], {"2026-03": 1})
    # As after an upgrade to a release that computes the month differently.
    store = rig.installation.store
    frozen = msgspec.structs.replace(rig.graph("S1", str(DAY)), wh=[1] * 24)
    store.client.hset(key := store.table_key(GRAPHS, DAY, store.topology.partition_for("S1")), "S1", encode(frozen))
    assert found(rig, first=DAY, last=DAY) == [("stored", "graph of S1: Wh, hour 1")]
    write_recalculation(rig.view, "2026-03", 1, Recalculation(days=1), [])
    standing = audit(rig.installation, workers())
    assert (standing.differences, standing.standing_months, fails_status(rig)) == ([], ["2026-03"], False)
    store.client.delete(key)
    Rig(rig.installation).close("2026-03", run=2)
    rerun = audit(rig.installation, workers())
    assert (rerun.differences, len(rerun.days), rig.graph("S0", str(DAY)).wh) == ([], 31, [7000] * 24)


@pytest.mark.parametrize(
    ("ended", "failures", "now", "due"),
    [
        ("03-01T01:05", 0, "03-02T00:59", False),
        ("03-01T01:05", 0, "03-02T01:00", True),
        ("03-01T01:05", 0, "03-04T15:00", True),
        ("03-02T01:05", 1, "03-02T02:04", False),
        ("03-02T01:05", 1, "03-02T02:05", True),
    ],
)
def test_audit_is_due_once_a_day_and_hourly_while_it_fails(ended, failures, now, due):
    assert is_due(AuditResult({}, stamp(kyiv(f"2026-{ended}")), failures), kyiv(f"2026-{now}"), hour=1) == due


@pytest.mark.servers
def test_stack_runs_the_audit_and_counts_one_that_dies(rig, month):
    def finish():
        eventually(lambda: job.step() or job.process is None, "the audit")
        return read_result(config)

    config = rig.installation.store.config
    alter(rig, GRAPHS, "S1", lambda graph: add_one(graph.wh))
    job = DailyAudit(rig.installation, hour=1, first_wait=0)
    job.step()
    job.process.kill()
    assert finish().failures == 1
    (config.data / "audit" / "result.json").unlink()
    job.step()
    assert (finish().differences, read_result(config).failures) == ({DAY: 1}, 0)
    job.step()
    assert job.process is None
