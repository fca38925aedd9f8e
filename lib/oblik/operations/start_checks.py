"""What is checked before a service starts: that nothing has been lost, and that nothing will be."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import redis
import structlog
from pydantic import Field

from oblik.installation.connection import create_topics
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.runtime.buses.bus import is_internal
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config, Variables
from oblik.runtime.lost_state import record_loss, recorded_loss, signs_of_loss
from oblik.runtime.progress import position
from oblik.runtime.stored_format import (
    KEPT_RESULTS,
    UNFINISHED,
    Mark,
    installation_key,
    read_mark,
    upgrade_is_due,
    write_mark,
)
from oblik.runtime.topology import LEDGER, REGISTRY, WORKERS, Topology

if TYPE_CHECKING:
    from oblik.runtime.buses.kafka_bus import KafkaBus

log = structlog.get_logger()

UNFINISHED_RESTORE = "unfinished-restore"
_KEPT_PERMANENTLY = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}


class Durability(Variables):
    """What to do when Redis or Kafka is set up so that it may lose data."""

    accept_data_loss: bool = Field(False, description="Start all the same, with an error in the log.")


def check_folder(config: Config) -> None:
    """Refuse a data folder that is half restored, or of another area or bus. Call it before opening anything."""
    if (config.data / UNFINISHED_RESTORE).exists():
        raise Refused("`oblik restore` was interrupted; run it again, with --replace")
    if mark := read_mark(config.data):
        if mark.area != config.area:
            raise Refused(f"{config.data} belongs to the area {mark.area}; set OBLIK_AREA, or use another folder")
        if mark.bus == "kafka" and not config.kafka:
            raise Refused(f"the facts of {config.data} are on Kafka; set OBLIK_KAFKA")
        if mark.bus == "embedded" and config.kafka:
            raise Refused(f"{config.data} holds an embedded installation; `oblik migrate` moves it to Kafka")


def prepare(installation: Installation) -> None:
    """Refuse an installation that is not fit to run; otherwise make its topics and mark it as this release's."""
    store = installation.store
    key = installation_key(installation.store.config)
    if upgrade_is_due(store):
        raise Refused("the data have yet to be upgraded; `oblik up` and `oblik run ledger` do that")
    record_losses(installation)
    if command := store.client.hget(key, UNFINISHED):
        raise Refused(f"`oblik {command.decode()}` has not finished; wait for it, or run it again")
    if (store.config.data / KEPT_RESULTS).exists():
        raise Refused("`oblik rebuild` has not finished; wait for it, or run it again")
    check_durability(installation)
    if cause := recorded_loss(store) or next(_losses(installation), None):
        raise Refused(f"{cause}; run `oblik rebuild`")
    create_topics(installation)
    if read_mark(store.config.data) != Mark.of(store.config):
        with suppress(OSError):
            write_mark(store.config)


def record_losses(installation: Installation) -> None:
    """On Kafka, call for a recovery if Redis lacks anything."""
    if installation.store.config.kafka and (cause := next(_losses(installation), None)):
        record_loss(installation.store, cause)


def check_durability(installation: Installation) -> None:
    risks = [risk for node in installation.store.nodes() for risk in _redis_risks(node)]
    if bus := on_kafka(installation):
        _check_partitions(bus, installation.store.topology)
        risks += _topic_risks(bus, installation.store.topology)
    if risks and not Durability().accept_data_loss:
        raise Refused(f"{'; '.join(risks)}. Fix that, or set OBLIK_ACCEPT_DATA_LOSS=true")
    for risk in risks:
        log.error("acknowledged data can be lost", cause=risk)


def on_kafka(installation: Installation) -> "KafkaBus | None":
    if isinstance(installation.bus, StreamBus):
        return None
    from oblik.runtime.buses.kafka_bus import KafkaBus

    assert isinstance(installation.bus, KafkaBus)
    return installation.bus


def _redis_risks(node: Any) -> Iterator[str]:
    # A managed Redis may forbid CONFIG, but seldom INFO.
    info: dict[str, Any] = {}
    fsync = None
    with suppress(redis.ResponseError):
        info = node.info("memory") | node.info("persistence")
    with suppress(redis.ResponseError):
        fsync = node.config_get("appendfsync").get("appendfsync")
    if info.get("maxmemory") and (policy := info.get("maxmemory_policy")) != "noeviction":
        yield f"Redis evicts keys: its maxmemory-policy is {policy}, and must be noeviction"
    if info.get("aof_enabled") == 0:
        yield "Redis does not persist: it needs `appendonly yes` and `appendfsync always`"
    elif fsync not in (None, "always"):
        yield f"Redis loses its last writes in a crash: its appendfsync is {fsync}, and must be always"
    elif fsync is None or not info:
        log.error("Redis hides its settings; it must not evict keys, and must have `appendfsync always`")


def _check_partitions(bus: "KafkaBus", topology: Topology) -> None:
    for service in WORKERS:
        topic = topology.inbox(service)
        wanted = len(topology.partitions_of(service))
        if (found := bus.partitions(topic)) not in (0, wanted):
            raise Refused(f"the topic {topic} has {found} partitions, and this installation needs {wanted}")


def _topic_risks(bus: "KafkaBus", topology: Topology) -> Iterator[str]:
    topics = bus.topics(topology.prefix)
    for topic, settings in bus.settings(topics).items() if topics else ():
        if topic.endswith(".readings") and settings.get("message.timestamp.type") == "CreateTime":
            raise Refused(f"writers of {topic} could backdate readings: set message.timestamp.type=LogAppendTime")
        wanted = {"cleanup.policy": "delete"} if is_internal(topic) else dict(_KEPT_PERMANENTLY)
        wanted["unclean.leader.election.enable"] = "false"
        for name, value in wanted.items():
            if settings.get(name, value) == value:
                continue
            risk = f"the topic {topic} would drop records: its {name} is {settings[name]}, and must be {value}"
            if topic == topology.facts or is_internal(topic):
                yield risk
            else:
                log.error("a reader that is behind can miss records, and a rebuild sends events again", cause=risk)


def _losses(installation: Installation) -> Iterator[str]:
    """Name what has been lost. Services may be running, so the count that must be smaller is always read first."""
    store = installation.store
    bus = installation.bus
    if isinstance(bus, StreamBus) and (forgotten := bus.forgotten()):
        yield f"Valkey has lost records of {min(forgotten)} that the data folder has"
    if bus.end(store.topology.inbox(REGISTRY)) and not position(store, LEDGER).commits:
        yield "the services' state is gone from Redis"
    if (taken := position(store, LEDGER).offset) > (end := bus.end(store.topology.facts)):
        raise Refused(f"the ledger has taken {taken} facts, but {store.topology.facts} has {end}; is it the right bus?")
    yield from signs_of_loss(store)
