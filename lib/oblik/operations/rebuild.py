"""Making all state again from the facts."""

import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import islice

import msgspec
import structlog

from oblik.installation.clock_repairs import ClockRepair, Restamper, repairs_in
from oblik.installation.connection import connected, create_topics
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.operations import locks
from oblik.operations.kept_results import KeptResults
from oblik.operations.published_diff import PublishedDiff
from oblik.operations.replay import replay
from oblik.operations.start_checks import check_folder, on_kafka
from oblik.runtime import valkey
from oblik.runtime.buses.bus import Bus, Outgoing, Place, is_internal
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config
from oblik.runtime.envelope import encode
from oblik.runtime.lost_state import end_loss
from oblik.runtime.progress import position
from oblik.runtime.store import Store
from oblik.runtime.stored_format import UNFINISHED, UPGRADE, installation_key, upgrade_is_due, write_mark
from oblik.runtime.topology import LEDGER, METERING, WORKERS, Topology
from oblik.runtime.worker import Service, failure_causes
from oblik.tables.ledger import CALENDAR
from oblik_schemas.facts import FORMAT

log = structlog.get_logger()

Report = Callable[[str], None]

_START_OF_2026 = 1_767_225_600
# The API also shows versions that were never published, which are a little above those that were.
_VERSIONS_TO_SPARE = 100_000
_SESSION_SECONDS = 30
_LOG_EVERY_SECONDS = 10


@dataclass(frozen=True)
class Rebuilt:
    facts: int
    events_sent: int
    failed_messages: int
    # Closed months that this release would compute differently.
    differing_months: list[str]


def logging_report(event: str) -> Report:
    log_at = 0.0

    def report(doing: str) -> None:
        nonlocal log_at
        if time.monotonic() >= log_at:
            log_at = time.monotonic() + _LOG_EVERY_SECONDS
            log.info(event, doing=doing)

    return report


def rebuild_installation(config: Config, workers: Mapping[str, Service], report: Report) -> Rebuilt:
    with opened_alone(config) as installation:
        return rebuild(installation, workers, report)


@contextmanager
def opened_alone(config: Config) -> Iterator[Installation]:
    """Open an installation in any state, with no service running. A running `oblik up` pauses meanwhile."""
    if not (config.redis or config.kafka or config.data.is_dir()):
        raise Refused(f"{config.data} does not exist; set --data")
    check_folder(config)
    with ExitStack() as held:
        held.enter_context(locks.alone(config, pause=True))
        if config.redis is None:
            held.enter_context(valkey.running(config))
        if config.kafka:
            _recall_partitions(config)
        yield held.enter_context(connected(config, older=True))


def rebuild(installation: Installation, workers: Mapping[str, Service], report: Report = lambda doing: None) -> Rebuilt:
    """Wipe the state and replay the facts. No service may run, and none starts until it ends. It can be repeated.

    Published runs stand as they are, whatever the replay makes of their months.
    """
    # Imported late: every service loads this module, and few need polars.
    from oblik.operations.published_runs import PublishedRuns

    store = installation.store
    key = installation_key(installation.store.config)
    end, repairs = _survey_facts(installation)
    create_topics(installation)
    _move_groups(installation)
    store.config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with closing(PublishedDiff(store.config.data / ".rebuild.sqlite")) as diff:
        _read_published(installation, diff, report)
        floor = _version_floor(installation, diff)
        # The new format first, so that an older release stops instead of working on what it cannot read.
        doing = UPGRADE if upgrade_is_due(store) else "rebuild"
        store.client.hset(key, mapping={UNFINISHED: doing, "format": FORMAT, "version_floor": floor})
        report("Setting the closed months aside")
        kept = KeptResults(store)
        _wipe(store)
        runs = PublishedRuns(installation.view, kept, diff)
        replay(installation, workers, end, Restamper(repairs), diff, runs, floor, report)
        report("Sending what was never published")
        sent = append_all(installation.bus, runs.events_to_send(floor))
    resume_at_ends(installation)
    if (
        (calendar := installation.view.get(CALENDAR, ""))
        and installation.clock.shifted
        and installation.clock.now() < calendar.now
    ):
        installation.clock.move_to(calendar.now)
    write_mark(store.config)
    kept.discard()
    store.client.hdel(key, UNFINISHED)
    end_loss(store)
    return Rebuilt(end, sent, len(failure_causes(installation.view)), runs.differing_months)


def append_all(bus: Bus, records: Iterator[Outgoing]) -> int:
    count = 0
    while batch := list(islice(records, 64)):
        bus.append(batch)
        count += len(batch)
    return count


def resume_at_ends(installation: Installation) -> None:
    """Move the workers to their topics' ends: the state already has the effects of every internal message."""
    store = installation.store
    for name in WORKERS:
        if name == LEDGER:
            continue
        for (topic, partition), end in _ends(installation, name).items():
            moved = msgspec.structs.replace(position(store, name, partition), offset=end)
            store.client.set(store.key(name, partition, "position"), encode(moved))
            if isinstance(installation.bus, StreamBus):
                installation.bus.forget(store.client, (topic, partition), end)
    _move_groups(installation)


def _survey_facts(installation: Installation) -> tuple[int, list[ClockRepair]]:
    """Count the facts and find the repairs among them. Refuse if any fact is missing."""
    facts = installation.store.topology.facts
    count = 0
    repairs = []
    if isinstance(installation.bus, StreamBus):
        installation.bus.remember()
    for records in installation.bus.scan((facts, 0)):
        if records[-1].offset != count + len(records) - 1:
            break
        count += len(records)
        repairs += repairs_in(records)
    if count < max(installation.bus.end(facts), position(installation.store, LEDGER).offset):
        raise Refused(f"facts from number {count} on are missing from {facts}, so a rebuild would lose data")
    if not count:
        raise Refused(f"{facts} has no facts; check --data, OBLIK_AREA and OBLIK_KAFKA")
    return count, repairs


def _read_published(installation: Installation, diff: PublishedDiff, report: Report) -> None:
    topology = installation.store.topology
    for topic in installation.bus.topics(topology.prefix):
        if not is_internal(topic) and topic != topology.facts and not topic.endswith(".readings"):
            for records in installation.bus.scan((topic, 0)):
                report(f"Reading {topic}")
                diff.published(Outgoing(topic, 0, record.key, record.value) for record in records)


def _version_floor(installation: Installation, diff: PublishedDiff) -> int:
    """A number above every version that was sent. It follows the time too, since a backup lacks later versions."""
    before = int(installation.store.client.hget(installation_key(installation.store.config), "version_floor") or 0)
    return max(int(time.time()) - _START_OF_2026, max(before, diff.highest_version) + _VERSIONS_TO_SPARE)


def _wipe(store: Store) -> None:
    keys = store.client.scan_iter(f"oblik:{{{store.config.area}:*", count=1000)
    while batch := list(islice(keys, 1000)):
        store.client.unlink(*batch)
    if store.archive.folder.exists():
        shutil.rmtree(store.archive.folder)


def _ends(installation: Installation, name: str) -> dict[Place, int]:
    topic = installation.store.topology.inbox(name)
    return {
        (topic, partition): installation.bus.end(topic, partition)
        for partition in installation.store.topology.partitions_of(name)
    }


def _move_groups(installation: Installation) -> None:
    """Move Kafka's consumer groups to the topics' ends.

    This also proves that no worker runs on another machine. A killed one stays in its group for some seconds.
    """
    if (bus := on_kafka(installation)) is None:
        return
    deadline = time.monotonic() + _SESSION_SECONDS
    for name in WORKERS:
        while not bus.move_group(f"{installation.store.topology.prefix}{name}", _ends(installation, name)):
            if time.monotonic() > deadline:
                raise Refused(f"Kafka will not reset the group of the {name}; is every service stopped?")
            time.sleep(0.5)


def _recall_partitions(config: Config) -> None:
    """Store the number of partitions that Kafka has, in case Redis and the data folder were both lost."""
    from oblik.runtime.buses.kafka_bus import KafkaBus

    with closing(KafkaBus(config)) as bus, closing(Store(config)) as store:
        if partitions := bus.partitions(Topology(config.area, 1).inbox(METERING)):
            store.client.hset(installation_key(config), "partitions", partitions)
