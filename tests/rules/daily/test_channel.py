from itertools import permutations

from oblik.rules.daily.channel import ChannelDay, Outcome, Received, hour_limit_wh, merge
from oblik.rules.parameters import Terms

CUTOFF = 100


def merged(*readings, limit_wh=None, late_waits=False, sender=None, **accepted):
    day = ChannelDay([Received(*reading) for reading in readings], **accepted)
    return merge(day, 2, CUTOFF, limit_wh, late_waits, sender)


def test_value_received_last_wins_and_an_empty_hour_changes_nothing():
    assert merged((1, [5, 6]), (2, [None, 0])) == Outcome([5, 0], good=True)
    assert merged((1, [5, None])) == Outcome([5, None], good=False)


def test_cutoff_is_inclusive_and_a_bad_day_stays_bad():
    assert merged((CUTOFF, [5, 6])) == Outcome([5, 6], good=True)
    assert merged((CUTOFF + 1, [5, 6])) == Outcome([5, 6], good=False, late=True)


def test_late_reading_leaves_a_good_day_good_and_is_marked_only_if_it_differs():
    assert merged((1, [5, 6]), (200, [7, 6])) == Outcome([7, 6], good=True, late=True)
    assert merged((1, [5, 6]), (200, [5, 6])) == Outcome([5, 6], good=True)


def test_waiting_late_reading_does_not_hide_those_stored_after_it():
    assert merged((200, [7, 8]), (1, [5, 6]), late_waits=True) == Outcome([5, 6], good=True, withheld=["late"])


def test_late_data_may_wait_for_the_operator():
    readings = [(1, [5, None]), (200, [7, 8]), (300, [9, 9])]
    assert merged(*readings, late_waits=True) == Outcome([5, None], good=False, withheld=["late"])
    assert merged(*readings, late_waits=True, late_accepted=200) == Outcome([7, 8], False, late=True, withheld=["late"])


def test_hour_above_three_times_the_capacity_is_empty_until_accepted_or_replaced():
    assert [hour_limit_wh(capacity_w, Terms()) for capacity_w in (10, None, 0)] == [30, None, None]
    assert merged((1, [31, 30]), limit_wh=30) == Outcome([None, 30], good=False, withheld=["value"])
    assert merged((1, [31, 30]), limit_wh=30, values_accepted=1) == Outcome([31, 30], good=True)
    assert merged((1, [31, 30]), (2, [3, None]), limit_wh=30) == Outcome([3, 30], good=True)


def test_only_the_points_metering_operator_counts():
    readings = [(1, [9, 9], "other"), (2, [5, None], "M"), (3, [None, 6]), (4, [9, 9], "other")]
    assert (merged(*readings, sender="M").measured, merged(*readings).measured) == ([5, 6], [9, 9])


def test_readings_are_kept_in_the_order_received_and_then_accepted():
    day = ChannelDay()
    for at, wh in [(2, 1), (1, 2), (2, 3), (2, 1)]:
        day.add(Received(at, [wh]))
    assert [(reading.at, reading.wh) for reading in day.received] == [(1, [2]), (2, [3]), (2, [1])]


def test_of_a_run_of_equal_readings_the_first_and_last_are_kept():
    day = ChannelDay()
    for reading in [(0, [2]), (1, [1]), (2, [1]), (3, [1]), (4, [1]), (5, [1], "M")]:
        day.add(Received(*reading))
    assert [reading.at for reading in day.received] == [0, 1, 4, 5]
    alone = ChannelDay()
    for at in (1, 2, 3):
        alone.add(Received(at, [1]))
    assert [reading.at for reading in alone.received] == [1, 3]


def test_repeats_around_the_cutoff_give_one_result_in_any_order_of_storing():
    for order in permutations([(60, 5), (70, 6), (80, 5), (110, 5)]):
        day = ChannelDay()
        for at, wh in order:
            day.add(Received(at, [wh]))
        assert merge(day, 1, CUTOFF, None, True, None).measured == [5], order


def test_withdrawal_takes_back_what_came_before_it_and_a_late_one_is_late_data():
    readings = [(1, [31, 6]), (2, [None, None], "", True), (3, [None, 7])]
    assert merged(*readings, limit_wh=30) == Outcome([None, 7], good=False)
    assert ChannelDay([Received(*reading) for reading in readings]).standing == [Received(3, [None, 7])]
    late = [(1, [5, 6]), (200, [None, None], "", True)]
    assert merged(*late) == Outcome([None, None], good=False, late=True)
    assert merged(*late, late_waits=True) == Outcome([5, 6], good=True, withheld=["late"])


def test_forgotten_reading_leaves_its_repeats():
    day = ChannelDay()
    for at in (1, 2, 3):
        day.add(Received(at, [5]))
    day.forget(3)
    assert day.received == [Received(1, [5]), Received(2, [5])]


def test_repeats_that_are_kept_only_as_times_still_count_as_readings():
    day = ChannelDay()
    for at in (1, 2, 3, 4):
        day.add(Received(at, [5]))
    assert [reading.at for reading in day.received] == [1, 4]
    assert [(reading.at, reading.wh) for reading in day.each_received()] == [(1, [5]), (2, [5]), (3, [5]), (4, [5])]
