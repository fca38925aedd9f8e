"""Giving a text in the language that was asked for."""

import os
from collections.abc import Mapping
from string import Formatter
from typing import Any, Literal, TypeVar

from pydantic import BaseModel

from oblik.i18n.catalogue import CODE, ukrainian_template
from oblik_schemas.months import Words
from oblik_schemas.phrases import PARTS, Phrase

Language = Literal["uk", "en"]
T = TypeVar("T")

# The context of reports and e-mail. Their wording must not follow a change made for the console.
DOCUMENT = "document"


class _UkrainianFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        """In Ukrainian 1,234 is a fraction, so thousands are set apart by spaces."""
        text = format(value, format_spec)
        return text.replace(",", "\u00a0") if format_spec == "," else text


_UKRAINIAN = _UkrainianFormatter()


def translate(text: str, language: Language) -> str:
    """Plain text, such as a user's own or a cause that was stored with no code, stays as it is."""
    if language == "en" or not isinstance(text, Phrase):
        return text
    if PARTS in text.values:
        return "".join(translate(part, language) for part in text.values[PARTS])
    values = {name: translate(value, language) for name, value in text.values.items()}
    template = ukrainian_template(CODE + text.code if text.code else text.context, text.template, values)
    try:
        return _UKRAINIAN.vformat(template, (), values) if template else text
    except (KeyError, ValueError):
        # Another release stored it, with other values than its code has now.
        return text


def translated(value: T, language: Language) -> T:
    """A copy of a model, a list or a dict, with every phrase in it translated."""
    return value if language == "en" else _translated(value)


def _translated(value: Any) -> Any:
    if isinstance(value, Words):
        return value
    if isinstance(value, BaseModel):
        return value.model_copy(update=_translated(value.__dict__))
    if isinstance(value, dict):
        return {key: _translated(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_translated(inner) for inner in value]
    return translate(value, "uk")


def render(english: str, language: Language, context: str, values: Mapping[str, object]) -> str:
    """A text of the catalogue, with its placeholders filled."""
    template = ukrainian_template(context, english, values) if language == "uk" else None
    return _UKRAINIAN.vformat(template, (), values) if template else english.format_map(values)


def ukrainian(english: str, /, context: str = DOCUMENT, **values: object) -> str:
    """A text of a report or an e-mail, which are always in Ukrainian."""
    return render(english, "uk", context, values)


def in_both_languages(text: str) -> Words:
    return Words(en=text, uk=translate(text, "uk"))


def process_language() -> Language:
    """For what a command prints, and for the receipts that are written or mailed."""
    return "uk" if os.environ.get("OBLIK_LANGUAGE") == "uk" else "en"


def localised(text: str) -> str:
    """In the language of this process."""
    return translate(text, process_language())


def accepted_language(header: str) -> Language:
    """By `Accept-Language`: Ukrainian only if it is preferred to English."""
    best: Language = "en"
    best_weight = 0.0
    for entry in header.lower().split(",")[:20]:
        tag, _, quality = entry.replace(" ", "").partition(";q=")
        name = tag.partition("-")[0]
        try:
            weight = float(quality or 1)
        except ValueError:
            continue
        if name in ("uk", "en", "*") and weight > best_weight:
            best = "uk" if name == "uk" else "en"
            best_weight = weight
    return best
