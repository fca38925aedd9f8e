"""From the cells of a channel's day to its hours."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated

import msgspec

from oblik.intake.parsing.numbers import Numbers, is_gap
from oblik.intake.parsing.sink import BadField, Sink
from oblik.rules.daily.readings import BadReading, Hours, exact_hours, short_day_warning, to_hours
from oblik.rules.time.days import hours_in, moment_of
from oblik_schemas.facts import Reading
from oblik_schemas.fields import MAX_KWH
from oblik_schemas.phrases import joined, message, phrase
from oblik_schemas.senders import Channel, Sender

# The clock changes after the third hour of the day.
_CHANGE = 3
_WHOLE_WH = msgspec.json.Decoder(list[Annotated[int, msgspec.Meta(ge=0, le=1000 * MAX_KWH)] | None], strict=False)


def exact_wh(cells: list[str], power: int, numbers: Numbers) -> Hours | None:
    """The fast way, for plain numbers that are whole Wh; None for anything else.

    8.3 kWh is parsed as the text `8.3e3`, which gives 8300 with no arithmetic; the decoder refuses any fraction.
    """
    text = ";".join(cells)
    if "," in text:
        if "," not in numbers.decimal_marks or ("." in text and "." not in numbers.decimal_marks):
            return None
        text = text.replace(",", ".")
    elif "." not in numbers.decimal_marks and "." in text:
        return None
    exponent = f"e{power + 3}"
    text = f",{text.replace(';', f'{exponent},')}{exponent}".replace(f",{exponent}", ",null")
    try:
        wh: Hours = _WHOLE_WH.decode(f"[{text[1:]}]")
    except ValueError:
        return None
    return wh if len(wh) == len(cells) else None


def hours_of(cells: list[str], day: date, minutes: int, power: int, numbers: Numbers) -> Hours:
    """`cells` are in time order, in units of ten to `power` kWh."""
    size = hours_in(day) * 60 // minutes
    wh = exact_wh(cells[:size], power, numbers)
    if wh is not None and not any(cells[size:]):
        wh += [None] * (size - len(wh))
        if minutes == 60:
            return wh
        return [None if None in hour else sum(hour) for hour in zip(*[iter(wh)] * (60 // minutes), strict=True)]
    kwh = []
    for place, cell in enumerate(cells, 1):
        try:
            kwh.append(numbers.read_or_gap(cell, power))
        except ValueError as error:
            raise BadField(f"h{place}", str(error)) from None
    try:
        return to_hours(day, kwh, minutes)
    except BadReading as error:
        advice = ""
        if hours_in(day) == 23 and size < error.place <= 24 * 60 // minutes:
            advice = phrase("; if a 0 stands for the absent hour, set the sender's `spring_hour`")
        elif error.place > size and is_nothing(cells[size:]):
            advice = phrase(
                "; if a 0 keeps the place of autumn's repeated hour, set the sender's `autumn_hour` to last"
            )
        raise BadField(f"h{error.place}", joined(str(error), advice)) from None


def secondary_hours(cells: list[str], day: date, minutes: int, power: int, numbers: Numbers) -> list[Decimal | None]:
    """The kWh that `hours_of` rounds, once it has found no fault in them."""
    return exact_hours(day, [numbers.read_or_gap(cell, power) for cell in cells], minutes)


def energy_of_power(cells: list[str], minutes: int, numbers: Numbers) -> list[str]:
    """The energy of intervals whose mean power is given. A cell that is no number stays as it is."""
    energy = []
    for cell in cells:
        try:
            # So many places are exact, and never look like thousands.
            energy.append(f"{numbers.read(cell) * minutes / 60:.18f}".rstrip("0") + "0000")
        except ValueError:
            energy.append(cell)
    return energy


def is_nothing(cells: list[str]) -> bool:
    return all(is_gap(cell) or not cell.strip().strip("0.,") for cell in cells)


def in_time_order(cells: list[str], day: date, minutes: int, sender: Sender, form: str) -> list[str]:
    """Undo a sender's way with a day of 23 or 25 hours.

    `form` is `maket`, `numbered` for columns 1, 2, 3, or `ordered` for h1, h2, h3, which are in time order by contract.
    """
    hour = 60 // minutes
    change = _CHANGE * hour
    after = change + hour
    end = 24 * hour
    if sender.autumn_hour == "last" and hours_in(day) < 25 and is_nothing(cells[end:]):
        cells = cells[:end]
    if hours_in(day) == 23 and len(cells) >= end:
        full = not all(map(is_gap, cells[end - hour : end])) or (form == "maket" and len(cells) == end)
        rule = sender.spring_hour or ("fourth" if form != "ordered" else None)
        if rule == "fourth" and (full or sender.spring_hour) and is_nothing(cells[change:after]):
            return cells[:change] + cells[after:]
        if rule == "last" and is_nothing(cells[end - hour :]):
            return cells[: end - hour]
    if hours_in(day) == 25:
        padded = cells + [""] * (end + hour - len(cells))
        moved = padded[:after] + padded[end : end + hour] + padded[after:end] + padded[end + hour :]
        if sender.autumn_hour == "last":
            return moved
        if not sender.autumn_hour and form != "ordered" and moved != padded and not all(map(is_gap, cells[end:])):
            raise BadField(
                "",
                message(
                    "autumn-hour-ambiguous",
                    "the repeated hour of {day} may be fifth or last: set the sender's `autumn_hour`",
                    day=day,
                ),
            )
    return cells


def channel_of(codes: dict[str, str | Channel], code: str) -> Channel | None:
    """`codes` is from `code_table`."""
    found = codes.get(code) or codes.get(code.lstrip("0"))
    return Channel(point=found) if isinstance(found, str) else found


def code_table(sender: Sender) -> dict[str, str | Channel]:
    """A code is found with or without its leading zeros."""
    return {code.lstrip("0"): channel for code, channel in sender.codes.items()} | sender.codes


@dataclass(slots=True)
class PartialReading:
    """A reading as far as it has been made out."""

    point: str
    day: date | str
    direction: str
    cells: list[str]
    power: int = 0
    minutes: int | str = 60
    received_at: int | str | None = None

    def content(self, numbers: Numbers) -> dict[str, object]:
        """In the form of `inputs.ReadingIn`."""
        kwh: list[str | None] = []
        for cell in self.cells[:200]:
            try:
                value = numbers.read_or_gap(cell, self.power)
                kwh.append(None if value is None else f"{value:f}")
            except ValueError:
                kwh.append(cell.strip()[:100])
        while kwh and kwh[-1] is None:
            kwh.pop()
        content: dict[str, object] = {
            "point": self.point,
            "day": str(self.day),
            "direction": self.direction,
            "kwh": kwh,
        }
        if self.minutes != 60:
            content["minutes"] = self.minutes
        if (at := self.received_at) is not None:
            content["received_at"] = at if isinstance(at, str) else moment_of(at).isoformat()
        return content


def add_hours(sink: Sink, reading: Reading) -> None:
    wh = reading.wh
    if len(wh) == 25 and (warning := short_day_warning(wh)):
        sink.warn("h25", warning)
    elif len(wh) == 25 and wh[_CHANGE + 1] is None and wh.count(None) == 1:
        sink.warn("h5", message("repeated-hour-missing", "24 values on a 25-hour day: the repeated hour is missing"))
    sink.add_reading(reading)


def check_point(point: str | None) -> str:
    if not point:
        raise ValueError(message("value-required", "a value is required"))
    if len(point) > 64 or not point.isprintable():
        raise ValueError(message("id-malformed", "an id has at most 64 characters, and no control characters"))
    return point


def check_day(day: date) -> date:
    if not 2000 <= day.year < 2100:
        raise ValueError(message("day-out-of-range", "{day} is too far from today for a reading", day=day))
    return day
