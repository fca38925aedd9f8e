"""`settings.toml`, as any editor saves it."""

import re
import tomllib

from pydantic import ValidationError

from oblik.i18n.validation import validation_cause
from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.text import encoding_of, open_text
from oblik.rules.law import checked
from oblik_schemas.phrases import message, phrase
from oblik_schemas.settings import Settings


def read_settings(data: bytes) -> Settings:
    if len(data) > limits.SETTINGS_BYTES:
        raise UnreadableFile(
            message(
                "settings-too-large",
                "the settings are larger than the limit of {limit} MiB",
                limit=limits.SETTINGS_BYTES // limits.MIB,
            )
        )
    text = open_text(data, encoding_of(data, advice=phrase("save it as UTF-8"))).read()
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise UnreadableFile(
            message(
                "settings-damaged-text",
                "line {line} has bytes that are not text: type it again, and save the file as UTF-8",
                line=line,
            )
        )
    # Text pasted from a web page or a mail brings no-break spaces.
    text = re.sub(r'("(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\')|\xa0', lambda found: found[1] or " ", text)
    try:
        return checked(Settings.model_validate(tomllib.loads(text)))
    except ValidationError as error:
        raise UnreadableFile(validation_cause(error)) from None
    except (ValueError, RecursionError) as error:
        raise UnreadableFile(
            message(
                "settings-not-toml",
                "not valid TOML: {reason}{advice}",
                reason=_toml_fault(str(error)),
                advice=_advice(text, str(error)),
            )
        ) from None


def _toml_fault(error: str) -> str:
    """The parser's own words stay English, but not the place that they name."""
    place = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", error)
    if place is None:
        return error
    return phrase("{fault} (at line {line}, column {column})", fault=place[1], line=place[2], column=place[3])


def _advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search(r"=\s*[“”„«‘]", line):
        return phrase('; put the value in straight quotes, "like this"')
    if "\\" in line or line.count('"') > 2:
        return phrase('; put a value that holds " or \\ in single quotes')
    return phrase('; text and months go in quotes, as in first_month = "2026-02"') if "=" in line else ""
