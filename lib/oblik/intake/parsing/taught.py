"""The parts of a layout that a sender's settings state: which sheets, and what each column is."""

from fnmatch import fnmatchcase

from oblik.intake.parsing.vocabulary import key
from oblik_schemas.senders import Sender, column_places

IGNORE = "ignore"


def takes_sheet(sender: Sender, name: str) -> bool:
    return not _matches(name, sender.skip_sheets) and (not sender.sheets or _matches(name, sender.sheets))


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    name = name.strip().casefold()
    return any(name == pattern.strip().casefold() or fnmatchcase(name, pattern.casefold()) for pattern in patterns)


def taught_roles(cells: list[str], sender: Sender) -> dict[int, str]:
    """What the sender says each column is, by its place. A letter outweighs a header."""
    by_header = {key(header): role for header, role in sender.columns.items()}
    roles = {place: by_header[key(cell)] for place, cell in enumerate(cells) if by_header and key(cell) in by_header}
    for letters, role in sender.column_letters.items():
        roles |= dict.fromkeys(column_places(letters), role)
    return roles
