"""A month of a partition's daily graphs, as one matrix."""

from collections.abc import Mapping, Sequence
from datetime import date
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from oblik.rules.month.hours import Marks, Series
from oblik.rules.time.days import days_of, hour_slices
from oblik.tables.graphs import GRAPHS


def narrowed(wh: NDArray[np.signedinteger]) -> NDArray[np.signedinteger]:
    """The same values in 32 bits, if all fit. That is 2,147 MWh an hour, so nearly always."""
    narrow = wh.astype(np.int32)
    return narrow if np.array_equal(narrow, wh) else wh


class GraphMatrix:
    """A row for each site, and a column for each hour. A day with no graph is zeros."""

    def __init__(self, month: str, sites: Sequence[str], with_substituted: bool) -> None:
        self._days = hour_slices(month)
        self._rows = {site: row for row, site in enumerate(sites)}
        shape = (len(sites), self._days[days_of(month)[-1]].stop)
        self._wh: NDArray[np.signedinteger] = np.zeros(shape, dtype=np.int32)
        self._substituted = np.zeros(shape, dtype=np.bool_) if with_substituted else None

    def fill(self, day: date, entries: Mapping[str, bytes]) -> None:
        """Take a day's entries of `GRAPHS`, as they are stored."""
        hours = self._days[day]
        length = hours.stop - hours.start
        # Several times quicker than numpy at reading a list of integers.
        pack = Struct(f"={length}q").pack
        decode = GRAPHS.decode
        rows = []
        packed = []
        for site, value in entries.items():
            graph = decode(value)
            if graph.wh and (row := self._rows.get(site)) is not None:
                rows.append(row)
                packed.append(pack(*graph.wh))
                if graph.detail and self._substituted is not None:
                    self._substituted[row, hours][graph.substituted_hours] = True
        wh = narrowed(np.frombuffer(b"".join(packed), dtype=np.int64).reshape(len(rows), length))
        if wh.itemsize > self._wh.itemsize:
            self._wh = self._wh.astype(wh.dtype)
        self._wh[rows, hours] = wh

    def of(self, sites: Sequence[str]) -> tuple[Series, Marks | None]:
        """These sites' rows: their graphs, and which of their hours are substitutes."""
        rows = [self._rows[site] for site in sites]
        return self._wh[rows].astype(np.int64), None if self._substituted is None else self._substituted[rows]
