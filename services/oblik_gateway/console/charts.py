"""Stacked bar charts for SVG. Across, places are percentages: a chart fits any width, and text keeps its size."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from oblik.rules.time.days import wall_hours
from oblik_gateway.console.words import ConsoleWords, hour_names

HEIGHT = 240
_TOP = 10
_GAP = 0.22


@dataclass(frozen=True)
class Bar:
    left: float
    tick: str
    label: str
    link: str | None
    # Series, top and height.
    pieces: list[tuple[str, float, float]]
    mark: float | None
    # Its top and height.
    band: tuple[float, float] | None = None


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    slot: float
    # The height and the label of each grid line.
    lines: list[tuple[float, str]]
    series: list[str]
    mark: str | None
    height: int = HEIGHT

    @property
    def gap(self) -> float:
        return round(self.slot * _GAP / 2, 3)


def stacked(
    t: ConsoleWords,
    columns: Sequence[tuple[str, str, str | None]],
    series: Mapping[str, Sequence[int]],
    mark: tuple[str, Sequence[int]] | None = None,
    band: Sequence[tuple[int, int]] = (),
) -> Chart:
    """A column is its tick, its name and its link. Values are Wh; negative ones hang below the axis."""
    series = {name: values for name, values in series.items() if any(values)}
    stacks = [[values[place] for values in series.values()] for place in range(len(columns))]
    ends = [sum(wh for wh in stack if wh * side > 0) for stack in stacks for side in (1, -1)]
    ticks = _ticks([*ends, *(mark[1] if mark else ()), *(wh for edges in band for wh in edges)])

    def level(wh: int) -> float:
        return round(HEIGHT - (HEIGHT - _TOP) * (wh - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    slot = 100 / len(columns)
    bars = []
    for place, ((tick, name, link), stack) in enumerate(zip(columns, stacks, strict=True)):
        pieces = []
        reached = {True: 0, False: 0}
        for code, wh in zip(series, stack, strict=True):
            start = reached[wh > 0]
            reached[wh > 0] = reached[wh > 0] + wh
            top, bottom = sorted((level(start), level(start + wh)))
            pieces += [(code, top, round(bottom - top, 1))] if wh else []
        figures = [*([(mark[0], mark[1][place])] if mark else []), *zip(series, stack, strict=True)]
        label = " · ".join([name, *(f"{t.code('series', code)} {t.kwh(wh)}" for code, wh in figures)])
        marked = level(mark[1][place]) if mark and mark[1][place] else None
        spanned = None
        if band:
            low, high = band[place]
            label += f" · {t.code('series', 'band')} {t.kwh(low)} – {t.kwh(high)}"
            spanned = (level(high), round(level(low) - level(high), 1))
        bars.append(Bar(round(place * slot, 3), tick, label, link, pieces, marked, spanned))
    lines = [(level(wh), t.number(Decimal(wh) / 1000)) for wh in ticks]
    return Chart(bars, round(slot, 3), lines, list(series), mark[0] if mark else None)


def hourly(
    t: ConsoleWords,
    day: date,
    series: Mapping[str, Sequence[int]],
    mark: tuple[str, Sequence[int]] | None = None,
    link: Callable[[int], str] | None = None,
    band: Sequence[tuple[int, int]] = (),
) -> Chart:
    """`link` is given an hour's number, from 1."""
    named = enumerate(zip(wall_hours(day), hour_names(day), strict=True), 1)
    columns = [(f"{clock:02}", name, link(n) if link else None) for n, (clock, name) in named]
    return stacked(t, columns, series, mark, band)


def _ticks(values: Sequence[int]) -> list[int]:
    """Round numbers that span the values and 0 in about five steps."""
    low = min(0, *values)
    high = max(0, *values)
    high = high if high > low else 1000
    step = next(n * 10**power for power in range(30) for n in (1, 2, 5) if 6 * n * 10**power >= high - low)
    return list(range(low // step * step, high + step, step))
