"""An empty Excel table for each input, with Ukrainian headers and an example. They follow the models of the rows."""

import io
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from oblik.i18n.translation import ukrainian
from oblik.installation.errors import Refused
from oblik.intake.examples import EXAMPLE_DAY, EXAMPLE_HOURS, EXAMPLE_ID, example_cells
from oblik.intake.files import check_options
from oblik.intake.parsing.headings import heading, value_word
from oblik.intake.parsing.model_rows import FieldColumn, columns_of
from oblik.intake.reader import KINDS
from oblik.reports.workbook.model import DATE, TEXT
from oblik.reports.workbook.plain_csv import HOURS
from oblik.reports.workbook.writer import EXCEL_ROWS
from oblik_schemas.inputs import ROWS
from oblik_schemas.phrases import message

# As text, an id keeps its zeros and all its digits, and a month does not become a day.
_FORMATS = {"id": TEXT, "text": TEXT, "month": TEXT, "period": TEXT, "choice": TEXT, "day": DATE}
_FORMATS["hour"] = "dd.mm.yyyy hh:mm"
_READING_COLUMNS = {
    "point": FieldColumn("id", required=True),
    "day": FieldColumn("day", required=True),
    "direction": FieldColumn("choice", required=False, choices=("in", "out")),
    **{hour: FieldColumn("number", required=hour != HOURS[-1]) for hour in HOURS},
}
_READING_EXAMPLE: dict[str, object] = {
    "point": EXAMPLE_ID,
    "day": EXAMPLE_DAY,
    "direction": "in",
    **dict(zip(HOURS, EXAMPLE_HOURS, strict=False)),
}


def template_name(kind: str) -> str:
    """It begins with the table's name, as `oblik settle` needs."""
    return f"{kind}.xlsx"


def template(kind: str) -> bytes:
    columns = columns_of(ROWS[kind]) if kind in ROWS else _READING_COLUMNS
    example = example_cells(kind) if kind in ROWS else _READING_EXAMPLE
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(kind)
        sheet.freeze_panes(1, 1)
        sheet.set_row(0, 48)
        for place, (name, column) in enumerate(columns.items()):
            _write_column(workbook, sheet, place, name, column)
            _write_example(sheet, place, example.get(name), column)
    return buffer.getvalue()


def _write_column(workbook: Any, sheet: Any, place: int, name: str, column: FieldColumn) -> None:
    width = 7 if name in HOURS else 22 if column.type in ("id", "text") else 15
    sheet.set_column(place, place, width, workbook.add_format({"num_format": _FORMATS.get(column.type, "General")}))
    style = {"text_wrap": True, "valign": "vcenter", "align": "center", "border": 1, "bold": column.required}
    colour = "#FDF1D6" if column.required else "#F2F2F2"
    sheet.write_string(0, place, heading(name), workbook.add_format(style | {"bg_color": colour}))
    if name in HOURS:
        hint = ukrainian("kWh in this hour of the day, counted in time order. Only the autumn clock change has a 25th.")
    else:
        hint = ukrainian("Required.") if column.required else ukrainian("May be left empty.")
    sheet.data_validation(0, place, 0, place, {"validate": "any", "input_title": name[:32], "input_message": hint})
    if choices := ("yes", "no") if column.type == "bool" else column.choices:
        offered = {"validate": "list", "source": [value_word(str(choice)) for choice in choices]}
        sheet.data_validation(1, place, EXCEL_ROWS - 1, place, offered | {"error_type": "warning"})


def _write_example(sheet: Any, place: int, value: object, column: FieldColumn) -> None:
    if isinstance(value, bool):
        sheet.write_string(1, place, value_word("yes" if value else "no"))
    elif isinstance(value, date):
        sheet.write_datetime(1, place, value)
    elif isinstance(value, int | Decimal):
        sheet.write_number(1, place, value)
    elif value is not None:
        sheet.write_string(1, place, value_word(str(value)) if column.choices else str(value))


def write_templates(kinds: Sequence[str], folder: Path) -> list[Path]:
    """Write those of these tables, or of all. One that the user may have filled in stops the whole."""
    paths = {kind: folder / template_name(kind) for kind in kinds or KINDS}
    for kind, path in paths.items():
        check_options(None, kind, {})
        if path.exists():
            raise Refused(message("template-exists", "{file} exists already; choose another --out", file=path))
    folder.mkdir(parents=True, exist_ok=True)
    for kind, path in paths.items():
        path.write_bytes(template(kind))
    return list(paths.values())
