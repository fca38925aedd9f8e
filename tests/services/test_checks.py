"""Alerts as data land, the worklist, accepting, and what holds a close."""

import random

import pytest

from oblik.monitoring.status import status
from oblik.month_close import open_alerts
from oblik.operations.rebuild import rebuild
from oblik.queries.worklist import Selection
from oblik.tables.checks import STOOD_OPEN
from oblik_cli.stack.wiring import workers
from oblik_gateway.timekeeper import Timekeeper
from oblik_schemas.settings import Amendment
from tests.harness.rig import days, reading, site

MONTH = "2026-06"
JUNE = days("2026-06-01", "2026-06-30")
D = "2026-06-16"
SPIKE = [90] * 5 + [9000] + [90] * 18
SITES = [
    site("A", mandatory=False, metering_operator="M"),
    site("A2", "Q", mandatory=False, metering_operator="N"),
    site("B", "P", "b", mandatory=False),
    site("B2", "Q", "b", mandatory=False),
]
HOURLY_KWH = {"GRID": 500, "A": 90, "A2": 60}
VOLUMES = [
    {"site": name, "month": month, "kwh": kw * 24 * length}
    for name, kw in (("A", 90), ("A2", 60), ("B", 200), ("B2", 100))
    for month, length in (("2026-04", 30), ("2026-05", 31), (MONTH, 30))
]


def start(rig):
    rig.start("2026-07-01T08:59", MONTH, last_resort_supplier="L", duties_from="2026-08-01")
    rig.send("coefficients", *({"period": month, "coefficient": "0.1"} for month in (MONTH, "2026-07")))
    rig.send("incentive", *({"year": 2026, "hour": hour, "coefficient": "0.04"} for hour in range(1, 25)))


@pytest.fixture
def grid(rig):
    """A healthy June, all settled. Its inflow is 360,000 kWh."""
    start(rig)
    rig.send("sites", *SITES)
    rig.send("volumes", *VOLUMES)
    rig.send("readings", *(reading(point, day, kwh) for day in JUNE for point, kwh in HOURLY_KWH.items()))
    rig.tick("2026-07-01T09:00")
    return rig


def work(rig):
    return open_alerts.month_worklist(rig.view, rig.installation.situation(), MONTH)


def shown(spells):
    """The code, the subject, the first and last day, the kWh at stake, and whether it holds the close."""
    return [
        (
            spell.doubts[0].suspicion.code,
            spell.doubts[0].subject,
            *(doubt.day and doubt.day.day for doubt in (spell.doubts[0], spell.doubts[-1])),
            spell.stake_wh // 1000,
            spell.holds_close,
        )
        for spell in spells
    ]


def alerts(rig, *codes):
    return [row for row in shown(work(rig).open) if row[0] in codes or not codes]


def post(http, action, **order):
    return http.post(f"/v1/months/{MONTH}/worklist/{action}", json={"reason": "Act 12", **order})


def items(http, **query):
    return http.get(f"/v1/months/{MONTH}/worklist", params=query).json()["items"]


def test_alert_comes_with_its_reading_changes_no_figure_and_ends_with_the_correction(grid):
    assert alerts(grid) == []
    grid.send("readings", reading("A", D, SPIKE), reading("A2", D, [60] * 23 + [300]))
    assert alerts(grid, "spike") == [("spike", "A", 16, 16, 8910, True), ("spike", "A2", 16, 16, 240, False)]
    [doubt] = next(spell for spell in work(grid).open if spell.doubts[0].subject == "A").doubts
    assert (doubt.suppliers, doubt.metering_operator, grid.graph("A", D).wh[5]) == (["P"], "M", 9_000_000)
    grid.send("readings", reading("A", D, 90), reading("A2", D, 60))
    assert alerts(grid) == []


def test_days_that_come_one_by_one_are_each_others_history_across_a_months_end(grid):
    shuffle = random.Random(1)
    graphs = {day: [shuffle.randrange(80, 90) for _ in range(24)] for day in days("2026-07-01", "2026-08-02")}
    grid.set_clock("2026-08-04T07:00")
    for day, kwh in graphs.items():
        grid.send("readings", reading("A", day, kwh))
    grid.send("readings", reading("A", "2026-08-03", graphs["2026-07-30"]))
    [spell] = open_alerts.month_worklist(grid.view, grid.installation.situation(), "2026-08").open
    assert (spell.doubts[0].suspicion.code, spell.doubts[0].suspicion.seen) == ("repeated-day", 4)


def test_withdrawn_reading_ends_its_alert(grid):
    grid.send("readings", reading("A", D, SPIKE), reading("STRAY", D, 1))
    assert len(alerts(grid, "spike", "unowned-reading")) == 2
    grid.send("readings", *({"point": point, "day": D, "withdrawn": True} for point in ("A", "STRAY")))
    assert alerts(grid, "spike", "unowned-reading") == []


def test_boundary_zero_is_an_alert_unless_the_sites_are_dark_too_and_suppliers_hear_of_the_doubt(grid):
    grid.send("readings", reading("GRID", D, [0, 0] + [500] * 22))
    assert alerts(grid, "boundary-zero") == [("boundary-zero", "GRID", 16, 16, 1000, True)]
    assert grid.balance(D).inflow.doubtful == ["GRID"]
    grid.send("readings", reading("A", D, [0, 0] + [90] * 22), reading("A2", D, [0, 0] + [60] * 22))
    assert (alerts(grid), grid.balance(D).inflow.doubtful) == ([], [])


def test_day_on_which_the_whole_grid_is_dark_is_no_fault_of_any_meter(grid):
    grid.send("readings", *(reading(point, D, 0) for point in HOURLY_KWH))
    assert alerts(grid, "stuck-at-zero", "boundary-zero") == []


def test_energy_that_nobody_owns_is_listed_with_its_kwh(grid):
    grid.send("readings", reading("A2", D, 2, direction="out"), reading("STRAY", D, 1), reading("B", D, 200))
    grid.send("sites", SITES[0] | {"to": "2026-06-27"}, SITES[3] | {"to": "2026-05-31"})
    assert alerts(grid, "unowned-reading", "unowned-channel", "unowned-volume", "readings-not-due") == [
        ("unowned-volume", "B2", None, None, 72_000, True),
        ("unowned-reading", "A", 28, 30, 6480, True),
        ("readings-not-due", "B", 16, 16, 4800, False),
        ("unowned-channel", "A2", 16, 16, 48, False),
        ("unowned-reading", "STRAY", 16, 16, 24, False),
    ]


def test_point_that_is_replaced_at_noon_leaves_its_later_hours_unowned(grid):
    grid.send("points", {"point": "OLD", "site": "A", "from": D, "to": f"{D}T12:00"})
    grid.send("readings", reading("OLD", D, 90))
    assert ("unowned-reading", "OLD", 16, 16, 1080, True) in alerts(grid)


def test_volume_that_gives_the_shares_is_listed_in_the_first_month_and_losses_are_judged(grid):
    grid.send("volumes", {"site": "B2", "month": "2026-04", "kwh": 72_000_000})
    assert alerts(grid) == [("volume-unusual", "B2", None, None, 71_928_000, True)]
    grid.send(
        "volumes", {"site": "B2", "month": "2026-04", "kwh": 72_000}, {"site": "B", "month": MONTH, "kwh": 163_000}
    )
    assert alerts(grid) == [("loss-ratio", "", None, None, 19_000, True)]
    grid.send("volumes", {"site": "B", "month": MONTH, "kwh": 181_000})
    assert alerts(grid) == [("negative-losses", "", None, None, 37_000, True)]


def test_boundary_volume_far_from_its_hours_is_an_alert_though_it_has_no_other_month(grid):
    grid.send("volumes", {"site": "GRID", "month": MONTH, "kwh": 378_000})
    assert alerts(grid, "volume-against-hours") == []
    grid.send("volumes", {"site": "GRID", "month": MONTH, "kwh": 378_001})
    assert alerts(grid, "volume-against-hours") == [("volume-against-hours", "GRID", None, None, 18_001, True)]
    grid.send("volumes", {"site": "GRID", "month": MONTH, "kwh": 0, "withdrawn": True})
    assert alerts(grid) == []


def test_shares_and_the_registry_warn_and_hold_nothing(grid):
    grid.send("switches", {"site": "B2", "from": "2026-06-29", "supplier": "N"})
    grid.send("sites", site("C", "L", "b", mandatory=True, **{"from": "2026-04-01"}))
    grid.send("defaults", {"supplier": "X", "from": "2026-03-31"})
    grid.send("sites", site("E", "X", "b"))
    assert {row[:4] for row in alerts(grid)} >= {
        ("share-without-sites", "Q", 29, 30),
        ("sites-without-share", "N", 29, 30),
        ("mandatory-overrides-b", "C", 1, 1),
        ("last-resort-overdue", "C", 30, 30),
        ("last-resort-overdue", "X", 29, 30),
    }
    assert work(grid).holding == []


def test_share_that_jumps_on_the_first_of_a_month_warns(grid):
    grid.send("volumes", {"site": "B2", "month": "2026-05", "kwh": 148_800})
    grid.send("readings", *(reading(point, "2026-07-01", kwh) for point, kwh in HOURLY_KWH.items()))
    grid.tick("2026-07-02T09:00")
    july = open_alerts.month_worklist(grid.view, grid.installation.situation(), "2026-07")
    assert shown(july.open) == [("share-jump", "P", 1, 1, 1200, False), ("share-jump", "Q", 1, 1, 1200, False)]


def test_amended_threshold_judges_open_months_again(grid):
    grid.send("readings", reading("A2", D, [60] * 23 + [300]))
    grid.send("volumes", {"site": "B2", "month": "2026-04", "kwh": 720_000})
    assert len(alerts(grid)) == 2
    lenient = Amendment.model_validate({"from": "2026-01", "spike_times": 5, "volume_times": 11})
    grid.installation.configure(
        grid.installation.situation().settings.model_copy(update={"amendments": (lenient,)}), "me"
    )
    grid.drain()
    assert alerts(grid) == []


def test_acceptance_covers_what_was_seen_hides_nothing_else_and_can_be_taken_back(grid):
    grid.send("readings", reading("GRID", D, [500] * 23 + [1500]))
    with grid.serving() as http:
        [item] = items(http)
        assert (item["seen"], item["expected"], item["suppliers"]) == (1_500_000, 500_000, ["P", "Q"])
        assert post(http, "accept", ids=[item["id"]], reason=" ").status_code == 422
        assert post(http, "accept").json()["code"] == "alerts-not-named"
        assert post(http, "accept", ids=[item["id"]]).json() == {"items": 1, "stake_wh": 1_000_000}
        grid.drain()
        assert (items(http), grid.balance(D).inflow.doubtful) == ([], [])
        assert items(http, state="accepted")[0]["accepted"]["reason"] == "Act 12"
        assert post(http, "reopen", ids=[item["id"]]).status_code == 200
        assert items(http) == [item]
        post(http, "accept", ids=[item["id"]])
        grid.send(
            "readings", reading("GRID", D, [500] * 23 + [2500]), reading("GRID", "2026-06-17", [500] * 23 + [1500])
        )
        assert alerts(grid) == [("spike", "GRID", 16, 17, 3000, True)]
        assert post(http, "accept", ids=[item["id"]]).json()["code"] == "alerts-changed"


def test_metering_operators_alerts_are_accepted_for_a_period_and_onward_only_while_unbroken(grid):
    grid.send("readings", *(reading(point, day, 0) for point in ("A", "A2") for day in JUNE[9:12]))
    with grid.serving() as http:
        assert post(http, "accept", metering_operator="M", to="2026-06-11").json()["items"] == 1
        assert [row[1:4] for row in alerts(grid, "stuck-at-zero")] == [("A2", 10, 12), ("A", 12, 12)]
        post(http, "accept", metering_operator="N", onward=True)
    grid.send("readings", *(reading("A2", day, 0) for day in JUNE[12:14] + JUNE[18:26]))
    assert [row[1:4] for row in alerts(grid, "stuck-at-zero")] == [("A2", 19, 26), ("A", 12, 12)]


def closes_by_itself(rig, now):
    """Whether the clock closes June by itself."""
    july = days("2026-07-01", "2026-07-08")
    rig.set_clock(now)
    rig.send("readings", *(reading(point, day, kwh) for day in july for point, kwh in HOURLY_KWH.items()))
    rig.tick()
    keeper = Timekeeper(rig.installation)
    while keeper.step(patient=False):
        rig.drain()
    return MONTH in rig.installation.situation().calendar.runs


def test_open_alert_holds_the_automatic_close_until_it_is_accepted(grid):
    grid.send("readings", reading("GRID", D, [500] * 23 + [1500]))
    assert not closes_by_itself(grid, "2026-07-09T02:00")
    found = status(grid.installation)
    assert (found.value("oblik_alerts_holding_close"), found.value("oblik_close_overdue_seconds")) == (
        1,
        pytest.approx(7200, abs=60),
    )
    assert "OblikCloseHeld" in [problem.alert for problem in found.problems]
    with grid.serving() as http:
        post(http, "accept", code="spike")
    assert closes_by_itself(grid, "2026-07-09T02:30")
    assert grid.view.get(STOOD_OPEN, "1", MONTH) == []


def test_close_by_hand_records_what_stood_open_and_alerts_outlive_the_archive(grid):
    grid.send("readings", reading("GRID", D, [500] * 23 + [1500]))
    with grid.serving() as http:
        assert [item["code"] for item in http.get(f"/v1/months/{MONTH}/dry-run").json()["alerts"]] == ["spike"]
        assert http.post(f"/v1/months/{MONTH}/close", json={}).status_code == 202
        grid.drain()
        assert http.get(f"/v1/months/{MONTH}/runs/1/alerts").json()["items"] == items(http) != []
        grid.send("readings", reading("GRID", D, 500, received_at="2026-07-01T08:00+03:00"))
        grid.close(MONTH, 2, "corrected")
        assert http.get(f"/v1/months/{MONTH}/runs/2/alerts").json()["items"] == items(http) == []
        assert len(http.get(f"/v1/months/{MONTH}/runs/1/alerts").json()["items"]) == 1


def test_alerts_and_acceptances_survive_a_rebuild(grid, monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")
    grid.send("readings", reading("A", D, SPIKE), reading("A2", D, 0))
    spikes = Selection("spike").of(work(grid).open)
    with grid.serving():
        open_alerts.accept(grid.installation, spikes, "test", "The furnace was tested")
    before = work(grid)
    assert (shown(before.accepted)[0][:2], alerts(grid, "stuck-at-zero")[0][1]) == (("spike", "A"), "A2")
    client = grid.installation.store.client
    client.delete(*client.keys("oblik:{*"))
    rebuild(grid.installation, workers())
    assert work(grid) == before


def test_month_that_awaits_a_rerun_is_counted_until_it_is_run_again(grid):
    def awaiting():
        return status(grid.installation).value("oblik_months_awaiting_rerun")

    grid.close(MONTH)
    assert awaiting() == 0
    grid.send("readings", reading("A", D, 91))
    assert awaiting() == 1
    grid.close(MONTH, 2, "A late reading")
    assert awaiting() == 0


def test_objection_is_counted_until_the_supplier_agrees(grid):
    with grid.serving() as http:
        address = f"/v1/suppliers/P/months/{MONTH}/agreement"
        http.put(address, json={"figures": http.get(address).json()["figures"], "verdict": "objected", "comment": "B"})
        assert status(grid.installation).value("oblik_objections") == 1
        http.put(address, json={"figures": http.get(address).json()["figures"], "verdict": "agreed"})
        assert status(grid.installation).value("oblik_objections") == 0


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_and_repeated_facts_give_the_same_alerts(rig, seed):
    shuffle = random.Random(seed)
    wrong = {("A", day): 0 for day in JUNE[9:14]} | {("A2", day): 0.06 for day in JUNE[3:20]} | {("A", JUNE[20]): SPIKE}
    wrong |= {("GRID", JUNE[25]): [0] + [500] * 23, ("GRID", JUNE[27]): [500] * 20}
    facts = [
        ("readings", reading(point, day, wrong.get((point, day), kwh)))
        for day in days("2026-05-25", JUNE[-1])
        for point, kwh in HOURLY_KWH.items()
        if point != "A2" or day not in JUNE[20:28]
    ]
    facts += [("sites", row | {"to": "2026-06-28"} if row["site"] == "A" else row) for row in SITES]
    facts += [("volumes", row) for row in VOLUMES[:-1]] + [("volumes", VOLUMES[-1] | {"kwh": 7200})]
    facts += [("switches", {"site": "B2", "from": "2026-06-29", "supplier": "N"})]
    facts += shuffle.sample(facts, 25)
    shuffle.shuffle(facts)
    start(rig)
    for place, (kind, row) in enumerate(facts):
        rig.submit(kind, row)
        if place % 4 == 0:
            rig.stack.step(shuffle)
        if place == 60 + 20 * seed:
            rig.tick("2026-07-01T09:00")
    rig.drain()
    daily_rules = ("negative-residual", "wholesale-clipped", "large-correction")
    assert sorted(row[:4] for row in alerts(rig) if row[0] not in daily_rules) == [
        ("boundary-substituted", "GRID", 28, 28),
        ("boundary-zero", "GRID", 26, 26),
        ("jump", "A2", 4, 20),
        ("loss-ratio", "", None, None),
        ("many-bad-days", "A2", 28, 28),
        ("share-without-sites", "Q", 29, 30),
        ("sites-without-share", "N", 29, 30),
        ("spike", "A", 21, 21),
        ("stuck-at-zero", "A", 10, 14),
        ("unowned-reading", "A", 29, 30),
        ("volume-unusual", "B2", None, None),
    ]
