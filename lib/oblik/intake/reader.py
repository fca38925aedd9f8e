"""From a file's bytes to rows. The format is told by the content, never by the extension."""

import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

from oblik.intake import limits
from oblik.intake.chunks import Chunk, Context, UnreadableFile
from oblik.intake.parsing import archives, sheets, text
from oblik.intake.parsing.axes import slot
from oblik.intake.parsing.grids import hourly_readings, wide_readings
from oblik.intake.parsing.kinds import DELIMITERS, KINDS, delimiter_of, is_litter, judge, kind_named, sender_for
from oblik.intake.parsing.makets import HEADER, MaketReader
from oblik.intake.parsing.model_rows import model_rows
from oblik.intake.parsing.reading_header import HOURS_DOWN, STAMPED, WIDE
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.stamps import stamped_readings
from oblik.intake.parsing.tables import InputTable, open_table
from oblik.intake.parsing.taught import takes_sheet
from oblik_schemas.inputs import ROWS, Problem, Row
from oblik_schemas.phrases import joined, message, phrase
from oblik_schemas.senders import Sender

__all__ = ["KINDS", "SETTINGS", "folder_files", "load_order", "read_file", "read_table"]

SETTINGS = "settings.toml"
_TABLES = {"", ".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip"}
_AND = phrase(", and ")

Through = Callable[["InputFile", bytes], Iterator[Chunk]]


def load_order(name: str) -> int:
    """Registers come before the readings that refer to them."""
    return KINDS.index(kind_named(name) or "readings")


def folder_files(folder: Path) -> list[Path]:
    """The input files of a folder, in the order of loading."""
    files = sorted(path for path in folder.iterdir() if path.is_file() and not is_litter(path.name))
    return sorted((path for path in files if _is_input(path.name)), key=lambda path: load_order(path.name))


def _is_input(name: str) -> bool:
    """In a folder for `settle`."""
    kind = kind_named(name)
    return kind == "readings" or (kind is not None and PurePosixPath(name).suffix.lower() in _TABLES)


def read_file(name: str, data: bytes, context: Context, through: Through | None = None) -> Iterator[Chunk]:
    """Raises `UnreadableFile` while it is iterated, nearly always before the first chunk.

    `through` is called in place of `File.chunks`, for the file or for each file of an archive.
    """
    if context.kind is not None and context.kind not in KINDS:
        raise UnreadableFile(
            message("not-one-of", "{value} is not one of {choices}", value=repr(context.kind), choices=", ".join(KINDS))
        )
    yield from InputFile(name, context, ROWS, archives.Allowance.of(data), kind_named(name), through).read(data)


def read_table(name: str, data: bytes, model: type[Row], context: Context) -> Iterator[Chunk]:
    """As `read_file`, for a table of any model."""
    kind = context.kind or next((kind for kind, known in ROWS.items() if known is model), model.__name__.lower())
    return InputFile(name, replace(context, kind=kind), {kind: model}, archives.Allowance.of(data), kind).read(data)


class _NoTable(UnreadableFile):
    """Nothing in it looks like a header."""


@dataclass(frozen=True)
class InputFile:
    name: str
    context: Context
    models: Mapping[str, type[Row]]
    allowance: archives.Allowance
    # The kind that its name, or its archive's, gives.
    named: str | None
    through: Through | None = None
    depth: int = 0

    @property
    def kind(self) -> str | None:
        return self.context.kind or self.named

    def read(self, data: bytes) -> Iterator[Chunk]:
        if len(data) > limits.FILE_BYTES:
            raise UnreadableFile(
                message(
                    "file-too-large",
                    "the file is larger than the limit of {limit:,} MiB",
                    limit=limits.FILE_BYTES // limits.MIB,
                )
            )
        if archives.is_zip(data) and not archives.is_workbook(archive := archives.open_zip(data, self.allowance)):
            yield from self._archive(archive)
        else:
            yield from (self.through or InputFile.chunks)(self, data)

    def chunks(self, data: bytes) -> Iterator[Chunk]:
        """Of a file that is not an archive."""
        taught = sender_for(self.context, self.name)[1].table
        if taught and taught not in KINDS:
            raise UnreadableFile(
                message("not-one-of", "{value} is not one of {choices}", value=repr(taught), choices=", ".join(KINDS))
            )
        file = replace(self, named=self.named or taught)
        return file._workbook(data) if archives.is_zip(data) or sheets.is_old_workbook(data) else file._text(data)

    def _archive(self, archive: zipfile.ZipFile) -> Iterator[Chunk]:
        if self.depth == limits.ARCHIVE_DEPTH:
            raise UnreadableFile(
                message(
                    "archive-too-deep",
                    "archives are nested deeper than the limit of {limit}",
                    limit=limits.ARCHIVE_DEPTH,
                )
            )
        named = [(archives.member_name(member), member) for member in archive.infolist()]
        members = [(name, member) for name, member in named if not name.endswith("/") and not is_litter(name)]
        if settings := next((name for name, _ in members if PurePosixPath(name).name == SETTINGS), None):
            # A packed folder for `settle` is read as that folder would be.
            top = settings.removesuffix(SETTINGS)
            members = [
                (name, member)
                for name, member in members
                if not name.startswith(top) or ("/" not in name.removeprefix(top) and _is_input(name))
            ]
            cause = message(
                "settings-in-archive",
                "only `oblik import` applies it; files beside it that are not named for a table are left out",
            )
            yield Chunk(self.name, "", warnings=[Problem(file=f"{self.name}/{settings}", row=0, cause=cause)])
        members.sort(key=lambda pair: (load_order(pair[0]), pair[0]))
        parts = _Parts(self.name)
        for name, member in members:
            inner = replace(
                self, name=f"{self.name}/{name}", named=kind_named(name) or self.named, depth=self.depth + 1
            )
            expected = bool(kind_named(name)) or PurePosixPath(name).suffix.lower() in _TABLES - {"", ".txt"}
            yield from parts.read(inner.name, inner._member(archive, member), inner.kind, expected)
        yield from parts.close(message("archive-empty", "the archive holds no files"))

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[Chunk]:
        yield from self.read(archives.unpack(archive, member))

    def _workbook(self, data: bytes) -> Iterator[Chunk]:
        parts = _Parts(self.name)
        for sheet in sheets.sheets(data):
            sheet_kind = None if sheet.alone and self.kind else kind_named(sheet.name)
            inner = replace(
                self, name=self.name if sheet.alone else f"{self.name}/{sheet.name}", named=sheet_kind or self.named
            )
            yield from parts.read(inner.name, inner._sheet(sheet, self.name), inner.kind, expected=None)
        yield from parts.close(message("workbook-empty", "the workbook is empty"))

    def _sheet(self, sheet: sheets.InputSheet, workbook: str) -> Iterator[Chunk]:
        if sheet.hidden:
            raise _NoTable(message("sheet-hidden", "the sheet is hidden"))
        if not sheet.alone and kind_named(sheet.name) not in (None, self.kind):
            raise _NoTable(message("sheet-other-kind", "by its name it does not hold {kind}", kind=self.kind))
        name, sender = sender_for(self.context, workbook)
        if not takes_sheet(sender, sheet.name):
            raise _NoTable(message("sheet-left-out", "the sender's settings leave this sheet out"))
        table = self._open(sheet.rows, sender)
        table.sheet = sheet.name
        yield from self._rows(table, {"format": "workbook", "sheet": sheet.name, "sender": name})

    def _text(self, data: bytes) -> Iterator[Chunk]:
        name, sender = sender_for(self.context, self.name)
        # The figures of a maket are ASCII, so the encoding of the mail around it does not matter.
        loose = text.guess_encoding(data) or "utf-8"
        head = text.open_text(data, loose).read(limits.LINE_CHARACTERS)
        if HEADER.search(head):
            yield from self._maket(data, loose)
            return
        if not head.strip() and len(data) < limits.LINE_CHARACTERS:
            if not self.kind:
                raise _NoTable(message("file-empty", "the file is empty"))
            yield Chunk(
                self.name,
                self.kind,
                warnings=[Problem(file=self.name, row=0, cause=message("file-empty", "the file is empty"))],
            )
            return
        if re.match(r"\s*<(\?xml|!doctype|html|table|meta)", head, re.IGNORECASE):
            raise UnreadableFile(
                message("web-page", "this is a web page or XML: open it in a spreadsheet and save it as xlsx or CSV")
            )
        encoding = text.encoding_of(data, sender.encoding)
        delimiter = delimiter_of(data, encoding, self.kind, self.models, sender)
        table = self._open(text.split_rows(text.text_lines(data, encoding), delimiter), sender)
        table.delimiter = delimiter
        yield from self._rows(
            table, {"format": "CSV", "encoding": encoding, "delimiter": DELIMITERS[delimiter], "sender": name}
        )

    def _maket(self, data: bytes, encoding: str) -> Iterator[Chunk]:
        if self.kind not in (None, "readings"):
            raise UnreadableFile(
                message("maket-other-kind", "this is a maket, which holds readings, not {kind}", kind=self.kind)
            )
        if encoding == "utf-8" and not data.isascii():
            try:
                encoding = text.encoding_of(data, sender_for(self.context, self.name)[1].encoding or "cp1251")
            except UnreadableFile:
                encoding = "utf-8"
        sink = Sink(self.name, "readings", {"format": "maket", "encoding": encoding})

        def sender_of(code: str) -> Sender:
            sink.understood["sender"], sender = sender_for(self.context, self.name, code)
            return sender

        yield from MaketReader(sink, self.context.received_on, sender_of).read(text.text_lines(data, encoding))
        yield from sink.close()

    def _open(self, rows: Iterator[text.Line], sender: Sender) -> InputTable:
        return open_table(rows, partial(judge, kind=self.kind, models=self.models, sender=sender), sender)

    def _rows(self, table: InputTable, understood: dict[str, str]) -> Iterator[Chunk]:
        header = table.header
        if header.lacks and header.score[1] < 2 and not self.kind:
            raise _NoTable(
                message(
                    "header-unknown",
                    "no header is known: begin the file's name with its table, one of {kinds}",
                    kinds=", ".join(KINDS),
                )
            )
        if header.lacks:
            where = (
                phrase("the header on line {line}", line=table.line)
                if header.score[1]
                else phrase("no header was found; it")
            )
            raise (UnreadableFile if header.score[1] > 1 else _NoTable)(
                message(
                    "header-incomplete",
                    "for {kind}, {where} needs {needs}; other names go in the sender's `columns`",
                    kind=header.kind,
                    where=where,
                    needs=joined(*header.lacks, by=_AND),
                )
            )
        sink = Sink(self.name, header.kind, understood)
        if header.kind in self.models:
            yield from model_rows(table, self.models[header.kind], sink)
        else:
            yield from _readings(table, sink)
        yield from sink.close()


def _readings(table: InputTable, sink: Sink) -> Iterator[Chunk]:
    header = table.header
    if header.layout == STAMPED:
        name = next((name for name in ("hour", "time") if name in header.columns), None)
        slots = [slot(cell) for cell in table.sampled([header.columns[name]])] if name else []
        if name and any(found and found.form in ("numbered", "ordered") for found in slots):
            header.layout = HOURS_DOWN
            header.columns["hour"] = header.columns.pop(name)
    read = {WIDE: wide_readings, STAMPED: stamped_readings}.get(header.layout, hourly_readings)
    return read(table, sink)


class _Parts:
    """The files of an archive or the sheets of a workbook. One that cannot be read does not stop the others."""

    def __init__(self, whole: str) -> None:
        self._whole = whole
        self._failed: list[Chunk] = []
        self._lost: list[str] = []
        self._skipped: list[str] = []
        self._any_read = False

    def read(self, name: str, chunks: Iterator[Chunk], kind: str | None, expected: bool | None) -> Iterator[Chunk]:
        """`expected` says whether the part should hold data; None leaves that to its header."""
        try:
            for chunk in chunks:
                self._any_read = True
                yield chunk
        except archives.OverLimit:
            raise
        except UnreadableFile as error:
            chunk = Chunk(name, kind or "")
            lost = expected or (expected is None and not isinstance(error, _NoTable))
            cause = str(error) if lost else message("part-skipped", "skipped: {cause}", cause=error)
            (chunk.rejected if lost else chunk.warnings).append(Problem(file=name, row=0, cause=cause, kind=kind or ""))
            self._failed.append(chunk)
            part = name.removeprefix(self._whole).lstrip("/")
            (self._lost if lost else self._skipped).append(joined(part, str(error), by=": "))

    def close(self, if_empty: str) -> Iterator[Chunk]:
        if not self._any_read:
            raise UnreadableFile(joined(*(self._lost or self._skipped)[:3], by="; ") or if_empty)
        return iter(self._failed)
