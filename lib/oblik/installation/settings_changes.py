"""A new installation's settings, and changes from the console and from a file, which must not undo each other."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import BaseModel, ValidationError

from oblik.i18n.validation import validation_cause
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.rules.law import checked
from oblik.tables.ledger import CALENDAR
from oblik_schemas.phrases import phrase
from oblik_schemas.settings import Settings

BOOK = "settings-origins"
_SENDER = "senders."
_FILE = "file"
_CONSOLE = "console"


class GivenValues(BaseModel):
    """Settings by name, as JSON. Each sender is one setting, and None where it is absent."""

    values: dict[str, Any] = {}


def starting_settings(given: Mapping[str, object], today: date) -> Settings:
    """The recommended methods, and a past that does no harm. The model's own defaults serve older settings."""
    chosen = {"adjustment": "substituted-first", "export_profile": "measured", "live_from": today}
    return checked(Settings.model_validate({**chosen, **given}))


def change_in_console(installation: Installation, settings: Settings, author: str) -> None:
    old = _stored(installation)
    new = _by_name(settings)
    installation.configure(settings, author)
    before = old or _defaults()
    changed = {name: new.get(name) for name in {*before, *new} if before.get(name) != new.get(name)}
    installation.write(BOOK, {_CONSOLE: GivenValues(values=_given(installation, _CONSOLE) | changed)}, author)


def apply_file(installation: Installation, settings: Settings, author: str) -> list[str]:
    """Store a file's settings, and return a line for each difference from the stored ones.

    A value that was set in the console stays, unless the file's own has changed since the file was last given.
    """
    stored = _stored(installation)
    in_file = _by_name(settings)
    last_file = _given(installation, _FILE)
    in_console = _given(installation, _CONSOLE)
    merged = dict(in_file)
    kept = {}
    lines: list[str] = []
    for name in sorted({*stored, *in_file} if stored else ()):
        now = stored.get(name)
        wanted = in_file.get(name)
        if now == wanted:
            continue
        values = {"name": name, "now": _shown(now), "wanted": _shown(wanted)}
        if name in in_console and wanted == (last_file or _defaults()).get(name):
            merged[name] = kept[name] = now
            lines.append(phrase("{name} stays {now}, as set in the console; the file has {wanted}", **values))
        else:
            lines.append(phrase("{name} was {now}, and is now {wanted}, as in the file", **values))
    installation.configure(_settings_of(merged), author)
    if (last_file, in_console) != (in_file, kept):
        installation.write(BOOK, {_FILE: GivenValues(values=in_file), _CONSOLE: GivenValues(values=kept)}, author)
    return lines


def _given(installation: Installation, origin: str) -> dict[str, Any]:
    return (installation.entry(BOOK, origin, GivenValues) or GivenValues()).values


def _stored(installation: Installation) -> dict[str, Any]:
    return _by_name(installation.situation().settings) if installation.view.get(CALENDAR, "") else {}


def _defaults() -> dict[str, Any]:
    return _by_name(Settings.model_construct())  # type: ignore[call-arg]


def _by_name(settings: Settings) -> dict[str, Any]:
    values = settings.model_dump(mode="json", exclude={"senders"})
    for name, sender in settings.senders.items():
        values[_SENDER + name] = sender.model_dump(mode="json", exclude_defaults=True)
    return values


def _settings_of(values: Mapping[str, Any]) -> Settings:
    plain = {name: value for name, value in values.items() if not name.startswith(_SENDER)}
    senders = {
        name.removeprefix(_SENDER): value for name, value in values.items() if name not in plain and value is not None
    }
    try:
        return Settings.model_validate(plain | {"senders": senders})
    except ValidationError as error:
        raise Refused(validation_cause(error)) from None


def _shown(value: object) -> str:
    return "—" if value is None else json.dumps(value, ensure_ascii=False)
