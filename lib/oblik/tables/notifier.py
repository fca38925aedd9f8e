"""The notifier's tables."""

import msgspec
from pydantic import TypeAdapter

from oblik.runtime.tables import Table
from oblik.runtime.topology import NOTIFIER
from oblik_schemas.results import SharePeriod

_PERIODS = TypeAdapter(list[SharePeriod])


class PublishedShare(msgspec.Struct):
    version: int
    periods: bytes

    @classmethod
    def of(cls, version: int, periods: list[SharePeriod]) -> "PublishedShare":
        return cls(version, _PERIODS.dump_json(periods))

    def read(self) -> list[SharePeriod]:
        return _PERIODS.validate_json(self.periods)


# By month, then supplier: its share as last published.
SHARES = Table(NOTIFIER, "shares", PublishedShare)
# Months whose shares may have changed since.
STALE_SHARES = Table(NOTIFIER, "stale-shares", bool)
# By day, then number: changes of sites' graphs that wait to go out together.
SET_ASIDE = Table(NOTIFIER, "set-aside", bytes)
# By day: how many entries, and how many changes, are set aside.
SET_ASIDE_DAYS = Table(NOTIFIER, "set-aside-days", tuple[int, int])
