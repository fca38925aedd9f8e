"""The Ukrainian catalogue: every .po file under `uk/`, read as one when it is first needed."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent / "uk"
# An entry's context is a message's code after this prefix.
CODE = "code:"
_FIELDS = re.compile(r'^(msg\S+) (".*")$', re.MULTILINE).findall

# A context and an English text. A message is found by its code alone, so its English may be reworded.
TextKey = tuple[str, str]


def key_of(context: str, english: str) -> TextKey:
    return context, "" if context.startswith(CODE) else english


def ukrainian_template(context: str, english: str, values: Mapping[str, object]) -> str | None:
    """In the plural form that the value `count` takes."""
    found = _translations().get(key_of(context, english))
    if found is None:
        return None
    count = values.get("count")
    return found[_plural_form(count)] if isinstance(count, int) and len(found) > 1 else found[-1]


@cache
def _translations() -> dict[TextKey, tuple[str, ...]]:
    return dict(entry for path in sorted(FOLDER.rglob("*.po")) for entry in read_translations(path))


def read_translations(path: Path) -> Iterator[tuple[TextKey, tuple[str, ...]]]:
    """Of a file as `make catalogue` writes it. Babel's reader would slow the start of every service."""
    for entry in path.read_text("utf-8").replace('"\n"', "").split("\n\n"):
        fields = {name: json.loads(text) if "\\" in text else text[1:-1] for name, text in _FIELDS(entry)}
        forms = tuple(text for name, text in fields.items() if name.startswith("msgstr"))
        if fields.get("msgid") and all(forms):
            yield key_of(fields.get("msgctxt", ""), fields["msgid"]), forms


def _plural_form(count: int) -> int:
    """1 рядок, 2 рядки, 5 рядків."""
    last_two = abs(count) % 100
    if 11 <= last_two <= 14:
        return 2
    return {1: 0, 2: 1, 3: 1, 4: 1}.get(last_two % 10, 2)
