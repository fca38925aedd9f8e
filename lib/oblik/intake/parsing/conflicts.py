"""A channel's day that is given twice, with different values and nothing to say which is the later."""

from typing import Any

import msgspec

from oblik.intake.chunks import Chunk, SeenDays
from oblik.rules.arithmetic import to_kwh
from oblik.rules.daily.readings import Hours
from oblik.rules.time.days import moment_of
from oblik_schemas.facts import Reading
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import joined, message, phrase

_pack = msgspec.msgpack.Encoder().encode
_unpack = msgspec.msgpack.Decoder(tuple[int, int, Hours]).decode


def earlier_other(seen: SeenDays, reading: Reading, file: int, line: int) -> tuple[int, int] | None:
    """Remembers the reading. Gives the file and line of an earlier one that has another value for one of its hours."""
    key = hash((reading.point, reading.day, reading.direction, reading.received_at))
    packed = _pack((file, line, reading.wh))
    if (known := seen.days.setdefault(key, packed)) is packed:
        return None
    first_file, first_line, hours = _unpack(known)
    pairs = zip(hours, reading.wh, strict=True)
    if any(old is not None and new is not None and old != new for old, new in pairs):
        return first_file, first_line
    remember(seen, reading, file, line)
    return None


def remember(seen: SeenDays, reading: Reading, file: int, line: int) -> None:
    """Lays the reading over the earlier one of its channel and day."""
    key = hash((reading.point, reading.day, reading.direction, reading.received_at))
    pairs = zip(_unpack(seen.days[key])[2], reading.wh, strict=True)
    seen.days[key] = _pack((file, line, [old if new is None else new for old, new in pairs]))


def conflict(earlier: str, replaces: bool) -> str:
    cause = phrase("{earlier} gives other values for this point, day and direction", earlier=earlier)
    if replaces:
        return message("reading-replaced", "{cause}; this one wins", cause=cause)
    return message(
        "reading-conflict", "{cause}: add a column `direction`, or `received_at` for a correction", cause=cause
    )


def content_of(reading: Reading) -> dict[str, object]:
    """In the form of `inputs.ReadingIn`."""
    kwh = [None if wh is None else str(to_kwh(wh)) for wh in reading.wh]
    received = {} if reading.received_at is None else {"received_at": moment_of(reading.received_at).isoformat()}
    content: dict[str, object] = {
        "point": reading.point,
        "day": str(reading.day),
        "direction": reading.direction,
        "kwh": kwh,
        **received,
    }
    return content | secondary_content(reading)


def secondary_content(reading: Reading) -> dict[str, Any]:
    """What a rejected reading must keep, or sent again it would lose its digits and its ratio."""
    if reading.secondary is None:
        return {}
    return {"kwh": [None if kwh is None else f"{kwh:f}" for kwh in reading.secondary], "secondary": True}


def against_other_files(chunk: Chunk, seen: SeenDays) -> Chunk:
    """A later file corrects an earlier one, with a warning. A later sheet of the same workbook is rejected."""
    if not chunk.readings:
        return chunk
    file = seen.files.setdefault(chunk.file, len(seen.files))
    workbook = chunk.file.removesuffix(f"/{chunk.understood.get('sheet')}")
    seen.workbooks[file] = workbook
    kept = []
    for reading, line in zip(chunk.readings, chunk.lines, strict=True):
        earlier = earlier_other(seen, reading, file, line)
        if earlier and earlier[0] != file:
            where = joined(list(seen.files)[earlier[0]], phrase("line {line}", line=earlier[1]), by=", ")
            replaces = chunk.may_replace and seen.workbooks[earlier[0]] != workbook
            problem = Problem(file=chunk.file, row=line, cause=conflict(where, replaces), kind=chunk.kind)
            if not replaces:
                problem.content = content_of(reading)
                chunk.rejected.append(problem)
                continue
            chunk.warnings.append(problem)
        if earlier:
            remember(seen, reading, file, line)
        kept.append((reading, line))
    chunk.readings = [reading for reading, _ in kept]
    chunk.lines = [line for _, line in kept]
    return chunk
