from datetime import date

import pytest

from oblik.rules.groups.dossier import Dated
from oblik.rules.groups.moves import Move, Standing
from oblik.rules.groups.standing import SiteMonth, awaits_volume, evidence, next_group, stand
from oblik.rules.groups.tally import Tally
from oblik.rules.time.day_set import DaySet
from oblik_schemas.messages import Attachment
from tests.rules.support import APRIL, amended, april, contract, dossier, law, standing

LAW = law()
HOURLY = {"hourly_from": date(2020, 1, 1)}


def month(site, good=(1, 30), settled=30, children=()):
    """An April with 100 Wh on each day."""
    return SiteMonth(APRIL, site, children, Tally(DaySet.between(*good).bits, [100] * 31), settled)


def may(known, found=LAW):
    return stand(SiteMonth("2026-05", known.dossier, (), Tally(), 0), (known, stand(known, None, found)), found)


def test_standing_gathers_the_group_the_bad_days_and_the_average_day():
    points = [Attachment("point")]
    site = dossier(contract(group="a", parent="top"), wh={"2026-03": 3100, APRIL: 1}, points=points, children=["low"])
    assert stand(month(site, good=(13, 30)), None, LAW) == Standing(
        "a", [(1, 30, "P")], "a", True, 100, "2026-03", 0xFFF, 11, points, "top", ["low"], False, True
    )


def test_standing_names_the_metering_operator_of_each_contract_that_has_one():
    site = dossier(contract(metering_operator="M"), contract(start=date(2026, 4, 11)))
    site.contracts.append(contract(start=date(2026, 4, 21), metering_operator="N"))
    assert stand(month(site), None, LAW).senders == [(1, 10, "M"), (21, 30, "N")]


def test_site_with_no_hourly_metering_has_no_bad_days_no_mismatch_and_no_move():
    known = month(dossier(wh={APRIL: 1}), good=(1, 0))
    assert stand(known, None, LAW) == Standing("b", [(1, 30, "P")], "b", False)
    assert next_group(known, standing("a", hourly=False), evidence(known, LAW), LAW) == ("a", False, None)


def test_first_group_is_that_of_the_period_that_covers_the_1st_or_else_the_first():
    periods = [contract(group="a1"), contract(start=april(1), demoted=True), contract(group="a", start=april(2))]
    opening = stand(month(dossier(*periods)), None, LAW)
    assert (opening.group, opening.demoted) == ("b", True)
    later = stand(
        month(dossier(contract(group="a", start=april(5), demoted=True), contract(start=april(9)))), None, LAW
    )
    assert (later.group, later.demoted) == ("a", False)


def test_day_is_bad_once_settled_unless_excused_or_not_supplied():
    excuses = [Dated(0, april(4), ""), Dated(0, april(5), "", withdrawn=True), Dated(0, date(2026, 3, 6), "")]
    found = evidence(month(dossier(contract(group="a", start=april(3)), excuses=excuses), (1, 3), settled=7), LAW, 7)
    assert (list(found.good), list(found.bad), found.last) == ([3, 4], [5, 6, 7], 7)


def test_good_day_counts_only_with_hourly_metering_in_service():
    assert [may(month(dossier(contract(hourly_from=april(number))))).group for number in (17, 18)] == ["a", "b"]
    assert len(evidence(month(dossier(contract(**HOURLY))), LAW).good) == 30


def test_mismatch_is_against_the_volumes_of_the_site_and_all_that_it_feeds():
    def differs(*children, found=LAW):
        fed = [(child, DaySet.between(1, 30)) for child in children]
        return evidence(month(dossier(wh={APRIL: 2000}), children=fed), found).mismatch

    assert (differs(), differs(dossier(wh={APRIL: 1000}))) == (True, False)
    assert not differs(dossier())
    assert not differs(found=law(rules="draft-2018"))
    # The flow is 3000 Wh, and 5% of 2858 is 142.9.
    assert [differs(dossier(wh={APRIL: wh})) for wh in (857, 858)] == [True, False]


@pytest.mark.parametrize(
    ("row", "good", "move", "demoted"),
    [
        ({"group": "a"}, (12, 30), Move("a", "b", "bad-days", "made"), True),
        ({"group": "a", "mandatory": True}, (12, 30), Move("a", "a1", "bad-days", "made"), True),
        ({"group": "a"}, (11, 30), None, False),
        (HOURLY, (17, 30), Move("b", "a", "entry", "made"), False),
        (HOURLY | {"demoted": True}, (17, 30), None, True),
        (HOURLY | {"demoted": True}, (1, 20), Move("b", "a", "return", "made"), False),
    ],
)
def test_month_decides_the_next(row, good, move, demoted):
    found = may(month(dossier(contract(**row)), good))
    assert (found.move, found.demoted, found.group) == (move, demoted, move.after if move else row.get("group", "b"))


def test_demoted_site_has_earned_b_even_if_it_is_mandatory():
    assert may(month(dossier(contract(group="a", mandatory=True)), (12, 30))).earned == "b"


def test_move_is_only_expected_until_the_months_last_cutoff():
    assert may(month(dossier(contract(group="a")), (1, 0), settled=29)).move.state == "expected"


def test_site_moves_to_a1_in_the_month_from_which_it_is_mandatory():
    found = may(month(dossier(contract(capacity_w=100_000))), amended("2026-05", mandatory_capacity_kw=100))
    assert (found.move, found.earned, found.profiled_from) == (Move("b", "a1", "mandatory", "made"), "b", 1)


@pytest.mark.parametrize(
    ("demoted", "act", "group"),
    [
        (False, Dated(0, date(2026, 5, 1), "act"), "a"),
        (False, Dated(0, april(1), "act"), "b"),
        (False, Dated(0, date(2026, 5, 1), "act", withdrawn=True), "b"),
        (True, Dated(0, date(2026, 5, 1), "act"), "b"),
        (True, Dated(0, date(2026, 5, 1), "act", application="letter"), "a"),
    ],
)
def test_confirmed_move_waits_for_the_act_and_a_return_for_the_application(demoted, act, group):
    found = may(
        month(dossier(contract(demoted=demoted, **HOURLY), confirmations=[act])), law(group_changes="confirmed")
    )
    state = "made" if group == "a" else "awaiting-confirmation"
    assert (found.group, found.earned, found.demoted) == (group, group, demoted and group == "b")
    assert found.move == Move("b", "a", "return" if demoted else "entry", state)


def test_hourly_site_awaits_last_months_volume_if_it_was_supplied_then():
    assert [awaits_volume(dossier(), standing(average_month=source), APRIL) for source in ("2026-02", "2026-03")] == [
        True,
        False,
    ]
    assert not awaits_volume(dossier(), standing("b"), APRIL)
    assert not awaits_volume(dossier(contract(start=april(1))), standing(), APRIL)
