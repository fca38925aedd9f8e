"""Which table a file or a sheet holds, and who sent it."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice
from pathlib import PurePosixPath

from oblik.intake import limits
from oblik.intake.chunks import Context
from oblik.intake.parsing import text
from oblik.intake.parsing.headers import Header
from oblik.intake.parsing.model_rows import model_header
from oblik.intake.parsing.readings.header import reading_header
from oblik.intake.parsing.tables import open_table
from oblik_schemas.inputs import ROWS, Row
from oblik_schemas.phrases import phrase
from oblik_schemas.senders import Sender

# In the order of loading.
KINDS = (*ROWS, "readings")
DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}


def base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name.lower()


def kind_named(name: str) -> str | None:
    base = base_name(name)
    return next((kind for kind in KINDS if base.startswith(kind)), None)


def is_litter(name: str) -> bool:
    """What editors and file managers leave beside a file. An old copy would overwrite corrected values."""
    base = base_name(name)
    leftovers = (
        "~",
        ".bak",
        ".orig",
        ".tmp",
        ".swp",
        ".part",
        ".filepart",
        ".partial",
        ".crdownload",
        ":zone.identifier",
    )
    return base.startswith((".", "~$")) or base.endswith(leftovers) or base in ("thumbs.db", "desktop.ini")


def sender_for(context: Context, name: str, code: str = "") -> tuple[str, Sender]:
    """`code` is the sender's own, from a maket's header."""
    senders = context.senders
    base = base_name(name)
    by_code = (known for known in senders if code and known.lstrip("0") == code.lstrip("0"))
    by_file = (known for known, about in senders.items() if any(fnmatchcase(base, p.lower()) for p in about.files))
    for known in (context.sender, *by_code, *by_file, "default"):
        if known and known in senders:
            return known, senders[known]
    return "", Sender()


def _top_lines(data: bytes, encoding: str) -> list[str]:
    return list(islice((line for line in text.text_lines(data, encoding) if line.strip()), limits.TITLE_ROWS))


def delimiters_in(data: bytes, encoding: str) -> list[str]:
    """Those that the first lines have, the most frequent first."""
    top = "".join(_top_lines(data, encoding))
    return sorted((mark for mark in DELIMITERS if mark in top), key=top.count, reverse=True)


def delimiter_of(data: bytes, encoding: str, kind: str | None, models: Mapping[str, type[Row]], sender: Sender) -> str:
    """The delimiter that gives the best header, and of equals the most frequent."""
    top = _top_lines(data, encoding)
    marks = delimiters_in(data, encoding)
    # What was taught by row and by letter fits any delimiter.
    untaught = sender.model_copy(update={"header_rows": (), "column_letters": {}})
    as_header = partial(judge, kind=kind, models=models, sender=untaught)
    scores = {mark: open_table(text.split_rows(iter(top), mark), as_header, untaught).header.score for mark in marks}
    others = [mark for mark in marks if mark != "," and mark in top[-1]]
    if others and not any(known > 1 for _, known in scores.values()):
        # Commas beside another mark are decimal ones.
        return others[0]
    return max(marks, key=scores.__getitem__, default=",")


def judge(cells: list[str], kind: str | None, models: Mapping[str, type[Row]], sender: Sender) -> Header:
    """What a row would mean as a header. With no kind, it must fit one kind better than any other."""
    if kind:
        return model_header(cells, kind, models[kind], sender) if kind in models else reading_header(cells, sender)
    headers = [judge(list(cells), other, models, sender) for other in KINDS]
    # A grid of hours is one of prices only where the file is said to hold them.
    headers = [header for header in headers if not (header.kind == "prices" and header.series)]
    # By columns, not by completeness: sites that lack a column are not switches.
    headers.sort(key=lambda header: header.score[::-1], reverse=True)
    if headers[0].score == headers[1].score and not headers[0].lacks:
        headers[0].lacks.append(phrase("a column that tells it from {kind}", kind=headers[1].kind))
    return headers[0]
