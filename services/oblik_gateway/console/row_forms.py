"""The form of a rejected row: a field for each of its kind's columns, filled in with what was sent."""

import re
from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Any

from oblik.rules.time.days import hours_in
from oblik_gateway.console.actions import Field, Typed
from oblik_gateway.console.page_request import PageRequest
from oblik_schemas.inputs import ROWS, ReadingIn
from oblik_schemas.phrases import phrase

Content = Mapping[str, Any]

_CODES = {"direction": "direction", "group": "series", "category": "category", "what": "withheld"}
_DAY_FIRST = re.compile(r"([0-9]{2})\.([0-9]{2})\.([0-9]{4})")
# More than any day has, and fewer than a form may hold.
_MOST_VALUES = 150
_ZONES = Field("zones", "lines", hint=phrase("A line for each zone: its hours, a colon, and its kWh."))


def fields_of(kind: str, content: Content) -> list[Field]:
    """The form's reason is the row's too."""
    fields = [
        _field(name, schema, _text(content.get(name)))
        for name, schema in _columns(kind).items()
        if name != "reason" and not (kind == "readings" and name in ("kwh", "zones"))
    ]
    if kind != "readings":
        return fields
    return [*fields, _ZONES if content.get("zones") else Field("kwh", "hourly", False, cells=_value_count(content))]


def typed_row(content: Content) -> dict[str, str]:
    typed = {name: _text(value) for name, value in content.items()}
    if isinstance(zones := content.get("zones"), list):
        known = [zone for zone in zones if isinstance(zone, dict)]
        typed["zones"] = "\n".join(f"{' '.join(_text(z.get('hours')).split())}: {_text(z.get('kwh'))}" for z in known)
    return typed


def fixed_row(visit: PageRequest, kind: str, content: Content, given: Typed) -> dict[str, Any]:
    row: dict[str, Any] = {"reason": given["reason"]} if "reason" in _columns(kind) else {}
    number = visit.t.plain_number
    for field in fields_of(kind, content):
        if not (text := given[field.name]):
            continue
        if field.kind == "hourly":
            row[field.name] = [number(line) or None for line in text.split("\n")]
        elif field is _ZONES:
            zones = (line.partition(":") for line in text.splitlines() if line.strip())
            row[field.name] = [
                {"hours": hours.replace(",", " ").split(), "kwh": number(kwh)} for hours, _, kwh in zones
            ]
        elif field.kind == "number":
            row[field.name] = number(text)
        elif field.name == "minutes":
            row[field.name] = int(text)
        elif field.name in ("day", "from", "to", "hourly_from", "registered_on", "period"):
            row[field.name] = iso_days(text)
        else:
            row[field.name] = text
    return row


def iso_days(text: str) -> str:
    return _DAY_FIRST.sub(r"\3-\2-\1", text)


@cache
def _columns(kind: str) -> dict[str, dict[str, Any]]:
    model = ReadingIn if kind == "readings" else ROWS[kind]
    columns: dict[str, dict[str, Any]] = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        columns[field.alias or name]["required"] = field.is_required()
    # What the row is about comes before its period.
    return dict(sorted(columns.items(), key=lambda column: {"from": 1, "to": 1, "withdrawn": 2}.get(column[0], 0)))


def _field(name: str, schema: Content, sent: str) -> Field:
    forms = [form for form in schema.get("anyOf", [schema]) if form.get("type") != "null"]
    types = {form.get("type") for form in forms}
    if choices := forms[0].get("enum"):
        return Field(name, "choice", False, ("", *map(str, choices)), _CODES.get(name, "option"))
    if "boolean" in types:
        return Field(name, "choice", False, ("", "yes", "no"), "option")
    if types & {"number", "integer"}:
        return Field(name, "number", schema["required"])
    # A browser's date field cannot show a wrong date.
    is_date = [form.get("format") for form in forms] == ["date"] and (not sent or _day(sent))
    return Field(name, "date" if is_date else "text", schema["required"])


def _value_count(content: Content) -> int:
    day = _day(_text(content.get("day")))
    due = (hours_in(day) if day else 25) * {"30": 2, "15": 4}.get(_text(content.get("minutes")), 1)
    sent = content.get("kwh")
    return min(max(due, len(sent) if isinstance(sent, list) else 0), _MOST_VALUES)


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if re.fullmatch(r"20[0-9]{2}-[0-9]{2}-[0-9]{2}", text) else None
    except ValueError:
        return None


def _text(value: object) -> str:
    if isinstance(value, list):
        return "\n".join(_text(part).replace("\n", " ") for part in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
