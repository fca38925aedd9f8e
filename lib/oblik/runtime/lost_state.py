"""Noticing that Redis has gone back in time, as it does when it fails over to a replica that was behind."""

import os
from collections.abc import Iterator
from pathlib import Path

import structlog

from oblik.runtime.envelope import encode
from oblik.runtime.progress import address, all_partitions, position, positions
from oblik.runtime.store import Store
from oblik.runtime.stored_format import installation_key
from oblik.runtime.topology import LEDGER

log = structlog.get_logger()

FOLDER = "commits"
_FIELD = "lost"
# More than the commits that a partition makes between two that send anything.
_COMMITS_TO_SPARE = 10**6


class CommitCounts:
    """For each partition, the last commit whose records may be on Kafka. It is in the data folder, to outlive Redis."""

    def __init__(self, store: Store) -> None:
        self._folder = store.config.data / FOLDER
        self._warned = False

    def read(self, service: str, partition: int) -> int:
        try:
            return int(self._path(service, partition).read_bytes())
        except (OSError, ValueError):
            return 0

    def write(self, service: str, partition: int, commits: int) -> None:
        """Overwrite the count in place, which also works on a full disk."""
        try:
            self._folder.mkdir(exist_ok=True)
            with open(os.open(self._path(service, partition), os.O_WRONLY | os.O_CREAT, 0o660), "wb", 0) as file:
                file.write(b"%020d\n" % commits)
                os.fsync(file.fileno())
        except OSError as error:
            if not self._warned:
                log.error("a failover of Redis may go unnoticed until the next audit", cause=str(error))
            self._warned = True

    def _path(self, service: str, partition: int) -> Path:
        return self._folder / f"{service}-{partition}"


def signs_of_loss(store: Store) -> Iterator[str]:
    """Name what Redis has lost. Services may be running, so the count that must be smaller is always read first."""
    counts = CommitCounts(store)
    sent_at = {address(*place): counts.read(*place) for place in all_partitions(store)}
    receivers = positions(store)
    senders = positions(store)
    for name, commits in sent_at.items():
        if senders[name].commits < commits:
            yield f"Redis has lost commits of {name}"
    del receivers[address(LEDGER, 0)]
    for target, receiver in receivers.items():
        for source, count in receiver.applied.items():
            if source in senders and senders[source].sent.get(target, 0) < count:
                yield f"the state of {source} is older than that of {target}"


def record_loss(store: Store, cause: str) -> None:
    """Stop every service until the state has been rebuilt."""
    store.client.hsetnx(installation_key(store.config), _FIELD, cause)


def recorded_loss(store: Store) -> str | None:
    cause = store.client.hget(installation_key(store.config), _FIELD)
    return cause.decode() if cause else None


def recovery_is_due(store: Store) -> bool:
    """Without Kafka the facts were in Redis too, so a person must look into what was lost."""
    return bool(store.config.kafka and recorded_loss(store))


def end_loss(store: Store) -> None:
    """After a rebuild, count on from above the old state, so that a return to that state is noticed too."""
    counts = CommitCounts(store)
    for place in all_partitions(store) if store.config.kafka else ():
        rebuilt = position(store, *place)
        rebuilt.commits += counts.read(*place) + _COMMITS_TO_SPARE
        store.client.set(store.key(*place, "position"), encode(rebuilt))
        counts.write(*place, rebuilt.commits)
    store.client.hdel(installation_key(store.config), _FIELD)
