"""The short way for most of a large register: sites in group b with one open contract, and nothing but volumes.

It stores what the general way would. A row about any other site, or one that changes what is stored, is left to that.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

import msgspec

from oblik.rules.arithmetic import to_wh
from oblik.rules.checks.volumes import are_ordinary
from oblik.rules.daily.shares import share_holders, share_month
from oblik.rules.groups.dossier import Certified, Contract, Dossier
from oblik.rules.meters.registers import Registers, bearing_on
from oblik.rules.meters.volumes import register_volumes
from oblik.rules.time.days import days_of, month_of
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Situation
from oblik.tables.meters import REGISTERS
from oblik.tables.registry import DOSSIERS, SITE_LINES, site_line
from oblik_registry import checks, totals
from oblik_registry.dossiers import Dossiers, contract_of
from oblik_schemas.inputs import Site
from oblik_schemas.messages import NewRows, RegistersChanged

# A supplier, and the first day of its contract. Sites that share these count alike.
_Supply = tuple[str, date | None]


class _WholeVolume(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    site: str
    month: str
    kwh: Decimal


class _AnyVolume(msgspec.Struct, gc=False):
    site: str


_whole_volume = msgspec.json.Decoder(_WholeVolume).decode
_any_volume = msgspec.json.Decoder(_AnyVolume).decode


class PlainSites:
    """For one batch. Each method returns what is left of its message. `finish` must come before the general way's."""

    def __init__(self, tx: Transaction, situation: Situation, dossiers: Dossiers) -> None:
        self._tx = tx
        self._situation = situation
        self._general = dossiers.current
        self._terms = situation.law.widest_mandatory
        self._times = min(terms.volume_times for terms in situation.law.all_terms)
        self._last_closed = max(filter(situation.closed, situation.months), default="")
        self._writes = tx.writes(DOSSIERS)
        self._new_sites: Counter[_Supply] = Counter()
        self._added_wh: dict[str, Counter[_Supply]] = defaultdict(Counter)
        self._to_check: list[str] = []

    def record(self, message: NewRows) -> NewRows:
        take = {"sites": self._sites, "volumes": self._volumes}.get(message.kind)
        return NewRows(message.kind, message.at, take(message.at, message.rows)) if take else message

    def note_registers(self, message: RegistersChanged) -> RegistersChanged:
        sites = [site for site, point, is_read in message.items if is_read and site == point]
        found = self._load(sites)
        readings = self._tx.mine(REGISTERS, found)
        terms = self._situation.law.terms(self._situation.law.first_month)
        left = []
        for item in message.items:
            site, point, is_read = item
            dossier = found.get(site)
            if dossier and is_read and site == point and dossier.read_points in ([], [site]):
                since = message.since.get(point, "") if dossier.read_points else ""
                read = bearing_on(readings.get(point, []), since, terms)
                volumes = register_volumes(site, dossier, {site: Registers(read, (), terms)}, since) if read[1:] else {}
                if self._add_register_volumes(site, dossier, volumes, since):
                    continue
            found.pop(site, None)
            left.append(item)
        return RegistersChanged(left)

    def finish(self) -> None:
        law = self._situation.law
        changes: totals.Changes = defaultdict(Counter)
        for source, added in self._added_wh.items():
            month = share_month(source)
            for supply, wh in added.items() if month >= law.first_month else ():
                for share_list, supplier in share_holders(_like(supply), {}, month, law.terms(month)):
                    changes[month][share_list, supplier, 1, 31] += wh
        totals.apply(self._tx, self._situation, changes)
        checks.count_sites(self._tx, self._situation, ((_like(supply), n) for supply, n in self._new_sites.items()))
        doubted = self._tx.mine(DOSSIERS, self._to_check)
        checks.check_volumes(self._tx, self._situation, doubted)

    def _sites(self, at: int, texts: list[bytes]) -> list[bytes]:
        """Take the sites that nothing has named before."""
        read = Site.__pydantic_validator__.validate_json
        rows: list[Site] = [read(text) for text in texts]
        known = set(self._tx.mine(DOSSIERS, [row.site for row in rows]))
        last_resort = self._situation.settings.last_resort_supplier
        left = []
        for row, text in zip(rows, texts, strict=True):
            site = row.site
            dossier = Dossier([contract_of(row, at)])
            is_new = site not in known and site not in self._general
            known.add(site)
            if (
                is_new
                and row.supplier != last_resort
                and month_of(row.start or date.min) > self._last_closed
                and _is_lone(dossier)
                and dossier.plain(self._terms)
            ):
                self._writes[site] = dossier
                self._tx.list_line(SITE_LINES, site_line(site, [row.consumer]))
                self._new_sites[row.supplier, row.start] += 1
            else:
                left.append(text)
        return left

    def _volumes(self, at: int, texts: list[bytes]) -> list[bytes]:
        """Take the volumes of whole months that follow a site's others."""
        rows = list(map(_volume, texts))
        found = self._load(row.site for row in rows)
        left = []
        for row, text in zip(rows, texts, strict=True):
            dossier = found.get(row.site)
            if not (dossier and isinstance(row, _WholeVolume) and self._add_volume(dossier, row, at)):
                found.pop(row.site, None)
                left.append(text)
        return left

    def _add_volume(self, dossier: Dossier, row: _WholeVolume, at: int) -> bool:
        old = dossier.volumes
        month = row.month
        if (old and old[-1].month >= month) or month in dossier.register_wh or not self._may_add(month):
            return False
        wh = to_wh(row.kwh)
        dossier.volumes = [*old, Certified(at, month, wh)]
        if not dossier.plain(self._terms):
            dossier.volumes = old
            return False
        self._keep(row.site, dossier, {month: wh})
        return True

    def _add_register_volumes(self, site: str, dossier: Dossier, volumes: dict[str, int], since: str) -> bool:
        old = dossier.register_wh
        if any(month >= since and volumes.get(month) != wh for month, wh in old.items()):
            return False
        added = {month: wh for month, wh in volumes.items() if month not in old}
        if added and not (all(map(self._may_add, added)) and all(row.month not in added for row in dossier.volumes)):
            return False
        dossier.register_wh = dict(sorted((old | added).items())) if old else added
        if added and not dossier.plain(self._terms):
            dossier.register_wh = old
            return False
        if added or not dossier.read_points:
            dossier.read_points = [site]
            self._keep(site, dossier, added)
        return True

    def _may_add(self, month: str) -> bool:
        """A closed month's volume is held, and where there is no residual each volume moves two months' averages."""
        return month > self._last_closed and self._situation.settings.residual

    def _keep(self, site: str, dossier: Dossier, added: dict[str, int]) -> None:
        self._writes[site] = dossier
        contract = dossier.contracts[0]
        for month, wh in added.items():
            self._added_wh[month][contract.supplier, contract.start] += wh
        if added and not _looks_ordinary(dossier, self._times):
            self._to_check.append(site)

    def _load(self, sites: Iterable[str]) -> dict[str, Dossier]:
        found = self._tx.mine(DOSSIERS, [site for site in sites if site not in self._general])
        return {site: dossier for site, dossier in found.items() if _is_lone(dossier)}


def _volume(text: bytes) -> _WholeVolume | _AnyVolume:
    try:
        return _whole_volume(text)
    except msgspec.ValidationError:
        return _any_volume(text)


def _is_lone(dossier: Dossier) -> bool:
    if len(dossier.contracts) != 1 or dossier.contracts[0].withdrawn or dossier.contracts[0].end:
        return False
    ties = dossier.switches or dossier.points or dossier.children or dossier.lent or dossier.on_boundary
    return not (ties or dossier.replaced_volumes)


def _looks_ordinary(dossier: Dossier, times: int) -> bool:
    """Whether no check can doubt its volumes, nor could have doubted fewer of them."""
    contract = dossier.contracts[0]
    volumes = list(dossier.register_wh.values())
    month = ""
    for row in dossier.volumes:
        if row.first or row.last or row.direction or row.withdrawn or row.month == month:
            return False
        month = row.month
        volumes.append(row.wh)
    if contract.start and contract.start > days_of(min(dossier.volume_months))[0]:
        return False
    return are_ordinary(volumes, contract.capacity_w, times)


def _like(supply: _Supply) -> Dossier:
    supplier, start = supply
    return Dossier([Contract(0, supplier, "b", start=start)])
