"""Recovering, with nobody's help, when Redis has lost state and the facts are on Kafka.

Whoever notices the loss records it. Every service then exits, the ledger rebuilds, and the others wait for it.
"""

import os
import time
from collections.abc import Callable, Mapping

import redis
import structlog

from oblik.installation.handle import Installation
from oblik.operations import locks
from oblik.operations.rebuild import logging_report, rebuild
from oblik.operations.start_checks import check_durability
from oblik.runtime.lost_state import record_loss, recorded_loss, recovery_is_due, signs_of_loss
from oblik.runtime.store import Store
from oblik.runtime.stored_format import installation_key
from oblik.runtime.worker import Service

log = structlog.get_logger()

_OTHERS_EXIT_SECONDS = 60


def recover_alone(installation: Installation, load_workers: Callable[[], Mapping[str, Service]]) -> None:
    """Rebuild if that is due, once the services have exited. An interrupted recovery is due again."""
    store = installation.store
    if not recovery_is_due(store):
        return
    log.error("Redis has lost state, which is being rebuilt from the facts", cause=recorded_loss(store))
    with locks.without_services(store.config, _OTHERS_EXIT_SECONDS):
        if recovery_is_due(store):
            check_durability(installation)
            done = rebuild(installation, load_workers(), logging_report("recovering"))
            log.warning("the state is recovered", events_sent=done.events_sent, failed_messages=done.failed_messages)


def wait_for_recovery(store: Store) -> None:
    if recovery_is_due(store):
        log.warning("waiting for the ledger to rebuild the state", cause=recorded_loss(store))
    while recovery_is_due(store):
        time.sleep(0.5)


def look_for_loss(store: Store) -> None:
    if cause := next(signs_of_loss(store), None):
        record_loss(store, cause)


def exit_after_failover(store: Store) -> None:
    """End this process if it works on lost state, or on a server that has become a replica."""
    try:
        # A write that changes nothing.
        store.client.hdel(installation_key(store.config), "")
    except redis.ReadOnlyError:
        log.error("Redis has become a replica; exiting, to connect anew")
        os._exit(1)
    if recovery_is_due(store):
        log.error("Redis has lost state; exiting, so that it can be rebuilt", cause=recorded_loss(store))
        os._exit(1)
