"""Result files as CSV, and the guard against formulas that every CSV output shares."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

from oblik.i18n.translation import localised
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import joined

HOURS = tuple(f"h{number}" for number in range(1, 26))
_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?\Z)([\t\r\n]|\s*[=+\-@＝＋－＠])").match


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A negative number stays a number."""
    return f"'{text}" if _FORMULA(text) else text


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        _write(file, columns, rows)


def problems_csv(problems: Iterable[Problem], field_column: bool = True) -> bytes:
    """`rejected.csv` or `warnings.csv`. Compensation's have no column for the field, which then begins the cause."""
    text = io.StringIO()
    if field_column:
        rows = [[p.file, str(p.row), p.field, localised(p.cause), p.code] for p in problems]
        _write(text, ("file", "line", "field", "cause", "code"), rows)
    else:
        rows = [[p.file, str(p.row), localised(joined(p.field, p.cause, by=": ")), p.code] for p in problems]
        _write(text, ("file", "line", "cause", "code"), rows)
    return text.getvalue().encode(errors="replace")


def _write(file: IO[str], columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(guarded, row) for row in rows)
