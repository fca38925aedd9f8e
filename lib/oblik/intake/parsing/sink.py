"""Where a reader puts what it finds, to be handed on in chunks."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from oblik.intake import limits
from oblik.intake.chunks import Chunk
from oblik.intake.parsing.evidence.account import Account
from oblik.intake.parsing.evidence.clues import Aspect
from oblik_schemas.facts import Reading
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.phrases import message

T = TypeVar("T")


class BadField(ValueError):
    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


class Memo(dict[str, T]):
    """A function of a cell's text that remembers recent answers: a column repeats itself. Faults name the column."""

    def __init__(self, field: str, convert: Callable[[str], T]) -> None:
        self.field = field
        self.convert = convert

    def __missing__(self, text: str) -> T:
        if len(self) > 10_000:
            self.clear()
        try:
            value = self[text] = self.convert(text.strip())
        except ValueError as error:
            raise BadField(self.field, str(error)) from None
        return value

    def or_text(self, text: str) -> T | str:
        try:
            return self[text]
        except BadField:
            return text.strip()


class Sink:
    def __init__(self, file: str, kind: str, understood: dict[str, str]) -> None:
        self.file = file
        self.kind = kind
        self.understood = understood
        self.account = Account()
        # Whether a later row of the table replaces an earlier one.
        self.may_replace = False
        # The file is named as export, and nothing says that it is not.
        self.is_named_export = False
        # The sender's values are before the ratio, which a rejected row must remember.
        self.secondary = False
        # The line being read.
        self.line = 0
        self.ready: list[Chunk] = []
        self._chunk = Chunk(file, kind, understood=understood)
        self._size = 0
        self._warnings = 0
        self._said: set[str] = set()

    @property
    def is_direction_in_doubt(self) -> bool:
        return self.is_named_export and self.account.is_default(Aspect.DIRECTION)

    def add_reading(self, reading: Reading) -> None:
        self._chunk.readings.append(reading)
        self._chunk.lines.append(self.line)
        self._count()

    def add_row(self, row: Row) -> None:
        self._chunk.rows.append(row)
        self._chunk.lines.append(self.line)
        self._count()

    def reject(self, field: str, cause: str, content: dict[str, object] | None = None) -> None:
        if content and self.secondary:
            content = content | {"secondary": True}
        self._chunk.rejected.append(self._problem(field, cause, content))
        self._count()

    def warn(self, field: str, cause: str) -> None:
        self._warnings += 1
        if self._warnings <= limits.WARNINGS:
            self._chunk.warnings.append(self._problem(field, cause))

    def warn_once(self, field: str, cause: str) -> None:
        if cause not in self._said:
            if self._warnings < limits.WARNINGS:
                self._said.add(cause)
            self.warn(field, cause)

    def drain(self) -> Iterator[Chunk]:
        ready = self.ready
        self.ready = []
        return iter(ready)

    def close(self) -> Iterator[Chunk]:
        if (more := self._warnings - limits.WARNINGS) > 0:
            self.line = 0
            self._chunk.warnings.append(
                self._problem("", message("more-warnings", "{count:,} more warnings are not listed", count=more))
            )
        self._hand_on()
        return self.drain()

    def _problem(self, field: str, cause: str, content: dict[str, object] | None = None) -> Problem:
        return Problem(file=self.file, row=self.line, field=field, cause=cause, kind=self.kind, content=content)

    def _count(self) -> None:
        self._size += 1
        if self._size == limits.CHUNK_ROWS:
            self._hand_on()

    def _hand_on(self) -> None:
        self._chunk.read_as = self.account.text()
        self._chunk.may_replace = not self.is_direction_in_doubt
        self.ready.append(self._chunk)
        self._chunk = Chunk(self.file, self.kind, understood=self.understood)
        self._size = 0
