"""What a re-run would give. The real handlers take a real order, in a sandbox, while the installation works on."""

import sys
import threading
from collections.abc import Mapping

import redis

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.month_close.figures import Busy
from oblik.month_close.finals import run_difference
from oblik.month_close.orders import latest_run_number, refuse_while_running
from oblik.month_close.stored_runs import required_run
from oblik.runtime.progress import address, position, wait_until_done
from oblik.runtime.sandbox import Sandbox
from oblik.runtime.store import View
from oblik.runtime.topology import LEDGER, PARTITIONED, REGISTRY
from oblik.runtime.worker import Service
from oblik.tables import ledger, metering, registry
from oblik.tables.ledger import read_situation
from oblik.tables.runs import Run
from oblik_schemas.facts import Close
from oblik_schemas.messages import RunMonth
from oblik_schemas.months import RunDifference
from oblik_schemas.phrases import message

_ATTEMPTS = 3
_PATIENCE_SECONDS = 5
# A preview costs as much as a re-run, so a process makes one at a time.
_TURN = threading.Lock()


def preview_rerun(installation: Installation, workers: Mapping[str, Service], month: str) -> RunDifference:
    """How the month's next run would differ from its latest, if it were ordered now."""
    if not _TURN.acquire(timeout=_PATIENCE_SECONDS):
        raise Busy(month)
    try:
        for _ in range(_ATTEMPTS):
            latest_run_number(installation.situation(), month)
            # A re-run would follow the facts that are stored, so the preview must too.
            if not wait_until_done(installation.store, installation.bus, _PATIENCE_SECONDS, longest=_PATIENCE_SECONDS):
                continue
            situation = installation.situation()
            refuse_while_running(situation, month)
            standing = required_run(installation, month, latest_run_number(situation, month))
            inputs = _inputs(installation.view, month)
            if installation.situation().calendar.running:
                continue
            run = _tried_run(installation, workers, month, standing.number + 1)
            if _inputs(installation.view, month) == inputs:
                return run_difference(run, standing)
    finally:
        _TURN.release()
    raise Refused(
        message(
            "preview-unsettled",
            "facts are still being applied, so {month} cannot be previewed yet; try again",
            month=month,
        )
    )


def _tried_run(installation: Installation, workers: Mapping[str, Service], month: str, number: int) -> Run:
    from oblik.month_close.computing import Closing

    sandbox = Sandbox(installation.store, {name: workers[name] for name in PARTITIONED})
    order = Close(at=installation.clock.now(), month=month, run=number, failed_messages=sys.maxsize)
    try:
        while not sandbox.step(workers[LEDGER], order):
            pass
        for asked in sandbox.undelivered:
            if isinstance(asked, RunMonth):
                view = View(sandbox.store)
                return Closing(view, read_situation(view), month).run(asked)[0]
    except (redis.RedisError, OSError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise Refused(
            message("preview-failed", "a re-run of {month} would fail: {cause}", month=month, cause=cause)
        ) from error
    # The ledger took the order for a repeat: a real one was quicker.
    raise Busy(month)


def _inputs(view: View, month: str) -> tuple[object, ...]:
    """What changes when a fact comes that the re-run would apply."""
    calendar = read_situation(view).calendar
    held = [dict(view.scan(table, month)) for table in (ledger.HELD, metering.HELD, registry.HELD)]
    places = [position(view.store, REGISTRY, partition) for partition in view.topology.partitions_of(REGISTRY)]
    rows = [place.applied.get(address(LEDGER, 0)) for place in places]
    return calendar.settings, calendar.runs, calendar.reopened, held, rows
