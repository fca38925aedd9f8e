"""What each process of the stack does."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module

import structlog
import typer

from oblik.installation.clock import RENEW_SECONDS
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.monitoring.process import start_monitoring
from oblik.operations import locks
from oblik.operations.failover import exit_after_failover, look_for_loss, recover_alone, wait_for_recovery
from oblik.operations.start_checks import check_folder, prepare
from oblik.operations.upgrade import upgrade_alone, wait_for_upgrade
from oblik.runtime.background import keep_doing, set_up_logging
from oblik.runtime.buses.bus import BusError
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config
from oblik.runtime.lost_state import CommitCounts
from oblik.runtime.progress import LostState
from oblik.runtime.runner import run_embedded
from oblik.runtime.store import STORE_ERRORS
from oblik.runtime.topology import LEDGER, SETTLEMENT
from oblik.runtime.valkey import CannotStart
from oblik.runtime.worker import NewerFormat, Worker
from oblik_cli.stack.daily_audit import AuditSettings, DailyAudit
from oblik_cli.stack.wiring import service, workers
from oblik_cli.terminal import configured, plain_errors

log = structlog.get_logger()


def run_process(name: str, config: Config, number: int, count: int) -> None:
    """Run one service. Once started, it waits out an outage. If it exits, its supervisor restarts it."""
    set_up_logging(name)
    try:
        check_folder(config)
        with connected(config, older=True) as installation, ExitStack() as held:
            if name == LEDGER:
                upgrade_alone(installation, workers)
                recover_alone(installation, workers)
            wait_for_upgrade(installation)
            wait_for_recovery(installation.store)
            held.enter_context(locks.serving(config))
            prepare(installation)
            start_monitoring(name, number, installation)
            _start_jobs(name, installation)
            if name == "gateway":
                from oblik_gateway.serve import serve

                serve(installation, workers())
            elif name == "intake":
                from oblik_intake.service import take_in

                take_in(installation)
            elif name == "courier":
                from oblik_courier.service import deliver

                deliver(installation)
            else:
                _work(name, installation, number, count)
    except (*STORE_ERRORS, BusError, Refused, CannotStart, LostState, NewerFormat) as error:
        log.error("cannot go on", cause=str(error))
        sys.exit(1)


def import_shared(config: Config) -> None:
    """Import what several services need, before they are forked."""
    workers()
    for name in ("numpy", "oblik.intake.files"):
        import_module(name)
    if config.kafka:
        import_module("oblik.runtime.faust_runner")


def run_supervised(name: str, number: int, count: int) -> None:
    """What `oblik run --supervised` does, for a fork of the supervisor."""
    end_with_supervisor()
    try:
        with plain_errors():
            run_process(name, configured(), number, count)
    except typer.Exit as end:
        sys.exit(end.exit_code)


def end_with_supervisor(end: Callable[[], object] = lambda: os._exit(0)) -> None:
    def wait() -> None:
        while os.read(0, 1):
            pass
        end()

    threading.Thread(target=wait, daemon=True).start()


def _start_jobs(name: str, installation: Installation) -> None:
    store = installation.store
    keep_doing("trust in the clock", installation.clock.renew, pause=RENEW_SECONDS)
    if store.config.kafka:
        keep_doing("failover", partial(exit_after_failover, store), pause=1)
        if name == LEDGER:
            keep_doing("lost state", partial(look_for_loss, store), pause=5)
    if name == SETTLEMENT and (audits := AuditSettings()).daily:
        keep_doing("audit", DailyAudit(installation, audits.hour).step, pause=10)


def _work(name: str, installation: Installation, number: int, count: int) -> None:
    store = installation.store
    worker = Worker(service(name), store, installation.bus, counts=CommitCounts(store) if store.config.kafka else None)
    if name == SETTLEMENT:
        from oblik_settlement.signing import start_signing

        start_signing(installation.view)
    if not isinstance(bus := installation.bus, StreamBus):
        from oblik.runtime.faust_runner import run_on_kafka

        return run_on_kafka(worker)
    if name == LEDGER:
        keep_doing("spill facts", bus.spill_facts, pause=5)
        # Hundreds of files, which a rebuild can make again.
        keep_doing("spill events", bus.spill_events, pause=30)
    if partitions := installation.store.topology.partitions_of(name)[number - 1 :: count]:
        run_embedded(worker, partitions)
    raise Refused(f"the {name} has fewer partitions than its {count} workers")
