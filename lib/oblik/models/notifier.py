"""The notifier's tables."""

import msgspec

from oblik.runtime.tables import Table
from oblik.runtime.topology import NOTIFIER


class ToldShare(msgspec.Struct):
    version: int
    # A JSON list of `SharePeriod`.
    periods: bytes


# By month, then supplier: its share as last published.
SHARES = Table(NOTIFIER, "shares", ToldShare)
# Months whose shares may have changed since.
STALE_SHARES = Table(NOTIFIER, "stale-shares", bool)
# By day, then number: changes of sites' graphs that wait to go out together.
SET_ASIDE = Table(NOTIFIER, "set-aside", bytes)
# By day: how many entries, and how many changes, are set aside.
SET_ASIDE_DAYS = Table(NOTIFIER, "set-aside-days", tuple[int, int])
