from decimal import Decimal

import pytest

from oblik.rules.groups.tally import Tally, mismatch
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from tests.rules.support import in_time, with_gaps

LIMIT = Terms().mismatch
TWO_DAYS = DaySet.between(1, 2)


def test_day_is_good_only_if_every_channel_is_and_its_flow_includes_substitutes():
    tally = Tally()
    tally.count_day(1, [(1, in_time(5, 6))], 2)
    tally.count_day(2, [(1, in_time(5, 0)), (-1, with_gaps(None, 1, substitutes={0: (9, "like-days")}))], 2)
    tally.count_day(3, [(1, with_gaps(5, None))], 2)
    tally.count_day(4, [(1, in_time(5, 6)), (-1, None)], 2)
    assert (list(tally.good_days), tally.flow_wh[:4], tally.exported_wh) == ([1], [11, -5, None, None], {2: 5})


def test_day_counted_again_replaces_what_it_was():
    tally = Tally()
    tally.count_day(1, [(1, in_time(9, 0)), (-1, in_time(0, 2))], 2)
    assert (list(tally.good_days), tally.exported_wh) == ([1], {1: 2})
    tally.count_day(1, [(1, None)], 2)
    assert tally == Tally()


@pytest.mark.parametrize(("flow_wh", "found"), [(1050, False), (1051, True), (950, False), (949, True)])
def test_mismatch_is_more_than_five_percent_of_the_volume(flow_wh, found):
    assert mismatch(Tally(flow_wh=[50, flow_wh - 50, 9999]), TWO_DAYS, 1000, LIMIT) is found


@pytest.mark.parametrize(("flow_wh", "found"), [(-1150, False), (-1151, True)])
def test_exporting_hours_widen_the_allowance(flow_wh, found):
    # 5% of (1000 + 2000) is 150. The third day is not supplied.
    assert mismatch(Tally(flow_wh=[flow_wh, 0], exported_wh={1: 2000, 3: 9999}), TWO_DAYS, -1000, LIMIT) is found


def test_there_is_no_test_with_an_unfilled_hour_or_no_supplied_day():
    assert not mismatch(Tally(flow_wh=[1, None]), TWO_DAYS, 1000, LIMIT)
    assert not mismatch(Tally(), DaySet(), 1000, LIMIT)
    assert not mismatch(Tally(flow_wh=[1150, 0]), TWO_DAYS, 1000, Decimal("0.15"))


@pytest.mark.parametrize(("certified_wh", "found"), [(1000, False), (999, True)])
def test_only_what_the_substituted_hours_cannot_take_is_tested(certified_wh, found):
    tally = Tally()
    tally.count_day(1, [(1, in_time(500, 500))], 2)
    tally.count_day(2, [(1, with_gaps(50, None, substitutes={1: (400, "like-days")}))], 2)
    # 1450 − 400 is 5% above 1000.
    assert mismatch(tally, TWO_DAYS, certified_wh, LIMIT, substituted_first=True) is found
    assert mismatch(tally, TWO_DAYS, certified_wh, LIMIT)
