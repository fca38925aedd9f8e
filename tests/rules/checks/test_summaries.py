from oblik.rules.checks.summaries import summarise


def test_day_is_summarised_by_its_measured_hours_and_a_blackout_does_not_move_its_typical_hour():
    day = summarise([0, 0, 0, 0, 7, None, 5, 90])
    assert (day.total, day.peak, day.typical, day.hours, day.zeros, day.shape) == (102, 90, 7, 7, 4, "")
    assert summarise([None, None]) is None


def test_shape_is_flat_or_rising_but_one_step_is_neither():
    shapes = [summarise(wh).shape for wh in ([0] * 4, [3] * 4, [1, 2, 2, 4], [1, 1, 9, 9], [1, 3, 2, 4])]
    assert shapes == ["flat", "flat", "rising", "", ""]


def test_same_hours_in_another_order_are_another_day():
    assert summarise([1, 2, 3]).fingerprint == summarise([1, 2, 3]).fingerprint != summarise([1, 3, 2]).fingerprint
