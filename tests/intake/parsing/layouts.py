"""The layouts of readings that `resave` writes. Each gives rows, sheets or text, and the sender's settings."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import partial
from zoneinfo import ZoneInfo

KYIV = ZoneInfo("Europe/Kyiv")
DAY = timedelta(days=1)
WH = Decimal("0.001")
MONTHS = "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень"


def kyiv(text):
    moment = datetime.fromisoformat(text)
    return moment.astimezone(KYIV) if moment.tzinfo else moment.replace(tzinfo=KYIV)


def starts(day, minutes=60):
    first, last = (kyiv(str(d)).astimezone(UTC) for d in (day, day + DAY))
    step = timedelta(minutes=minutes)
    return [first + n * step for n in range((last - first) // step)]


def text(value, power=0):
    return "" if value is None else f"{value.scaleb(power).normalize():f}"


@dataclass
class Reading:
    point: str
    day: date
    direction: str
    received_at: str
    kwh: list

    @classmethod
    def of(cls, row):
        day = date.fromisoformat(row["day"])
        kwh = [Decimal(row[f"h{n}"]) if row.get(f"h{n}") else None for n in range(1, 26)]
        while len(kwh) > len(starts(day)) and kwh[-1] is None:
            kwh.pop()
        return cls(row["point"], day, row.get("direction") or "in", row.get("received_at", ""), kwh)

    def is_valid(self):
        known = [value for value in self.kwh if value is not None]
        return len(self.kwh) == len(starts(self.day)) and bool(known) and min(known) >= 0

    def parts(self, minutes):
        """Unequal parts of each hour that sum to it."""
        count, parts = 60 // minutes, []
        for value in self.kwh:
            part = None if value is None else (value / (2 * count)).quantize(WH, ROUND_HALF_UP)
            parts += [*[part] * (count - 1), None if value is None else value - part * (count - 1)]
        return parts

    def by_clock(self, minutes=60):
        """24 hours with 0 for the absent one, or 25 with the repeated one last."""
        parts, hour = self.parts(minutes), 60 // minutes
        if len(self.kwh) == 23:
            return [*parts[: 3 * hour], *[Decimal(0)] * hour, *parts[3 * hour :]]
        if len(self.kwh) == 25:
            return parts[: 4 * hour] + parts[5 * hour :] + parts[4 * hour : 5 * hour]
        return parts

    def head(self):
        return [self.point, self.day, self.direction, self.received_at]


HEAD = ["point", "day", "direction", "received_at"]


def wide(readings, minutes=60, power=0, sender=None, named=False):
    header = [*HEAD, *(["minutes"] * named), *(f"h{n + 1}" for n in range(1500 // minutes))]
    rows = [[*r.head(), *([minutes] * named), *(text(value, power) for value in r.parts(minutes))] for r in readings]
    return [header, *rows], sender or {}


def clock_labels(readings):
    hours = [0, 1, 2, 3, *range(3, 24)]
    rows = [[*HEAD, *(f"{hour:02}:00-{hour + 1:02}:00" for hour in hours)]]
    for r in readings:
        absent = 25 - len(r.kwh)
        rows.append([*r.head(), *map(text, [*r.kwh[: 5 - absent], *[None] * absent, *r.kwh[5 - absent :]])])
    return rows, {}


def long(readings, minutes=60, stamp="start", zone=None, drift=0, falling=False):
    rows = []
    for r in readings:
        for n, (start, value) in enumerate(zip(starts(r.day, minutes), r.parts(minutes), strict=True)):
            moment = start + timedelta(minutes=minutes * (stamp == "end"))
            moment = moment if zone else moment.astimezone(KYIV).replace(tzinfo=None)
            moment += timedelta(seconds=drift * (n % 3 - 1))
            rows.append([r.point, moment.isoformat(), r.direction, r.received_at, text(value)])
    return [["point", "time", "direction", "received_at", "value"], *(rows[::-1] if falling else rows)], {
        "stamp": stamp
    }


def numbered_hours(readings):
    rows = [[*r.head(), n, text(value)] for r in readings for n, value in enumerate(r.kwh, 1)]
    return [[*HEAD, "hour", "kwh"], *rows], {"autumn_hour": "fifth"}


def sheets(readings, days_across):
    """A sheet for each channel's month."""
    months = defaultdict(dict)
    for r in readings:
        months[r.point, r.direction, r.day.replace(day=1)][r.day.day] = [*r.by_clock(), None][:25]
    book = {}
    for (point, direction, month), days in months.items():
        grid = [["День", *range(1, 26)], *([day, *days.get(day, [None] * 25)] for day in range(1, 32))]
        if days_across:
            grid = [list(row) for row in zip(["Година", *grid[0][1:]], *grid[1:], strict=True)]
        book[f"Аркуш{len(book) + 1}"] = [
            [f"Погодинні дані за {MONTHS.split()[month.month - 1]} {month.year} р., кВт·год"],
            ["Точка обліку:", point],
            ["Напрям:", "прийом" if direction == "in" else "віддача"],
            *grid,
            ["Разом", 1, 2],
        ]
    return book, {"autumn_hour": "last"}


def makets(readings, maket, line_types=False):
    codes, days = {}, defaultdict(list)
    for r in readings:
        code = codes.setdefault((r.point, r.direction), f"{len(codes) + 1:06}")
        values = r.kwh if maket == "30900" else r.by_clock(30 if maket == "30917" else 60)
        power = -3 if maket == "30817" else 0
        cells = [text(value, power).replace(".", ",") for value in (sum(filter(None, values), Decimal()), *values)]
        if maket == "30917":
            code = r.point + ("1" if r.direction == "in" else "2")
            days[r.day].append(f"({r.point}3):48:{'1:' * 48}")
        elif line_types:
            code, cells = "3.1.1", [*cells, code]
        days[r.day].append(f"({code}):{':'.join(cells)}:")
    lines = ["Добрий день (дані АСКОЕ):"]
    for day, rows in days.items():
        lines += [f"((//{maket}:{day:{'%y%m%d' if maket == '30900' else '%m%d'}}:000057:++", *rows, "==))"]
    sender = {
        "30900": {"autumn_hour": "fifth", "maket_date": "YYMMDD", "codes": codes},
        "30817": {"autumn_hour": "last", "unit": "MWh", "codes": codes},
        "30917": {"autumn_hour": "last"},
    }
    return "\r\n".join([*lines, "З повагою, диспетчер"]), sender[maket]


TIMED = {
    "mwh": partial(wide, power=-3, sender={"unit": "MWh"}),
    "wh": partial(wide, power=3, sender={"unit": "Wh"}),
    "half-hours": partial(wide, minutes=30),
    "quarter-hours": partial(wide, minutes=15, named=True),
    "clock-labels": clock_labels,
    "numbered-hours": numbered_hours,
    "long-start": long,
    "long-end": partial(long, stamp="end", drift=4),
    "long-utc": partial(long, zone=UTC),
    "long-half-hours": partial(long, minutes=30, stamp="end", falling=True),
}
UNTIMED = {
    "days-down": partial(sheets, days_across=False),
    "days-across": partial(sheets, days_across=True),
    "maket-30900": partial(makets, maket="30900"),
    "maket-30900-line-types": partial(makets, maket="30900", line_types=True),
    "maket-30817": partial(makets, maket="30817"),
    "maket-30917": partial(makets, maket="30917"),
}
