"""Getting a run that must exist."""

import time

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.runtime.buses.bus import BusError
from oblik.tables.runs import Run, month_run
from oblik_schemas.phrases import message

# A run commits nothing until it is whole.
_PATIENCE_SECONDS = 900


def required_run(installation: Installation, month: str, number: int | None) -> Run:
    """The run with this number, or the latest. Refuse if there is none."""
    if (run := month_run(installation.view, month, number)) is None:
        raise Refused(
            message("no-run", "there is no run {number} of {month}", number=number, month=month)
            if number
            else message("month-not-closed", "{month} is not closed", month=month)
        )
    return run


def wait_for_run(installation: Installation, month: str, number: int) -> Run:
    """Wait for a run that was ordered. Refuse if it failed."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    installation.wait_for_ledger(_PATIENCE_SECONDS)
    while installation.situation().calendar.running == month:
        if time.monotonic() > deadline:
            raise BusError(message("run-under-way", "a run of {month} is being made now", month=month))
        time.sleep(0.02)
    if (run := month_run(installation.view, month, number)) is None:
        failed = installation.situation().calendar.failed.get(month)
        raise Refused(
            message(
                "run-failed",
                "run {number} of {month} was ordered, but failed: {cause}",
                number=number,
                month=month,
                cause=failed.cause if failed else "—",
            )
        )
    return run
