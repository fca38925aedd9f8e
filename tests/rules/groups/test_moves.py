import pytest

from oblik.rules.groups.moves import Evidence, Standing, placed, profiled_from, verdict
from oblik.rules.time.day_set import DaySet
from tests.rules.support import APRIL, amended, law, standing

TERMS = law().terms(APRIL)
DRAFT_2018, DRAFT_2023 = (law(rules=rules).terms(APRIL) for rules in ("draft-2018", "draft-2023"))


def good(first, last, mismatch=False):
    """An April that is good from `first` to `last`, and otherwise bad."""
    days = DaySet.between(first, last)
    return Evidence(days, DaySet.between(1, 30) - days, 30, mismatch)


@pytest.mark.parametrize(("days", "reason"), [((17, 30), "entry"), ((18, 30), None), ((1, 29), None)])
def test_last_14_days_good_bring_a_site_into_a(days, reason):
    assert verdict("b", False, good(*days), TERMS) == verdict("a1", False, good(*days), TERMS) == reason


def test_11th_bad_day_or_a_mismatch_demotes_and_10_do_not():
    months = [good(11, 30), good(12, 30), good(1, 30, mismatch=True)]
    assert [verdict("a", False, month, TERMS) for month in months] == [None, "bad-days", "mismatch"]
    assert verdict("a", False, good(12, 30), DRAFT_2023) is None


def test_20_good_days_in_a_row_with_no_mismatch_bring_a_demoted_site_back():
    months = [good(3, 22), good(12, 30), good(1, 30, mismatch=True)]
    assert [verdict("b", True, month, TERMS) for month in months] == ["return", None, None]


def test_amended_count_applies_from_its_month():
    stricter = amended(APRIL, max_bad_days=9)
    assert [verdict("a", False, good(11, 30), stricter.terms(month)) for month in ("2026-03", APRIL)] == [
        None,
        "bad-days",
    ]


def test_mandatory_site_is_in_b_only_where_there_is_no_a1():
    sites = [("a", True), ("b", True), ("a1", False), ("b", False)]
    assert [placed(*site, TERMS) for site in sites] == ["a", "a1", "a1", "b"]
    assert [placed(*site, DRAFT_2018) for site in sites] == ["a", "b", "b", "b"]


def test_site_is_profiled_from_its_11th_bad_day_and_an_a1_site_always():
    odd_days = DaySet.of(range(1, 24, 2))
    assert [profiled_from(group, odd_days, TERMS) for group in ("a", "a1", "b")] == [21, 1, 0]
    assert profiled_from("a", DaySet.between(1, 10), TERMS) == 0
    assert profiled_from("a", odd_days, DRAFT_2018) == profiled_from("a", odd_days, DRAFT_2023) == 0
    assert [standing(profiled_from=first).profiled(21) for first in (0, 1, 21, 22)] == [False, True, True, False]


def test_parent_is_that_of_the_day():
    moved = Standing("a", [(1, 30, "P")], "a", True, dated_parents=[(1, 15, "one"), (20, 30, "two")])
    assert [moved.parent_on(number) for number in (15, 16, 20)] == ["one", None, "two"]
    new = Standing("a", [(5, 30, "P")], "a", True, parent="one")
    assert [new.parent_on(number) for number in (4, 5)] == [None, "one"]
