"""The demo's rows about meters: ratios, losses, a backup, registers and an outage."""

from collections.abc import Iterator, Sequence
from datetime import date

from oblik.rules.arithmetic import to_kwh
from oblik.rules.time.days import DAY, days_of, wall_hours
from oblik_cli.demo.sample_grid import OUTAGE_HOURS, Channel, Grid

POINT_COLUMNS = "multiplier digits loss_percent no_load_kw backup_for"
QUEUE = "2.1"
_MULTIPLIER = 1200
_LOSS_PERCENT = 1.5
_NO_LOAD_KW = 2
_GAP_HOURS = range(9, 13)
_DAYS_READ = 10


def point_rows(grid: Grid) -> list[Sequence[object]]:
    """Each has the five usual columns, and then `POINT_COLUMNS`."""
    site = grid.behind_transformer.site
    return [
        (site, site, "", "in", "", _MULTIPLIER, 6, _LOSS_PERCENT, _NO_LOAD_KW, ""),
        (grid.backup, "", "", "in", "", "", "", "", "", grid.substations[1]),
    ]


def register_rows(grid: Grid, past_months: list[str]) -> Iterator[Sequence[object]]:
    shown_wh = 4_812_000
    for day in grid.days[-_DAYS_READ:]:
        yield grid.behind_transformer.site, day, to_kwh(shown_wh)
        shown_wh += sum(_before_losses(grid.own_wh(grid.behind_transformer, day))) // _MULTIPLIER
    shown_wh = 73_140_000
    yield grid.read_monthly.site, days_of(past_months[0])[0], to_kwh(shown_wh)
    for month in past_months:
        shown_wh += grid.volume_wh(grid.read_monthly, month)
        yield grid.read_monthly.site, days_of(month)[-1] + DAY, to_kwh(shown_wh)


def outage_rows(grid: Grid) -> list[Sequence[object]]:
    return [(QUEUE, f"{grid.outage_day} {OUTAGE_HOURS.start}:00", f"{grid.outage_day} {OUTAGE_HOURS.stop}:00")]


def as_read(grid: Grid, channel: Channel, day: date, wh: list[int]) -> Iterator[tuple[Channel, Sequence[int | None]]]:
    """What is read of a channel that truly had these hours, and of its backup."""
    point = channel[0]
    silent: Sequence[int] = ()
    if point == grid.behind_transformer.site:
        wh = _before_losses(wh)
    if point == grid.substations[1] and day in grid.days[-_DAYS_READ:]:
        yield (grid.backup, "in"), [value + value // 500 for value in wh]
    if day == grid.gap_day and point in (grid.behind_transformer.site, grid.substations[1]):
        silent = _GAP_HOURS
    elif day == grid.outage_day and point == grid.cut_off[0].site:
        silent = OUTAGE_HOURS
    yield channel, [None if hour in silent else value for hour, value in zip(wall_hours(day), wh, strict=True)]


def _before_losses(wh: list[int]) -> list[int]:
    return [round((value - 1000 * _NO_LOAD_KW) / (1 + _LOSS_PERCENT / 100)) for value in wh]
