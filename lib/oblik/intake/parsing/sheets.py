"""Workbooks, read in a process of their own.

calamine holds a sheet as a full rectangle, and aborts the process when it cannot. So one stray cell in the far
corner of a small file would otherwise take a server down.
"""

import marshal
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import IO

from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.text import Line
from oblik_schemas.phrases import message


@dataclass
class InputSheet:
    name: str
    hidden: bool
    alone: bool
    rows: Iterator[Line]
    # The last rows, where notes stand, of each of the workbook's visible sheets.
    tails: dict[str, list[Line]]
    # Only in xlsx is a percentage known as one.
    hides_formats: bool


def is_old_workbook(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0")


def sheets(data: bytes) -> Iterator[InputSheet]:
    """The sheets that are not empty. Each must be read before the next is asked for."""
    memory = min(limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_FLOOR_BYTES + limits.WORKBOOK_BYTES_PER_BYTE * len(data))
    bounds = map(str, (memory, limits.WORKBOOK_CPU_SECONDS, limits.ROWS, limits.TITLE_ROWS))
    with tempfile.TemporaryFile() as cells:
        command = [sys.executable, "-P", "-m", "oblik.intake.parsing.sheet_process", *bounds]
        done = subprocess.run(command, input=data, stdout=cells, stderr=subprocess.PIPE, check=False)
        if done.returncode:
            raise UnreadableFile(_cause(done.returncode, done.stderr.decode(errors="replace")))
        cells.seek(0)
        tails: dict[str, list[Line]] = {}
        while size := int.from_bytes(cells.read(8)):
            kind = cells.read(1)
            if kind == b"T":
                name, hidden, tail = marshal.loads(cells.read(size))
                if not hidden:
                    tails[name] = tail
            else:
                cells.seek(size, os.SEEK_CUR)
        cells.seek(0)
        for (name, hidden, alone), batches in groupby(_batches(cells), key=lambda batch: batch[0]):
            yield InputSheet(
                name,
                hidden,
                alone,
                (row for _, rows in batches for row in rows),
                tails,
                b"xl/workbook.xml" not in data,
            )


def _batches(file: IO[bytes]) -> Iterator[tuple[tuple[str, bool, bool], list[Line]]]:
    while size := int.from_bytes(file.read(8)):
        kind = file.read(1)
        packed = file.read(size)
        if kind == b"R":
            yield marshal.loads(packed)


def _cause(status: int, errors: str) -> str:
    if status < 0 or "MemoryError" in errors or "Cell limit" in errors:
        return message(
            "workbook-too-large",
            "the workbook is damaged, or needs more memory or time than the limit for its size: "
            "delete stray cells far from the table, or save it as CSV",
        )
    last = errors.strip().rpartition("\n")[2][:200]
    if "password" in last.lower():
        return message("workbook-password", "the workbook is protected by a password")
    return message("workbook-unreadable", "the workbook cannot be read: {reason}", reason=last)
