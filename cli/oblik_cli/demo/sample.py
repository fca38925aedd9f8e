"""The demo's input: a folder for an invented operator, and the readings that keep coming after it."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import NamedTuple

from oblik.rules.arithmetic import spread, to_kwh
from oblik.rules.time.days import DAY, HOUR, KYIV, add_months, days_of, hour_starts, month_of, months_between
from oblik_cli.demo import sample_meters as meters
from oblik_cli.demo.sample_grid import LOSS_RATIO, Channel, Consumer, Grid
from oblik_schemas.inputs import ReadingIn

# An invented day of prices, cheap at night and at noon and dear in the evening; not the published coefficients.
_PRICES = (38, 33, 30, 29, 30, 34, 42, 48, 47, 40, 33, 29, 27, 27, 29, 35, 45, 58, 70, 76, 74, 66, 54, 44)
WRONG_HOUR = 18


class _Reading(NamedTuple):
    channel: Channel
    day: date
    wh: Sequence[int | None]
    received_at: datetime | None = None  # None: not here yet


def write_sample(folder: Path, today: date, seed: int = 1) -> Grid:
    """Write an operator's files as they stand in the first minute of `today`."""
    grid = Grid(today, seed)
    folder.mkdir(parents=True, exist_ok=True)
    operator = grid.operator
    settings = {"operator": operator.code, "name": operator.name, "edrpou": operator.edrpou}
    settings |= {"adjustment": "substituted-first", "export_profile": "measured"}
    lines = [f'{name} = "{value}"\n' for name, value in (settings | {"first_month": grid.months[0]}).items()]
    lines.append(f"duties_from = {_first_duty_day(today)}\n")
    (folder / "settings.toml").write_text("".join(lines), encoding="utf-8")
    for name, (columns, rows) in _tables(grid).items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([columns.split(), *rows])
    return grid


def _first_duty_day(today: date) -> date:
    """The day from which duties are done: in time for the last close and plan. Older ones would slow the start."""
    month = days_of(month_of(today))
    before = days_of(add_months(month_of(today), -1))
    return month[2] if today.day > 15 else before[14] if today.day > 8 else before[2]


def live_readings(
    today: date, seed: int = 1, now: Callable[[], datetime] = lambda: datetime.now(KYIV)
) -> Iterator[ReadingIn]:
    """Yield, without end, what the folder still lacks, today's hours as they pass, and small corrections."""
    grid = Grid(today, seed)
    random = Random(seed)
    recent = [reading for day in grid.days[-2:] for reading in _sent(grid, day)]
    waiting = [reading for reading in recent if not reading.received_at]
    correctable = [reading for reading in recent if reading.received_at and None not in reading.wh]
    hours_sent = 0
    while True:
        hours_past = sum(start + HOUR <= now() for start in hour_starts(today))
        if hours_past > hours_sent:
            hours_sent = hours_past
            fresh = [_Reading(channel, today, wh[:hours_past]) for channel, wh in _working_meters(grid, today)]
            # The inflow goes first, so that today has a balance from the start.
            boundary = len(grid.substations) + 1
            others = [*waiting, *fresh[boundary:]]
            waiting = [*fresh[:boundary], *random.sample(others, len(others))]
        reading = waiting.pop(0) if waiting and random.random() < 0.9 else _corrected(random, correctable)
        point, direction = reading.channel
        kwh = [None if wh is None else Decimal(to_kwh(wh)) for wh in reading.wh]
        yield ReadingIn(point=point, day=reading.day, direction=direction, kwh=kwh)


def _corrected(random: Random, readings: list[_Reading]) -> _Reading:
    reading = random.choice(readings)
    wrong = random.randrange(len(reading.wh))
    wh = [(wh or 0) * random.randint(97, 103) // 100 if hour == wrong else None for hour, wh in enumerate(reading.wh)]
    return _Reading(reading.channel, reading.day, wh)


def _tables(grid: Grid) -> dict[str, tuple[str, Iterable[Sequence[object]]]]:
    """Each file's columns and rows."""
    parties = [(party.code, party.name, party.edrpou) for party in (*grid.suppliers, *grid.metering_operators)]
    points = [(point, "", "transmission", "in", "") for point in grid.substations]
    points.append((grid.solar_farm, "", "local_generator", "in", grid.suppliers[1].code))
    points += [(one.site, one.site, "", "in+out", "") for one in grid.consumers if one.solar_kw]
    past_months = months_between(add_months(grid.months[0], -2), grid.months[1])
    certified = [one for one in grid.consumers if one is not grid.read_monthly]
    volumes = [(one.site, month, to_kwh(grid.volume_wh(one, month))) for month in past_months for one in certified]
    usual_wh = Counter[str]()
    for one in grid.consumers:
        usual_wh[one.supplier] += grid.volume_wh(one, past_months[1]) if one.group == "b" else 0
    declarations = [
        (supplier, month, wh // 1000, registered_on)
        for month in [*grid.months, add_months(grid.months[-1], 1)]
        if (registered_on := days_of(add_months(month, -1))[22]) <= grid.today
        for supplier, wh in usual_wh.items()
    ]
    incentive = [
        (year, hour, f"0.{millionths:06}")
        for year in sorted({month[:4] for month in grid.months})
        for hour, millionths in enumerate(spread(10**6, _PRICES), 1)
    ]
    return {
        "parties": ("party name edrpou", parties),
        "sites": (
            "site consumer edrpou supplier group hourly_from parent capacity_kw category "
            "metering_operator voltage_class queue",
            [(*_site_row(one), meters.QUEUE if one in grid.cut_off else "") for one in grid.consumers],
        ),
        "points": (
            f"point site boundary channels buyer {meters.POINT_COLUMNS}",
            [*((*point, *[""] * 5) for point in points), *meters.point_rows(grid)],
        ),
        "registers": ("point at reading", meters.register_rows(grid, past_months)),
        "outages": ("queue start end", meters.outage_rows(grid)),
        "switches": ("site from supplier", grid.switches),
        "volumes": ("site month kwh", volumes),
        "coefficients": ("period coefficient", [(month, LOSS_RATIO) for month in grid.months]),
        "declarations": ("supplier month group_b_kwh registered_on", declarations),
        "incentive": ("year hour coefficient", incentive),
        "readings": ("point day direction received_at " + " ".join(f"h{n}" for n in range(1, 26)), _reading_rows(grid)),
    }


def _site_row(one: Consumer) -> Sequence[object]:
    capacity_kw = max(one.peak_kw * 13 // 10, one.solar_kw, 150 if one.group == "a1" else 0)
    contract = (one.site, one.party.name, one.party.edrpou, one.supplier, one.group, one.hourly_from, one.parent)
    return *contract, capacity_kw, one.trade.category, one.metering_operator, 1 if capacity_kw > 1000 else 2


def _reading_rows(grid: Grid) -> Iterator[Sequence[object]]:
    for day in grid.days:
        for (point, direction), _, wh, received_at in _sent(grid, day):
            if received_at:
                cells = ["" if value is None else to_kwh(value) for value in wh]
                yield point, day, direction, received_at.isoformat(), *cells, *[""] * (25 - len(cells))


def planted_fault(grid: Grid) -> tuple[str, date]:
    """The boundary point and the day on which one hour comes with its decimal point in the wrong place."""
    return grid.substations[0], grid.today - 3 * DAY


def _working_meters(grid: Grid, day: date) -> list[tuple[Channel, Sequence[int | None]]]:
    silent = {consumer.site for consumer in grid.consumers if day in consumer.silent_days}
    working = [(channel, wh) for channel, wh in grid.meters(day).items() if channel[0] not in silent]
    return [read for channel, wh in working for read in meters.as_read(grid, channel, day, wh)]


def _sent(grid: Grid, day: date) -> Iterator[_Reading]:
    """A day's readings as they come: most in the night, some in part, some completed late, a few never."""
    random = Random(f"{grid.seed} {day}")
    fallible = {consumer.site for consumer in grid.consumers if not consumer.has_story}
    midnight, written_at = (datetime.combine(one, time(), KYIV) for one in (day + DAY, grid.today))
    yesterday = midnight == written_at
    late_share = 0.25 if yesterday else 0.05 if midnight + DAY == written_at else 0.012
    for channel, wh in _working_meters(grid, day):
        if (channel[0], day) == planted_fault(grid):
            wh = [10 * value if value and hour == WRONG_HOUR else value for hour, value in enumerate(wh)]
        in_time = midnight if yesterday else midnight + timedelta(seconds=random.randrange(300, 10_000))
        late = midnight + timedelta(seconds=random.randrange(10 * 3600, 45 * 3600))
        arrived = late if late <= written_at else None
        fate = random.random() if channel[0] in fallible else 1
        if fate < late_share:
            # Only the last hours are late, so that they make no large correction.
            yield _Reading(channel, day, wh[:-2], in_time)
            yield _Reading(channel, day, wh, arrived)
        elif fate < late_share + 0.012:
            yield _Reading(channel, day, wh[: random.randrange(8, 22)], in_time)
        elif fate > late_share + 0.018:
            yield _Reading(channel, day, wh, in_time)
