from datetime import date, time

from oblik.rules.meters.outages import Cut, dimmed, powered_seconds, undisturbed
from oblik.rules.time.days import DAY, stamp_at

D = date(2026, 3, 10)


def test_outages_that_overlap_count_once():
    cuts = [(stamp_at(D, time(1, 15)), stamp_at(D, time(3))), (stamp_at(D, time(2, 30)), stamp_at(D, time(3, 30)))]
    assert powered_seconds(D, cuts, range(24)) == {1: 900, 2: 0, 3: 1800}


def test_an_outage_that_ends_at_midnight_does_not_touch_the_next_day():
    assert Cut(0, stamp_at(D, time(20)), stamp_at(D + DAY)).days == [D]


def test_an_hour_that_an_outage_touches_is_no_source():
    assert undisturbed([5, 6], {1: 3599}) == [5, None]


def test_a_substitute_is_cut_to_the_part_with_power_and_a_measured_hour_stands():
    found = dimmed({0: (1000, "like-days"), 3: (5, "like-days")}, [None, None, None, 7], {0: 900, 1: 0, 2: 900, 3: 0})
    assert found == {0: (250, "outage"), 1: (0, "outage")}
