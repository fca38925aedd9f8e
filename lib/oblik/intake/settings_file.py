"""`settings.toml`, as any editor saves it."""

import re
import tomllib

from pydantic import ValidationError

from oblik.i18n.validation import from_validation
from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.text import encoding_of, open_text
from oblik.rules.law import checked
from oblik_schemas.settings import Settings


def read_settings(data: bytes) -> Settings:
    if len(data) > limits.SETTINGS_BYTES:
        raise UnreadableFile(f"the settings are larger than the limit of {limits.SETTINGS_BYTES // limits.MIB} MiB")
    text = open_text(data, encoding_of(data, advice="save it as UTF-8")).read()
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise UnreadableFile(f"line {line} has bytes that are not text: type it again, and save the file as UTF-8")
    # Text pasted from a web page or a mail brings no-break spaces.
    text = re.sub(r'("(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\')|\xa0', lambda found: found[1] or " ", text)
    try:
        return checked(Settings.model_validate(tomllib.loads(text)))
    except ValidationError as error:
        raise UnreadableFile(": ".join(from_validation(error))) from None
    except (ValueError, RecursionError) as error:
        raise UnreadableFile(f"not valid TOML: {error}{_advice(text, str(error))}") from None


def _advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search(r"=\s*[“”„«‘]", line):
        return '; put the value in straight quotes, "like this"'
    if "\\" in line or line.count('"') > 2:
        return '; put a value that holds " or \\ in single quotes'
    return '; text and months go in quotes, as in first_month = "2026-02"' if "=" in line else ""
