"""A site's day, the balance, and what suppliers are told."""

import pytest

from oblik.installation.tokens import Principal
from oblik.queries.register import channel_record
from oblik.queries.waiting import waiting
from oblik.queries.worklist import worklist
from oblik.rules.time.days import days_of
from oblik.runtime.runner import Pace
from oblik_schemas.generate import event_types
from oblik_schemas.settings import Amendment
from tests.harness.rig import days, reading, site

D = "2026-03-10"


@pytest.fixture
def grid(rig):
    """The morning after D, before the cutoff. S has a week of history, and B is all of group b."""
    rig.start("2026-03-11T07:00")
    rig.send("sites", site("S", capacity_kw=10), site("B", "Q", "b"))
    rig.send("volumes", {"site": "B", "month": "2026-01", "kwh": 3100}, {"site": "S", "month": "2026-02", "kwh": 1344})
    rig.send("coefficients", {"period": "2026-03", "coefficient": "0.1"})
    rig.send("readings", *(reading("GRID", day, 100) for day in days("2026-03-01", D)))
    rig.send("readings", *(reading("S", day, 7) for day in days("2026-03-01", "2026-03-09")))
    rig.tick()
    return rig


def notices(rig, supplier="P"):
    return rig.events(supplier, "notices", type="substitution", day=D)


def alerts(rig):
    """Those of D, and of the month as a whole."""
    spells = worklist(rig.view, rig.installation.situation(), "2026-03", None).open
    doubts = [doubt for spell in spells for doubt in spell.doubts if str(doubt.day or D) == D]
    return [(doubt.suspicion.code, doubt.subject) for doubt in doubts]


@pytest.mark.parametrize(("time", "bad"), [("08:30:00", False), ("08:30:01", True)])
def test_cutoff_is_inclusive(grid, time, bad):
    grid.tick("2026-03-11T09:00")
    grid.send("readings", reading("S", D, 5, received_at=f"2026-03-11T{time}+02:00"))
    assert bool(grid.standing("S", "2026-03").bad) == bad
    assert grid.graph("S", D).wh == [5000] * 24


def test_balance_moves_with_each_reading_and_turns_operational_at_the_cutoff(grid):
    assert (grid.balance(D).status, grid.balance(D).residual) == ("provisional", [90_000] * 24)
    grid.send("readings", reading("S", D, [5] * 12 + [None] * 12))
    assert grid.balance(D).residual == [85_000] * 12 + [90_000] * 12
    assert grid.events("P", "graphs", day=D)[-1]["completeness"]["complete_sites"] == 0
    grid.tick("2026-03-11T08:29:59")
    assert (grid.balance(D).status, notices(grid)) == ("provisional", [])
    grid.tick("2026-03-11T08:30:00")
    [graph] = grid.events("P", "graphs", day=D, status="operational")
    assert [hour["a_wh"] for hour in graph["hours"]] == [5000] * 12 + [7000] * 12
    assert (graph["cause"], graph["completeness"]["substituted_wh"]) == ("cutoff", 12 * 7000)
    assert graph["hours"][0]["start"] == "2026-03-09T22:00:00Z"


def test_notice_is_issued_updated_and_withdrawn_as_real_data_come(grid):
    grid.tick("2026-03-11T09:00")
    grid.send("readings", reading("S", D, [9] * 22 + [None] * 2, received_at="2026-03-11T08:50:00+02:00"))
    grid.send("readings", reading("S", D, [None] * 22 + [9] * 2, received_at="2026-03-11T08:55:00+02:00"))
    issued, updated, withdrawn = notices(grid)
    assert [(own["state"], len(own["hours"])) for own in notices(grid)] == [
        ("issued", 24),
        ("updated", 2),
        ("withdrawn", 0),
    ]
    assert issued["hours"][0] == {"hour": 1, "start": "2026-03-09T22:00:00Z", "method": "like-days", "wh": 7000}
    assert (issued["reason"], issued["large_correction"], updated["large_correction"]) == ("not-received", False, True)
    assert withdrawn["version"] > updated["version"] > issued["version"]
    assert grid.standing("S", "2026-03").bad == 1 << 9


@pytest.mark.parametrize(("kwh", "flagged"), [("7.35", False), ("7.351", True)])
def test_late_data_are_flagged_above_five_percent(grid, kwh, flagged):
    grid.tick("2026-03-11T09:00")
    grid.send("readings", reading("S", D, kwh, received_at="2026-03-11T08:50:00+02:00"))
    assert alerts(grid) == [("large-correction", "S")] * flagged


def test_every_operational_version_stays_readable_with_its_cause(grid):
    grid.tick("2026-03-11T09:00")
    first = grid.balance(D)
    grid.send("coefficients", {"period": D, "coefficient": "1.5"})
    assert (grid.balance(D).cause, grid.balance(D).residual[0]) == ("coefficient", 78_000)
    assert grid.balance(D, first.version) == first


def test_same_facts_again_publish_nothing(grid):
    rows = [reading("S", D, 5, received_at="2026-03-11T06:00:00+02:00")]
    grid.send("readings", *rows)
    grid.tick("2026-03-11T09:00")
    before = [grid.events("P", feed) for feed in ("graphs", "sites", "notices")]
    grid.send("readings", *rows)
    grid.send("sites", site("S", capacity_kw=10))
    grid.tick("2026-03-11T10:00")
    assert [grid.events("P", feed) for feed in ("graphs", "sites", "notices")] == before


def test_hour_above_three_times_capacity_is_empty_until_accepted(grid):
    grid.send("readings", reading("S", D, [30, "30.001"] + [5] * 22))
    grid.tick("2026-03-11T09:00")
    assert (grid.graph("S", D).wh[:2], notices(grid)[0]["reason"]) == ([30_000, 7000], "above-capacity")
    assert alerts(grid) == [("withheld-value", "S"), ("spike", "S")]
    grid.send("acceptances", {"point": "S", "day": D, "reason": "a furnace was tested"})
    assert (grid.graph("S", D).wh[1], grid.standing("S", "2026-03").bad, alerts(grid)) == (30_001, 0, [])


def test_correction_of_a_past_day_changes_the_substitutes_made_from_it(grid):
    grid.tick("2026-03-11T09:00")
    grid.send("readings", reading("S", "2026-03-03", 8, received_at="2026-03-11T08:45:00+02:00"))
    assert (grid.graph("S", D).wh[0], notices(grid)[-1]["state"]) == (8000, "updated")


def test_amended_like_days_restate_the_substitutes_of_open_days(grid):
    grid.send("readings", reading("S", "2026-03-08", 9))
    grid.tick("2026-03-11T09:00")
    assert grid.graph("S", D).wh[0] == 7000
    amendments = (Amendment(start="2026-03", like_days_back=[2, 7]),)
    grid.installation.configure(
        grid.installation.situation().settings.model_copy(update={"amendments": amendments}), "test"
    )
    grid.drain()
    assert grid.graph("S", D).wh[0] == 8000


def test_backdated_switch_withdraws_the_day_from_the_old_supplier(grid):
    grid.tick("2026-03-11T09:00")
    grid.send("switches", {"site": "S", "from": D, "supplier": "Q"})
    assert grid.events("P", "sites", day=D)[-1]["sites"][0]["series"] is None
    assert grid.events("P", "graphs", day=D)[-1]["total_wh"] == 0
    assert ([own["state"] for own in notices(grid)], notices(grid, "Q")[0]["state"]) == (
        ["issued", "withdrawn"],
        "issued",
    )
    assert [event["day"] for event in grid.events("Q", "sites")] == [D]


def test_reading_waits_for_its_site_and_is_then_applied(grid):
    grid.send("readings", reading("NEW", D, 3))
    assert [(own.id, own.kind) for own in waiting(grid.view)] == [("NEW", "readings")]
    grid.send("sites", site("NEW", **{"from": D}))
    assert (waiting(grid.view), grid.graph("NEW", D).wh) == ([], [3000] * 24)


def test_waiting_reading_from_another_metering_operator_is_never_applied(grid):
    for party, point in (("M", "OWN"), ("N", "FOREIGN")):
        grid.send("readings", reading(point, D, 3), sender=Principal(name=party, role="metering", party=party))
    grid.send("sites", *(site(name, metering_operator="M", **{"from": D}) for name in ("OWN", "FOREIGN")))
    assert (sum(grid.graph("OWN", D).wh), sum(grid.graph("FOREIGN", D).wh)) == (72_000, 0)


def test_share_is_published_again_when_it_changes(grid):
    grid.send("sites", site("C", "P", "b"))
    grid.send("volumes", {"site": "C", "month": "2026-01", "kwh": 6200})
    shares = [own["periods"][0]["share"] for own in grid.events("Q", "graphs", type="share")]
    assert shares == [{"numerator": 1, "denominator": 1}, {"numerator": 1, "denominator": 3}]


def test_missing_volume_raises_an_alert_from_the_13th(grid):
    grid.send("volumes", {"site": "S", "month": "2026-02", "kwh": 0, "withdrawn": True})
    grid.tick("2026-03-12T23:59")
    assert ("volume-overdue", "") not in alerts(grid)
    grid.tick("2026-03-13T00:00")
    assert ("volume-overdue", "") in alerts(grid)


def test_changed_setting_recomputes_the_open_days(grid):
    grid.tick("2026-03-11T09:00")
    grid.send("readings", reading("S", D, 5, received_at="2026-03-11T08:50:00+02:00"))
    grid.installation.configure(
        grid.installation.situation().settings.model_copy(update={"late_data": "confirmed"}), "test"
    )
    grid.drain()
    assert (grid.graph("S", D).wh[0], notices(grid)[-1]["reason"]) == (7000, "late-data-unconfirmed")
    grid.send("acceptances", {"point": "S", "day": D, "what": "late", "reason": "letter of 11.03"})
    assert grid.graph("S", D).wh[0] == 5000


@pytest.mark.parametrize(
    ("day", "week_ago", "hours"), [("2026-03-29", "2026-03-22", 23), ("2025-10-26", "2025-10-19", 25)]
)
def test_short_and_long_days_are_substituted_by_wall_clock_and_close(rig, day, week_ago, hours):
    rig.start(f"{day[:8]}30T12:00", day[:7])
    rig.send("sites", site("S", **{"from": week_ago}), site("U", group="a1"), site("B", "Q", "b"))
    rig.send("volumes", {"site": "U", "month": f"{day[:5]}{int(day[5:7]) - 1:02}", "kwh": 8400})
    rig.send("readings", reading("S", week_ago, list(range(24))), reading("GRID", day, 100))
    rig.tick()
    assert rig.graph("S", day).wh[2:5] == ([2000, 4000, 5000] if hours == 23 else [2000, 3000, 3000])
    assert sum(rig.graph("U", day).wh) == (300_000 if hours == 23 else 280_000)
    balance = rig.balance(day)
    parts = zip(balance.losses, *(own.total for own in balance.suppliers.values()), strict=True)
    assert list(map(sum, parts)) == [100_000] * hours


def test_events_are_exactly_what_their_models_would_write(grid):
    grid.tick("2026-03-11T09:00")
    grid.send("switches", {"site": "S", "from": D, "supplier": "Q"})
    grid.tick("2026-04-01T09:00")
    events = [
        own for supplier in "PQ" for feed in ("graphs", "sites", "notices") for own in grid.events(supplier, feed)
    ]
    assert {event["type"] for event in events} == {"graph", "share", "site-graphs", "substitution", "group-move"}
    for event in events:
        assert event_types()[event["type"]].model_validate(event).model_dump(mode="json") == event
    assert len({event["id"] for event in events}) == len(events)


def test_provisional_changes_that_pile_up_go_out_as_one_event(grid):
    before = [len(grid.events("P", feed, day=D)) for feed in ("graphs", "sites")]
    for kwh in range(1, 6):
        grid.submit("readings", reading("S", D, kwh))
        while grid.stack.step():
            pass
        assert grid.balance(D).residual[0] == 90_000 - 1000 * kwh
    grid.drain()
    assert [len(grid.events("P", feed, day=D)) for feed in ("graphs", "sites")] == [count + 1 for count in before]
    assert grid.events("P", "sites", day=D)[-1]["sites"][0]["wh"][0] == 5000


def test_hour_of_a_reading_a_second_is_published_about_once_a_minute():
    pace, sent = Pace(60, now=0), []
    for half_second in range(7200):
        now = half_second / 2
        if half_second % 2 == 0:
            pace.changed(now)
        if pace.wait(now) == 0:
            pace.sent(now)
            sent.append(now)
    assert sent[0] == 0.5
    assert 60 <= len(sent) <= 20 + 60


def test_point_with_no_metering_operator_can_be_kept_for_the_operator(rig):
    integration = Principal(name="M", role="metering", party="M")
    rig.start("2026-03-11T07:00", unassigned_points="operator")
    receipt = rig.send("readings", reading("GRID", D), reading("S", D), sender=integration, expect_rejected=1)
    assert receipt.rejected[0].cause == "GRID names no metering operator"
    rig.send("sites", site("S"))
    assert sum(rig.graph("S", D).wh) == 0


def test_day_sent_again_and_again_stays_good_and_does_not_grow(grid):
    grid.tick("2026-03-11T12:00")
    grid.send(
        "readings", *(reading("S", D, 5, received_at=f"2026-03-11T{hour:02}:00:00+02:00") for hour in range(6, 12))
    )
    grid.send("readings", reading("S", D, 6, received_at="2026-03-11T09:30:00+02:00"))
    record = channel_record(grid.view, "S", days_of("2026-03")[9], "in")
    hours = [own.received_at.hour for own in record.received]
    assert (hours, record.good, record.wh[0]) == ([6, 9, 9, 10, 11], True, 5000)
