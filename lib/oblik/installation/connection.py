"""Opening an installation: its store, its bus and its topics."""

from collections.abc import Iterator
from contextlib import contextmanager

import redis

from oblik.installation.clock import Clock
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.runtime.buses.connect import open_bus
from oblik.runtime.config import Config
from oblik.runtime.lost_state import recovery_is_due
from oblik.runtime.store import Store, View
from oblik.runtime.stored_format import check_format, installation_key, read_mark, upgrade_is_due
from oblik.runtime.topology import WORKERS
from oblik.tables.ledger import CALENDAR
from oblik_schemas.facts import FORMAT
from oblik_schemas.phrases import message


@contextmanager
def connected(config: Config, older: bool = False) -> Iterator[Installation]:
    """Open an installation. One that awaits an upgrade or a recovery is refused, except with `older`.

    The number of partitions is fixed by the first start, since it decides where every key lives.
    """
    mark = read_mark(config.data)
    key = installation_key(config)
    try:
        store = Store(config)
        store.client.hsetnx(key, "partitions", mark.partitions if mark else config.partitions)
        store.client.hsetnx(key, "format", mark.format if mark else FORMAT)
        partitions, stored_format = map(int, store.client.hmget(key, "partitions", "format"))
    except (redis.ConnectionError, redis.exceptions.RedisClusterException) as error:
        if config.redis:
            raise Refused(message("redis-unreachable", "cannot reach Redis: {reason}", reason=error)) from None
        raise Refused(
            message(
                "not-running",
                "no stack is running on {folder}; start one with `oblik up`, or set --data",
                folder=config.data,
            )
        ) from None
    check_format(stored_format, "the state in Redis")
    if not older and upgrade_is_due(store):
        raise Refused(
            message(
                "upgrade-due",
                "these data are of an older release; stop its services, and start this one, which upgrades them",
            )
        )
    if not older and recovery_is_due(store):
        raise Refused(
            message("recovery-due", "Redis has lost state, which the ledger is rebuilding; try again when it has ended")
        )
    if partitions != config.partitions:
        if "partitions" in config.model_fields_set:
            raise Refused(
                message(
                    "partitions-fixed",
                    "this installation has {count} partitions, and that cannot be changed",
                    count=partitions,
                )
            )
        store.close()
        store = Store(config.model_copy(update={"partitions": partitions}))
    if config.rehearse_from and not Clock(store).shifted and View(store).get(CALENDAR, ""):
        raise Refused(
            message(
                "rehearsal-needs-new-folder", "this installation runs on real time; a rehearsal needs a new data folder"
            )
        )
    # The first look tells this process the time that the others trust, and starts a rehearsal's clock.
    Clock(store).doubt()
    Clock(store).shift()
    bus = open_bus(store)
    try:
        yield Installation(store, bus)
    finally:
        bus.close()
        store.close()


def create_topics(installation: Installation) -> None:
    topology = installation.store.topology
    installation.bus.create(
        {topology.readings: 1} | {topology.inbox(s): len(topology.partitions_of(s)) for s in WORKERS}
    )
