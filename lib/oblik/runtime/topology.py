"""Which services there are, and what their topics are called."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

LEDGER = "ledger"
METERING = "metering"
REGISTRY = "registry"
AGGREGATOR = "aggregator"
BALANCE = "balance"
SETTLEMENT = "settlement"
NOTIFIER = "notifier"

PARTITIONED = (METERING, REGISTRY, AGGREGATOR, BALANCE)
WORKERS = (LEDGER, *PARTITIONED, SETTLEMENT, NOTIFIER)
SUPPLIER_FEEDS = ("graphs", "sites", "notices")


@dataclass(frozen=True)
class Topology:
    area: str
    partitions: int

    def partitions_of(self, service: str) -> range:
        return range(self.partitions if service in PARTITIONED else 1)

    def partition_for(self, key: str) -> int:
        return crc32(key.encode()) % self.partitions

    def partitions_for(self, keys: Iterable[str]) -> list[int]:
        count = self.partitions
        return [code % count for code in map(crc32, map(str.encode, keys))]

    @property
    def prefix(self) -> str:
        return f"oblik.{self.area}."

    @property
    def facts(self) -> str:
        return f"{self.prefix}facts"

    def inbox(self, service: str) -> str:
        return self.facts if service == LEDGER else f"{self.prefix}internal.{service}"

    def supplier_topic(self, supplier: str, feed: str) -> str:
        return f"{self.prefix}supplier.{topic_word(supplier)}.{feed}"

    def metering_topic(self, metering_operator: str, feed: str) -> str:
        return f"{self.prefix}metering.{topic_word(metering_operator)}.{feed}"

    def notices_topic(self, recipient: str) -> str:
        """The topic of a recipient that there is one of: `operator`, `administrator` or `transmission`."""
        return f"{self.prefix}{recipient}.notices"

    @property
    def readings(self) -> str:
        return f"{self.prefix}readings"


@lru_cache(maxsize=4096)
def topic_word(party: str) -> str:
    """An id as part of a topic's name. Ids are any text; topic names are not."""
    if re.fullmatch(r"[A-Za-z0-9-]+", party):
        return party
    return "_" + hashlib.sha256(party.encode()).hexdigest()[:24]
