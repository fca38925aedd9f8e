"""Moving an embedded installation to Kafka and Redis. The data folder stays where it is."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import islice
from typing import Any

from oblik.installation.connection import connected, create_topics
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.intake.topics import TopicIntake
from oblik.operations import locks
from oblik.operations.rebuild import Report, append_all, resume_at_ends
from oblik.operations.start_checks import check_durability, check_folder, prepare
from oblik.operations.upgrade import upgrade
from oblik.runtime import valkey
from oblik.runtime.buses.bus import Outgoing, is_internal
from oblik.runtime.config import Config
from oblik.runtime.inline import Inline
from oblik.runtime.progress import position
from oblik.runtime.stored_format import UNFINISHED, installation_key, read_mark, write_mark
from oblik.runtime.topology import LEDGER
from oblik.runtime.worker import Service

_SLICE = 1000


def migrate(config: Config, workers: Mapping[str, Service], report: Report) -> int:
    """Copy the topics and the state, and return the number of records. If interrupted, it can be run again."""
    if not (config.kafka and config.redis):
        raise Refused("set OBLIK_KAFKA and OBLIK_REDIS to the servers that the installation moves to")
    if (mark := read_mark(config.data)) is None:
        raise Refused(f"{config.data} holds no installation; set --data")
    embedded = config.model_copy(update={"kafka": None, "redis": None, "redis_cluster": False, "rehearse_from": None})
    with ExitStack() as held:
        held.enter_context(locks.alone(embedded, pause=False))
        target = held.enter_context(connected(config.model_copy(update={"rehearse_from": None}), older=True))
        key = installation_key(config)
        records = 0
        resumed = target.store.client.hget(key, UNFINISHED) == b"migrate"
        if mark.bus == "kafka" and not resumed:
            raise Refused(f"{config.data} has been moved to Kafka already")
        if mark.bus == "embedded":
            check_folder(embedded)
            held.enter_context(valkey.running(embedded))
            source = held.enter_context(connected(embedded, older=True))
            upgrade(source, workers)
            prepare(source)
            if not resumed:
                _check_empty(target)
            check_durability(target)
            target.store.client.hset(key, UNFINISHED, "migrate")
            records = _move(source, target, workers, report)
            write_mark(target.store.config)
        target.store.client.hdel(key, UNFINISHED)
    return records


def _check_empty(target: Installation) -> None:
    used = position(target.store, LEDGER).commits or any(
        target.bus.end(topic) for topic in target.bus.topics(target.store.topology.prefix)
    )
    if used:
        raise Refused(f"that Kafka or Redis already has data of the area {target.store.config.area}")


def _move(source: Installation, target: Installation, workers: Mapping[str, Service], report: Report) -> int:
    report("Applying what is under way")
    _come_to_rest(source, workers)
    create_topics(target)
    topics = [topic for topic in source.bus.topics(source.store.topology.prefix) if not is_internal(topic)]
    target.bus.create(dict.fromkeys(topics, 1))
    for topic in topics:
        append_all(target.bus, _remaining(source, target, topic, report))
        _compare(source, target, topic)
    report("Copying the state")
    _copy_state(source, target)
    resume_at_ends(target)
    return sum(map(source.bus.end, topics))


def _come_to_rest(source: Installation, workers: Mapping[str, Service]) -> None:
    """Apply all that waits. Readings left on a topic would get a new time of receipt from Kafka."""
    stack = Inline(workers.values(), source.store, source.bus, strict=False)
    intake = TopicIntake(source)
    facts = source.store.topology.facts
    end = -1
    while (latest_end := source.bus.end(facts)) != end:
        end = latest_end
        stack.drain()
        intake.step(wait=0)


def _remaining(source: Installation, target: Installation, topic: str, report: Report) -> Iterator[Outgoing]:
    for records in source.bus.scan((topic, 0), target.bus.end(topic)):
        report(f"Copying {topic}, record {records[-1].offset + 1:,}")
        yield from (Outgoing(topic, 0, record.key, record.value) for record in records)


def _compare(source: Installation, target: Installation, topic: str) -> None:
    """Check that the copy ends as the topic does: subscribers go on from their offsets, so none may change."""
    end = source.bus.end(topic)
    place = (topic, 0)
    last = [
        [r.value for r in installation.bus.read({place: end - 1}).get(place, [])]
        for installation in (source, target)
        if end
    ]
    if target.bus.end(topic) != end or last[:1] != last[1:]:
        raise Refused(f"{topic} on Kafka has other records than here; delete that topic, and run this again")


def _copy_state(source: Installation, target: Installation) -> None:
    """Copy the state value by value: one server's dump cannot be loaded by every other."""
    area = source.store.config.area
    old = source.store.client
    new = target.store.client
    for key in new.scan_iter(f"oblik:{{{area}:*", count=_SLICE):
        new.unlink(key)
    embedded_only = {f"oblik:{area}:{name}".encode() for name in ("topics", "spilled", "processes")}
    for pattern in (f"oblik:{{{area}:*", f"oblik:{area}:*"):
        for key in set(old.scan_iter(pattern, count=_SLICE)) - embedded_only:
            _copy_key(old, new, key)


def _copy_key(old: Any, new: Any, key: bytes) -> None:
    kind = old.type(key).decode()
    if kind == "string" and (value := old.get(key)) is not None:
        new.set(key, value)
    elif kind == "hash":
        entries = old.hscan_iter(key, count=_SLICE)
        while batch := dict(islice(entries, _SLICE)):
            new.hset(key, mapping=batch)
    elif kind == "zset":
        members = old.zscan_iter(key, count=_SLICE)
        while batch := dict(islice(members, _SLICE)):
            new.zadd(key, batch)
    elif kind not in ("string", "none"):
        raise Refused(f"the key {key.decode()} is a {kind}, which Oblik does not store")
    if (left_ms := old.pttl(key)) > 0:
        new.pexpire(key, left_ms)
