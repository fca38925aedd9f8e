"""The text around a file's makets, such as the e-mail that they came in."""

from itertools import islice, takewhile

from oblik.intake import limits
from oblik.intake.parsing.makets import HEADER, TOKEN
from oblik.intake.parsing.text import Line, last_rows, text_lines


def lines_outside(data: bytes, encoding: str) -> list[Line]:
    """The text before the first envelope and after the last, each line as a row of one cell."""
    top = islice(enumerate(text_lines(data, encoding), 1), limits.TITLE_ROWS)
    before = [(number, [line]) for number, line in takewhile(lambda row: not HEADER.search(row[1]), top)]
    after = takewhile(lambda row: not TOKEN.search(row[1][0]), reversed(last_rows(data, encoding, "\n")))
    return [*before, *after]
