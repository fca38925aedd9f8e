"""The first rows of each sheet of a file, as text, for a person who marks its layout."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from oblik.intake import limits
from oblik.intake.parsing import archives, sheets, text
from oblik.intake.parsing.kinds import delimiter_of, is_litter
from oblik.intake.parsing.makets import HEADER
from oblik_schemas.inputs import ROWS
from oblik_schemas.senders import Sender

_SHEETS = 50
_COLUMNS = 130


@dataclass(frozen=True)
class SheetRows:
    """`rows` have their numbers in the sheet, and are all of one width. A CSV file is a sheet with no name."""

    file: str
    sheet: str
    hidden: bool
    rows: list[text.Line]


def first_rows(name: str, data: bytes, sender: Sender | None = None, count: int = 30) -> list[SheetRows]:
    """Blank rows and makets are left out. Raises `UnreadableFile`."""
    return list(islice(_sheets(name, data, sender or Sender(), count, archives.Allowance.of(data), 0), _SHEETS))


def _sheets(
    name: str, data: bytes, sender: Sender, count: int, allowance: archives.Allowance, depth: int
) -> Iterator[SheetRows]:
    if archives.is_zip(data) and not archives.is_workbook(archive := archives.open_zip(data, allowance)):
        for member in archive.infolist():
            inner = archives.member_name(member)
            if depth < limits.ARCHIVE_DEPTH and not member.is_dir() and not is_litter(inner):
                content = archives.unpack(archive, member)
                yield from _sheets(f"{name}/{inner}", content, sender, count, allowance, depth + 1)
    elif archives.is_zip(data) or sheets.is_old_workbook(data):
        for sheet in sheets.sheets(data):
            yield SheetRows(name, sheet.name, sheet.hidden, _grid(sheet.rows, count))
    else:
        encoding = text.encoding_of(data, sender.encoding)
        if not HEADER.search(text.open_text(data, encoding).read(limits.LINE_CHARACTERS)):
            delimiter = delimiter_of(data, encoding, None, ROWS, sender)
            yield SheetRows(name, "", False, _grid(text.split_rows(text.text_lines(data, encoding), delimiter), count))


def _grid(rows: Iterable[text.Line], count: int) -> list[text.Line]:
    filled = list(islice(((line, cells[:_COLUMNS]) for line, cells in rows if "".join(cells).strip()), count))
    width = max((len(cells) for _, cells in filled), default=0)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in filled]
