"""Tomorrow's hours from the last eight weeks [draft 3.1]. Floats are allowed here: no figure is settled on them.

A history is an array by day, wall-clock hour and series, which ends on D−2. No series affects another. `types` has
the weekday of each of its days, and then those of D−1 and D.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from oblik.rules.forecast.day_types import FRIDAY

Loads = NDArray[np.float64]
Method = Literal["blend", "like-days", "recent-day"]

BLEND_DAYS = 14
# By correction, its weight on: a working day, a working day two days after a day off, and a day off.
# `python bench/forecast.py --fit` gives them.
WEIGHTS = {
    "D-2": (0.18, 0.14, 0.16),
    "D-2, smoothed": (0.13, 0.08, 0.10),
    "D-2, its evening": (0.17, 0.10, 0.14),
    "D-2, its last hour": (0.31, 0.21, 0.35),
    "D-2, from morning to night": (0.06, 0.04, 0.06),
    "D-3": (0.10, 0.11, 0.07),
    "D-7": (0.22, 0.21, 0.25),
    "D-7, its median hour": (-0.17, -0.20, -0.16),
    "the least of five days alike": (-0.05, -0.05, -0.05),
    "eight days alike": (0.12, 0.18, 0.13),
    "twenty days alike": (0.12, 0.10, 0.13),
    "four same weekdays": (0.07, 0.07, 0.09),
    "one week": (-0.27, -0.37, -0.30),
    "two weeks": (0.11, 0.12, 0.16),
    "the neighbouring hours": (0.53, 0.56, 0.55),
    "their level": (-0.36, -0.37, -0.32),
    "the usual deviation": (-0.20, -0.20, -0.23),
    "the week's base load": (0.22, 0.24, 0.30),
    "the shape of five days alike": (0.26, 0.32, 0.25),
}
# A correction counts up to this many usual deviations, so one odd day cannot carry the forecast away.
_MOST_DEVIATIONS = 3
# An hour this many times its third highest day is taken for a faulty reading.
_SPIKE_TIMES = 3
_ERROR_DAYS = 21
_LEAST_ERROR_DAYS = 3
# Above 80%, because the errors that set the width are also those that gave it its shape.
_ERROR_QUANTILE = 0.82
_WIDTH_WITHOUT_ERRORS = 0.2
_FADING = np.exp(-np.arange(24) / 8)[:, None]


def method_for(days: int) -> Method:
    """Choice: the blend needs two weeks of history. With less, the forecast is a plain copy."""
    if days >= BLEND_DAYS:
        return "blend"
    return "like-days" if days >= 6 else "recent-day"


def expected(history: Loads, types: Sequence[int]) -> Loads:
    """The forecast, by hour and series [draft 3.1]. A series that was never below zero is not forecast below it."""
    if method_for(len(history)) != "blend":
        return like_days(history, types)
    usual, corrections = usual_and_corrections(_without_spikes(history), types)
    column = weights_column(types)
    hours = usual + sum(WEIGHTS[name][column] * correction for name, correction in corrections.items())
    return np.maximum(hours, _floor(history))


def band(history: Loads, types: Sequence[int], forecast: Loads) -> tuple[Loads, Loads]:
    """Choice: the band is as wide as 80% of the method's own errors were, at that time of day, in the last 3 weeks."""
    days = range(max(2, len(history) - _ERROR_DAYS), len(history))
    if len(days) < _LEAST_ERROR_DAYS:
        width = _WIDTH_WITHOUT_ERRORS * np.abs(forecast)
    else:
        errors = np.abs([history[day] - expected(history[: day - 1], types[: day + 1]) for day in days])
        alike = [3 if (types[day] > FRIDAY) == (types[-1] > FRIDAY) else 1 for day in days]
        shape = _smoothed(_smoothed(np.average(errors, axis=0, weights=alike)))
        ratios = np.divide(errors, shape, out=np.zeros_like(errors), where=shape > 0)
        width = shape * np.quantile(np.repeat(ratios, alike, axis=0), _ERROR_QUANTILE, axis=(0, 1))
    return np.maximum(forecast - width, _floor(history)), forecast + width


def like_days(history: Loads, types: Sequence[int]) -> Loads:
    """Choice: the mean of D−7, D−14 and D−21; with none, the latest day that is, as D is, worked or not."""
    if weeks := [history[1 - back] for back in (7, 14, 21) if back - 1 <= len(history)]:
        return np.asarray(np.mean(weeks, axis=0))
    alike = [day for day in range(len(history)) if (types[day] > FRIDAY) == (types[-1] > FRIDAY)]
    return np.asarray(history[alike[-1] if alike else -1])


def without_outages(history: Loads, dark: Loads, types: Sequence[int]) -> Loads:
    """Choice: the part of a load that was cut off, `dark`, would have used what it did with power on days alike."""
    days_off = np.array(types[:-2]) > FRIDAY
    filled = history.copy()
    for alike in (days_off, ~days_off):
        powered = (1 - dark[alike]).sum(axis=0)
        usual = np.divide(history[alike].sum(axis=0), powered, out=np.zeros_like(powered), where=powered > 0.1)
        filled[alike] += dark[alike] * usual
    return filled


def weights_column(types: Sequence[int]) -> int:
    """Choice: a day off says less about a working day than another working day does, so the weights differ."""
    if types[-1] > FRIDAY:
        return 2
    return 1 if types[-3] > FRIDAY else 0


def usual_and_corrections(history: Loads, types: Sequence[int]) -> tuple[Loads, dict[str, Loads]]:
    """Choice: the usual day is last week's level with the weekday's pattern. Each correction is a departure from it."""
    weekdays = np.array(types[:-2])
    alike = (weekdays > FRIDAY) == (types[-1] > FRIDAY)
    patterns = _weekday_patterns(history, weekdays)
    levels = history - patterns[weekdays]
    level = _median(levels[-7:])
    usual = level + patterns[types[-1]]
    departures = levels - level
    deviation = np.abs(departures[-14:]).mean(axis=0)
    most = _MOST_DEVIATIONS * deviation
    same_weekday = history[weekdays == types[-1]]
    evening = departures[-1, -3:].mean(axis=0)
    rise = (levels[-1, -4:] - levels[-1, :4]).mean(axis=0)

    recent = history[alike][-5:]
    base = _base_load(usual)

    def bounded(departure: Loads) -> Loads:
        return np.asarray(np.minimum(np.maximum(departure, -most), most))

    latest = bounded(departures[-1])
    return usual, {
        "D-2": latest,
        "D-2, smoothed": _smoothed(_smoothed(latest)),
        "D-2, its evening": bounded(evening),
        "D-2, its last hour": _FADING * latest[-1],
        "D-2, from morning to night": bounded(rise),
        "D-3": bounded(departures[-2]),
        "D-7": bounded(departures[-6]),
        "D-7, its median hour": bounded(_median(departures[-6])),
        "the least of five days alike": bounded(recent.min(axis=0) - usual),
        "eight days alike": bounded(_median(departures[alike][-8:])),
        "twenty days alike": bounded(_middle_mean(history[alike][-20:]) - usual),
        "four same weekdays": bounded(_median(same_weekday[-4:]) - usual) if len(same_weekday) else 0 * latest,
        "one week": bounded(departures[-7:].mean(axis=0)),
        "two weeks": bounded(_middle_mean(departures[-14:])),
        "the neighbouring hours": bounded(_smoothed(usual) - usual),
        "their level": bounded(_smoothed(level) - level),
        "the usual deviation": deviation,
        # It is held tighter, since some loads do have another base on each weekday.
        "the week's base load": np.clip(_median(_base_load(history[-7:])) - base, -deviation, deviation),
        "the shape of five days alike": bounded(_middle_mean(recent - _base_load(recent)) - (usual - base)),
    }


def _without_spikes(history: Loads) -> Loads:
    """A spike would swell the usual deviation, which bounds every correction."""
    third_highest = np.partition(history, -3, axis=0)[-3]
    return np.where((third_highest > 0) & (history > _SPIKE_TIMES * third_highest), third_highest, history)


def _weekday_patterns(history: Loads, weekdays: NDArray[np.int_]) -> Loads:
    """How far each weekday's hours lie from the mean of the week around them."""
    running = np.cumsum(np.concatenate([0 * history[:1], history]), axis=0)
    weeks = (running[7:] - running[:-7]) / 7
    gaps = history - weeks[np.clip(np.arange(len(history)) - 3, 0, len(weeks) - 1)]
    worked = _middle_mean(gaps[weekdays <= FRIDAY])
    patterns = np.array([_middle_mean(gaps[weekdays == day]) if day in weekdays else worked for day in range(7)])
    # Eight samples are few, so a working day goes halfway to all working days, as far as noise can explain the gap.
    noise = np.abs(gaps - patterns[weekdays]).mean(axis=0)
    patterns[: FRIDAY + 1] += np.clip((worked - patterns[: FRIDAY + 1]) / 2, -noise, noise)
    return patterns


def _base_load(hours: Loads) -> Loads:
    """The mean of a day's six lowest hours."""
    return np.asarray(np.sort(hours, axis=-2)[..., :6, :].mean(axis=-2, keepdims=True))


def _median(rows: Loads) -> Loads:
    """Several times quicker than numpy's on small arrays."""
    ordered = np.sort(rows, axis=0)
    return np.asarray((ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2)


def _middle_mean(rows: Loads) -> Loads:
    """The mean without the lowest and the highest quarter."""
    quarter = len(rows) // 4
    return np.asarray(np.sort(rows, axis=0)[quarter : len(rows) - quarter].mean(axis=0))


def _smoothed(hours: Loads) -> Loads:
    padded = np.concatenate([hours[:1], hours, hours[-1:]])
    return np.asarray((padded[:-2] + hours + padded[2:]) / 3)


def _floor(history: Loads) -> Loads:
    return np.where(history.min(axis=(0, 1)) < 0, -np.inf, 0.0)
