"""Validation errors in plain words, for files and for the HTTP API alike."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

_EXPECTED = {
    "bool": "yes or no",
    "date": "a day, such as 2026-03-31",
    "datetime": "a time, such as 2026-03-31T08:00+03:00",
    "decimal": "a number",
    "dict": "a set of named values",
    "finite": "a number",
    "int": "a whole number",
    "list": "a list",
    "model": "a set of named values",
    "string": "text; put it in quotes",
    "time": "a time of day, such as 08:30",
    "tuple": "a list",
}
_BY_TYPE = {
    "missing": "a value is required",
    "extra_forbidden": "there is no such field",
    "string_too_short": "a value is required",
    "string_too_long": "{value} is longer than {max_length} characters",
    "literal_error": "{value} is not one of {expected}",
    "greater_than": "{value} is not above {gt}",
    "greater_than_equal": "{value} is below the least allowed, {ge}",
    "less_than_equal": "{value} is above the most allowed, {le}",
    "decimal_max_places": "{value} has more than {decimal_places} decimals",
    "timezone_aware": "{value} needs an offset from UTC, such as +03:00",
}


def quote(value: object) -> str:
    """A user's value for a message: short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:40]}…")


def from_validation(error: ValidationError) -> tuple[str, str]:
    """The first field at fault, and the cause. Faults in other fields follow in the cause."""
    (field, cause), *others = (_fault(detail) for detail in error.errors(include_url=False)[:5])
    return field, "; ".join([cause, *(f"{name}: {why}" for name, why in others if name != field)])


def _fault(detail: Mapping[str, Any]) -> tuple[str, str]:
    field = ".".join(str(part + 1 if isinstance(part, int) else part) for part in detail["loc"])
    kind, value, limits = detail["type"], quote(detail["input"]), detail.get("ctx", {})
    if kind == "value_error":
        # A check of the whole row names its field first.
        name, colon, cause = str(limits["error"]).partition(": ")
        if colon and name.isidentifier():
            return f"{field}.{name}" if field else name, cause
        return field, str(limits["error"])
    if kind in _BY_TYPE:
        return field, _BY_TYPE[kind].format(value=value, **limits)
    if kind == "string_pattern_mismatch":
        if "20[0-9]" not in limits["pattern"]:
            return field, f"{value} has a character that is not allowed here"
        return field, f"{value} is not a month, such as 2026-03" + (", or a day" if field == "period" else "")
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return field, f"{value} is not {expected}"
    return field, detail["msg"][:1].lower() + detail["msg"][1:]
