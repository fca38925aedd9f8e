"""Tables that an office keeps as a grid, or dates in a title, turned into one row for each figure."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.dates import Dates, month_named, month_number
from oblik.intake.parsing.evidence.clues import Aspect
from oblik.intake.parsing.evidence.harmless import without_other_dates
from oblik.intake.parsing.evidence.periods import DAY
from oblik.intake.parsing.evidence.surroundings import surroundings
from oblik.intake.parsing.evidence.table_dates import date_around, day_around, whole_date
from oblik.intake.parsing.evidence.wording import row_text
from oblik.intake.parsing.headers import Header
from oblik.intake.parsing.numbers import is_gap, is_number
from oblik.intake.parsing.readings.axes import IntervalLabel, slot
from oblik.intake.parsing.readings.energy import is_nothing
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.totals import TotalColumn
from oblik.intake.parsing.vocabulary import is_total, label, without_unit
from oblik.rules.time.days import hours_in
from oblik_schemas.phrases import message

MONTHS_ACROSS = "a column for each month"
HOURS_ACROSS = "a row for each day"
# The columns that a grid's labels and cells stand for, and the one that a title may give.
_GRIDS = {MONTHS_ACROSS: ("month", "kwh"), HOURS_ACROSS: ("hour", "uah_per_mwh")}
_FROM_TITLE = {"volumes": "month", "prices": "day"}
_FEWEST_HOURS = 23


def implied_columns(header: Header) -> set[str]:
    """Notices a grid. Gives the columns that the header need not have."""
    free = [place for place, cell in enumerate(header.cells) if cell and place not in header.columns.values()]
    if header.kind == "volumes" and not header.columns.keys() & {"month", "kwh"}:
        header.series = [place for place in free if _month(header.cells[place], "2000")]
        header.layout = MONTHS_ACROSS if header.series else header.layout
    elif header.kind == "prices" and not header.columns.keys() & {"hour", "uah_per_mwh"}:
        hours = [place for place in free if slot(_without_price(header.cells[place]))]
        if len(hours) >= _FEWEST_HOURS:
            header.series = hours
            header.layout = HOURS_ACROSS
    return set(_GRIDS.get(header.layout) or [_FROM_TITLE.get(header.kind, "")])


def long_form(table: InputTable, sink: Sink) -> InputTable:
    """The table with a column for each thing that its grid or its title gives."""
    if table.header.layout in _GRIDS:
        table = _unfolded(table, sink)
    name = _FROM_TITLE.get(sink.kind)
    if name and name not in table.header.columns:
        table = _with_date(table, name, sink)
    return _with_plain_hours(table, sink) if sink.kind == "prices" else table


def _without_price(cell: str) -> str:
    return re.sub(r",? *(грн|uah).*", "", cell, flags=re.IGNORECASE)


def _month(cell: str, year: str) -> str | None:
    text = without_unit(cell)
    if number := month_number(text):
        return year and f"{year}-{number:02}"
    with suppress(ValueError):
        return month_named(text) or Dates().month(text)
    return None


def _year(table: InputTable, place: int) -> str:
    """Of a month whose header has none: from the cell above it, or else the one that title and names agree on."""
    above = [text for _, _, text in table.header.written[place][:-1]]
    for texts in (above, [*(row_text(cells) for _, cells in table.title), table.sheet, table.file]):
        years = set(re.findall(r"(?<![^\W_])20\d\d(?!\d)", without_other_dates(" ; ".join(texts).casefold())))
        if years:
            return years.pop() if len(years) == 1 else ""
    return ""


def _labels(table: InputTable) -> dict[int, str]:
    cells = table.header.cells
    if table.header.layout == HOURS_ACROSS:
        return {place: _without_price(cells[place]) for place in table.header.series}
    months = {place: _month(cells[place], _year(table, place)) or "" for place in table.header.series}
    # December before January under one year is of another year.
    is_yearless = any(month_number(without_unit(cells[place])) for place in months)
    found = list(months.values())
    if not all(found) or len(set(found)) < len(found) or (is_yearless and found != sorted(found)):
        raise UnreadableFile(
            message(
                "months-unclear",
                "line {line}: each column needs a month of its own, with a year in its header or in the title",
                line=table.line,
            )
        )
    return months


def _unfolded(table: InputTable, sink: Sink) -> InputTable:
    header = table.header
    labels = _labels(table)
    total = TotalColumn(table)
    width = len(header.cells)
    label_name, value_name = _GRIDS[header.layout]

    def rows(source: Iterator[Line]) -> Iterator[Line]:
        for sink.line, cells in source:
            is_sum = any(map(is_total, cells[: header.series[0]]))
            has_figures = any(is_number(cells[place]) for place in labels)
            if (is_sum or not has_figures) and table.is_aside(cells, list(header.columns.values()), sink):
                continue
            try:
                table.check_width(cells, sink)
                if header.layout == MONTHS_ACROSS:
                    total.check(cells)
            except BadField as error:
                sink.reject(error.field, str(error))
                continue
            for place, text in labels.items():
                if not is_gap(cells[place]):
                    yield sink.line, [*cells[:width], text, cells[place]]

    written = [part for place in labels for part in header.written.get(place, ()) if label(part[2]).power is not None]
    priced = next((text for _, _, text in written if label(text).is_price), "")
    unfolded = replace(
        header,
        cells=[*header.cells, label_name, priced or "…"],
        columns={**header.columns, label_name: width, value_name: width + 1},
        written={**header.written, width + 1: written},
    )
    return replace(table.with_rows(unfolded, rows(table.rows())), carried=total.clues)


def _with_date(table: InputTable, name: str, sink: Sink) -> InputTable:
    around = surroundings(table)
    for place in table.ignored():
        if any(_month(cell, "2000") or DAY.search(cell) for cell in table.sampled([place])):
            cause = message(
                "date-column-unknown",
                "the table has no column `{name}`, but {column} holds dates: name it in the sender's `columns`",
                name=name,
                column=quote(table.header.cells[place]),
            )
            raise UnreadableFile(cause)
    text = day_around(table, around, sink) if name == "day" else date_around(Aspect.MONTH, table, around, sink)
    if not text:
        raise UnreadableFile(
            message("no-month-column", "the table has no column `month`, and its title names no month")
        )
    header = table.header
    width = len(header.cells)
    dated = replace(header, cells=[*header.cells, name], columns={**header.columns, name: width})
    return table.with_rows(dated, ((line, [*cells[:width], text, *cells[width:]]) for line, cells in table.rows()))


def _with_plain_hours(table: InputTable, sink: Sink) -> InputTable:
    """Prices with whole dates, and with hours by number where the file has them by the clock."""
    of_day = table.header.columns["day"]
    of_hour = table.header.columns["hour"]
    around = surroundings(table)
    dates = table.dates([of_day])
    labels = [found for _, cells in table.sample if of_hour < len(cells) and (found := slot(cells[of_hour]))]
    marks_start = bool(labels) and labels[0] == IntervalLabel("stamp", 0)

    def rows() -> Iterator[Line]:
        for text, group in groupby(table.rows(), key=lambda row: row[1][of_day].strip()):
            day_rows = list(group)
            with suppress(ValueError):
                text = whole_date(text, table, around, sink)
                if table.header.layout == HOURS_ACROSS and hours_in(dates.day(text)) == _FEWEST_HOURS:
                    _drop_absent_hour(day_rows, text, sink)
                _number_hours([cells for _, cells in day_rows], of_hour, hours_in(dates.day(text)), marks_start)
            for line, cells in day_rows:
                yield line, [*cells[:of_day], text, *cells[of_day + 1 :]]

    return table.with_rows(table.header, rows())


def _drop_absent_hour(rows: list[Line], day: str, sink: Sink) -> None:
    """A grid has a 24th column for the day of 23 hours too. With a 0 in the fourth, that may be the absent one."""
    if len(rows) == 24 and not is_nothing([rows[3][1][-1]]):
        sink.line, _ = rows.pop()
        sink.warn("hour", message("price-hour-skipped", "{day} has 23 hours, so its 24th price was skipped", day=day))


def _number_hours(rows: list[list[str]], place: int, hours: int, marks_start: bool) -> None:
    """On a day of 23 or 25 hours only the order of a whole day's rows shows which hour a time is."""
    clocked = [cells for cells in rows if re.fullmatch(r"\d\d?:00(:00)?( ?[-–] ?\d\d?:00)?", cells[place].strip())]
    starts = [int(cells[place].partition(":")[0]) for cells in clocked]
    for order, (cells, start) in enumerate(zip(clocked, starts, strict=True), 1):
        if hours == 24:
            cells[place] = str(start + 1 if marks_start or re.search("[-–]", cells[place]) else start or 24)
        elif len(clocked) == hours and starts[:-1] == sorted(starts[:-1]):
            cells[place] = str(order)
