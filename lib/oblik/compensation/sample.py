"""A made-up input for `oblik compensation`: three consumers, with invented volumes, tariffs and coefficients."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from oblik.reports.workbook.writer import Cell, Column, ReportTable, to_csv
from oblik.rules.compensation.formulas import months_of, reported_month, to_places
from oblik_schemas.compensation import ZoneVolume

SAMPLE_QUARTER = "2018-Q4"
_TARIFFS = {1: Decimal("1785.40"), 2: Decimal("2243.15")}
# Each zone's MWh in a usual month, and its coefficient. The bakery works by day, so its compensation is negative.
_CONSUMERS = {
    ("ТОВ «Зразковий ливарний завод»", 1): {"night": (940, "0.25"), "half_peak": (610, "1.02"), "peak": (180, "1.8")},
    ("ТОВ «Зразковий ливарний завод»", 2): {"night": (75, "0.25"), "half_peak": (64, "1.02"), "peak": (21, "1.8")},
    ("КП «Зразковий водоканал»", 2): {"night": (210, "0.4"), "day": (160, "1.5")},
    ("ПП «Зразкова пекарня»", 2): {"night": (12, "0.4"), "day": (48, "1.5")},
}


def write_sample(path: Path, quarter: str = SAMPLE_QUARTER) -> None:
    path.write_bytes(to_csv(ReportTable([Column(key, key) for key in ZoneVolume.model_fields], _rows(quarter))))


def _rows(quarter: str) -> Iterator[list[Cell]]:
    months = months_of(quarter)
    periods = [(reported_month(month), kind) for month in months for kind in ("forecast", "actual")]
    for step, (month, kind) in enumerate(periods + [(month, "forecast") for month in months]):
        for (consumer, voltage_class), zones in _CONSUMERS.items():
            tariff = _TARIFFS[voltage_class]
            for zone, (usual_mwh, coefficient) in zones.items():
                mwh = to_places(usual_mwh * Decimal(950 + (step * 59 + usual_mwh) % 100) / 997, 3)
                yield [
                    consumer,
                    voltage_class,
                    month,
                    kind,
                    zone,
                    mwh,
                    tariff,
                    to_places(tariff * Decimal(coefficient), 2),
                ]
