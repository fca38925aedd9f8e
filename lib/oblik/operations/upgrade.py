"""Bringing an installation of an older format up to this release: a rebuild, at the first start.

A release that stores or calculates anything differently raises `FORMAT`. Nothing else is needed for its tables to be
filled and its corrections to reach the open months.
"""

import time
from collections.abc import Callable, Mapping

import structlog

from oblik.installation.handle import Installation
from oblik.operations import locks
from oblik.operations.rebuild import logging_report, rebuild
from oblik.operations.start_checks import check_durability
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.progress import position
from oblik.runtime.stored_format import installation_key, upgrade_is_due, write_mark
from oblik.runtime.topology import LEDGER
from oblik.runtime.worker import Service
from oblik_schemas.facts import FORMAT

log = structlog.get_logger()


def upgrade(installation: Installation, workers: Mapping[str, Service]) -> None:
    """Upgrade if that is due, with no service running. An interrupted upgrade is due again."""
    store = installation.store
    if not upgrade_is_due(store):
        return
    check_durability(installation)
    if _has_no_facts(installation):
        store.client.hset(installation_key(store.config), "format", FORMAT)
        write_mark(store.config)
        return
    log.warning("the data are of an older release, and are being upgraded", format=FORMAT)
    done = rebuild(installation, workers, logging_report("upgrading"))
    log.warning(
        "the data are upgraded",
        events_sent=done.events_sent,
        failed_messages=done.failed_messages,
        months_awaiting_a_rerun=done.differing_months,
    )


def upgrade_alone(installation: Installation, load_workers: Callable[[], Mapping[str, Service]]) -> None:
    """As `upgrade`, for a caller that has yet to make sure that no service runs."""
    if upgrade_is_due(installation.store):
        with locks.without_services(installation.store.config):
            upgrade(installation, load_workers())


def wait_for_upgrade(installation: Installation) -> None:
    if upgrade_is_due(installation.store):
        log.warning("waiting for the ledger to upgrade the data", format=FORMAT)
    while upgrade_is_due(installation.store):
        time.sleep(0.5)


def _has_no_facts(installation: Installation) -> bool:
    bus = installation.bus
    if isinstance(bus, StreamBus) and bus.forgotten():
        return False
    return not (bus.end(installation.store.topology.facts) or position(installation.store, LEDGER).offset)
