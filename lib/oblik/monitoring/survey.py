"""The installation's figures. They come from what is kept anyway, never from a pass over all sites."""

import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import redis

from oblik.delivery.subscriptions import cursors
from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.intake.submission import REJECTED
from oblik.monitoring.alerts import alert_samples
from oblik.monitoring.health import SERVICES, running
from oblik.monitoring.integrity import integrity_samples
from oblik.monitoring.metrics import Sample
from oblik.monitoring.unread import unread_samples
from oblik.reports.calendar import overdue_duties
from oblik.rules.time.days import DAY
from oblik.runtime.progress import address, backlog, positions
from oblik.runtime.topology import LEDGER, WORKERS
from oblik.runtime.worker import DEAD_LETTERS
from oblik.tables.balances import day_balance
from oblik.tables.ledger import BOOKS, CALENDAR, Situation


def survey(installation: Installation) -> list[Sample]:
    samples = [*_services(installation), *_deliveries(installation), *_memory_and_disk(installation)]
    samples.append(Sample("oblik_rejected_rows", installation.view.count(BOOKS, REJECTED)))
    samples += integrity_samples(installation)
    if calendar := installation.view.get(CALENDAR, ""):
        samples += unread_samples(installation)
        samples += _days(installation, Situation(calendar))
        samples += alert_samples(installation, Situation(calendar))
    return samples


def _services(installation: Installation) -> Iterator[Sample]:
    topology = installation.store.topology
    counts = Counter(process.service for process in running(installation.store))
    yield from (Sample("oblik_processes", counts[service], {"service": service}) for service in SERVICES)
    waiting = backlog(installation.store)
    places = positions(installation.store)
    waiting[LEDGER] = max(0, installation.bus.end(topology.facts) - places[address(LEDGER, 0)].offset)
    for service in WORKERS:
        offsets = [places[address(service, partition)].offset for partition in topology.partitions_of(service)]
        labels = {"service": service}
        yield Sample("oblik_lag_messages", waiting[service], labels)
        yield Sample(
            "oblik_lag_seconds", _oldest_wait(installation, service, offsets) if waiting[service] else 0, labels
        )
        yield Sample("oblik_applied_messages_total", sum(offsets), labels)
        yield Sample("oblik_dead_letters", installation.view.count(DEAD_LETTERS[service]), labels)


def _oldest_wait(installation: Installation, service: str, offsets: list[int]) -> float:
    topic = installation.store.topology.inbox(service)
    heads = (installation.bus.read({(topic, partition): offset}, limit=1) for partition, offset in enumerate(offsets))
    times = [records[0].at for found in heads for records in found.values()]
    return max(0, wall_time() - min(times)) / 10**6 if times else 0


def _days(installation: Installation, situation: Situation) -> Iterator[Sample]:
    at = installation.clock.now()
    last = situation.calendar.released_through
    left = (situation.law.cutoff(last + DAY) - at) / 10**6
    yield Sample("oblik_cutoff_in_seconds", max(0, left))
    yield Sample("oblik_cutoff_overdue_seconds", max(0, -left))
    yield from _day(installation, last + DAY, "awaited")
    yield from _day(installation, last, "operational")
    owed = Counter(duty.owed_by == "operator" for duty in overdue_duties(installation.view, situation, at))
    yield Sample("oblik_overdue_duties", owed[True], {"owed_by": "operator"})
    yield Sample("oblik_overdue_duties", owed[False], {"owed_by": "others"})


def _day(installation: Installation, day: date, stage: str) -> Iterator[Sample]:
    if (balance := day_balance(installation.view, day)) is None:
        return
    sums = [supplier.metered for supplier in balance.suppliers.values()]
    expected = sum(supplier.expected_sites for supplier in balance.suppliers.values())
    whole = sum(metered.complete_sites - metered.substituted_sites for metered in sums)
    yield Sample("oblik_expected_sites", expected, {"day": stage})
    yield Sample("oblik_completeness_ratio", whole / expected if expected else 1, {"day": stage})
    if stage == "operational":
        energy = sum(abs(wh) for metered in sums for wh in (*metered.a, *metered.a1))
        substituted = sum(metered.substituted_wh for metered in sums)
        # Exports can cancel consumption in a supplier's sum.
        yield Sample("oblik_substituted_ratio", substituted / max(energy, substituted, 1))
        yield Sample("oblik_balance_alerts", len(balance.alerts))
        if balance.losses and (inflow := sum(balance.inflow.wh)) > 0:
            yield Sample("oblik_loss_ratio", sum(balance.losses) / inflow)


def _deliveries(installation: Installation) -> Iterator[Sample]:
    every = cursors(installation)
    for kind in ("webhook", "email"):
        of_kind = [cursor for subscription, cursor in every if subscription.kind == kind]
        yield Sample("oblik_delivered_events_total", sum(cursor.delivered for cursor in of_kind), {"kind": kind})
        yield Sample("oblik_delivery_failures", sum(bool(cursor.failure) for cursor in of_kind), {"kind": kind})


def _memory_and_disk(installation: Installation) -> Iterator[Sample]:
    # A hosted Redis may forbid INFO.
    with suppress(redis.ResponseError):
        nodes = installation.store.nodes()
        yield Sample("oblik_store_memory_bytes", sum(node.info("memory")["used_memory"] for node in nodes))
    with suppress(FileNotFoundError):
        yield Sample("oblik_disk_free_bytes", shutil.disk_usage(installation.store.config.data).free)
