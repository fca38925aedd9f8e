"""From bytes to text, and from text to rows of cells."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice

from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik_schemas.phrases import message, phrase

# A row's line, from 1, and its cells.
Line = tuple[int, list[str]]

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\xad"))
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN = {
    rb"%PDF": phrase("a PDF document"),
    rb"Rar!": phrase("a RAR archive"),
    rb"7z\xbc\xaf": phrase("a 7z archive"),
    rb"\x89PNG|\xff\xd8\xff": phrase("a picture"),
    rb"\{\\rtf": phrase("an RTF document"),
    # Its version, the day of its last change, and the count of its records.
    rb"(?s)[\x02-\x05\x30-\x32\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f]...\x00.{24}\w": phrase("a DBF (dBase) table"),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': phrase("JSON, which only the HTTP API takes"),
}
_UTF8_WORD = re.compile(rb"(?:\xd0[\x84-\xbf]|\xd1[\x80-\x97]){3}")
# Letters of the DOS code pages that Ukrainian text in cp1251 never has.
_DOS_LETTERS = re.compile(rb"[\x80-\x83\x8a\x8c-\x90\x98\x9a\x9c-\x9f\xa1-\xa4]")
# Words in KOI8 come out of cp1251 with their case swapped, and Western ones with stray Cyrillic letters.
_GARBLED_WORD = re.compile(rb"(?<![\xa5-\xff])[\xe0-\xff][\xc0-\xdf]{3}|[a-hj-z]{2}[\xe0-\xff][a-hj-z]")
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}")
_CONTROLS = re.compile(rb"[\x00-\x08]")
_CELL_LINES = 50
_ADVICE = phrase("set the sender's `encoding`")


def guess_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes show, if any."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 0 in high_bytes and 2 * (high_bytes.count(0) + high_bytes.count(4)) > len(high_bytes):
            return name
    return None


def encoding_of(data: bytes, stated: str | None = None, advice: str = _ADVICE) -> str:
    """Bytes that are not valid in it are read as U+FFFD, which no cell may hold."""
    for start, what in _FOREIGN.items():
        if re.match(start, data):
            raise UnreadableFile(
                message(
                    "format-unsupported",
                    "this is {what}; send CSV, a workbook, a maket, or a zip archive of them",
                    what=what,
                )
            )
    marked = guess_encoding(data)
    if not marked and len(_CONTROLS.findall(data[:2000].rstrip(b"\0"))) > 3:
        raise UnreadableFile(message("format-unknown", "this is neither text nor a workbook nor a zip archive"))
    fault = None if marked else _first_fault(data)
    # One bad byte does not make a file of UTF-8 into one of cp1251.
    if fault is None or _UTF8_WORD.search(data, max(0, fault - limits.MIB), fault + limits.MIB):
        return marked or "utf-8"
    sample = data[fault : fault + 100_000]
    doubts = len(_DOS_LETTERS.findall(sample)) + len(_GARBLED_WORD.findall(sample))
    words = len(_CYRILLIC_WORD.findall(sample))
    if not stated and 2 * doubts > words:
        if sample[1:].isascii():
            return "utf-8"
        raise UnreadableFile(
            message("encoding-unknown", "the text is neither UTF-8 nor cp1251: {advice}", advice=advice)
        )
    return stated or "cp1251"


def _first_fault(data: bytes) -> int | None:
    """Where the data stop being UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(data), limits.MIB):
        try:
            decoder.decode(data[start : start + limits.MIB], start + limits.MIB >= len(data))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def open_text(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8-sig" if encoding == "utf-8" else encoding, errors="replace")


def text_lines(data: bytes, encoding: str) -> Iterator[str]:
    if max(data.count(b"\n"), data.count(b"\r")) > limits.ROWS:
        raise UnreadableFile(
            message(
                "too-many-lines", "the file has more than the limit of {limit:,} lines: split it", limit=limits.ROWS
            )
        )
    return _lines(open_text(data, encoding))


def last_rows(data: bytes, encoding: str, delimiter: str) -> list[Line]:
    """The last rows that are not blank, without reading all the others."""
    # A multiple of four keeps the characters of UTF-16 and UTF-32 whole, and the first four bytes hold their mark.
    start = max(0, len(data) - limits.TAIL_BYTES) // 4 * 4
    lines = _lines(open_text(data[:4] + data[start:] if start else data, encoding))
    skipped = data.count(b"\n", 0, start)
    rows = islice(split_rows(lines, delimiter), 1 if start else 0, None)
    return [(skipped + line, cells) for line, cells in rows if "".join(cells).strip()][-limits.TITLE_ROWS :]


def _lines(text: io.TextIOWrapper) -> Iterator[str]:
    rest = ""
    count = 0
    while block := text.read(limits.LINE_CHARACTERS):
        *lines, rest = (rest + block).split("\n")
        if len(lines[0] if lines else rest) > limits.LINE_CHARACTERS:
            raise UnreadableFile(
                message(
                    "line-too-long",
                    "line {line} is longer than the limit of {limit:,} characters",
                    line=count + 1,
                    limit=limits.LINE_CHARACTERS,
                )
            )
        count += len(lines)
        yield from lines
    # DOS ended a file with Ctrl+Z.
    if rest := rest.rstrip("\x1a\0"):
        yield rest


def split_rows(lines: Iterator[str], delimiter: str) -> Iterator[Line]:
    """Rows of CSV. A stray quote stays in its own row, and never swallows those below."""
    ahead: deque[str] = deque()
    number = 0
    width = 0
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        number += 1
        taken = 0
        if '"' not in line:
            cells = line.split(delimiter)
        elif (quoted := _quoted([line], delimiter)) is not None:
            cells = quoted[0]
        else:
            ahead.extend(islice(lines, _CELL_LINES - len(ahead)))
            cells, taken = _continued(line, ahead, delimiter, width)
        yield number, cells
        number += taken
        width = len(cells)


def _quoted(lines: list[str], delimiter: str) -> tuple[list[str], int] | None:
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return None


def _continued(line: str, ahead: deque[str], delimiter: str, width: int) -> tuple[list[str], int]:
    """A row with an open quote, and how many more lines it takes."""
    whole_rows = width > 1 and all(text.count(delimiter) >= width - 1 for text in (line, *islice(ahead, 1)))
    if not whole_rows and (quoted := _quoted([f"{text}\n" for text in (line, *ahead)], delimiter)):
        for _ in range(quoted[1] - 1):
            ahead.popleft()
        return quoted[0], quoted[1] - 1
    # Cells that are quoted properly lose their quotes; in the others a quote is a plain character.
    cell = rf'[{delimiter}](?: *+"((?:[^"]|"")*+)" *(?=[{delimiter}]|$)|([^{delimiter}]*))'
    return [inner.replace('""', '"') or plain for inner, plain in re.findall(cell, delimiter + line)], 0
