"""The contract that both buses keep: named logs, split into partitions, whose records are read by offset."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

Place = tuple[str, int]

MAX_RECORD_BYTES = 32 * 2**20


class Outgoing(NamedTuple):
    topic: str
    partition: int
    key: str
    value: bytes


class Record(NamedTuple):
    offset: int
    key: str
    value: bytes
    # When the bus took it, in microseconds.
    at: int


class BusError(Exception):
    """The bus could not be reached, or did not store a record."""


class SignInRefused(BusError):
    """A password or a certificate is wrong, which no waiting fixes."""


def is_internal(topic: str) -> bool:
    """Whether a topic's records can be dropped once they are applied. All others are kept permanently."""
    return topic.split(".")[2:3] == ["internal"]


class Bus(ABC):
    @abstractmethod
    def create(self, topics: Mapping[str, int]) -> None:
        """Make the topics that are missing, with so many partitions each."""

    @abstractmethod
    def append(self, records: Sequence[Outgoing]) -> None:
        """Append records, and return once all are on disk. A missing topic is made, with one partition."""

    @abstractmethod
    def read(self, offsets: Mapping[Place, int], wait: float = 0, limit: int = 128) -> dict[Place, list[Record]]:
        """Some of the records from each offset on, waiting up to `wait` seconds if there are none.

        With no wait, nothing is returned only when there is nothing to read.
        """

    @abstractmethod
    def end(self, topic: str, partition: int = 0) -> int:
        """The offset that the next record will get."""

    @abstractmethod
    def topics(self, prefix: str) -> list[str]: ...

    @abstractmethod
    def close(self) -> None: ...

    def places(self, topics: Sequence[str]) -> list[Place]:
        """Every partition of these public topics. Only on Kafka can someone else give them more than one."""
        return [(topic, 0) for topic in topics]

    def scan(self, place: Place, offset: int = 0) -> Iterator[list[Record]]:
        """The records from an offset to the end, a batch at a time."""
        while records := self.read({place: offset}).get(place):
            yield records
            offset = records[-1].offset + 1
