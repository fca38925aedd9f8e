from oblik.rules.daily.channel import ChannelDay, Received
from oblik.rules.daily.point_day import DayPart, merge_parts, received_by, within
from tests.rules.support import in_time, with_gaps

MORNING, EVENING = range(2), range(2, 4)


def test_each_hour_is_judged_by_the_limit_of_its_own_period():
    channel = in_time(9, 9, 9, 1)
    channel.outcome = merge_parts(channel, 4, 0, False, [DayPart(MORNING, 9, None), DayPart(EVENING, 8, None)])
    assert (channel.measured, channel.good, channel.outcome.withheld) == ([9, 9, None, 1], False, ["value"])
    assert [within(channel, due, 4).good for due in (MORNING, EVENING)] == [True, False]


def test_hours_outside_the_period_are_not_due_and_their_values_are_kept():
    outcome = merge_parts(in_time(1, 2, 99, None), 4, 0, False, [DayPart(MORNING, 5, None)])
    assert (outcome.measured, outcome.good) == ([1, 2, 99, None], True)


def test_each_metering_operator_counts_only_for_its_own_hours():
    channel = ChannelDay([Received(0, [1] * 4, "M1"), Received(1, [2] * 4, "M2")])
    parts = [DayPart(MORNING, None, "M1"), DayPart(EVENING, None, "M2")]
    assert merge_parts(channel, 4, 1, False, parts).measured == [1, 1, 2, 2]


def test_period_takes_only_its_own_hours_of_a_channel():
    channel = with_gaps(1, None, 3, None, substitutes={1: (2, "like-days"), 3: (4, "like-days")})
    assert [within(channel, due, 4).wh for due in (MORNING, EVENING)] == [[1, 2, 0, 0], [0, 0, 3, 4]]
    assert (within(None, EVENING, 4).wh, within(None, range(4), 4)) == ([0, 0, None, None], None)


def test_day_as_it_stood_has_the_readings_received_by_then():
    channel = ChannelDay([Received(5, [1]), Received(6, [2])])
    assert received_by(channel, 5).received == [Received(5, [1])]
