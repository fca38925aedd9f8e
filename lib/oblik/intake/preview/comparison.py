"""Comparing a file's accepted rows with what is stored. Memory does not grow with the number of rows."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from oblik.intake.chunks import Chunk
from oblik.intake.preview.look_alikes import Newcomers
from oblik.intake.preview.outcome import LISTED_CHANGES, Consequences, ExpectedChange, RowCounts
from oblik.intake.preview.stored_rows import stored_rows, subject
from oblik.intake.preview.updating import WHOLE_ROWS, api_form, left_out, period_before, replaced_by
from oblik.intake.receipts import plain
from oblik.intake.row_keys import KEYS
from oblik.rules.arithmetic import to_kwh
from oblik.rules.daily.channel import ChannelDay
from oblik.rules.time.days import month_of
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.metering import CHANNELS, POINTS
from oblik.tables.registry import DOSSIERS
from oblik_schemas.facts import Fact, Reading, Readings
from oblik_schemas.fields import Direction
from oblik_schemas.inputs import Problem, Receipt, Row, Volume
from oblik_schemas.phrases import message

What = Literal["new", "changed", "erased", "late"]


class Comparison:
    """For a dry run it finds all the consequences. For a file that is taken, only what is erased."""

    def __init__(self, view: View, situation: Situation, dry_run: bool) -> None:
        self._view = view
        self._situation = situation
        self._dry_run = dry_run
        self._counts: dict[str, RowCounts] = defaultdict(RowCounts)
        self._changes: dict[What, list[ExpectedChange]] = {"erased": [], "changed": [], "late": [], "new": []}
        self._newcomers = Newcomers(view, situation)
        # By table and column: how many values are erased, and the first of them with its file.
        self._erased: Counter[tuple[str, str]] = Counter()
        self._first_erased: dict[tuple[str, str], tuple[str, ExpectedChange]] = {}

    def add(self, chunk: Chunk, facts: list[Fact], outcome: Receipt) -> None:
        """`facts` and `outcome` are what the chunk's submission made of it."""
        if not chunk.lines or (chunk.kind in WHOLE_ROWS and not self._dry_run):
            return
        losing = {warning.row for warning in outcome.warnings if warning.code == "row-outranked"}
        if chunk.readings:
            # A line may hold many readings, of which only some are rejected.
            accepted = {id(reading) for fact in facts if isinstance(fact, Readings) for reading in fact.rows}
            numbered = zip(chunk.lines, chunk.readings, strict=True)
            self._readings([(line, reading) for line, reading in numbered if id(reading) in accepted], losing)
        else:
            rejected = {problem.row for problem in outcome.rejected}
            rows = [(line, row) for line, row in zip(chunk.lines, chunk.rows, strict=True) if line not in rejected]
            self._rows(chunk, rows, losing)

    def consequences(self, detailed: bool) -> Consequences:
        """A metering operator gets only the counts, since it may not read the register."""
        if not detailed:
            return Consequences(counts=dict(self._counts))
        changes = [change for listed in self._changes.values() for change in listed]
        return Consequences(counts=dict(self._counts), changes=changes, newcomers=list(self._newcomers.listed()))

    def warnings(self) -> Iterator[Problem]:
        """One for each column whose values are erased."""
        for (kind, field), (file, first) in self._first_erased.items():
            cause = message(
                "values-erased",
                "left empty, so its stored value is erased; rows: {rows:,}, the first being {subject}, which had "
                "{value}. To keep such values, update only the columns given",
                rows=self._erased[kind, field],
                subject=next(iter(first.key.values())),
                value=first.before,
            )
            yield Problem(file=file, row=first.line, field=field, cause=cause, kind=kind)

    def _rows(self, chunk: Chunk, numbered: list[tuple[int, Row]], losing: set[int]) -> None:
        kind = chunk.kind
        counts = self._counts[kind]
        stored = stored_rows(self._view, kind, [row for _, row in numbered])
        for line, row in numbered if stored or self._dry_run else ():
            others = stored.get(subject(kind, row), [])
            old = replaced_by(kind, row, others)
            if line in losing:
                counts.losing += 1
            elif getattr(row, "withdrawn", False):
                counts.withdrawn += 1
                self._list("changed", kind, line, row, "withdrawn", "", "yes")
            elif old and old.__dict__ == row.__dict__:
                counts.same += 1
            else:
                counts.held += isinstance(row, Volume) and self._situation.closed(row.month)
                if old:
                    counts.changed += 1
                else:
                    counts.new += 1
                    self._list("new", kind, line, row)
                if before := old or period_before(row, others):
                    self._differences(chunk, line, row, before)
        if self._dry_run:
            self._find_newcomers(kind, [row for _, row in numbered], stored)

    def _differences(self, chunk: Chunk, line: int, row: Row, old: Row) -> None:
        kind = chunk.kind
        erased = [] if kind in WHOLE_ROWS else left_out(row, old)
        self._counts[kind].erasing += bool(erased)
        for name, before in old.__dict__.items():
            if (after := row.__dict__[name]) != before:
                column = type(row).model_fields[name].alias or name
                self._list("erased" if name in erased else "changed", kind, line, row, column, before, after)
                if name in erased:
                    self._erased[kind, column] += 1
                    if (kind, column) not in self._first_erased:
                        first = _change("erased", kind, line, row, column, before, after)
                        self._first_erased[kind, column] = chunk.file, first

    def _find_newcomers(self, kind: str, rows: Sequence[Any], stored: dict[object, list[Row]]) -> None:
        suppliers = dict.fromkeys(row.supplier for row in rows if hasattr(row, "supplier"))
        self._newcomers.add("supplier", (id for id in suppliers if id not in self._newcomers.suppliers))
        sites = dict.fromkeys(row.site for row in rows if getattr(row, "site", None))
        if kind == "sites":
            self._newcomers.add("site", (site for site in sites if site not in stored))
        elif sites:
            known = {site for site, dossier in self._view.many(DOSSIERS, sites).items() if dossier.periods}
            # A volume may be a boundary point's.
            known |= {point for point, state in self._view.many(POINTS, sites.keys() - known).items() if state.linked}
            self._newcomers.add("site", (site for site in sites if site not in known))

    def _readings(self, numbered: list[tuple[int, Reading]], losing: set[int]) -> None:
        points: dict[tuple[date, Direction], list[str]] = defaultdict(list)
        for _, reading in numbered:
            points[reading.day, reading.direction].append(reading.point)
        stored = {key: self._view.many(CHANNELS[key[1]], ids, key[0]) for key, ids in points.items()}
        for line, reading in numbered:
            channel = stored[reading.day, reading.direction].get(reading.point)
            self._reading(line, reading, channel, line in losing)
        ids = dict.fromkeys(reading.point for _, reading in numbered)
        known = {point for point, state in self._view.many(POINTS, ids).items() if state.linked}
        known |= {site for site, dossier in self._view.many(DOSSIERS, ids.keys() - known).items() if dossier.periods}
        self._newcomers.add("point", (point for point in ids if point not in known))

    def _reading(self, line: int, reading: Reading, channel: ChannelDay | None, line_loses: bool) -> None:
        counts = self._counts["readings"]
        before = channel.measured if channel and channel.received else [None] * len(reading.wh)
        # An empty hour of a reading leaves the stored one as it is.
        after = [
            old if new is None and not reading.withdrawn else new for old, new in zip(before, reading.wh, strict=True)
        ]
        at = reading.received_at or 0
        if channel and line_loses and any(received.at > at for received in channel.received):
            counts.losing += 1
            return
        if after == before:
            counts.same += 1
            return
        what: What = "new" if before.count(None) == len(before) else "changed"
        if reading.withdrawn:
            counts.withdrawn += 1
        elif what == "new":
            counts.new += 1
        else:
            counts.changed += 1
        late = at > self._situation.law.cutoff(reading.day) and not reading.withdrawn
        counts.late += late
        counts.held += self._situation.closed(month_of(reading.day))
        if late and what == "new":
            what = "late"
        if len(self._changes[what]) < LISTED_CHANGES:
            key = {"point": plain(reading.point), "day": str(reading.day), "direction": reading.direction}
            hours = sum(old != new for old, new in zip(before, after, strict=True))
            sums = {"before": _day_sum(before), "after": _day_sum(after)}
            self._changes[what].append(
                ExpectedChange(what=what, kind="readings", line=line, key=key, field="kwh", hours=hours, **sums)
            )

    def _list(
        self, what: What, kind: str, line: int, row: Row, field: str = "", before: object = None, after: object = None
    ) -> None:
        if len(self._changes[what]) < LISTED_CHANGES:
            self._changes[what].append(_change(what, kind, line, row, field, before, after))


def _change(what: What, kind: str, line: int, row: Row, field: str, before: object, after: object) -> ExpectedChange:
    content = api_form(row)
    key = {name: _text(content[name]) for name in KEYS[kind] if name in content}
    return ExpectedChange(
        what=what, kind=kind, line=line, key=key, field=field, before=_text(before), after=_text(after)
    )


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else plain(f"{value:f}" if isinstance(value, Decimal) else str(value))


def _day_sum(hours: Sequence[int | None]) -> str:
    known = [wh for wh in hours if wh is not None]
    return to_kwh(sum(known)) if known else ""
