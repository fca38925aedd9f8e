from datetime import date
from fractions import Fraction

from oblik.rules.checks.grid import (
    holds_close,
    last_resort_overdue,
    month_losses,
    share_against_sites,
    share_jump,
    standing_warnings,
    still_accepted,
    supplies,
)
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.groups.dossier import Contract, Dated, Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet

TERMS = Terms()


def warnings(registered, group, earned, terms=TERMS, **fields):
    standing = Standing(group, [(1, 30, "P")], earned, True, **fields)
    return list(standing_warnings(standing, Dossier([Contract(0, "P", registered)]), "2026-06", terms))


def test_losses_are_doubted_when_negative_or_over_half_off_last_years():
    found = [month_losses(wh, 1000, Fraction(1, 10), TERMS) for wh in (-1, 49, 50, 150, 151)]
    assert [one and one.code for one in found] == ["negative-losses", "loss-ratio", None, None, "loss-ratio"]
    assert found[-1] == Suspicion("loss-ratio", 151_000, 100_000, 51)
    assert month_losses(900, 1000, None, TERMS) is None


def test_share_and_sites_go_together():
    assert share_against_sites(Fraction(1, 4), 0, 70) == Suspicion("share-without-sites", 250_000, 0, 70)
    assert share_against_sites(Fraction(0), 3, 0) == Suspicion("sites-without-share", 3)
    assert share_against_sites(Fraction(1, 4), 1, 70) is share_against_sites(Fraction(0), 0, 0) is None


def test_share_jumps_by_over_a_quarter_of_its_smaller_side_and_two_points():
    changes = ((40, 50), (40, 51), (1, 3), (1, 4), (90, 95))
    found = [share_jump(Fraction(new, 100), Fraction(old, 100), 1000, TERMS) for old, new in changes]
    assert [one and one.stake_wh for one in found] == [None, 110, None, 30, 50]


def test_eighth_bad_day_warns_where_bad_days_demote():
    assert warnings("a", "a", "a", bad=DaySet.between(3, 9).bits) == []
    nine = DaySet.between(3, 11).bits
    assert warnings("a", "a", "a", bad=nine) == [(date(2026, 6, 10), Suspicion("many-bad-days", 9, 10))]
    assert warnings("a", "a", "a", Terms(max_bad_days=None), bad=nine) == []


def test_b_in_the_register_that_is_settled_as_a1_warns_but_a_demotion_does_not():
    expected = Suspicion("mandatory-overrides-b", stake_wh=300)
    assert warnings("b", "a1", "b", average_wh=10) == [(date(2026, 6, 1), expected)]
    assert warnings("a", "a1", "b", demoted=True) == warnings("a1", "a1", "a1") == []


def test_supplies_follow_periods_and_switches_across_months():
    periods = [
        Contract(0, "P", "b", end=date(2026, 2, 9)),
        Contract(0, "P", "b", start=date(2026, 2, 10), end=date(2026, 8, 1)),
    ]
    found = supplies(Dossier(periods, switches=[Dated(0, date(2026, 5, 5), "Q")]), date(2026, 1, 1))
    assert found == [(date(2026, 1, 1), date(2026, 5, 4), "P"), (date(2026, 5, 5), date(2026, 8, 1), "Q")]
    assert supplies(Dossier([Contract(0, "P", "b")]), date(2026, 1, 1)) == [(date(2026, 1, 1), date.max, "P")]


def test_last_resort_is_overdue_on_its_91st_day():
    assert last_resort_overdue(date(2026, 1, 1), date(2026, 3, 31), TERMS) is None
    assert last_resort_overdue(date(2026, 1, 1), date(2026, 4, 1), TERMS) == Suspicion("last-resort-overdue", 91, 90)


def test_boundary_always_holds_a_close_a_site_above_a_thousandth_and_a_share_never():
    assert holds_close("spike", True, 1, 10**6, TERMS)
    assert [holds_close("spike", False, wh, 10**6, TERMS) for wh in (1000, 1001)] == [False, True]
    assert not holds_close("share-jump", False, 10**6, 10**6, TERMS)


def test_acceptance_lapses_when_the_figure_or_the_stake_moves_by_over_a_twentieth():
    accepted = Suspicion("spike", 100, 10, 200)
    present = [Suspicion("spike", seen, 10, stake) for seen, stake in ((105, 210), (94, 200), (100, 211))]
    assert [still_accepted(accepted, one, TERMS) for one in present] == [True, False, False]
