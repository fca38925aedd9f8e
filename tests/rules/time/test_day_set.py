from random import Random

from oblik.rules.time.day_set import EVERY_DAY, DaySet


def test_first_day_is_the_lowest_stored_bit():
    assert DaySet.of([1, 3, 3]).bits == 0b101
    assert DaySet.covered_by([(2, 3, "P"), (3, 3, "Q"), (5, 5, "P")]).bits == 0b10110
    assert (list(DaySet.between(2, 2)), list(DaySet.between(5, 2)), len(EVERY_DAY), list(DaySet())) == ([2], [], 31, [])


def test_it_behaves_as_a_set_of_numbers():
    random = Random(1)
    for _ in range(30):
        left, right = (set(random.sample(range(1, 32), 15)) for _ in range(2))
        a, b = DaySet.of(left), DaySet.of(right)
        assert [set(a | b), set(a & b), set(a - b), set(a ^ b)] == [
            left | right,
            left & right,
            left - right,
            left ^ right,
        ]
        assert [day for day in range(1, 32) if day in a] == list(a) == sorted(left)
        assert (set(a.with_day(9, True)), set(a.with_day(9, False))) == (left | {9}, left - {9})
        assert (a == DaySet.of(left), a == b, a == a.bits) == (True, False, False)


def test_runs_are_days_in_a_row():
    days = DaySet.of([1, 2, 4, 5, 6, 9])
    assert [days.run_ending_on(last) for last in (0, 2, 3, 5, 6, 9)] == [0, 2, 0, 2, 3, 1]
    assert (days.longest_run(), DaySet().longest_run()) == (3, 0)
    assert DaySet.between(2, 14).run_ending_on(14) == 13
