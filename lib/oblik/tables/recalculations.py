"""How a rebuild found a closed month to differ from its published run.

It is kept in files beside the run, so that it outlives Redis. The month's next run makes it obsolete.
"""

from pathlib import Path

import msgspec

from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.files import replacing
from oblik.runtime.store import View
from oblik.tables.runs import runs_folder


class Recalculation(msgspec.Struct):
    # The run's hours or its volumes by site would differ.
    run_differs: bool = False
    # By supplier whose figures would differ: the new total less the published one.
    changes_wh: dict[str, int] = {}
    # Why this release cannot compute the run at all.
    failure: str = ""
    # The number of days whose graphs would differ.
    days: int = 0
    # The data folder did not have the frozen daily graphs, so the tables hold the recalculated ones.
    daily_graphs_lost: bool = False
    # The number of events that wait for the re-run.
    unsent: int = 0


def read_recalculation(view: View, month: str, run: int) -> Recalculation | None:
    try:
        return msgspec.json.decode(_summary_path(view, month, run).read_bytes(), type=Recalculation)
    except FileNotFoundError:
        return None


def unsent_events(view: View, month: str, run: int) -> list[Outgoing]:
    try:
        return msgspec.msgpack.decode(_events_path(view, month, run).read_bytes(), type=list[Outgoing])
    except FileNotFoundError:
        return []


def write_recalculation(view: View, month: str, run: int, found: Recalculation, unsent: list[Outgoing]) -> None:
    """An empty finding removes the earlier one."""
    if found == Recalculation():
        _summary_path(view, month, run).unlink(missing_ok=True)
        _events_path(view, month, run).unlink(missing_ok=True)
        return
    with replacing(_events_path(view, month, run)) as scratch:
        scratch.write_bytes(msgspec.msgpack.encode(unsent))
    with replacing(_summary_path(view, month, run)) as scratch:
        scratch.write_bytes(msgspec.json.encode(found))


def _summary_path(view: View, month: str, run: int) -> Path:
    return runs_folder(view, month) / f"run-{run}-recalculation.json"


def _events_path(view: View, month: str, run: int) -> Path:
    return runs_folder(view, month) / f"run-{run}-unsent.msgpack"
