"""The parts of one file: the members of an archive, the attachments of an e-mail, the sheets of a workbook."""

from collections.abc import Iterator

from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.parsing import archives
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import joined, message


class NoTable(UnreadableFile):
    """Nothing in it looks like a header."""


class Parts:
    """A part that cannot be read does not stop the others."""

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
            lost = expected or (expected is None and not isinstance(error, NoTable))
            cause = str(error) if lost else message("part-skipped", "skipped: {cause}", cause=error)
            (chunk.rejected if lost else chunk.warnings).append(Problem(file=name, row=0, cause=cause, kind=kind or ""))
            self._failed.append(chunk)
            part = name.removeprefix(self._whole).lstrip("/")
            (self._lost if lost else self._skipped).append(joined(part, str(error), by=": "))

    def close(self, if_empty: str) -> Iterator[Chunk]:
        if not self._any_read:
            raise UnreadableFile(joined(*(self._lost or self._skipped)[:3], by="; ") or if_empty)
        return iter(self._failed)
