from oblik.rules.checks.boundary import feeds_grid, low_hours, unexplained
from oblik.rules.checks.summaries import Suspicion, summarise
from oblik.rules.parameters import Terms


def low(wh, history=()):
    found = low_hours(summarise(wh, True), [summarise(other, True) for other in history], Terms())
    return found and found.usual_wh


def test_only_energy_from_other_grids_is_held_to_tight_bounds():
    channels = (("transmission", "in"), ("adjacent", "in"), ("adjacent", "out"), ("generator", "in"))
    assert [feeds_grid(*channel) for channel in channels] == [True, True, False, False]


def test_hour_is_low_at_zero_or_under_a_third_of_its_history():
    assert low([0, 99, 100, None, 0], [[300, 300, 300, 300, 0]] * 3) == {0: 300, 1: 300, 4: 0}


def test_with_no_history_it_is_low_under_an_eighth_of_the_other_hours():
    assert low([800, 800, 800, 100, 99]) == {4: 800}
    assert low([800, 100]) is None


def test_zero_is_a_fault_only_while_the_sites_consume_and_the_flow_has_not_turned():
    zeros = Suspicion("boundary-low", usual_wh={0: 300, 1: 400, 2: 500})
    found = unexplained(zeros, [0, 0, 0], [0, 0, 7], [9, 9, 9], [50, 0, 50])
    assert found == Suspicion("boundary-zero", 0, 300, 300)
    assert unexplained(zeros, [0, 0, 0], None, [0, 0, 0], [0, 0, 0]) is None
    assert unexplained(zeros, [0, 0, 0], None, [0, 0, 0], None).stake_wh == 1200


def test_low_hour_is_no_fault_if_the_sites_fell_with_it():
    hour = Suspicion("boundary-low", usual_wh={0: 300})
    assert unexplained(hour, [30, 300, 300], None, [30, 300, 300], [5, 50, 50]) is None
    assert unexplained(hour, [30, 300, 300], None, [30, 300, 300], [50] * 3) == Suspicion("boundary-low", 30, 300, 270)


def test_point_that_rests_is_at_fault_only_if_nothing_feeds_the_sites():
    reserve = Suspicion("boundary-low", usual_wh={0: 0, 1: 0})
    assert unexplained(reserve, [0, 0], None, [100, 0], [50, 60]).stake_wh == 60
