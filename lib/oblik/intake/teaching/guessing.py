"""A first guess at a sheet's header, for the user to correct."""

import re
from collections.abc import Sequence

from oblik.intake.parsing.text import Line

_DATE = re.compile(r"[0-9]+[./-][0-9]+[./-][0-9]+").match


def guessed_header(rows: Sequence[Line]) -> tuple[int, ...]:
    """The first row that is about as full as the fullest. A row with one date in it is data, and so there is none."""
    filled = [(number, [cell for cell in cells if cell.strip()]) for number, cells in rows]
    fullest = max(len(cells) for _, cells in filled)
    number, cells = next(row for row in filled if len(row[1]) >= 0.7 * fullest)
    return (0,) if sum(bool(_DATE(cell)) for cell in cells) == 1 else (number,)
