"""Checking rows against the installation, and turning them into facts and a receipt."""

import hashlib
import secrets
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import cast

from pydantic import BaseModel

from oblik.installation.handle import records
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk
from oblik.intake.outranked import Outranked
from oblik.intake.parsing.conflicts import secondary_content
from oblik.intake.register_check import RegisterCheck
from oblik.intake.row_keys import routing_field
from oblik.rules.arithmetic import to_kwh
from oblik.rules.daily.readings import may_use_zones
from oblik.rules.time.days import DAY, hours_in, moment_of, month_of, stamp_at
from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.ledger import Situation
from oblik.tables.metering import POINTS, PointState
from oblik.tables.registry import DOSSIERS
from oblik_schemas.facts import Fact, Reading, Readings, Rows
from oblik_schemas.inputs import Coefficient, Declaration, Default, Price, Problem, Receipt, Register, Row
from oblik_schemas.phrases import message

REJECTED = "rejected"
# Clocks differ a little; beyond this a time is in the future.
_CLOCK_SLACK = 300 * 10**6
_TIMES = range(stamp_at(date(2000, 1, 1)), stamp_at(date(2100, 1, 1)))
# Tables in which the operator's rows need no check of their own here.
_OF_MANY_ROWS = ("sites", "volumes")
Fault = tuple[str, str]


class Rejected(BaseModel):
    id: str
    received_at: datetime
    sender: Principal
    problem: Problem


def request_id(at: int) -> str:
    """The id of a request's receipt. Only its facts keep it, so it is short."""
    return f"{at:x}-{secrets.token_hex(3)}"


class KnownPoints:
    """What is known of points, looked up once for any number of submissions."""

    def __init__(self, view: View, boundary_wins: bool = False) -> None:
        self.view = view
        self.register = RegisterCheck(view, boundary_wins)
        self.states: dict[str, PointState] = {}
        self._asked: set[str] = set()

    def load(self, points: Iterable[str]) -> None:
        wanted = set(points) - self._asked
        self._asked |= wanted
        self.states |= self.view.many(POINTS, wanted)


class Submission:
    """With `in_time`, the operator's readings that carry no time count as received at their cutoff at the latest.

    With `outranked`, the receipt names the rows that lose to later ones.
    """

    def __init__(
        self,
        points: KnownPoints,
        situation: Situation,
        sender: Principal,
        at: int,
        reason: str = "",
        in_time: bool = False,
        receipt_id: str = "",
        outranked: Outranked | None = None,
    ) -> None:
        self._points = points
        self._situation = situation
        self._sender = sender
        self._at = at
        self._reason = reason
        self._in_time = in_time and sender.role == "operator"
        self._today = moment_of(at).date()
        self._outranked = outranked
        self._id = receipt_id or request_id(at)
        self.receipt = Receipt(id=self._id)

    def facts(self, chunk: Chunk) -> list[Fact]:
        """The chunk's good rows, and a record of its bad ones. The receipt grows with each chunk."""
        rejected = list(chunk.rejected)
        facts = self._readings(chunk, rejected) if chunk.kind == "readings" else self._rows(chunk, rejected)
        self.receipt.rejected += sorted(rejected, key=lambda problem: problem.row)
        self.receipt.warnings += chunk.warnings
        facts += self.kept(rejected)
        for fact in facts:
            fact.receipt = self._id
        return facts

    def kept(self, problems: list[Problem]) -> list[Fact]:
        if not problems:
            return []
        sender = Principal(**self._sender.model_dump(include=set(Principal.model_fields)))
        entries = {}
        for problem in problems:
            # The same fault sent again on the same day is the same entry.
            fault = sender.name + problem.model_dump_json(exclude={"code", "values"})
            key = f"{self._today}-{hashlib.sha256(fault.encode()).hexdigest()[:16]}"
            entries[key] = Rejected(id=key, received_at=moment_of(self._at), sender=sender, problem=problem)
        return [records(REJECTED, dict(batch), self._at, sender.name) for batch in slices(list(entries.items()), 500)]

    def _readings(self, chunk: Chunk, rejected: list[Problem]) -> list[Fact]:
        operator = self._sender.role == "operator"
        self._points.load(reading.point for reading in chunk.readings if reading.by_zones or not operator)
        good = []
        lines = []
        backdated = False
        for line, reading in zip(chunk.lines, chunk.readings, strict=True):
            if not operator:
                backdated |= reading.received_at is not None
                reading.received_at = None
            if fault := self._reading_fault(reading):
                rejected.append(_problem(chunk, line, fault, _content(reading)))
                continue
            if reading.received_at is None:
                reading.received_at = (
                    min(self._at, self._situation.law.cutoff(reading.day)) if self._in_time else self._at
                )
            good.append(reading)
            lines.append(line)
        if backdated:
            cause = message(
                "received-at-ignored", "only the operator may set it; the time of arrival was recorded instead"
            )
            chunk.warnings.append(Problem(file=chunk.file, row=0, field="received_at", cause=cause))
        if self._outranked:
            chunk.warnings += self._outranked.readings(chunk.file, lines, good)
        self.receipt.accepted += len(good)
        return [
            Readings(at=self._at, author=self._sender.name, reason=self._reason, rows=batch) for batch in slices(good)
        ]

    def _reading_fault(self, reading: Reading) -> Fault | None:
        if reading.day > self._today:
            return "day", message("day-not-begun", "{day} has not begun", day=reading.day)
        if reading.received_at is not None and reading.received_at not in _TIMES:
            return "received_at", message("time-out-of-range", "the time is not between 2000 and 2099")
        if reading.received_at and reading.received_at > self._at + _CLOCK_SLACK:
            return "received_at", message(
                "time-in-future",
                "{received_at} is in the future",
                received_at=moment_of(reading.received_at).isoformat(),
            )
        if self._sender.role == "operator" and not reading.by_zones:
            return None
        state = self._points.states.get(reading.point)
        if self._sender.role != "operator":
            if self._sender.role != "metering":
                return "point", message(
                    "role-may-not-send-readings", "the role {role} may not send readings", role=self._sender.role
                )
            named = state.senders_on(reading.point, reading.day) if state else []
            allowed = [self._situation.law.sender_of(party) in (None, self._sender.party) for party in named]
            if named and not any(allowed):
                return "point", _not_the_senders(reading.point, named[0])
            # On a day that two metering operators share, each counts for its own hours.
            if not (named and all(allowed)):
                reading.unverified_sender = self._sender.party or ""
        return self._zone_fault(reading, state) if reading.by_zones and state else None

    def _zone_fault(self, reading: Reading, state: PointState) -> Fault | None:
        if any(row.boundary for row in state.rows_on(reading.day)):
            return "zones", message("boundary-needs-hours", "a boundary point must be read by the hour")
        dossier = self._points.view.get(DOSSIERS, state.site_on(reading.point, reading.day))
        terms = self._situation.law.terms(month_of(reading.day))
        if dossier and (contract := dossier.contract_on(reading.day)) and not may_use_zones(contract, terms):
            return "zones", message(
                "site-needs-hours",
                "a site of {limit} kW or more must be read by the hour",
                limit=terms.zone_meter_limit_kw,
            )
        return None

    def _rows(self, chunk: Chunk, rejected: list[Problem]) -> list[Fact]:
        faults = self._row_faults(chunk)
        sound = [place for place, fault in enumerate(faults) if fault is None]
        remarks = self._points.register.check([chunk.rows[place] for place in sound], self._at)
        for number, remark in remarks.rejected.items():
            faults[sound[number]] = remark
        for number, (field, cause) in remarks.warnings.items():
            chunk.warnings.append(Problem(file=chunk.file, row=chunk.lines[sound[number]], field=field, cause=cause))
        good = []
        lines = []
        for line, row, fault in zip(chunk.lines, chunk.rows, faults, strict=True):
            if fault:
                rejected.append(_problem(chunk, line, fault, row.model_dump(mode="json", exclude_defaults=True)))
            else:
                good.append(row)
                lines.append(line)
        if self._outranked:
            chunk.warnings += self._outranked.rows(chunk, self._at, lines, good)
        self.receipt.accepted += len(good)
        key = routing_field(chunk.kind) if good else None
        return [
            Rows(
                at=self._at,
                author=self._sender.name,
                reason=self._reason,
                kind=chunk.kind,
                keys=[getattr(row, key) if key else "" for row in batch],
                rows=[row.__pydantic_serializer__.to_json(row, exclude_defaults=True) for row in batch],
            )
            for batch in slices(good)
        ]

    def _row_faults(self, chunk: Chunk) -> list[Fault | None]:
        if self._sender.role == "operator" and chunk.kind in _OF_MANY_ROWS:
            return [None] * len(chunk.rows)
        if self._sender.role in ("operator", "metering") and chunk.kind == "registers":
            rows = cast(list[Register], chunk.rows)
            faults: list[Fault | None] = [None] * len(rows)
            if self._sender.role == "metering":
                faults = self._ownership_faults(rows)
            # A maket of today is as of tomorrow's 00:00. Past that, a mistyped year would be interpolated towards.
            latest = moment_of(stamp_at(self._today + DAY))
            for place, row in enumerate(rows):
                if row.at > latest and not row.withdrawn:
                    faults[place] = "at", message("day-not-begun", "{day} has not begun", day=row.at.date())
            return faults
        return [self._row_fault(row) for row in chunk.rows]

    def _ownership_faults(self, rows: list[Register]) -> list[Fault | None]:
        """Unlike a reading, a register's cannot wait for its point to be known: nothing would check its sender then."""
        points = {row.point for row in rows}
        states = self._points.view.many(POINTS, points)
        dossiers = self._points.view.many(DOSSIERS, points)
        faults: list[Fault | None] = []
        for row in rows:
            state = states.get(row.point) or PointState()
            # A reading at midnight ends one day and begins the next, and either's metering operator may send it.
            days = {row.at.date(), (row.at - timedelta(seconds=1)).date()}
            named = [party for day in days for party in state.senders_on(row.point, day)]
            if not named and (dossier := dossiers.get(row.point)):
                named = [contract.metering_operator for contract in map(dossier.contract_near, days) if contract]
            if not named:
                faults.append(("point", message("unknown-point", "there is no point or site {point}", point=row.point)))
            elif any(self._situation.law.sender_of(party) in (None, self._sender.party) for party in named):
                faults.append(None)
            else:
                faults.append(("point", _not_the_senders(row.point, named[0])))
        return faults

    def _row_fault(self, row: Row) -> Fault | None:
        if self._sender.role != "operator":
            if not (isinstance(row, Declaration) and self._sender.role == "supplier"):
                return "", message(
                    "role-may-not-send-rows", "the role {role} may not send these rows", role=self._sender.role
                )
            if row.supplier != self._sender.party:
                return "supplier", message("declaration-for-another", "a supplier may declare only its own volumes")
            row.registered_on = self._today
        if isinstance(row, Declaration) and row.registered_on is None and not self._in_time:
            row.registered_on = self._today
        if isinstance(row, Coefficient) and len(row.period) > 7 and not row.withdrawn:
            cause = self._situation.law.k_day_fault(datetime.fromisoformat(row.period).date(), row.coefficient)
            return ("coefficient", cause) if cause else None
        if isinstance(row, Default) and self._situation.settings.last_resort_supplier in (None, row.supplier):
            return "supplier", message(
                "no-last-resort-supplier", "a default needs another supplier as `last_resort_supplier` in the settings"
            )
        if isinstance(row, Price) and row.hour > hours_in(row.day):
            return "hour", message("no-such-hour", "{day} has {count} hours", day=row.day, count=hours_in(row.day))
        return None


def _not_the_senders(point: str, metering_operator: str | None) -> str:
    if metering_operator:
        return message("another-operators-point", "{point} belongs to another metering operator", point=point)
    return message("point-unassigned", "{point} names no metering operator", point=point)


def _problem(chunk: Chunk, line: int, fault: Fault, content: dict[str, object]) -> Problem:
    return Problem(file=chunk.file, row=line, field=fault[0], cause=fault[1], kind=chunk.kind, content=content)


def _content(reading: Reading) -> dict[str, object]:
    kwh = [None if wh is None else to_kwh(wh) for wh in reading.wh]
    content: dict[str, object] = {"point": reading.point, "day": str(reading.day), "direction": reading.direction}
    content |= {"withdrawn": True} if reading.withdrawn else {"kwh": kwh}
    content |= secondary_content(reading)
    if reading.received_at is not None and reading.received_at in _TIMES:
        content["received_at"] = moment_of(reading.received_at).isoformat()
    return content
