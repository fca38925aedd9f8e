from datetime import date
from random import Random

import pytest

from oblik.rules.daily.substitution import first_needed, is_large_correction, lookback_days, substitute
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY, hours_in
from tests.rules.support import amended, law

WEDNESDAY = date(2026, 2, 18)
SPRING, AUTUMN = date(2026, 3, 29), date(2025, 10, 26)
METHODS = ["like-days", "adjusted-days"]


def flat_days(day, wh_by_days_back):
    return {day - back * DAY: [wh] * hours_in(day - back * DAY) for back, wh in wh_by_days_back.items()}


def month_at(wh):
    return dict.fromkeys(range(1, 29), wh)


def fill(history, method="like-days", day=WEDNESDAY, measured=None):
    return substitute(day, measured or [None] * hours_in(day), history.get, method, Terms())


def days_asked(history, method, day=WEDNESDAY, measured=None):
    asked = []
    substitute(day, measured or [None] * hours_in(day), lambda d: asked.append(d) or history.get(d), method, Terms())
    return sorted(asked, reverse=True)


@pytest.mark.parametrize(
    ("past", "expected"),
    [
        ({1: 999, 7: 10, 14: 20, 21: 60, 28: 999}, (30, "like-days")),
        ({7: 10, 14: None, 21: 20, 28: 60}, (30, "like-days")),
        ({7: 2, 28: 3}, (3, "like-days")),
        ({1: 999, 28: 0}, (0, "like-days")),
        ({1: None, 2: 0, 3: 999}, (0, "recent-day")),
        ({27: 5}, (5, "recent-day")),
        ({29: 5, 35: 5}, None),
    ],
)
def test_hour_takes_mean_of_latest_three_like_days_else_latest_day(past, expected):
    assert fill(flat_days(WEDNESDAY, past)).get(0) == expected


def test_each_hour_finds_its_own_source_and_measured_hours_stay():
    history = {WEDNESDAY - 7 * DAY: [7, None, None, *[7] * 21], WEDNESDAY - DAY: [1, 1, None, *[1] * 21]}
    assert fill(history, measured=[None] * 3 + [0] * 21) == {0: (7, "like-days"), 1: (1, "recent-day")}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (SPRING, [0, 1, 2, *range(4, 24)]),
        (AUTUMN, [0, 1, 2, 3, *range(3, 24)]),
        (SPRING + 7 * DAY, [0, 1, 2, None, *range(3, 23)]),
        (AUTUMN + 7 * DAY, [0, 1, 2, 3, *range(5, 25)]),
    ],
)
def test_hours_are_matched_by_wall_clock(day, expected, method):
    source = day - 7 * DAY
    found = fill({source: list(range(hours_in(source)))}, method, day)
    assert {hour: wh for hour, (wh, _) in found.items()} == {n: wh for n, wh in enumerate(expected) if wh is not None}


@pytest.mark.parametrize("method", METHODS)
def test_full_history_is_asked_only_for_the_first_needed_days(method):
    for day in (WEDNESDAY + n * DAY for n in range(7)):
        assert days_asked(flat_days(day, month_at(5)), method, day) == first_needed(day, method, Terms())


@pytest.mark.parametrize("method", METHODS)
def test_empty_history_is_asked_once_for_each_of_28_days(method):
    assert days_asked({}, method) == [WEDNESDAY - back * DAY for back in range(1, 29)]


@pytest.mark.parametrize("method", METHODS)
def test_complete_day_asks_for_nothing(method):
    assert days_asked({}, method, measured=[0] * 24) == []


def test_adjusted_days_ignores_one_blackout_day():
    found = fill(flat_days(WEDNESDAY, month_at(1000) | {14: 0}), "adjusted-days")
    assert set(found.values()) == {(1000, "adjusted-days")}


def test_adjusted_days_carries_the_evenings_deviation_and_lets_it_fade():
    found = fill(flat_days(WEDNESDAY, month_at(1000) | {1: 2000}), "adjusted-days")
    # 10% for the same hour, 25% for the level, and 60%, 52% ... 20% for the edge.
    assert [found[hour][0] for hour in (0, 1, 23)] == [1950, 1870, 1550]


def test_adjusted_days_leans_to_the_nearer_edge_of_a_gap():
    measured = [1000] * 10 + [None, None] + [4000] * 12
    found = fill(flat_days(WEDNESDAY, month_at(1000)), "adjusted-days", measured=measured)
    # A third of 52%, and two thirds of 60%, of the 3000 Wh after the gap.
    assert [found[hour][0] for hour in (10, 11)] == [1520, 2200]


def test_adjusted_days_keeps_weekdays_out_of_a_weekend():
    saturday = WEDNESDAY + 3 * DAY
    past = {back: 100 if (saturday - back * DAY).weekday() >= 5 else 900 for back in range(1, 29)}
    assert set(fill(flat_days(saturday, past), "adjusted-days", saturday).values()) == {(100, "adjusted-days")}


@pytest.mark.parametrize(("past", "expected"), [({28: 5}, (5, "like-days")), ({10: 5}, (5, "recent-day"))])
def test_adjusted_days_falls_back_on_the_default_methods(past, expected):
    assert fill(flat_days(WEDNESDAY, past), "adjusted-days")[0] == expected


def test_adjusted_days_fills_the_same_hours_as_like_days_and_never_below_zero():
    random = Random(1)

    def patchy(day, missing):
        return [None if random.random() < missing else random.choice((0, 7, 10**12)) for _ in range(hours_in(day))]

    for _ in range(150):
        day, missing = random.choice((SPRING, AUTUMN)) + random.randrange(9) * DAY, random.choice((0.1, 0.6, 0.95))
        history = {day - back * DAY: patchy(day - back * DAY, missing) for back in range(1, 29)}
        measured = patchy(day, 0.7)
        found = fill(history, "adjusted-days", day, measured)
        assert found.keys() == fill(history, "like-days", day, measured).keys()
        assert all(type(wh) is int and wh >= 0 for wh, _ in found.values())


def test_amended_like_days_and_lookback_apply():
    terms = Terms(like_days_back=(35, 7, 14), like_days_used=2, recent_days_back=3)

    def first_hour(past):
        return substitute(WEDNESDAY, [None] * 24, flat_days(WEDNESDAY, past).get, "like-days", terms).get(0)

    assert first_hour({7: 10, 14: 21, 35: 90}) == (16, "like-days")
    assert first_hour({14: 20, 35: 90}) == (55, "like-days")
    assert (first_hour({3: 5}), first_hour({4: 5})) == ((5, "recent-day"), None)
    assert first_needed(WEDNESDAY, "like-days", terms) == [WEDNESDAY - 7 * DAY, WEDNESDAY - 14 * DAY]


def test_history_is_kept_as_far_back_as_any_month_looks():
    laws = [law(), amended("2027-01", recent_days_back=40), amended("2027-01", like_days_back=[7, 35])]
    assert [lookback_days(one) for one in laws] == [28, 40, 35]


@pytest.mark.parametrize(
    ("before", "after", "large"),
    [(1000, 1050, False), (1000, 1051, True), (1000, 949, True), (-1000, -1050, False), (0, 1, True), (0, 0, False)],
)
def test_correction_above_five_percent_of_the_day_is_large(before, after, large):
    assert is_large_correction(before, after, Terms()) is large


def test_adjusted_days_usual_weekday_is_the_median_of_eight_values():
    # D−7 twice, D−14, D−21, and the weekdays D−2, D−5 and D−6; D−1 is missing, and the weekend is left out.
    past = {7: 40, 14: 10, 21: 20, 2: 50, 5: 30, 6: 60, 3: 900, 4: 900}
    assert fill(flat_days(WEDNESDAY, past), "adjusted-days")[0][0] == 40
    # Of 10, 20, 40, 40 the median is 30.
    assert fill(flat_days(WEDNESDAY, {7: 40, 14: 10, 21: 20}), "adjusted-days")[0][0] == 30


def test_adjusted_days_takes_the_level_from_the_last_24_measured_hours():
    history = flat_days(WEDNESDAY, month_at(1000))
    history[WEDNESDAY - DAY] = [1000] * 12 + [1400] * 12
    # The median deviation is 200: 25% of it, and 60% of the 400 at the edge.
    assert fill(history, "adjusted-days")[0][0] == 1290
    # One more hour of 400 leaves 13 of them among the last 24.
    assert fill(history, "adjusted-days", measured=[1400] + [None] * 23)[1][0] == 1340
    # With 12 hours of 400 and 12 of 0 it is 200 again, though the 25th back is 0. The edge deviates by 0.
    assert fill(history, "adjusted-days", measured=[1000] + [None] * 23)[1][0] == 1050


def test_adjusted_days_with_no_eve_uses_the_one_edge_that_it_has():
    history = flat_days(WEDNESDAY, {7: 1000})
    # 60% of 500 before a measured hour; after one, 25% for the level too.
    assert fill(history, "adjusted-days", measured=[None] + [1500] * 23)[0][0] == 1300
    assert fill(history, "adjusted-days", measured=[1500] * 23 + [None])[23][0] == 1425
    low = flat_days(WEDNESDAY, {7: 1000})
    low[WEDNESDAY - 7 * DAY][23] = 100
    assert fill(low, "adjusted-days", measured=[0] * 23 + [None])[23][0] == 0


def test_adjusted_days_counts_yesterday_among_the_weekdays_and_never_the_weekend():
    # Today and yesterday both usually take 500, and 95% of yesterday's extra 500 carries over.
    assert fill(flat_days(WEDNESDAY, {1: 1000, 2: 1000, 7: 0}), "adjusted-days")[0][0] == 975
    monday = WEDNESDAY - 2 * DAY
    days_back = [(monday - day).days for day in first_needed(monday, "adjusted-days", Terms())]
    assert days_back == [1, 3, 4, 5, 6, 7, 8, 14, 15, 21, 22]


def test_adjusted_days_adds_nothing_for_deviations_that_are_unknown():
    # 60% of the 4 Wh at the edge is 2.4.
    assert fill(flat_days(WEDNESDAY, {7: 1000}), "adjusted-days", measured=[None] + [1004] * 23)[0][0] == 1002
