"""Validation errors in plain words, for files and for the HTTP API alike."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from oblik_schemas.phrases import PARTS, Phrase, joined, labels, message, phrase

_EXPECTED = labels(
    "expected",
    {
        "bool": "yes or no",
        "date": "a day, such as 2026-03-31",
        "datetime": "a time, such as 2026-03-31T08:00+03:00",
        "dict": "a set of named values",
        "list": "a list",
        "model": "a set of named values",
        "string": "text; put it in quotes",
        "time": "a time of day, such as 08:30",
        "tuple": "a list",
    },
)


def quote(value: object) -> str:
    """A user's value for a message: short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:40]}…")


def from_validation(error: ValidationError) -> tuple[str, str]:
    """The first field at fault, and the cause. Faults in other fields follow in the cause."""
    (field, cause), *others = (validation_fault(detail) for detail in error.errors(include_url=False)[:5])
    return field, joined(cause, *(joined(name, why, by=": ") for name, why in others if name != field), by="; ")


def validation_cause(error: ValidationError) -> str:
    """As `from_validation`, in one line."""
    return joined(*from_validation(error), by=": ")


def validation_fault(detail: Mapping[str, Any]) -> tuple[str, str]:
    """The field and the cause of one of pydantic's errors."""
    field = ".".join(str(part + 1 if isinstance(part, int) else part) for part in detail["loc"])
    field = field.encode(errors="replace").decode()
    if detail["type"] != "value_error":
        return field, _cause(detail, field)
    # A check of the whole row names its field first.
    cause = str(detail["ctx"]["error"])
    name, colon, rest = cause.partition(": ")
    if not (colon and name.isidentifier()):
        return field, cause
    if isinstance(cause, Phrase) and PARTS in cause.values:
        rest = cause.values[PARTS][-1]
    return f"{field}.{name}" if field else name, rest


def _cause(detail: Mapping[str, Any], field: str) -> str:
    value = quote(detail.get("input"))
    limits = detail.get("ctx", {})
    match detail["type"]:
        case "missing" | "string_too_short":
            return message("value-required", "a value is required")
        case "extra_forbidden":
            return message("unknown-field", "there is no such field")
        case "string_too_long":
            limit = limits["max_length"]
            return message("value-too-long", "{value} is longer than {count} characters", value=value, count=limit)
        case "literal_error":
            first, _, last = limits["expected"].rpartition(" or ")
            choices = joined(first, last, by=phrase(" or "))
            return message("not-one-of", "{value} is not one of {choices}", value=value, choices=choices)
        case "greater_than":
            return message("not-above", "{value} is not above {limit}", value=value, limit=limits["gt"])
        case "greater_than_equal":
            return message("too-low", "{value} is below the least allowed, {limit}", value=value, limit=limits["ge"])
        case "less_than_equal":
            return message("too-high", "{value} is above the most allowed, {limit}", value=value, limit=limits["le"])
        case "decimal_max_places":
            limit = limits["decimal_places"]
            return message("too-many-decimals", "{value} has more than {count} decimals", value=value, count=limit)
        case "timezone_aware":
            return message("offset-required", "{value} needs an offset from UTC, such as +03:00", value=value)
        case "string_pattern_mismatch" if "20[0-9]" not in limits["pattern"]:
            return message("character-not-allowed", "{value} has a character that is not allowed here", value=value)
        case "string_pattern_mismatch" if field == "period":
            return message("not-a-period", "{value} is not a month, such as 2026-03, or a day", value=value)
        case "string_pattern_mismatch":
            return message("not-a-month", "{value} is not a month, such as 2026-03", value=value)
    return _wrong_type(detail, value)


def _wrong_type(detail: Mapping[str, Any], value: str) -> str:
    kind = detail["type"].partition("_")[0]
    if kind in ("decimal", "finite"):
        return message("not-a-number", "{value} is not a number", value=value)
    if kind == "int":
        return message("not-a-whole-number", "{value} is not a whole number", value=value)
    if kind in _EXPECTED:
        return message("wrong-type", "{value} is not {expected}", value=value, expected=_EXPECTED[kind])
    return message("invalid-value", "{reason}", reason=detail["msg"][:1].lower() + detail["msg"][1:])
