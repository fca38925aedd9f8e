import numpy as np
import pytest

from oblik.rules.forecast.method import (
    WEIGHTS,
    band,
    expected,
    like_days,
    method_for,
    usual_and_corrections,
    weights_column,
    without_outages,
)

# Eight weeks from a Monday, so D is a Tuesday.
TYPES = [day % 7 for day in range(58)]


def weekly(days=56):
    """100 on Monday at midnight, 10 more for each weekday, and 1 more for each hour."""
    return np.array([[[100 + 10 * (day % 7) + hour] for hour in range(24)] for day in range(days)], dtype=float)


def noisy(seed, days=56, series=1):
    return weekly(days) + np.random.default_rng(seed).normal(0, 5, (days, 24, series))


def test_load_that_repeats_each_week_is_forecast_exactly_with_no_band():
    forecast = expected(weekly(), TYPES)
    assert forecast[:, 0] == pytest.approx(range(110, 134))
    assert np.allclose(band(weekly(), TYPES, forecast), forecast)
    assert usual_and_corrections(weekly(), TYPES)[1].keys() == WEIGHTS.keys()


def test_like_days_are_one_two_and_three_weeks_before():
    history = np.zeros((56, 24, 1))
    history[[57 - 7, 57 - 14, 57 - 21, 57 - 28]] = [[[3]], [[6]], [[12]], [[99]]]
    assert (like_days(history, TYPES) == 7).all()


def test_short_history_is_copied_and_says_so():
    assert [method_for(days) for days in (5, 6, 13, 14)] == ["recent-day", "like-days", "like-days", "blend"]
    monday = expected(weekly(6), TYPES[:8])
    friday_from_wednesday = expected(weekly(3), TYPES[:5])
    assert (monday[0, 0], friday_from_wednesday[0, 0]) == (100, 120)
    low, high = band(weekly(3), TYPES[:5], friday_from_wednesday)
    assert (low[0, 0], high[0, 0]) == (96, 144)


def test_weights_depend_on_whether_the_day_and_the_last_known_one_are_worked():
    assert [weights_column(types) for types in ([0, 1, 2], [6, 0, 1], [3, 4, 5])] == [0, 1, 2]


def test_blackout_on_the_last_known_day_moves_the_forecast_little():
    history = noisy(1)
    history[-1, 12:] = 0
    assert expected(history, TYPES).sum() > 0.85 * sum(range(110, 134))


def test_hour_that_was_half_cut_off_gets_the_other_half_back():
    history = np.full((56, 24, 1), 100.0)
    dark = np.zeros_like(history)
    history[3, 5] = 50
    dark[3, 5] = 0.5
    assert np.allclose(without_outages(history, dark, TYPES), 100)


def test_band_holds_about_four_hours_in_five():
    loads = noisy(2, 58, 40)
    low, high = band(loads[:56], TYPES, expected(loads[:56], TYPES))
    assert 0.75 < ((low <= loads[57]) & (loads[57] <= high)).mean() < 0.88


def test_no_series_affects_another_and_an_exporter_stays_negative():
    both = np.concatenate([noisy(3), -noisy(4)], axis=2)
    forecast = expected(both, TYPES)
    assert np.allclose(forecast[:, :1], expected(noisy(3), TYPES))
    assert (band(both, TYPES, forecast)[1][:, 1] < 0).all()


@pytest.mark.parametrize("days_back", [1, 3, 6])
def test_spike_in_the_history_hardly_moves_the_forecast(days_back):
    history = noisy(1)
    faulty = history.copy()
    faulty[-days_back, 18] *= 10
    assert expected(faulty, TYPES) == pytest.approx(expected(history, TYPES), rel=0.1)
