"""Result files as CSV."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

HOURS = tuple(f"h{number}" for number in range(1, 26))
_FORMULA = re.compile(r"[=+@\t\r]|-(?![0-9.]+$)").match


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([f"'{cell}" if _FORMULA(cell) else cell for cell in row] for row in rows)
