"""From users' rows to the lines of forms 2 and 3. A line with any doubtful row is left out whole."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Generic, TypeVar

from oblik.rules.arithmetic import to_kwh
from oblik.rules.compensation.formulas import Key, consumer_month, to_places, zone_rate, zone_volumes_mwh
from oblik.rules.compensation.zones import Graph, ZoneError, ZoneTable
from oblik_schemas.compensation import ZONES, ConsumerMonth, MeteredSite, ZoneAmount, ZoneName, ZoneVolume
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.phrases import joined, labels, message, phrase

R = TypeVar("R", bound=Row, covariant=True)

# A site's graph for a month, given the site and the month.
Graphs = Callable[[str, str], Graph]
_FLOAT_NOISE = Decimal("1e-8")
_KINDS = labels("compensation line", {"forecast": "forecast", "actual": "actual"})
_OR = phrase(" or ")


@dataclass(frozen=True)
class Placed(Generic[R]):
    """A row, and where it was read."""

    row: R
    file: str
    line: int

    def problem(self, column: str, cause: str) -> Problem:
        content = self.row.model_dump(mode="json", exclude_none=True)
        return Problem(file=self.file, row=self.line, field=column, cause=cause, content=content)


Source = Placed[ZoneVolume | MeteredSite]


@dataclass
class Findings:
    rejected: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def rounded(self, placed: Placed[Row], column: str, places: int) -> Decimal:
        """A figure to the places that item 2 gives it. A spreadsheet's 0.30000000000000004 brings no warning."""
        given: Decimal = getattr(placed.row, column)
        value = to_places(given, places)
        if abs(value - given) > _FLOAT_NOISE:
            self.warnings.append(
                placed.problem(
                    column, message("value-rounded", "{given} is rounded to {value}", given=given, value=value)
                )
            )
        return value

    def leave_out(self, rows: Iterable[Source], culprit: Source, column: str, cause: str) -> None:
        for placed in rows:
            where = joined(
                phrase("row {line}", line=culprit.line),
                phrase(" of {file}", file=culprit.file) if culprit.file != placed.file else "",
            )
            fault = (
                (column, cause)
                if placed is culprit
                else (
                    "",
                    message("compensation-row-left-out", "left out with {where}: {cause}", where=where, cause=cause),
                )
            )
            self.rejected.append(placed.problem(*fault))


class _Fault(Exception):
    def __init__(self, placed: Source, column: str, cause: str) -> None:
        super().__init__(cause)
        self.placed, self.column = placed, column


def key_of(row: ZoneVolume | MeteredSite) -> Key:
    return row.consumer, row.voltage_class, row.month, row.kind if isinstance(row, ZoneVolume) else "actual"


def describe(key: Key) -> str:
    return phrase(
        "the {kind} of {consumer}, class {voltage_class}, for {month}",
        kind=_KINDS[key[3]],
        consumer=key[0],
        voltage_class=key[1],
        month=key[2],
    )


class Lines:
    """`made` holds the sound lines, and `rows` the rows behind every line, sound or not."""

    def __init__(self, rows: Iterable[Source], table: ZoneTable, graphs: Graphs, findings: Findings) -> None:
        self._table, self._graphs, self._findings = table, graphs, findings
        self._site_months: dict[tuple[str, str], list[Source]] = defaultdict(list)
        self.rows: dict[Key, list[Source]] = {}
        self.made: dict[Key, ConsumerMonth] = {}
        for placed in rows:
            self._collect(placed)
        for key, line_rows in self.rows.items():
            try:
                self.made[key] = self._line(key, line_rows)
            except _Fault as fault:
                findings.leave_out(line_rows, fault.placed, fault.column, str(fault))

    def _collect(self, placed: Source) -> None:
        line_rows = self.rows.setdefault(key_of(placed.row), [])
        if twin := next((other for other in line_rows if other.row == placed.row), None):
            self._findings.rejected.append(
                placed.problem(
                    "", message("compensation-row-repeated", "repeats row {row}, which is counted once", row=twin.line)
                )
            )
            return
        line_rows.append(placed)
        if isinstance(placed.row, MeteredSite):
            self._site_months[placed.row.site, placed.row.month].append(placed)

    def _line(self, key: Key, rows: Sequence[Source]) -> ConsumerMonth:
        first = rows[0]
        tariff = self._findings.rounded(first, "tariff", 2)
        for placed in rows[1:]:
            if type(placed.row) is not type(first.row):
                raise _Fault(
                    placed,
                    "site",
                    message(
                        "compensation-line-twice",
                        "{line} is also given in row {row} of {file}",
                        line=describe(key),
                        row=first.line,
                        file=first.file,
                    ),
                )
            if to_places(placed.row.tariff, 2) != tariff:
                cause = message(
                    "compensation-tariffs-differ",
                    "{line} has the tariff {tariff} here and {other} in row {row}",
                    line=describe(key),
                    tariff=placed.row.tariff,
                    other=tariff,
                    row=first.line,
                )
                raise _Fault(placed, "tariff", cause)
        make = self._given if isinstance(first.row, ZoneVolume) else self._metered
        return consumer_month(key, tariff, make(key, rows, tariff))

    def _given(self, key: Key, rows: Sequence[Source], tariff: Decimal) -> list[ZoneAmount]:
        by_zone: dict[ZoneName, Source] = {}
        for placed in rows:
            assert isinstance(placed.row, ZoneVolume)
            if (other := by_zone.setdefault(placed.row.zone, placed)) is not placed:
                cause = message(
                    "compensation-zone-twice",
                    "{line} has other figures for {zone} in row {row}",
                    line=describe(key),
                    zone=placed.row.zone,
                    row=other.line,
                )
                raise _Fault(placed, "zone", cause)
        zones = 3 if by_zone.keys() & {"half_peak", "peak"} else 2
        if zones == 3 and "day" in by_zone:
            cause = message(
                "compensation-zones-mixed",
                "{line} mixes day, of the two-zone tariff, with half_peak or peak, of the three-zone",
                line=describe(key),
            )
            raise _Fault(by_zone["day"], "zone", cause)
        if lacking := [zone for zone in ZONES[zones] if zone not in by_zone]:
            cause = message(
                "compensation-zone-missing",
                "{line} has no usable row for {zones}; give 0 where nothing was used",
                line=describe(key),
                zones=joined(*lacking, by=_OR),
            )
            raise _Fault(rows[0], "zone", cause)
        return [self._amount(by_zone[zone], zones, zone, tariff) for zone in ZONES[zones]]

    def _amount(self, placed: Source, zones: int, zone: ZoneName, tariff: Decimal) -> ZoneAmount:
        given = isinstance(placed.row, ZoneVolume) and placed.row.rate is not None
        rate = self._findings.rounded(placed, "rate", 2) if given else self._rate(placed, zones, zone, tariff)
        return ZoneAmount(zone=zone, mwh=self._findings.rounded(placed, "mwh", 3), rate=rate)

    def _rate(self, placed: Source, zones: int, zone: ZoneName, tariff: Decimal) -> Decimal:
        try:
            return zone_rate(tariff, self._table.coefficient(zones, placed.row.month, zone))
        except ZoneError as error:
            raise _Fault(
                placed, "rate", message("compensation-rate-missing", "there is no rate, and {cause}", cause=error)
            ) from None

    def _metered(self, key: Key, rows: Sequence[Source], tariff: Decimal) -> list[ZoneAmount]:
        taken_wh: dict[ZoneName, int] = {}
        for placed in rows:
            site_wh = self._site_wh(placed)
            if taken_wh and len(site_wh) != len(taken_wh):
                cause = message(
                    "compensation-zone-counts-differ",
                    "{line} has {zones} zones here and {other} in row {row}",
                    line=describe(key),
                    zones=len(site_wh),
                    other=len(taken_wh),
                    row=rows[0].line,
                )
                raise _Fault(placed, "zones", cause)
            taken_wh = {zone: taken_wh.get(zone, 0) + wh for zone, wh in site_wh.items()}
        return [
            ZoneAmount(zone=zone, mwh=mwh, rate=self._rate(rows[0], len(taken_wh), zone, tariff))
            for zone, mwh in zip(taken_wh, zone_volumes_mwh(list(taken_wh.values())), strict=True)
        ]

    def _site_wh(self, placed: Source) -> dict[ZoneName, int]:
        row = placed.row
        assert isinstance(row, MeteredSite)
        if other := next((other for other in self._site_months[row.site, row.month] if other is not placed), None):
            raise _Fault(
                placed,
                "site",
                message(
                    "compensation-site-twice",
                    "site {site} is also counted for {month} in row {row}",
                    site=row.site,
                    month=row.month,
                    row=other.line,
                ),
            )
        try:
            taken_wh, given_wh = self._table.split(row.zones, row.month, self._graphs(row.site, row.month))
        except ZoneError as error:
            raise _Fault(placed, "site", phrase("site {site}: {cause}", site=row.site, cause=error)) from None
        if given_wh:
            cause = message(
                "compensation-site-exports",
                "site {site} gave {kwh} kWh to the grid in {month}; those hours count as 0",
                site=row.site,
                kwh=to_kwh(given_wh),
                month=row.month,
            )
            self._findings.warnings.append(placed.problem("site", cause))
        return taken_wh
