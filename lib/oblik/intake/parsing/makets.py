"""Makets 30817, 30818, 30900 and 30917."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from oblik.i18n.validation import quote
from oblik.intake.chunks import Chunk
from oblik.intake.parsing.evidence.clues import DEFAULT, SENDER, Aspect, Clue, Grade
from oblik.intake.parsing.evidence.weighing import Conclusion, unclear
from oblik.intake.parsing.maket_dates import maket_day
from oblik.intake.parsing.numbers import Numbers
from oblik.intake.parsing.readings.energy import (
    PartialReading,
    add_hours,
    channel_of,
    check_point,
    code_table,
    exact_wh,
    hours_of,
    in_time_order,
    secondary_hours,
)
from oblik.intake.parsing.readings.maket_registers import register_rows
from oblik.intake.parsing.sink import BadField, Memo, Sink
from oblik.intake.parsing.tables import read_id
from oblik.intake.parsing.totals import adds_up, total_differs
from oblik.intake.parsing.vocabulary import UNITS
from oblik.rules.daily.readings import Hours
from oblik.rules.time.days import hours_in
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Direction
from oblik_schemas.phrases import message
from oblik_schemas.senders import Sender

MAKETS = ("30817", "30818", "30900", "30917")
HEADER = re.compile(r"\(\( ?//\s*+([0-9]{3,6})\s*+:([^()+]{0,200}+)\+*+")
TOKEN = re.compile(rf"{HEADER.pattern}|\(([^()]{{0,100}}+)\)([^(=]*+)|(?<!=)=++ ?\) ?\)")
_PLAIN_ROW = re.compile(r"\(([^()]{0,100}+)\)([^(=]*+)").fullmatch
_VALUES = re.compile(r"[-0-9:., \t]++").fullmatch
_LINE_TYPE = re.compile(r"[0-9]+\.[0-9]+\.\w+").fullmatch
_SUFFIXES: dict[str, Direction] = {"1": "in", "2": "out"}
# Reactive import and export, and the four quadrants.
_REACTIVE_SUFFIXES = frozenset("345678")
# No maket groups its thousands, so either mark is a decimal one.
_NUMBERS = Numbers()
_LONGEST_ROW = 10_000


@dataclass
class _Envelope:
    maket: str
    sender: Sender
    extra: str
    day: date | str
    fault: str = ""
    # The code that gave each channel.
    codes: dict[tuple[str, Direction], str] = field(default_factory=dict)


class MaketReader:
    """`around` are the clues in the file's name and in the text outside the envelopes."""

    def __init__(self, sink: Sink, received_on: date, sender_of: Callable[[str], Sender], around: list[Clue]) -> None:
        self.sink = sink
        self.received_on = received_on
        self._registers = Sink(sink.file, "registers", sink.understood)
        self._has_registers = False
        self.sender_of = sender_of
        # A maket has no place for a unit, so a word about one elsewhere is a doubt, and no more.
        units = [clue for clue in around if clue.aspect is Aspect.UNIT and clue.grade is Grade.STATED]
        self._other_unit = next((str(unclear(Aspect.UNIT, clue)) for clue in units if clue.values != {"0"}), "")
        self._ids = Memo("point", lambda code: check_point(read_id(code, "point", sink)))
        self._tables = Memo("", lambda name: code_table(sender_of(name)))
        self._codes = code_table(Sender())
        self._envelope: _Envelope | None = None
        # A row waits for the next line, since mail wraps long ones.
        self._row: tuple[int, str, str] | None = None

    def read(self, lines: Iterator[str]) -> Iterator[Chunk]:
        number = 0
        for number, line in enumerate(lines, 1):
            if self._envelope and (row := _PLAIN_ROW(line)):
                self._finish_row()
                self._row = number, row[1], row[2]
            else:
                self._scan(number, line)
            if self.sink.ready:
                yield from self.sink.drain()
            if self._registers.ready:
                yield from self._registers.drain()
        self._cut_short(number)
        if self._has_registers:
            yield from self._registers.close()

    def _scan(self, number: int, line: str) -> None:
        position = 0
        for token in TOKEN.finditer(line):
            self._between(number, line[position : token.start()])
            position = token.end()
            if token[1]:
                self._cut_short(number)
                self._open(number, token[1], [part.strip() for part in token[2].split(":")])
                continue
            self._finish_row()
            if token[3] is None:
                self._envelope = None
            elif self._envelope:
                self._row = number, token[3], token[4]
            elif token[4].count(":") > 20:
                self.sink.line = number
                self.sink.reject(
                    "",
                    message("maket-row-outside", "the row {value} stands outside any envelope", value=quote(token[3])),
                )
        self._between(number, line[position:])

    def _between(self, number: int, text: str) -> None:
        if not self._envelope or not text.strip():
            return
        if self._row and _VALUES(text) and len(self._row[2]) < _LONGEST_ROW:
            self._row = *self._row[:2], self._row[2].rstrip() + text.strip()
        elif self._envelope.maket in MAKETS:
            self._finish_row()
            self.sink.line = number
            self.sink.reject(
                "",
                message(
                    "maket-row-malformed",
                    "{value} is not a row such as (code):total:value:value:",
                    value=quote(text.strip()),
                ),
            )

    def _cut_short(self, number: int) -> None:
        if self._envelope:
            self._finish_row()
            self.sink.line = number
            self.sink.reject(
                "", message("maket-cut-short", "the maket does not end in ==)), so rows may be lost: ask for it again")
            )

    def _open(self, number: int, maket: str, fields: list[str]) -> None:
        stamp, name, extra = [*fields, "", ""][:3]
        self.sink.line = number
        self.sink.understood |= {"maket": maket, "sender's code": name}
        self._envelope = envelope = _Envelope(maket, self.sender_of(name), extra, stamp)
        self._codes = self._tables[name]
        self.sink.secondary = envelope.sender.secondary
        unit = envelope.sender.unit
        self.sink.account.note(Aspect.UNIT, Conclusion(str(UNITS[unit or "kWh"]), SENDER if unit else DEFAULT))
        if maket not in MAKETS:
            self.sink.reject(
                "",
                message(
                    "maket-unknown", "maket {maket} is not one of {choices}", maket=maket, choices=", ".join(MAKETS)
                ),
            )
            return
        try:
            day = maket_day(stamp, self.received_on, envelope.sender)
        except ValueError as error:
            envelope.fault = str(error)
        else:
            envelope.day = day
            if not 0 <= (self.received_on - day).days <= 300:
                self.sink.warn(
                    "day",
                    message(
                        "maket-date-doubtful",
                        "{stamp} was read as {day}, though the maket came on {received_on}",
                        stamp=stamp,
                        day=day,
                        received_on=self.received_on,
                    ),
                )

    def _finish_row(self) -> None:
        row = self._row
        envelope = self._envelope
        self._row = None
        if row and envelope and envelope.maket in MAKETS:
            self.sink.line, code, text = row
            total, *cells = text.strip().removeprefix(":").removesuffix(":").split(":")
            draft = PartialReading(code.strip(), envelope.day, "in", cells)
            try:
                self._add(envelope, draft, total)
            except BadField as error:
                content = None if envelope.maket == "30818" else draft.content(_NUMBERS)
                self.sink.reject(error.field, str(error), content)

    def _add(self, envelope: _Envelope, draft: PartialReading, total: str) -> None:
        code = draft.point
        if envelope.maket == "30900" and _LINE_TYPE(code):
            code = f"{code}/{_point_number(envelope, draft, total)}"
        if not (found := self._channel(envelope, code, draft)):
            return
        direction, signed = found
        if envelope.maket == "30818":
            if isinstance(envelope.day, str):
                raise BadField("day", envelope.fault)
            self._has_registers = True
            self._registers.line = self.sink.line
            for register in register_rows(draft, envelope.day, direction, total):
                self._registers.add_row(register)
            return
        draft.minutes = minutes = _minutes(envelope, len(draft.cells))
        self.sink.account.steps.add(minutes)
        if isinstance(day := envelope.day, str):
            raise BadField("day", envelope.fault)
        written = draft.cells
        if not written:
            raise BadField("", message("row-empty", "the row has no values"))
        if hours_in(day) != 24 or envelope.sender.autumn_hour:
            draft.cells = in_time_order(written, day, minutes, envelope.sender, "maket")
        flows = {direction: draft.cells}
        if envelope.maket == "30817" and (signed or "-" in "".join(draft.cells)):
            flows = _split(draft.cells, direction, signed)
        hours = {way: hours_of(cells, day, minutes, draft.power, _NUMBERS) for way, cells in flows.items()}
        if warning := _check_total(total, written, draft.power, hours[direction] if len(flows) == 1 else []):
            self.sink.warn("total", warning)
        self._claim(envelope, code, draft.point, hours)
        if len(draft.cells) < hours_in(day) * 60 // minutes and len(draft.cells) != 24 * 60 // minutes:
            self.sink.warn(
                "",
                message(
                    "last-hours-missing",
                    "the row has only {count} values: the day's last hours are missing",
                    count=len(written),
                ),
            )
        for way, wh in hours.items():
            reading = Reading(draft.point, day, way, wh)
            if envelope.sender.secondary:
                reading.secondary = secondary_hours(flows[way], day, minutes, draft.power, _NUMBERS)
            add_hours(self.sink, reading)

    def _channel(self, envelope: _Envelope, code: str, draft: PartialReading) -> tuple[Direction, bool] | None:
        """Fills in the draft's point and unit. Gives its direction and whether it is signed, or None if reactive."""
        sender = envelope.sender
        direction = None
        channel = channel_of(self._codes, code)
        stem = code.partition("/")[2] if envelope.maket == "30900" and _LINE_TYPE(draft.point) else code
        if envelope.maket in ("30818", "30917") and not (channel and channel.direction):
            if code[-1:] in _REACTIVE_SUFFIXES:
                self.sink.warn_once("", message("reactive-skipped", "reactive energy was skipped"))
                return None
            if code[-1:] not in _SUFFIXES:
                raise BadField(
                    "point",
                    message(
                        "maket-code-suffix",
                        "the code {value} does not end in a digit from 1 to 8: add it to the sender's `codes`",
                        value=quote(code),
                    ),
                )
            stem, direction = code[:-1], _SUFFIXES[code[-1]]
        channel = channel or channel_of(self._codes, stem)
        draft.direction = direction = direction or (channel and channel.direction) or sender.direction or "in"
        draft.power = UNITS[(channel and channel.unit) or sender.unit or "kWh"]
        if not (sender.unit or (channel and channel.unit)) and self._other_unit:
            raise BadField("", self._other_unit)
        draft.point = channel.point if channel else self._ids[stem]
        return direction, bool(channel and channel.signed)

    def _claim(self, envelope: _Envelope, code: str, point: str, hours: dict[Direction, Hours]) -> None:
        owners = {envelope.codes.get((point, way)) for way in hours} - {None}
        if others := owners - {code}:
            raise BadField(
                "point",
                message(
                    "maket-codes-same-channel",
                    "the codes {first} and {second} give the same channel: set the sender's `codes`",
                    first=quote(others.pop()),
                    second=quote(code),
                ),
            )
        if owners:
            self.sink.warn(
                "point",
                message("maket-code-twice", "the code {value} is given twice; the later row wins", value=quote(code)),
            )
        for way in hours:
            envelope.codes[point, way] = code


def _minutes(envelope: _Envelope, count: int) -> int:
    if envelope.maket != "30917" or (23 <= count <= 25 and envelope.sender.minutes != 30):
        return 60
    if 46 <= count <= 50:
        return 30
    if not envelope.sender.minutes:
        raise BadField(
            "minutes",
            message(
                "maket-interval-ambiguous",
                "{count} values may be hours or half-hours: set the sender's `minutes`",
                count=count,
            ),
        )
    return envelope.sender.minutes


def _point_number(envelope: _Envelope, draft: PartialReading, total: str) -> str:
    """Where the code is a line type, the point's number ends the row, or else the header."""
    if envelope.extra and len(draft.cells) <= 25:
        if isinstance(envelope.day, date) and len(draft.cells) == hours_in(envelope.day):
            return envelope.extra
        with suppress(BadField):
            if not _check_total(total, draft.cells, 0, []):
                return envelope.extra
    if len(draft.cells) < 24 or not total.strip():
        raise BadField(
            "point",
            message(
                "maket-needs-total-and-point",
                "the line type {line_type} needs a total, and the point's number as its last field",
                line_type=draft.point,
            ),
        )
    try:
        counted = not _check_total(total, draft.cells, 0, [])
    except BadField:
        counted = False
    if counted:
        raise BadField(
            "point",
            message(
                "maket-needs-point",
                "the line type {line_type} needs the point's number as its last field",
                line_type=draft.point,
            ),
        )
    return draft.cells.pop().strip()


def _split(cells: list[str], direction: Direction, signed: bool) -> dict[Direction, list[str]]:
    """A negative value is that much in the opposite direction, and 0 in the code's own."""
    back = [bool(re.fullmatch(r"\s*-[.,]?[0-9].*", cell)) for cell in cells]
    flows = {direction: ["0" if negative else cell for cell, negative in zip(cells, back, strict=True)]}
    if signed or any(negative and cell.strip(" -0.,") for cell, negative in zip(cells, back, strict=True)):
        flows["out" if direction == "in" else "in"] = [
            cell.strip()[1:] if negative else "0" if any(map(str.isdigit, cell)) else cell
            for cell, negative in zip(cells, back, strict=True)
        ]
    return flows


def _check_total(total: str, cells: list[str], power: int, wh: Hours) -> str | None:
    """Raises unless rounding explains any difference, and then gives a warning. `wh`, if known, is the fast way."""
    if wh and exact_wh([total], power, _NUMBERS) == [sum(filter(None, wh))]:
        return None
    try:
        stated = _NUMBERS.read_or_gap(total)
        values = [value for value in map(_NUMBERS.read_or_gap, cells) if value is not None]
    except ValueError as error:
        raise BadField("total", str(error)) from None
    if stated is None:
        return message("total-missing", "the row has no total, so it could not be checked")
    if stated == sum(values):
        return None
    cause = total_differs(stated, values)
    if not adds_up(stated, values):
        raise BadField("total", cause)
    return message("total-rounded", "{cause}: rounding can explain that", cause=cause)
