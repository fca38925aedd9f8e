"""Filing facts in sites' dossiers, and telling points and parents what has changed."""

import copy
from collections.abc import Iterable
from datetime import date
from typing import Any

from oblik.rules.arithmetic import to_wh
from oblik.rules.groups.dossier import Certified, Contract, Dated, Dossier
from oblik.rules.time.days import days_of, month_of
from oblik.runtime.topology import METERING, REGISTRY
from oblik.runtime.transaction import Transaction
from oblik.tables.entries import same_entries, with_entry
from oblik.tables.ledger import Held, Situation
from oblik.tables.registry import DEEPEST_CHAIN, DOSSIERS, HELD, SITE_LINES, UNKNOWN, site_line
from oblik_schemas.inputs import ROWS, Confirmation, Excuse, Site, Switch, Volume
from oblik_schemas.messages import Attachment, Children, Link, Links, NewRows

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
        cause = _CAUSES.get(message.kind, "decision")
        for row in rows:
            field, entry = _entry(row, message.at)
            dossier = self._edit(row.site)
            old = getattr(dossier, field)
            setattr(dossier, field, new := with_entry(old, entry))
            if not old or not same_entries(old, new):
                self.causes[row.site] = cause
                for month in _months_touched(row, self._closed):
                    self._hold(month, message.kind, row.site, message.at)

    def attach(self, items: list[tuple[str, str, Attachment | None]]) -> None:
        self.touch([site for site, _, _ in items], "point")
        for site, point, attachment in items:
            dossier = self._edit(site)
            others = [attached for attached in dossier.points if attached.point != point]
            dossier.points = sorted(
                [*others, attachment] if attachment else others, key=lambda attached: attached.point
            )
            for month in self._closed:
                if attachment is None or any(map(attachment.covers, days_of(month))):
                    self._hold(month, "points", point, self._situation.calendar.now)

    def adopt(self, message: Children) -> None:
        self.touch([parent for parent, _, _ in message.items], "sub-consumer")
        for parent, child, present in message.items:
            dossier = self._edit(parent)
            dossier.children = sorted({*dossier.children, child} if present else set(dossier.children) - {child})
            if dossier.contract and (above := dossier.contract.parent) and message.depth < DEEPEST_CHAIN:
                passed_up = Children([(above, parent, True)], message.depth + 1)
                self._tx.send(REGISTRY, self._tx.topology.partition_for(above), passed_up)

    def repointed(self) -> list[str]:
        return [site for site, old in self.before.items() if old.points != self.current[site].points]

    def save(self) -> None:
        tx = self._tx
        links: list[tuple[str, str, Link | None]] = []
        children: list[tuple[str, str, bool]] = []
        for site, old in self.before.items():
            if (new := self.current[site]) == old:
                continue
            tx.put(DOSSIERS, site, new)
            was, contract = old.contract, new.contract
            if contract is None or (was is None and old != _EMPTY):
                named = new.volumes or new.switches or new.points or new.children
                tx.put(UNKNOWN, site, self._situation.calendar.now if named and contract is None else None)
            if was is not contract:
                if was:
                    tx.list_line(SITE_LINES, site_line(site, was), present=False)
                if contract:
                    tx.list_line(SITE_LINES, site_line(site, contract))
            if old.contracts is not new.contracts or old.points is not new.points:
                had, has = _links(site, old), _links(site, new)
                links += [(point, site, has.get(point)) for point in had | has if had.get(point) != has.get(point)]
            # A parent's mismatch test reads its children's volumes.
            if (old.contracts, old.volumes) != (new.contracts, new.volumes):
                parent = contract.parent if contract else None
                if was and was.parent and was.parent != parent:
                    children.append((was.parent, site, False))
                if parent:
                    children.append((parent, site, True))
        for partition, linked in tx.route(links, (point for point, _, _ in links)):
            tx.send(METERING, partition, Links(linked))
        for partition, adopted in tx.route(children, (parent for parent, _, _ in children)):
            tx.send(REGISTRY, partition, Children(adopted))

    def _edit(self, site: str) -> Dossier:
        if site not in self.before:
            self.before[site] = copy.copy(self.current[site])
        return self.current[site]

    def _hold(self, month: str, kind: str, subject: str, at: int) -> None:
        self._tx.put(HELD, f"{kind}/{subject}", Held(kind, subject, at), month)


_EMPTY = Dossier()


def _entry(row: Site | Volume | Switch | Excuse | Confirmation, at: int) -> tuple[str, Any]:
    """The dossier's list that a row goes in, and its entry."""
    match row:
        case Site():
            return "contracts", _contract(row, at)
        case Volume():
            first, last = (day.day if day else 0 for day in (row.start, row.end))
            return "volumes", Certified(at, row.month, to_wh(row.kwh), first, last, row.withdrawn)
        case Switch():
            return "switches", Dated(at, row.start, row.supplier, row.withdrawn)
        case Excuse():
            return "excuses", Dated(at, row.day, row.reason, row.withdrawn)
        case Confirmation():
            return "confirmations", Dated(at, days_of(row.month)[0], row.act, row.withdrawn, row.application)


def _contract(row: Site, at: int) -> Contract:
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
    )


def _months_touched(row: Site | Volume | Switch | Excuse | Confirmation, closed: list[str]) -> list[str]:
    if isinstance(row, Site | Switch):
        return [month for month in closed if month >= month_of(row.start or date.min)]
    month = month_of(row.day) if isinstance(row, Excuse) else row.month
    return [month] if month in closed else []


def _links(site: str, dossier: Dossier) -> dict[str, Link]:
    """What each of a site's points needs to know of it."""
    contract = dossier.contract
    hourly = dossier.hourly_from is not None
    if contract is None or not (hourly or dossier.points):
        return {}
    start, end = dossier.periods[0].start, contract.end
    always = any(not (point.start or point.end) for point in dossier.points)
    points = dossier.points if always else [Attachment(site), *dossier.points]
    links = {}
    for point in points:
        due = Attachment(
            point.point,
            point.exports,
            max(filter(None, (start, point.start)), default=None),
            min(filter(None, (end, point.end)), default=None),
            point.metering_operator or contract.metering_operator,
        )
        links[point.point] = Link(due, hourly, contract.capacity_w)
    return links
