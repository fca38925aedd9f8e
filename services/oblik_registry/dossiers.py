"""Filing facts in sites' dossiers, and telling points and parents what has changed."""

import copy
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from msgspec.structs import replace

from oblik.rules.arithmetic import to_kwh, to_wh
from oblik.rules.groups.dossier import Contract, Dated, Dossier
from oblik.rules.groups.history import ALWAYS, Certified, certified, clipped, days_interval, uncovered
from oblik.rules.time.days import days_of, month_of
from oblik.runtime.topology import METERING, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.entries import same_entries, with_entry
from oblik.tables.held_rows import entry_rows, hold
from oblik.tables.ledger import Held, Situation
from oblik.tables.registry import DOSSIERS, HELD, SITE_LINES, UNKNOWN, relatives, site_line
from oblik_registry.registers import volumes_read
from oblik_schemas.inputs import ROWS, Confirmation, Excuse, Site, Switch, Volume
from oblik_schemas.messages import (
    Attach,
    Attachment,
    Children,
    IdsTaken,
    Link,
    Links,
    NewRows,
    RegistersChanged,
    Revisit,
    UndoRows,
)

_CAUSES = {"sites": "site", "volumes": "volume", "switches": "switch"}


class Dossiers:
    """Lists in a dossier are replaced, never changed, so a shallow copy keeps what it was."""

    def __init__(self, tx: Transaction, situation: Situation) -> None:
        self._tx, self._situation = tx, situation
        self._closed = [month for month in situation.months if situation.closed(month)]
        self.current: dict[str, Dossier] = {}
        # Only for those that have changed.
        self.before: dict[str, Dossier] = {}
        # The sites to restate, and why.
        self.causes: dict[str, str] = {}
        # Tracked sites that are being gone through. An amendment may have made some of them plain.
        self.revisited: set[str] = set()
        # Parents at or below which a sub-consumer has changed.
        self._adopters: set[str] = set()
        # Sites whose points have new register readings.
        self._newly_read: set[str] = set()

    def load(self, sites: Iterable[str]) -> None:
        wanted = [site for site in sites if site not in self.current]
        found = self._tx.mine(DOSSIERS, wanted)
        self.current |= {site: found.get(site) or Dossier() for site in wanted}

    def touch(self, sites: list[str], cause: str) -> None:
        self.load(sites)
        self.causes |= dict.fromkeys(sites, cause)

    def record(self, message: NewRows) -> None:
        rows: list[Any] = [ROWS[message.kind].model_validate_json(row) for row in message.rows]
        self.load(row.site for row in rows)
        for row in rows:
            field, entry = _entry(row, message.at)
            dossier = self._edit(row.site)
            old = getattr(dossier, field)
            _file(dossier, field, entry)
            self._note_change(message, [row], old, getattr(dossier, field))

    def undo(self, message: UndoRows) -> None:
        read: Callable[[bytes], Any] = ROWS[message.kind].model_validate_json
        self.load(revision.key for revision in message.revisions)
        for revision in message.revisions:
            dossier = self._edit(revision.key)
            undone = [(at, read(text)) for at, text in revision.undone]
            field, _ = _entry(undone[0][1], 0)
            old = getattr(dossier, field)
            for at, row in undone:
                _forget(dossier, *_entry(row, at))
            for at, text in revision.standing:
                _file(dossier, *_entry(read(text), at))
            self._note_change(message, [row for _, row in undone], old, getattr(dossier, field))

    def _note_change(self, message: NewRows | UndoRows, rows: list[Any], old: list[Any], new: list[Any]) -> None:
        if not same_entries(_by_key(old), _by_key(new)):
            for row in rows:
                self.causes[row.site] = _CAUSES.get(message.kind, "decision")
                for month in _months_touched(row, self._closed):
                    before, after = (entry_rows(message.kind, _by_key(entries), month) for entries in (old, new))
                    hold(self._tx, HELD, month, Held(message.kind, row.site, message.at), before, after)

    def attach(self, message: Attach) -> None:
        items = [*((site, point, [one] if one else []) for site, point, one in message.items), *message.periods]
        self.touch([site for site, _, _ in items], "point")
        for site, point, periods in items:
            dossier = self._edit(site)
            others = [attached for attached in dossier.points if attached.point != point]
            dossier.points = sorted([*others, *periods], key=lambda attached: attached.point)

    def yield_ids(self, message: IdsTaken) -> None:
        self.touch([site for site, _, _ in message.items], "point")
        for site, lent, on_boundary in message.items:
            dossier = self._edit(site)
            dossier.lent = lent
            dossier.on_boundary = on_boundary

    def adopt(self, message: Children) -> None:
        self.touch([parent for parent, _, _ in message.items], "sub-consumer")
        for parent, child, present in message.items:
            dossier = self._edit(parent)
            dossier.children = sorted({*dossier.children, child} if present else set(dossier.children) - {child})
            self._adopters.add(parent)

    def note_registers(self, message: RegistersChanged) -> None:
        self.load(site for site, _, _ in message.items)
        for site, point, is_read in message.items:
            dossier = self._edit(site)
            others = set(dossier.read_points) - {point}
            dossier.read_points = sorted(others | {point} if is_read else others)
            self._newly_read.add(site)

    def read_registers(self) -> None:
        """Work out again the volumes that registers give, for the sites whose readings or periods have changed."""
        changed = {site: self.current[site] for site in self.before if self.current[site].read_points}
        changed |= {site: self.current[site] for site in self._newly_read}
        # A parent's volume is less its descendants', which may have changed.
        changed |= {site: one for site in self.causes if (one := self.current[site]).read_points and one.children}
        for site, volumes in volumes_read(self._tx, self._situation, changed) if changed else ():
            old = self.current[site].register_wh
            if volumes != old:
                dossier = self._edit(site)
                dossier.register_wh = volumes
                self.causes.setdefault(site, "volume")
                for month in self._closed:
                    if old.get(month) != volumes.get(month) and dossier.certified_volume(month) is None:
                        before, after = (
                            [{"month": month, "kwh": to_kwh(found[month])}] if month in found else []
                            for found in (old, volumes)
                        )
                        held = Held("registers", site, self._situation.calendar.now)
                        hold(self._tx, HELD, month, held, before, after)

    def repointed(self) -> list[str]:
        return [site for site, old in self.before.items() if old.meters != self.current[site].meters]

    def save(self) -> None:
        tx = self._tx
        links: list[tuple[str, str, list[Link]]] = []
        children: list[tuple[str, str, bool]] = []
        for site, old in self.before.items():
            if (new := self.current[site]) == old:
                continue
            tx.put(DOSSIERS, site, None if new == _EMPTY else new)
            was, periods = old.periods, new.periods
            if not periods or (not was and old != _EMPTY):
                switches = [switch for switch in new.switches if not switch.withdrawn]
                named = new.volumes or switches or new.points or new.children or new.read_points
                tx.put(UNKNOWN, site, self._situation.calendar.now if named and not periods else None)
            if was != periods:
                self._index(site, [period.consumer for period in was], [period.consumer for period in periods])
            if was != periods or old.points is not new.points:
                had, has = _links(site, old), _links(site, new)
                links += [(point, site, has.get(point, [])) for point in had | has if had.get(point) != has.get(point)]
            # A parent's mismatch test reads its children's volumes.
            if (was, old.volumes, old.points, old.register_wh) != (periods, new.volumes, new.points, new.register_wh):
                parents = new.parents
                children += [(parent, site, parent in parents) for parent in sorted(old.parents | parents)]
        for partition, linked in tx.route(links, (point for point, _, _ in links)):
            tx.send(METERING, partition, Links(periods=linked))
        for partition, adopted in tx.route(children, (parent for parent, _, _ in children)):
            tx.send(REGISTRY, partition, Children(adopted))
        adopters = {site: self.current[site] for site in self._adopters}
        above = sorted(relatives(tx, DOSSIERS, adopters, lambda dossier: dossier.parents).keys() - adopters.keys())
        for partition, sites in tx.route(above, above):
            tx.send(REGISTRY, partition, Revisit(sites, [], "sub-consumer"))

    def _index(self, site: str, old: list[str], new: list[str]) -> None:
        if old:
            # Format 1 listed the last consumer alone.
            for consumers in (old, old[-1:]):
                self._tx.list_line(SITE_LINES, site_line(site, consumers), present=False)
        if new:
            self._tx.list_line(SITE_LINES, site_line(site, new))

    def _edit(self, site: str) -> Dossier:
        if site not in self.before:
            self.before[site] = copy.copy(self.current[site])
        return self.current[site]


_EMPTY = Dossier()


def _entry(row: Site | Volume | Switch | Excuse | Confirmation, at: int) -> tuple[str, Any]:
    """The dossier's list that a row goes in, and its entry."""
    match row:
        case Site():
            return "contracts", contract_of(row, at)
        case Volume():
            return "volumes", certified(row, at)
        case Switch():
            return "switches", Dated(at, row.start, row.supplier, row.withdrawn)
        case Excuse():
            return "excuses", Dated(at, row.day, row.reason, row.withdrawn)
        case Confirmation():
            return "confirmations", Dated(at, days_of(row.month)[0], row.act, row.withdrawn, row.application)


def _file(dossier: Dossier, field: str, entry: Any) -> None:
    old = getattr(dossier, field)
    if not isinstance(entry, Certified):
        setattr(dossier, field, with_entry(old, entry))
    elif entry.withdrawn or dossier.replaced_volumes or (old and old[-1].month >= entry.month):
        dossier.file_volumes(entry.month, [*dossier.received_volumes(entry.month), entry])
    else:
        dossier.volumes = [*old, entry]


def _forget(dossier: Dossier, field: str, entry: Any) -> None:
    if isinstance(entry, Certified):
        dossier.file_volumes(
            entry.month, [kept for kept in dossier.received_volumes(entry.month) if kept.at != entry.at]
        )
    else:
        setattr(dossier, field, [kept for kept in getattr(dossier, field) if kept.at != entry.at])


def _by_key(entries: list[Any]) -> list[Any]:
    return sorted(entries, key=lambda entry: entry.key) if len(entries) > 1 else entries


def contract_of(row: Site, at: int) -> Contract:
    return Contract(
        at=at,
        supplier=row.supplier,
        group=row.group,
        consumer=row.consumer,
        mandatory=row.mandatory,
        start=row.start,
        end=row.end,
        hourly_from=row.hourly_from,
        capacity_w=None if row.capacity_kw is None else to_wh(row.capacity_kw),
        metering_operator=row.metering_operator,
        category=row.category,
        edrpou=row.edrpou,
        demoted=row.demoted,
        parent=row.parent,
        hourly_billing=row.hourly_billing,
        voltage_class=row.voltage_class,
        pays_via_supplier=row.pays_via_supplier,
        withdrawn=row.withdrawn,
        queue=row.queue,
    )


def _months_touched(row: Site | Volume | Switch | Excuse | Confirmation, closed: list[str]) -> list[str]:
    if isinstance(row, Site | Switch):
        return [month for month in closed if month >= month_of(row.start or date.min)]
    month = month_of(row.day) if isinstance(row, Excuse) else row.month
    return [month] if month in closed else []


def _links(site: str, dossier: Dossier) -> dict[str, list[Link]]:
    """What each of a site's points needs to know of it, for each of its periods under each contract."""
    hourly = dossier.hourly
    if not (hourly or dossier.points):
        return {}
    # The site's own id is its point on the days when no row gives it one.
    given = (days_interval(point.start or date.min, point.end or date.max) for point in dossier.points)
    own_id = filter(None, (clipped(Attachment(site), gap) for gap in uncovered([ALWAYS], given)))
    links: dict[str, list[Link]] = {}
    for point in (*own_id, *dossier.points):
        for first, last, contract in dossier.timeline:
            if due := clipped(point, days_interval(first, last)):
                due = replace(due, metering_operator=point.metering_operator or contract.metering_operator)
                capacity_w = min(filter(None, (point.capacity_w, contract.capacity_w)), default=None)
                links.setdefault(point.point, []).append(Link(due, hourly, capacity_w, contract.queue))
    return links
