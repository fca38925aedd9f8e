"""Putting tables' rows into a workbook that xlsxwriter has made around them. Through it, a cell costs far more."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, NamedTuple

# The default, 6, takes over three times as long, for a file that is a fifth smaller.
_COMPRESSION = 2
_PIECE_BYTES = 2**20


class PageRows(NamedTuple):
    """Where one sheet's rows lie in the scratch file. They replace the sheet's row `last_number`, counted from 1."""

    start: int
    end: int
    last_number: int


def pack(workbook: IO[bytes], pages: Mapping[int, PageRows], scratch: IO[bytes], target: Path | IO[bytes]) -> None:
    """`pages` are by a sheet's place in the workbook, from 0."""
    parts = {f"xl/worksheets/sheet{place + 1}.xml": rows for place, rows in pages.items()}
    with (
        zipfile.ZipFile(workbook) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION) as archive,
    ):
        # An entry that is opened by its name is dated 1980, whatever the clock says.
        for name in source.namelist():
            if name in parts:
                _write_page(archive, name, source.read(name), parts[name], scratch)
            else:
                with archive.open(name, "w") as entry:
                    entry.write(source.read(name))


def _write_page(archive: zipfile.ZipFile, name: str, page: bytes, rows: PageRows, scratch: IO[bytes]) -> None:
    head, rest = page.split(b'<row r="%d"' % rows.last_number)
    _, tail = rest.split(b"</row>", 1)
    # Some readers refuse ZIP64, so only a sheet that needs it has it.
    is_huge = len(page) + rows.end - rows.start > zipfile.ZIP64_LIMIT
    with archive.open(name, "w", force_zip64=is_huge) as entry:
        entry.write(head)
        scratch.seek(rows.start)
        for first in range(rows.start, rows.end, _PIECE_BYTES):
            entry.write(scratch.read(min(_PIECE_BYTES, rows.end - first)))
        entry.write(tail)
