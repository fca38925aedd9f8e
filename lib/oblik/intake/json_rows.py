"""JSON from the HTTP API and the public topics: one row, or a list of them."""

import itertools
import json
import re
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

import msgspec
from pydantic import ValidationError

from oblik.i18n.validation import from_validation
from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.rules.daily.readings import BadReading, Hours, exact_hours, from_zones, short_day_warning, to_hours
from oblik.rules.time.days import hours_in, stamp
from oblik_schemas.facts import Reading
from oblik_schemas.fields import MAX_KWH, Direction
from oblik_schemas.ids import clean_id, eic_warning
from oblik_schemas.inputs import ROWS, Problem, ReadingIn
from oblik_schemas.phrases import message

MAX_BODY_BYTES = 64 << 20
MAX_ROWS = 100_000
# A rejected row is kept to be fixed, unless it is too large to be a row.
_MAX_KEPT_BYTES = 20_000
MAX_ROW_BYTES = 100_000
# With fewer commas than this, a list takes little memory whatever it holds.
_FEW_COMMAS = 500_000
_ID_FIELDS = {"site", "point", "supplier", "parent", "buyer", "backup_for", "party", "metering_operator"}
# An id that needs no cleaning.
_PLAIN_ID = re.compile(r"[0-9A-Z_/-]+|[0-9A-Za-z_/-]{1,15}").fullmatch


class TooLarge(UnreadableFile):
    pass


class _Usual(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """The usual form of `ReadingIn`, which can be read twenty times as fast. All else goes the long way."""

    point: Annotated[str, msgspec.Meta(min_length=1, max_length=64)]
    day: date
    kwh: list[Annotated[float, msgspec.Meta(ge=0, le=MAX_KWH)] | None]
    direction: Direction = "in"
    minutes: Literal[60, 30, 15] = 60
    received_at: Annotated[datetime, msgspec.Meta(tz=True)] | None = None


_usual = msgspec.json.Decoder(_Usual).decode
_usual_batch = msgspec.json.Decoder(list[_Usual]).decode
# A smaller batch is quicker by rows. A larger one could pass the limit of rows.
_BATCH_BYTES = range(4 << 10, 8 << 20)
_split = msgspec.json.Decoder(list[msgspec.Raw]).decode


def read_json(kind: str, body: bytes) -> Chunk:
    if kind == "readings" and len(body) in _BATCH_BYTES and (readings := _read_usual_batch(body)):
        return Chunk("", kind, readings, lines=list(range(1, len(readings) + 1)))
    chunk = Chunk("", kind)
    for place, text in enumerate(_rows(body), 1):
        if len(text) > MAX_ROW_BYTES:
            cause = message("row-too-large", "the row is larger than the limit of {limit:,} bytes", limit=MAX_ROW_BYTES)
            chunk.rejected.append(Problem(row=place, cause=cause, kind=kind))
        elif kind == "readings" and (reading := _read_usual(text)):
            chunk.readings.append(reading)
            chunk.lines.append(place)
        else:
            _read_fully(chunk, place, bytes(text))
    return chunk


def _rows(body: bytes) -> list[msgspec.Raw]:
    body = body.removeprefix(b"\xef\xbb\xbf").strip()
    if len(body) > MAX_BODY_BYTES:
        raise TooLarge(
            message(
                "batch-too-large",
                "the batch is larger than the limit of {limit} MiB; split it",
                limit=MAX_BODY_BYTES >> 20,
            )
        )
    try:
        if body.startswith(b"[") and body.count(b",") > _FEW_COMMAS:
            _count_rows(body)
        rows = _split(body) if body.startswith(b"[") else [msgspec.json.decode(body, type=msgspec.Raw)]
    except (msgspec.DecodeError, RecursionError) as error:
        raise UnreadableFile(message("not-json", "this is not JSON: {reason}", reason=error)) from None
    if len(rows) > MAX_ROWS:
        raise TooLarge(
            message(
                "batch-too-many-rows",
                "the batch has {count:,} rows, and the limit is {limit:,}; split it",
                count=len(rows),
                limit=MAX_ROWS,
            )
        )
    return rows


def _count_rows(body: bytes) -> None:
    """Stop at the limit. Split first, millions of tiny rows would take gigabytes."""
    numbers = itertools.count(1)

    class Counted(msgspec.Struct, gc=False):
        def __post_init__(self) -> None:
            if next(numbers) > MAX_ROWS:
                raise TooLarge(
                    message(
                        "batch-over-row-limit",
                        "the batch has more rows than the limit of {limit:,}; split it",
                        limit=MAX_ROWS,
                    )
                )

    try:
        msgspec.json.decode(body, type=list[Counted])
    except msgspec.ValidationError as error:
        raise UnreadableFile(
            message("batch-row-not-object", "each row of a batch must be an object: {reason}", reason=error)
        ) from None


def _read_usual_batch(body: bytes) -> list[Reading] | None:
    """As `_read_usual`, by columns, if every row is usual and hourly and has 24 values."""
    import numpy as np

    try:
        rows = _usual_batch(body)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    if not all(len(row.kwh) == 24 and row.minutes == 60 and _PLAIN_ID(row.point) for row in rows):
        return None
    if not all(2000 <= day.year <= 2099 and hours_in(day) == 24 for day in {row.day for row in rows}):
        return None
    values = itertools.chain.from_iterable(row.kwh for row in rows)
    kwh = np.fromiter(values, np.float64, 24 * len(rows)).reshape(-1, 24)
    missing = np.isnan(kwh)
    kwh[missing] = 0
    if not np.array_equal((wh := np.rint(kwh * 1000)) / 1000, kwh):
        return None
    hours = wh.astype(np.int64).tolist()
    for place, hour in np.argwhere(missing).tolist():
        hours[place][hour] = None
    return [
        Reading(row.point, row.day, row.direction, day_wh, stamp(row.received_at) if row.received_at else None)
        for row, day_wh in zip(rows, hours, strict=True)
    ]


def _read_usual(text: msgspec.Raw) -> Reading | None:
    try:
        row = _usual(text)
        kwh: list[float] = row.kwh  # type: ignore[assignment]
        wh = [int(value * 1000.0 + 0.5) for value in kwh]
    except (msgspec.DecodeError, UnicodeDecodeError, TypeError, RecursionError):
        return None
    point = row.point
    parts = 60 // row.minutes
    # A float that is the nearest one to a whole number of Wh was written as that number, so nothing is lost.
    if [value / 1000 for value in wh] != kwh or not _PLAIN_ID(point):
        return None
    if not 2000 <= row.day.year <= 2099 or len(wh) != hours_in(row.day) * parts:
        return None
    hours: Hours = wh if parts == 1 else [sum(wh[n : n + parts]) for n in range(0, len(wh), parts)]  # type: ignore[assignment]
    return Reading(point, row.day, row.direction, hours, stamp(row.received_at) if row.received_at else None)


def _read_fully(chunk: Chunk, place: int, text: bytes) -> None:
    try:
        content = _with_clean_ids(json.loads(text, parse_float=Decimal))
        if chunk.kind == "readings":
            reading = _reading(given := ReadingIn.model_validate(content))
            if given.secondary and given.kwh is not None:
                reading.secondary = exact_hours(given.day, given.kwh, given.minutes)
            elif given.secondary and given.zones:
                raise _RowFault("secondary", message("secondary-zones", "secondary values are given in `kwh`"))
            chunk.readings.append(reading)
            warnings = [("kwh", short_day_warning(reading.wh))]
        else:
            chunk.rows.append(row := ROWS[chunk.kind].model_validate(content))
            warnings = [(name, eic_warning(getattr(row, name, None) or "")) for name in ("site", "point", "supplier")]
        chunk.lines.append(place)
        chunk.warnings += [Problem(row=place, field=field, cause=cause) for field, cause in warnings if cause]
        return
    except ValidationError as error:
        field, cause = from_validation(error)
    except _RowFault as fault:
        field, cause = fault.args
    except (ValueError, ArithmeticError, RecursionError) as error:
        field = ""
        cause = message("row-unreadable", "the row cannot be read: {error}", error=type(error).__name__)
    chunk.rejected.append(Problem(row=place, field=field, cause=cause, kind=chunk.kind, content=_kept(text)))


def _with_clean_ids(content: Any) -> Any:
    """An id must be the same by whichever way it comes, so it is read as in a file."""
    for name in _ID_FIELDS & content.keys() if isinstance(content, dict) else ():
        try:
            content[name] = clean_id(content[name].strip()) if isinstance(content[name], str) else content[name]
        except ValueError as error:
            raise _RowFault(name, str(error)) from None
    return content


class _RowFault(Exception):
    """A field and a cause."""


def _reading(row: ReadingIn) -> Reading:
    received_at = stamp(row.received_at) if row.received_at else None
    if row.withdrawn:
        return Reading(row.point, row.day, row.direction, [None] * hours_in(row.day), received_at, withdrawn=True)
    if (row.kwh is None) == (row.zones is None):
        raise _RowFault("kwh", message("kwh-or-zones", "give either kwh or zones"))
    field = "kwh" if row.zones is None else "zones"
    try:
        if row.zones is None:
            hours = to_hours(row.day, row.kwh or [], row.minutes)
        else:
            hours = from_zones(row.day, [(zone.hours, zone.kwh) for zone in row.zones])
    except BadReading as error:
        raise _RowFault(f"{field}.{error.place}" if error.place else field, str(error)) from None
    return Reading(row.point, row.day, row.direction, hours, received_at, by_zones=row.zones is not None)


def _kept(text: bytes) -> dict[str, Any] | None:
    """The row, if it is an object that can be shown again. Decimals are kept as text, to stay exact."""
    if len(text) > _MAX_KEPT_BYTES or text.count(b"[") + text.count(b"{") > 100:
        return None
    try:
        content = msgspec.json.Decoder(float_hook=str).decode(text)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None
    return content if isinstance(content, dict) else None
