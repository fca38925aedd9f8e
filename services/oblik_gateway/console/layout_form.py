"""The form on which a layout is marked: from its fields to a sender's settings, and back."""

from collections.abc import Mapping

from pydantic import ValidationError
from starlette.datastructures import FormData

from oblik.i18n.validation import validation_cause
from oblik.intake.parsing.model_rows import columns_of
from oblik_gateway.console.actions import Wrong
from oblik_gateway.console.page_request import typed
from oblik_schemas.ids import clean_id
from oblik_schemas.inputs import ROWS
from oblik_schemas.phrases import message
from oblik_schemas.senders import READING_ROLES, Sender, column_letter, column_places

# A day of quarter-hours in autumn has a hundred columns.
MOST_COLUMNS = 120
_MOST_HEADER_ROWS = 4
_RANGES = ("hours", "days")
_UNITS = {
    "kWh": ("kWh", None),
    "MWh": ("MWh", None),
    "Wh": ("Wh", None),
    "kW": ("kWh", "power"),
    "MW": ("MWh", "power"),
}
# The choices of each list. The first four are asked of every table of readings, and the rest on request.
CHOICES = {
    "unit": tuple(_UNITS),
    "direction": ("in", "out"),
    "autumn_hour": ("fifth", "last"),
    "spring_hour": ("fourth", "last"),
    # Stating it switches off the checks for running totals, power and ratios.
    "quantity": ("energy",),
    "minutes": ("60", "30", "15"),
    "stamp": ("start", "end"),
    "time_zone": ("Kyiv", "UTC", "UTC+2", "UTC+3", "CET"),
    "date_from": ("title", "sheet", "file"),
    "date_order": ("DMY", "MDY"),
    "decimal": (",", "."),
}
_FOR_REGISTERS = ("unit", "date_order", "decimal")


def roles_of(table: str) -> tuple[str, ...]:
    """What a column of this table may be marked as."""
    return (*columns_of(ROWS[table]), "ignore") if table in ROWS else READING_ROLES


def choices_of(table: str) -> dict[str, tuple[str, ...]]:
    if table not in ROWS:
        return CHOICES
    return {name: CHOICES[name] for name in _FOR_REGISTERS} | {"unit": ("kWh", "MWh", "Wh")}


def marks_of(form: FormData) -> Sender:
    """Raises `Wrong` where the marks cannot be a layout."""
    given = typed(form)
    table = given.get("table", "") if given.get("table") in ROWS else "readings"
    header_rows = sorted(int(row) for row in form.getlist("header") if isinstance(row, str) and row.isdecimal())
    if len(header_rows) > _MOST_HEADER_ROWS:
        raise Wrong("header", message("header-too-tall", "a header has at most {limit} rows", limit=_MOST_HEADER_ROWS))
    settings: dict[str, object] = {
        name: given[name] for name, choices in choices_of(table).items() if given.get(name) in choices
    }
    if "unit" in settings:
        settings["unit"], quantity = _UNITS[given["unit"]]
        settings["quantity"] = quantity or settings.get("quantity")
    if "minutes" in settings:
        settings["minutes"] = int(given["minutes"])
    try:
        if table == "readings" and given.get("point"):
            settings["point"] = clean_id(given["point"])
        settings |= {
            "table": table,
            "header_rows": header_rows or [0],
            "column_letters": _letters(given, table),
            "skip_sheets": [name for name in form.getlist("skip") if isinstance(name, str)],
            "overrule": [name for name in ("unit", "direction", "point") if name in settings],
        }
        return Sender.model_validate(settings)
    except ValidationError as error:
        raise Wrong("point", validation_cause(error)) from None
    except ValueError as error:
        raise Wrong("point", str(error)) from None


def fields_of(marks: Sender) -> dict[str, str]:
    """The lists and texts of the form that gives these marks."""
    fields = {name: str(value) for name in (*CHOICES, "table", "point") if (value := getattr(marks, name))}
    power = fields.pop("quantity") if marks.quantity == "power" else None
    fields["unit"] = next((unit for unit, pair in _UNITS.items() if pair == (marks.unit, power)), "")
    for letters, role in marks.column_letters.items():
        fields |= {f"column-{end}": role for end in letters.split(":")}
    return fields


def marked_places(marks: Sender) -> set[int]:
    """The columns that are read by a mark."""
    used = (letters for letters, role in marks.column_letters.items() if role != "ignore")
    return {place for letters in used for place in column_places(letters)}


def _letters(given: Mapping[str, str], table: str) -> dict[str, str]:
    """Hours or days are marked on their first and last columns, and take all those between."""
    roles = {letter: given.get(f"column-{letter}", "") for letter in map(column_letter, range(MOST_COLUMNS))}
    letters = {letter: role for letter, role in roles.items() if role in roles_of(table)}
    for series in _RANGES:
        ends = [letter for letter, role in letters.items() if role == series]
        if len(ends) == 1:
            raise Wrong("columns", message("series-needs-ends", "mark both the first and the last of these columns"))
        if ends:
            span = f"{ends[0]}:{ends[-1]}"
            if any(letters.pop(column_letter(place), series) != series for place in column_places(span)):
                raise Wrong(
                    "columns",
                    message("series-interrupted", "a column between the first and the last is marked as another thing"),
                )
            letters[span] = series
    return letters
