from itertools import accumulate
from random import Random

import pytest

from oblik.rules.checks.channels import first_affected, recheck
from oblik.rules.checks.summaries import summarise
from oblik.rules.parameters import Terms

MARGIN = 42
TERMS = Terms()


def flat(kwh):
    return [round(1000 * kwh)] * 24


def office(kwh=90):
    return flat(10)[:8] + flat(kwh)[:10] + flat(10)[:6]


def varying(count):
    random = Random(count)
    return [[wh + random.randrange(5000) for wh in office()] for _ in range(count)]


def with_hour(graph, kwh):
    return [*graph[:5], round(1000 * kwh), *graph[6:]]


def verdicts(graphs, feeds_grid=False, exports=False, terms=TERMS):
    """By the day's place, from 0."""
    days = [None] * MARGIN + [graph and summarise(graph, feeds_grid) for graph in graphs]
    recheck(days, MARGIN, len(days), lambda _: terms, exports)
    return {place: day.suspicion for place, day in enumerate(days[MARGIN:]) if day and day.suspicion}


def codes(graphs, **options):
    return {place: found.code for place, found in verdicts(graphs, **options).items()}


def rotated(week, start):
    return (week * 12)[start : start + 70]


QUIET = {
    "constant": [flat(90)] * 70,
    "always zero": [flat(0)] * 70,
    "the same day": [office()] * 70,
    "the same ramp": [[1000 * kwh for kwh in range(111, 135)]] * 70,
    "a step": [flat(90)] * 30 + [flat(60)] * 40,
    "a blackout": [flat(90)] * 20 + [[0] * 14 + flat(90)[:10]] + [flat(90)] * 9,
    "a holiday": [flat(90)] * 20 + [flat(9)] + [flat(90)] * 9,
    "a dull day of a solar export": [[0] * 20 + [kwh * 1000] * 4 for kwh in [70] * 20 + [1] + [70] * 9],
    "a new site starts": [flat(0)] * 20 + [office()] * 20,
    **{f"a period of {count} days": (varying(count) * 35)[:70] for count in (2, 7, 11, 14)},
    **{f"flat weekends, from day {n}": rotated([office()] * 5 + [flat(10)] * 2, n) for n in range(7)},
    **{f"weekends at zero, from day {n}": rotated([office()] * 5 + [flat(0)] * 2, n) for n in range(7)},
    **{f"two levels, from day {n}": rotated([flat(90)] * 5 + [flat(30)] * 2, n) for n in range(7)},
    **{f"one day a week, from day {n}": rotated([office(900)] + [flat(10)] * 6, n) for n in (0, 3)},
}


@pytest.mark.parametrize("name", QUIET)
def test_constant_and_periodic_loads_raise_nothing(name):
    assert codes(QUIET[name]) == {}


def test_spike_is_above_three_times_the_peaks_and_hides_no_later_one():
    history = [flat(90)] * 14
    assert codes([*history, with_hour(flat(90), 270)]) == {}
    found = verdicts([*history, with_hour(flat(90), 90_000), with_hour(flat(90), 271)])
    assert [(one.code, one.seen, one.expected, one.stake_wh) for one in found.values()] == [
        ("spike", 90_000_000, 90_000, 89_910_000),
        ("spike", 271_000, 90_000, 181_000),
    ]


def test_spike_is_noticed_in_a_part_of_a_day_and_a_small_one_is_not():
    assert codes([flat(90)] * 7 + [[90_000, 900_000] + [None] * 22]) == {7: "spike"}
    assert codes([flat(1)] * 7 + [with_hour(flat(1), 10.999)]) == {}


@pytest.mark.parametrize(("feeds_grid", "quiet", "loud"), [(True, 720, 721), (False, 9000, 9001)])
def test_with_no_history_an_hour_is_held_to_the_days_other_hours(feeds_grid, quiet, loud):
    assert codes([with_hour(flat(90), quiet)], feeds_grid=feeds_grid) == {}
    assert codes([with_hour(flat(90), loud)], feeds_grid=feeds_grid) == {0: "spike"}


@pytest.mark.parametrize("kwh", [90_000, 0.09])
@pytest.mark.parametrize("before", [3, 30])
def test_jump_of_unit_is_noticed_for_as_long_as_it_lasts(kwh, before):
    found = verdicts([flat(90)] * before + [flat(kwh)] * 40)
    assert {place: one.code for place, one in found.items() if place >= before} == dict.fromkeys(
        range(before, before + 40), "jump"
    )
    assert (found[before + 39].seen, found[before + 39].expected) == (sum(flat(kwh)), 2_160_000)


def test_change_becomes_the_habit_after_62_days():
    assert list(codes([flat(90)] * 10 + [flat(0)] * 80)) == list(range(10, 72))


def test_boundary_day_is_held_to_twice_and_half_its_history():
    found = [codes([flat(500)] * 7 + [flat(kwh)], feeds_grid=True) for kwh in (250, 251, 999, 1000)]
    assert found == [{7: "jump"}, {}, {}, {7: "jump"}]


def test_zero_is_a_fault_at_once_in_a_steady_channel_and_later_in_one_that_rests():
    assert verdicts([flat(90)] * 4 + [flat(0)])[4].stake_wh == 2_160_000
    weeks = ([flat(0)] * 2 + [office()] * 5) * 2
    assert codes(weeks + [flat(0)] * 4) == {}
    assert codes(weeks + [flat(0)] * 5) == dict.fromkeys(range(14, 19), "stuck-at-zero")
    assert codes([office()] * 7 + [flat(0)] * 2, exports=True) == {}


def test_spell_at_zero_hides_no_later_one_and_its_end_is_no_fault():
    assert list(codes([flat(90)] * 9 + [flat(0)] * 5 + [flat(90)] * 4 + [flat(0)])) == [9, 10, 11, 12, 13, 18]
    assert list(codes([flat(90)] * 9 + [flat(0)] * 25 + [flat(90)] * 9)) == list(range(9, 34))


def test_one_value_for_days_is_a_fault_in_a_channel_that_varied():
    assert codes([office()] * 7 + [flat(50)]) == {}
    assert codes([office()] * 7 + [flat(50), None, flat(50)]) == {7: "constant", 9: "constant"}
    weeks = ([flat(90)] * 5 + [flat(30)] * 2) * 3
    assert codes(weeks + [flat(90)] * 7) == dict.fromkeys(range(21, 28), "constant")


@pytest.mark.parametrize(("known", "back"), [(7, 1), (10, 7), (28, 27)])
def test_copy_of_an_earlier_day_is_a_fault_in_a_channel_that_varied(known, back):
    graphs = varying(known)
    found = verdicts([*graphs, graphs[-back]])
    assert [(place, one.code, one.seen) for place, one in found.items()] == [(known, "repeated-day", back)]


def test_day_that_is_sent_again_and_again_stays_a_fault():
    graphs = varying(14)
    assert codes(graphs + graphs[-1:] * 30) == dict.fromkeys(range(14, 44), "repeated-day")


@pytest.mark.parametrize("before", [0, 14])
def test_values_that_only_grow_are_a_registers(before):
    running = list(accumulate([90_000] * 24 * 20, initial=50_000_000))[1:]
    graphs = [flat(90)] * before + [running[hour : hour + 24] for hour in range(0, len(running), 24)]
    assert codes(graphs) == dict.fromkeys(range(before, before + 20), "register")
    assert codes(graphs[: before + 1]) == {before: "register"}


def test_thresholds_are_terms():
    assert codes([flat(90)] * 7 + [with_hour(flat(90), 900)], terms=Terms(spike_times=10)) == {}


@pytest.mark.parametrize("seed", range(30))
def test_days_that_come_in_any_order_and_are_corrected_end_with_the_same_verdicts(seed):
    random = Random(seed)
    ordinary = varying(90)
    faults = [flat(0), flat(50), office(90_000), office(), None, list(range(10**6, 10**6 + 24)), [5] + [None] * 23]
    graphs = []
    while len(graphs) < 80:
        graphs += ordinary[len(graphs) :][: random.randrange(12)] + [random.choice(faults)] * random.randint(1, 9)
    arrivals = [(place, random.choice(faults)) for place in random.sample(range(len(graphs)), 20)]
    arrivals += random.sample(list(enumerate(graphs)), len(graphs))
    days = [None] * (MARGIN + len(graphs))
    for place, graph in arrivals:
        days[MARGIN + place] = graph and summarise(graph, bool(seed % 2))
        recheck(days, first_affected(days, MARGIN + place), MARGIN + place, lambda _: TERMS, False)
    found = {place: day.suspicion for place, day in enumerate(days[MARGIN:]) if day and day.suspicion}
    assert found == verdicts(graphs, feeds_grid=bool(seed % 2)) != {}
