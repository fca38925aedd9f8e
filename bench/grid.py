"""A seeded operator of any size. February 2026 is its history, and 1 March the day that is measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np
import polars
from numpy.typing import NDArray
from stdnum.eu import eic

from oblik.rules.time.days import hours_in
from oblik_schemas.facts import Reading

THE_DAY = date(2026, 3, 1)
BOUNDARY = "GRID"
SETTINGS = """operator = "OP"
name = "Benchmark"
first_month = "{first_month}"
close = "manual"
duties_from = {duties_from}
"""
BATCH = 1000
Matrix = NDArray[np.int64]


@dataclass(frozen=True)
class Grid:
    hourly: int
    monthly: int
    first_month: str = "2026-02"
    suppliers: int = 200
    missing: float = 0.03
    seed: int = 1
    duties_from: date = date(2099, 1, 1)

    @cached_property
    def sites(self) -> list[str]:
        """The hourly ones first. Each is a valid EIC code."""
        alphabet = np.array(list("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"))
        numbers = np.arange(self.hourly + self.monthly, dtype=np.int64) * 7919 + 10**11
        digits = numbers[:, None] // 10 ** np.arange(11, -1, -1) % 10
        checks = alphabet[36 - (6 * 16 + 2 * 15 + 35 * 14 + digits @ np.arange(13, 1, -1) - 1) % 37]
        return [f"62Z{number}{check}" for number, check in zip(numbers.tolist(), checks.tolist(), strict=True)]

    @cached_property
    def supplier_ids(self) -> list[str]:
        stems = (f"62X{number:012}" for number in range(1, self.suppliers + 1))
        return [stem + eic.calc_check_digit(stem) for stem in stems]

    @cached_property
    def holders(self) -> Matrix:
        """Each site's supplier. A few suppliers are large, and most are small."""
        weights = 1 / np.arange(1, self.suppliers + 1)
        return self._random(1).choice(self.suppliers, self.hourly + self.monthly, p=weights / weights.sum())

    @cached_property
    def levels(self) -> Matrix:
        """Each site's usual hour, in Wh."""
        hourly = self._random(2).lognormal(9.5, 1, self.hourly)
        return np.concatenate([hourly, self._random(3).lognormal(5.7, 0.5, self.monthly)]).astype(np.int64) + 1

    def day(self, day: date) -> tuple[Matrix, NDArray[np.bool_]]:
        """Every hourly site's Wh, and which of them are sent."""
        random = self._random(day.toordinal())
        hours = hours_in(day)
        shape = 1 + 0.3 * np.sin((np.arange(hours) - 8) * np.pi / 12)
        wh = self.levels[: self.hourly, None] * shape * random.uniform(0.9, 1.1, (self.hourly, hours))
        return wh.astype(np.int64), random.random(self.hourly) >= self.missing

    def inflow(self, wh: Matrix) -> list[int]:
        inflow: list[int] = ((wh.sum(axis=0) + self.levels[self.hourly :].sum()) * 10 // 9).tolist()
        return inflow

    def readings(self, day: date, received_at: int) -> list[Reading]:
        wh, sent = self.day(day)
        rows = zip(np.flatnonzero(sent).tolist(), wh[sent].tolist(), strict=True)
        readings = [Reading(self.sites[place], day, "in", values, received_at) for place, values in rows]
        return [Reading(BOUNDARY, day, "in", list(self.inflow(wh)), received_at), *readings]

    def bodies(self, day: date, size: int = BATCH) -> list[bytes]:
        """The day's readings as a metering system would post them."""
        wh, sent = self.day(day)
        places = self._random(4).permutation(np.flatnonzero(sent))
        bodies = [json_readings(day, [BOUNDARY], np.array([self.inflow(wh)]))]
        for first in range(0, len(places), size):
            batch = places[first : first + size]
            bodies.append(json_readings(day, [self.sites[place] for place in batch.tolist()], wh[batch]))
        return bodies

    def write_register(self, folder: Path) -> None:
        """settings.toml, sites, points and coefficients."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "settings.toml").write_text(
            SETTINGS.format(first_month=self.first_month, duties_from=self.duties_from)
        )
        (folder / "points.csv").write_text(f"point,boundary\n{BOUNDARY},transmission\n")
        (folder / "coefficients.csv").write_text(
            "period,coefficient\n" + "".join(f"2026-0{m},0.1\n" for m in range(2, 7))
        )
        polars.DataFrame({"site": self.sites, "holder": self.holders}).with_row_index().select(
            "site",
            supplier=polars.col("holder").replace_strict(dict(enumerate(self.supplier_ids))),
            group=polars.when(polars.col("index") < self.hourly).then(polars.lit("a")).otherwise(polars.lit("b")),
            consumer=polars.format("ТОВ «Споживач {}»", "index"),
            mandatory=polars.lit("no"),
        ).write_csv(folder / "sites.csv")

    def write_volumes(self, path: Path, month: str, hours: int, first: int = 0) -> None:
        kwh = self.levels * hours // 1000
        polars.DataFrame({"site": self.sites, "kwh": kwh})[first:].with_columns(month=polars.lit(month)).write_csv(path)

    def sums(self, wh: Matrix, sent: NDArray[np.bool_]) -> Iterator[tuple[str, list[int]]]:
        """Each supplier's hourly sum of what was sent."""
        sums = np.zeros((self.suppliers, wh.shape[1]), dtype=np.int64)
        np.add.at(sums, self.holders[: self.hourly][sent], wh[sent])
        return zip(self.supplier_ids, sums.tolist(), strict=True)

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])


def json_readings(day: date, points: list[str], wh: Matrix) -> bytes:
    rows = zip(points, (wh / 1000).tolist(), strict=True)
    return msgspec.json.encode([{"point": point, "day": day, "kwh": kwh} for point, kwh in rows])
