"""Reading each table of a sheet by its layout."""

import re
from collections.abc import Iterator

from oblik.intake.chunks import Chunk
from oblik.intake.parsing.evidence.clues import Aspect, Origin
from oblik.intake.parsing.evidence.surroundings import surroundings
from oblik.intake.parsing.headers import Judge
from oblik.intake.parsing.readings.axes import slot
from oblik.intake.parsing.readings.days import Days
from oblik.intake.parsing.readings.grids import hourly_readings, wide_readings
from oblik.intake.parsing.readings.header import HOURS_DOWN, STAMPED, WIDE
from oblik.intake.parsing.readings.sections import sections
from oblik.intake.parsing.readings.stamps import stamped_readings
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.taught import taught_roles
from oblik_schemas.phrases import message

_ABOUT_DAYS = re.compile(r"дат|дн[іия]|день|числ|доб|сутк|годин|час|day|date|hour")


def sheet_readings(sheet: InputTable, judge: Judge, sink: Sink) -> Iterator[Chunk]:
    days = Days(sink)
    sink.is_named_export = sheet.is_named_export and not sheet.sender.direction
    for table in sections(sheet, judge, sink):
        sink.may_replace = False
        if table.header.layout == STAMPED:
            _notice_numbered_hours(table)
        elif table.header.layout == WIDE and not _holds_days(table):
            del table.header.columns["day"]
        read = {WIDE: wide_readings, STAMPED: stamped_readings}.get(table.header.layout, hourly_readings)
        yield from read(table, sink, days)
    if sink.is_direction_in_doubt:
        cause = message("direction-against-name", "read as `in` despite the file's name: set the sender's `direction`")
        sink.warn("direction", cause)


def _notice_numbered_hours(table: InputTable) -> None:
    columns = table.header.columns
    for name in ("hour", "time"):
        if name in columns:
            labels = filter(None, map(slot, table.sampled([columns[name]])))
            if any(found.form in ("numbered", "ordered") for found in labels):
                table.header.layout = HOURS_DOWN
                columns["hour"] = columns.pop(name)
            return


def _holds_days(table: InputTable) -> bool:
    """The column before a grid's hours is taken for its days under any header, but its cells must bear that out."""
    header = table.header
    if (place := header.columns.get("day")) is None or place in taught_roles(header.cells, table.sender):
        return True
    cells = [row[place].strip() for _, row in table.sample]
    if _ABOUT_DAYS.search(header.cells[place].casefold()) or any(
        re.match(r"\d+[-./ ]\w+[-./ ]\d", cell) for cell in cells
    ):
        return True
    around = [clue for clue in surroundings(table) if clue.place.source is not Origin.FILE]
    if any(clue.aspect is Aspect.DAY and len(clue.values) == 1 for clue in around):
        return False
    if not header.cells[place] or any(re.fullmatch(r"\d\d\.\d\d", cell) for cell in cells):
        return any(cells)
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return "point" not in header.columns and numbers == list(range(1, len(numbers) + 1))
