"""`make catalogue` brings the .po files in step with the source; with `--check` it only lists what is wrong."""

import io
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from babel.messages import Catalog
from babel.messages import Message as Entry
from babel.messages.pofile import read_po, write_po

from oblik.i18n.catalogue import CODE, TextKey, key_of
from oblik.i18n.extraction import SourceText, extract

_FOLDER = "lib/oblik/i18n/uk"
_PLURAL_FORMS = 3
# Babel's own header has dates, which would make every change a conflict.
_HEADER = f"""msgid ""
msgstr ""
"Language: uk\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Plural-Forms: {Catalog(locale="uk").plural_forms}\\n"

"""


def update(root: Path, write: bool) -> list[str]:
    """Returns the faults that are left. A text that several files share is translated in any one of them."""
    found, folder = extract(root), root / _FOLDER
    known: dict[TextKey, list[Entry]] = defaultdict(list)
    for path in sorted(folder.rglob("*.po")):
        for entry in read_entries(path):
            if any(forms(entry.string)):
                known[key_of(entry.context or "", forms(entry.id)[0])].append(entry)
    faults = [*found.faults, *_code_faults(set().union(*found.texts.values()))]
    for subject in sorted(
        found.texts.keys() | {path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.po")}
    ):
        path = folder / f"{subject}.po"
        texts = sorted(found.texts.get(subject, ()))
        entries = [_entry(text, known) for text in texts]
        wrong = [f"{subject}.po: {fault}" for entry in entries for fault in _entry_faults(entry)]
        disputed = [text for text in texts if len({forms(e.string) for e in known[_key(text)] if not e.fuzzy}) > 1]
        wrong += [f"{subject}.po: {text.english!r} is translated otherwise in another file" for text in disputed]
        faults += wrong
        content = _po_text(entries) if entries else ""
        if disputed or content == (path.read_text("utf-8") if path.exists() else ""):
            continue
        if not write:
            faults.append(f"{subject}.po: it lacks texts, has obsolete ones or is out of order; run `make catalogue`")
        elif content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content, "utf-8")
        else:
            path.unlink()
    return faults


def read_entries(path: Path) -> list[Entry]:
    with path.open("rb") as file:
        return [entry for entry in read_po(file, locale="uk", abort_invalid=True) if entry.id]


def forms(text: Any) -> tuple[str, ...]:
    """Babel gives a text with plural forms as a sequence, and any other as a string."""
    return (text,) if isinstance(text, str) else tuple(text or ("",))


def _key(text: SourceText) -> TextKey:
    return key_of(text.context, text.english)


def _entry(text: SourceText, known: Mapping[TextKey, list[Entry]]) -> Entry:
    english = (text.english, text.plural) if text.plural else text.english
    blank = ("",) * _PLURAL_FORMS if text.plural else ""
    old = min(known[_key(text)], key=lambda entry: entry.fuzzy, default=None)
    if old is None or len(forms(old.string)) != len(forms(blank)):
        return Entry(english, blank, context=text.context or None)
    # A message whose English has changed keeps its Ukrainian, marked to be read again.
    flags = ["fuzzy"] if old.fuzzy or forms(old.id) != forms(english) else []
    return Entry(english, old.string, flags=flags, user_comments=old.user_comments, context=text.context or None)


def _entry_faults(entry: Entry) -> Iterator[str]:
    english = forms(entry.id)[-1]
    if not all(forms(entry.string)):
        yield f"{english!r} has no Ukrainian text"
    elif entry.fuzzy:
        yield f"{english!r} is fuzzy: check its Ukrainian, and remove the mark"
    elif any(_placeholders(form) != _placeholders(english) for form in forms(entry.string)):
        yield f"{english!r} has other placeholders in Ukrainian"


def _placeholders(text: str) -> set[str]:
    return set(re.findall(r"\{[^{}]*\}|[{}]", text))


def _code_faults(texts: set[SourceText]) -> Iterator[str]:
    meanings = defaultdict(set)
    for text in texts:
        if text.context.startswith(CODE):
            meanings[text.context.removeprefix(CODE)].add(text.english)
    for code, english in sorted(meanings.items()):
        if len(english) > 1:
            yield f"the code {code} has several meanings: {sorted(english)}"
        if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code):
            yield f"the code {code!r} is not lower-case words joined by hyphens"


def _po_text(entries: list[Entry]) -> str:
    catalog, file = Catalog(locale="uk"), io.BytesIO()
    for entry in entries:
        # Babel guesses at formats, and its versions guess differently.
        entry.flags &= {"fuzzy"}
        catalog[entry.id] = entry
    write_po(file, catalog, width=0, omit_header=True)
    return _HEADER + file.getvalue().decode().rstrip("\n") + "\n"


if __name__ == "__main__":
    sys.exit("\n".join(update(Path.cwd(), write="--check" not in sys.argv)) or None)
