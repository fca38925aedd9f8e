"""A month of a partition's daily graphs, as one matrix."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from oblik.rules.month.hours import Marks, Series
from oblik.rules.time.days import days_of, hour_slices
from oblik.runtime.envelope import encode
from oblik.tables.graphs import GRAPHS, StoredGraph

_NO_GRAPH = encode(StoredGraph("", []))
# MessagePack's first bytes: of a short array, of a short text, and of an array with its length in the next two.
_SHORT_ARRAY = range(0x90, 0xA0)
_SHORT_TEXT = range(0xA0, 0xC0)
_ARRAY = 0xDC
# By an integer's first byte: how many bytes it takes, or 0 unless it is from 0 to 2³² − 1.
_SIZES = np.zeros(256, dtype=np.int64)
_SIZES[:0x80] = 1
_SIZES[[0xCC, 0xCD, 0xCE]] = [2, 3, 5]
# How to cut its value out of the 64 bits that start with that byte.
_SHIFTS = 64 - 8 * np.maximum(_SIZES, 1)
_MASKS = 256 ** np.maximum(_SIZES - 1, 1) - 1


def stored_hours(values: Sequence[bytes], hours: int) -> Series:
    """The `wh` of encoded `StoredGraph`s as rows; zeros for one that has none.

    Making a Python integer of each hour would be a close's largest cost. So all rows are read together, an hour at a
    time, and only those that are not a supplier's id and then small positive integers go to the decoder.
    """
    # The padding lets a row that is not as expected be read past its end.
    text = b"".join([*values, bytes(64 + 5 * hours)])
    octets = np.frombuffer(text, dtype=np.uint8)
    words: Series = np.ndarray(len(text) - 7, dtype=">i8", buffer=text, strides=(1,))
    lengths = np.fromiter(map(len, values), dtype=np.int64, count=len(values))
    places = lengths.cumsum() - lengths
    usual = np.isin(octets[places], _SHORT_ARRAY) & np.isin(octets[places + 1], _SHORT_TEXT)
    places += 2 + octets[places + 1] % len(_SHORT_TEXT)
    usual &= (octets[places] == _ARRAY) & (octets[places + 1] == 0) & (octets[places + 2] == hours)
    places += 3
    by_hour = np.empty((hours, len(values)), dtype=np.int64)
    for hour in range(hours):
        first = octets.take(places).astype(np.intp)
        by_hour[hour] = (words[places] >> _SHIFTS.take(first)) & _MASKS.take(first)
        sizes = _SIZES.take(first)
        usual &= sizes > 0
        places += sizes
    for row in np.flatnonzero(~usual).tolist():
        by_hour[:, row] = GRAPHS.decode(values[row]).wh or 0
    return by_hour.T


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
        values = list(map(entries.get, self._rows, repeat(_NO_GRAPH)))
        wh = narrowed(stored_hours(values, hours.stop - hours.start))
        if wh.itemsize > self._wh.itemsize:
            self._wh = self._wh.astype(wh.dtype)
        self._wh[:, hours] = wh
        if self._substituted is not None:
            for row, graph in enumerate(map(GRAPHS.decode, values)):
                if graph.detail:
                    self._substituted[row, hours][graph.substituted_hours] = True

    def of(self, sites: Sequence[str]) -> tuple[Series, Marks | None]:
        """These sites' rows: their graphs, and which of their hours are substitutes."""
        rows = [self._rows[site] for site in sites]
        return self._wh[rows].astype(np.int64), None if self._substituted is None else self._substituted[rows]
