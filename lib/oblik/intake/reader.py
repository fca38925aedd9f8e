"""From a file's bytes to rows. The format is told by the content, never by the extension."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePosixPath

from oblik.intake import emails, limits
from oblik.intake.chunks import Chunk, Context, SeenDays, UnreadableFile
from oblik.intake.parsing import archives, sheets, text
from oblik.intake.parsing.conflicts import against_other_files
from oblik.intake.parsing.evidence.clues import Clue, Origin
from oblik.intake.parsing.evidence.surroundings import cover_clues, file_clues
from oblik.intake.parsing.evidence.wording import clues_of_rows
from oblik.intake.parsing.kinds import (
    DELIMITERS,
    KINDS,
    delimiter_of,
    delimiters_in,
    is_litter,
    judge,
    kind_named,
    sender_for,
)
from oblik.intake.parsing.maket_text import lines_outside
from oblik.intake.parsing.makets import HEADER, MaketReader
from oblik.intake.parsing.model_rows import model_rows
from oblik.intake.parsing.parts import NoTable, Parts
from oblik.intake.parsing.readings.layouts import sheet_readings
from oblik.intake.parsing.sink import Sink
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


def _is_expected(name: str) -> bool:
    """Whether a file in an archive or an e-mail should hold data."""
    return bool(kind_named(name)) or PurePosixPath(name).suffix.lower() in {*_TABLES, ".dbf", ".json"} - {"", ".txt"}


def read_file(name: str, data: bytes, context: Context, through: Through | None = None) -> Iterator[Chunk]:
    """Raises `UnreadableFile` while it is iterated, nearly always before the first chunk.

    `through` is called in place of `File.chunks`, for the file or for each file of an archive.
    """
    if context.kind is not None and context.kind not in KINDS:
        raise UnreadableFile(
            message("not-one-of", "{value} is not one of {choices}", value=repr(context.kind), choices=", ".join(KINDS))
        )
    chunks = InputFile(name, context, ROWS, archives.Allowance.of(data), kind_named(name), through).read(data)
    seen = context.seen or SeenDays()
    for chunk in chunks:
        # A lone text file has nothing else to contradict.
        yield against_other_files(chunk, seen) if context.seen or chunk.file != name else chunk


def read_table(name: str, data: bytes, model: type[Row], context: Context) -> Iterator[Chunk]:
    """As `read_file`, for a table of any model."""
    kind = context.kind or next((kind for kind, known in ROWS.items() if known is model), model.__name__.lower())
    return InputFile(name, replace(context, kind=kind), {kind: model}, archives.Allowance.of(data), kind).read(data)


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
    # What its e-mail's subject, or its workbook's cover, says of the unit.
    carried: tuple[Clue, ...] = ()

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
        elif emails.is_saved_email(data):
            yield from self._email(data)
        else:
            yield from (self.through or InputFile.chunks)(self, data)

    def chunks(self, data: bytes) -> Iterator[Chunk]:
        """Of a file that is not an archive."""
        return self._workbook(data) if archives.is_zip(data) or sheets.is_old_workbook(data) else self._text(data)

    def _inside(self, name: str) -> "InputFile":
        if self.depth == limits.ARCHIVE_DEPTH:
            raise UnreadableFile(
                message(
                    "archive-too-deep",
                    "archives are nested deeper than the limit of {limit}",
                    limit=limits.ARCHIVE_DEPTH,
                )
            )
        return replace(self, name=f"{self.name}/{name}", named=kind_named(name) or self.named, depth=self.depth + 1)

    def _email(self, data: bytes) -> Iterator[Chunk]:
        parts = Parts(self.name)
        files = emails.files_in(data)
        subject = cover_clues("Subject", [(0, [emails.subject_of(data)])])
        for name, content in files:
            inner = replace(self._inside(name), carried=(*self.carried, *subject))
            yield from parts.read(inner.name, inner.read(content), inner.kind, _is_expected(name))
        yield from parts.close(message("mail-holds-nothing", "the e-mail has no attachment and no maket"))

    def _archive(self, archive: zipfile.ZipFile) -> Iterator[Chunk]:
        named = [(archives.member_name(member), member) for member in archive.infolist()]
        members = [(name, member) for name, member in named if not name.endswith("/") and not is_litter(name)]
        if settings := next((name for name, _ in members if PurePosixPath(name).name == SETTINGS), None):
            # A packed folder for `settle` is read as that folder would be.
            top = settings.removesuffix(SETTINGS)
            beside = [name for name, _ in members if name.startswith(top) and name != settings]
            inputs = [name for name in beside if "/" not in name.removeprefix(top) and _is_input(name)]
            left_out = [name for name in beside if name not in inputs] if inputs else []
            members = [(name, member) for name, member in members if name != settings and name not in left_out]
            cause = message("settings-in-archive", "only `oblik import` applies it")
            skipped = message(
                "member-not-named", "skipped: beside settings.toml, only files named for a table are read"
            )
            warnings = [Problem(file=f"{self.name}/{settings}", row=0, cause=cause)]
            warnings += [Problem(file=f"{self.name}/{name}", row=0, cause=skipped) for name in left_out]
            yield Chunk(self.name, "", warnings=warnings)
        members.sort(key=lambda pair: (load_order(pair[0]), pair[0]))
        parts = Parts(self.name)
        for name, member in members:
            inner = self._inside(name)
            yield from parts.read(inner.name, inner._member(archive, member), inner.kind, _is_expected(name))
        yield from parts.close(message("archive-empty", "the archive holds no files"))

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[Chunk]:
        yield from self.read(archives.unpack(archive, member))

    def _workbook(self, data: bytes) -> Iterator[Chunk]:
        parts = Parts(self.name)
        carried = None
        for sheet in sheets.sheets(data):
            if carried is None:
                covers = (clue for name, tail in sheet.tails.items() for clue in cover_clues(name, tail))
                carried = (*self.carried, *covers)
            head = [] if sheet.hidden else list(islice(sheet.rows, limits.TITLE_ROWS))
            sheet_kind = None if sheet.alone and self.kind else kind_named(sheet.name)
            inner = replace(
                self,
                name=self.name if sheet.alone else f"{self.name}/{sheet.name}",
                named=sheet_kind or self.named,
                carried=carried,
            )
            yield from parts.read(inner.name, inner._sheet(sheet, head, self.name), inner.kind, expected=None)
        yield from parts.close(message("workbook-empty", "the workbook is empty"))

    def _sheet(self, sheet: sheets.InputSheet, head: list[text.Line], workbook: str) -> Iterator[Chunk]:
        if sheet.hidden:
            raise NoTable(message("sheet-hidden", "the sheet is hidden"))
        name, sender = sender_for(self.context, workbook)
        taught = self._taught(workbook, name, sender, sheet.name, head)
        file = self._of_table(sender, taught)
        sender = taught or sender
        if not takes_sheet(sender, sheet.name):
            raise NoTable(message("sheet-left-out", "the sender's settings leave this sheet out"))
        if not sheet.alone and kind_named(sheet.name) not in (None, file.kind):
            raise NoTable(message("sheet-other-kind", "by its name it does not hold {kind}", kind=file.kind))
        table = file._open(chain(head, sheet.rows), sender)
        table = replace(
            table,
            file=workbook,
            sheet=sheet.name,
            alone=sheet.alone,
            tail=sheet.tails[sheet.name],
            hides_formats=sheet.hides_formats,
        )
        yield from file._rows(table, {"format": "workbook", "sheet": sheet.name, "sender": name})

    def _taught(self, file: str, name: str, sender: Sender, sheet: str, rows: Iterable[text.Line]) -> Sender | None:
        if not self.context.taught:
            return None
        head = list(islice((row for row in rows if "".join(row[1]).strip()), limits.TITLE_ROWS))
        return self.context.taught(file, name, sender, sheet, head)

    def _of_table(self, sender: Sender, taught: Sender | None) -> "InputFile":
        """A table that was taught for this very sheet outweighs the file's name; the sender's usual one does not."""
        named = (taught.table if taught else None) or self.named or sender.table
        if named and named not in (*KINDS, *self.models):
            raise UnreadableFile(
                message("not-one-of", "{value} is not one of {choices}", value=repr(named), choices=", ".join(KINDS))
            )
        return replace(self, named=named)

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
                raise NoTable(message("file-empty", "the file is empty"))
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
        for delimiter in delimiters_in(data, encoding) if self.context.taught else ():
            if taught := self._taught(
                self.name, name, sender, "", text.split_rows(text.text_lines(data, encoding), delimiter)
            ):
                file = self._of_table(sender, taught)
                sender = taught
                break
        else:
            file = self._of_table(sender, None)
            delimiter = delimiter_of(data, encoding, file.kind, self.models, sender)
        table = file._open(text.split_rows(text.text_lines(data, encoding), delimiter), sender)
        table = replace(table, file=self.name, delimiter=delimiter, tail=text.last_rows(data, encoding, delimiter))
        yield from file._rows(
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

        around = [*clues_of_rows(lines_outside(data, encoding), Origin.TITLE), *file_clues(self.name)]
        yield from MaketReader(sink, self.context.received_on, sender_of, around).read(text.text_lines(data, encoding))
        yield from sink.close()

    def _open(self, rows: Iterator[text.Line], sender: Sender) -> InputTable:
        return open_table(rows, partial(judge, kind=self.kind, models=self.models, sender=sender), sender)

    def _rows(self, table: InputTable, understood: dict[str, str]) -> Iterator[Chunk]:
        header = table.header
        table.carried = list(self.carried)
        if header.lacks and header.score[1] < 2 and not self.kind:
            raise NoTable(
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
            raise (UnreadableFile if header.score[1] > 1 else NoTable)(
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
            yield from model_rows(
                table.with_rows(header, chain(table.sample, table.rest)), self.models[header.kind], sink
            )
        else:
            yield from sheet_readings(table, partial(judge, kind=header.kind, models={}, sender=table.sender), sink)
        yield from sink.close()
