"""The form of a sender's settings: a field for each of the model's."""

from typing import Any

from oblik.intake.reader import KINDS
from oblik_gateway.console.actions import Action, Field, Typed, Wrong
from oblik_gateway.console.page_request import PageRequest
from oblik_gateway.console.setup.settings_forms import change_settings, faults_beside_fields
from oblik_schemas.phrases import message, phrase
from oblik_schemas.senders import Sender

_SCHEMAS = Sender.model_json_schema()["properties"]
_PART = " | "
_CHANNEL_PARTS = ("point", "direction", "unit", "signed")
_PAIRS = phrase("One to a line: the sender's word, = and what it stands for.")
_HINTS = {
    "files": phrase("One to a line. A star stands for any text."),
    "codes": phrase("One to a line: code = point. It may go on: | direction | unit | 1 for a net flow."),
    "columns": _PAIRS,
    "column_letters": _PAIRS,
    "statuses": _PAIRS,
}


def _field(name: str, schema: dict[str, Any]) -> Field:
    if schema.get("type") in ("array", "object"):
        return Field(name, "lines", False, hint=_HINTS.get(name, phrase("One to a line.")))
    if schema.get("type") == "boolean":
        return Field(name, "check", False)
    if name == "table":
        return Field(name, "choice", False, ("", *KINDS), "kind")
    if choices := schema["anyOf"][0].get("enum"):
        codes = "direction" if name == "direction" else "sender-value"
        return Field(name, "choice", False, ("", *map(str, choices)), codes)
    return Field(name, required=False)


_FIELDS = [_field(name, schema) for name, schema in _SCHEMAS.items()]


def _text(value: object) -> str:
    if isinstance(value, list):
        return "\n".join(map(str, value))
    if isinstance(value, dict):
        return "\n".join(f"{word} = {_meaning_text(meaning)}" for word, meaning in value.items())
    return "yes" if value is True else str(value)


def _meaning_text(meaning: object) -> str:
    if not isinstance(meaning, dict):
        return str(meaning)
    parts = meaning | {"signed": "1" if meaning.get("signed") else ""}
    return _PART.join(parts.get(name) or "" for name in _CHANNEL_PARTS)


def _meaning(name: str, text: str) -> object:
    if name != "codes" or _PART.strip() not in text:
        return text.strip()
    parts = zip(_CHANNEL_PARTS, text.split(_PART.strip(), len(_CHANNEL_PARTS) - 1), strict=False)
    return {part: value.strip() for part, value in parts if value.strip()}


def _value(name: str, text: str) -> object:
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if _SCHEMAS[name].get("type") == "array":
        return lines
    if _SCHEMAS[name].get("type") != "object":
        return int(text) if name == "minutes" else text
    pairs = [line.rpartition("=") for line in lines]
    if not all(word for word, _, _ in pairs):
        raise Wrong(name, message("pair-required", "each line needs two parts with = between them"))
    return {word.strip(): _meaning(name, meaning) for word, _, meaning in pairs}


def _start(visit: PageRequest, asked: Typed) -> Typed:
    sender = visit.situation.settings.senders.get(asked.get("sender", ""), Sender())
    values = sender.model_dump(mode="json", exclude_defaults=True)
    name = asked.get("sender", "")
    return {"sender": name, "opened": name, **{field: _text(value) for field, value in values.items()}}


def _save(visit: PageRequest, given: Typed) -> None:
    senders = dict(visit.situation.settings.senders)
    name = given["sender"]
    if name in senders and name != given["opened"]:
        raise Wrong("sender", message("sender-exists", "there is already a sender {sender}", sender=name))
    senders.pop(given["opened"], None)
    if given["removed"] != "yes":
        with faults_beside_fields():
            values = {field.name: _value(field.name, given[field.name]) for field in _FIELDS if given[field.name]}
            senders[name] = Sender.model_validate(values)
    change_settings(visit, {"senders": senders})


SENDER_FORM = Action(
    phrase("Only what its files cannot show. Leave the rest empty. Files that were read before are not read again."),
    [
        Field("sender"),
        Field("opened", "hidden", False),
        *sorted(_FIELDS, key=lambda field: field.kind == "lines"),
        Field("removed", "check", False),
    ],
    _save,
    _start,
)
