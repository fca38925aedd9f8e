"""What an undo changes, row by row."""

from collections.abc import Iterator
from decimal import Decimal

import msgspec
from pydantic import BaseModel, Field

from oblik.intake.receipts import Undone
from oblik.intake.row_keys import KEYS, key_of
from oblik.intake.undo.fact_log import Logged, Subject
from oblik.intake.undo.standing import Content, in_force, measured, replaces
from oblik.rules.arithmetic import to_kwh, to_wh
from oblik.rules.daily.channel import Hours
from oblik.tables.ledger import Situation
from oblik_schemas.inputs import Problem

LISTED_CHANGES = 100


class RowChange(BaseModel):
    kind: str
    key: list[str] = Field(description="What it is about, such as a point, a day and a direction.")
    old: Content | None = Field(description="The row that stands now; for readings, the hours as they were sent.")
    new: Content | None = Field(description="What stands in its place. Null is nothing.")
    old_wh: int | None = None
    new_wh: int | None = None
    held_in: list[str] = Field([], description="Closed months, in which it waits for a re-run.")


class KindTotal(BaseModel):
    kind: str
    rows: int = Field(0, description="The rows that are taken back.")
    changes: int = Field(0, description="A row that a later one has replaced or repeated changes nothing.")
    old_wh: int | None = Field(None, description="Of the rows that change.")
    new_wh: int | None = None


class UndoReport(BaseModel):
    id: str
    name: str = Field("", description="Of the file; a request has none.")
    dry_run: bool
    undone: Undone | None = None
    rows: int = Field(0, description="The accepted rows that are taken back.")
    totals: list[KindTotal] = []
    changes: list[RowChange] = Field([], description=f"The first {LISTED_CHANGES}.")
    held_in: list[str] = Field([], description="Closed months, whose figures change only at a re-run.")
    warnings: list[Problem] = []

    def add(self, kind: str, rows: int, changes: list[RowChange]) -> None:
        total = next((total for total in self.totals if total.kind == kind), None)
        if total is None:
            self.totals.append(total := KindTotal(kind=kind))
        self.rows += rows
        total.rows += rows
        total.changes += len(changes)
        self.changes += changes[: LISTED_CHANGES - len(self.changes)]
        for change in changes:
            self.held_in = sorted({*self.held_in, *change.held_in})
            if (change.old_wh, change.new_wh) != (None, None):
                total.old_wh = (total.old_wh or 0) + (change.old_wh or 0)
                total.new_wh = (total.new_wh or 0) + (change.new_wh or 0)


def reading_changes(
    situation: Situation, channel: Subject, undone: list[Logged], others: list[Logged]
) -> list[RowChange]:
    old = measured([*others, *undone])
    new = measured(others)
    if old == new:
        return []
    key = [str(part) for part in channel]
    return [_change(situation, "readings", key, _reading(key, old), _reading(key, new))]


def row_changes(situation: Situation, kind: str, undone: list[Logged], others: list[Logged]) -> list[RowChange]:
    before = [row for _, row in in_force(kind, [*others, *undone])]
    after = [row for _, row in in_force(kind, others)]
    pairs = _paired(kind, [row for row in before if row not in after], [row for row in after if row not in before])
    return [_change(situation, kind, key_of(kind, old or new or {}), old, new) for old, new in pairs]


def plan_changes(key: str, month: str, undone: list[Logged], others: list[Logged]) -> list[RowChange]:
    """A plan's input is the entry that was stored last."""
    old = _plan_row([*others, *undone])
    new = _plan_row(others)
    kind, *names = key.split("\t")
    about = [month, *filter(None, names)]
    return [] if old == new else [RowChange(kind=kind, key=about, old=old, new=new, old_wh=_wh(old), new_wh=_wh(new))]


def last_stored(entries: list[Logged]) -> bytes | None:
    return max(entries, key=lambda logged: logged.place).row if entries else None


def _plan_row(entries: list[Logged]) -> Content | None:
    text = last_stored(entries)
    return msgspec.json.decode(text)["row"] if text else None


def _paired(kind: str, gone: list[Content], back: list[Content]) -> Iterator[tuple[Content | None, Content | None]]:
    for old in gone:
        new = next((row for row in back if replaces(kind, old, row)), None)
        back = [row for row in back if row is not new]
        yield old, new
    yield from ((None, new) for new in back)


def _reading(key: list[str], hours: Hours | None) -> Content | None:
    if hours is None:
        return None
    return {
        **dict(zip(KEYS["readings"], key, strict=True)),
        "kwh": [None if wh is None else to_kwh(wh) for wh in hours],
    }


def _change(situation: Situation, kind: str, key: list[str], old: Content | None, new: Content | None) -> RowChange:
    closed = sorted(situation.calendar.runs)
    held = [month for month in closed if any(row and _reaches(kind, row, month) for row in (old, new))]
    return RowChange(kind=kind, key=key, old=old, new=new, old_wh=_wh(old), new_wh=_wh(new), held_in=held)


def _reaches(kind: str, row: Content, month: str) -> bool:
    if kind in ("incentive", "prices"):
        return int(month[:4]) == (row["year"] if kind == "incentive" else int(row["day"][:4]) + 1)
    if named := row.get("month") or row.get("day") or row.get("period"):
        return bool(named[:7] == month)
    return kind != "parties" and row.get("from", month)[:7] <= month <= row.get("to", month)[:7]


def _wh(row: Content | None) -> int | None:
    kwh = row.get("kwh", row.get("group_b_kwh")) if row else None
    if kwh is None:
        return None
    return sum(to_wh(Decimal(part)) for part in (kwh if isinstance(kwh, list) else [kwh]) if part is not None)
