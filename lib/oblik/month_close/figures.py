"""A month's figures: a run's, or before the close a draft's. A draft reads every site, so it is kept and reused."""

import fcntl
import time
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from oblik.installation.clock import Clock
from oblik.rules.time.days import days_of
from oblik.runtime.envelope import encode
from oblik.runtime.files import names_in, replacing
from oblik.runtime.progress import address, at_rest, position
from oblik.runtime.store import View
from oblik.runtime.topology import AGGREGATOR, LEDGER, METERING, PARTITIONED, REGISTRY
from oblik.tables.balances import PUBLISHED
from oblik.tables.ledger import INCENTIVE, Situation
from oblik.tables.runs import Run, month_run, runs_folder, site_volumes_path
from oblik_schemas.messages import RunMonth
from oblik_schemas.months import SiteVolume
from oblik_schemas.phrases import message

if TYPE_CHECKING:
    import polars

_SECOND = 10**6
# Next month's readings arrive all the time. While only they seem to, a draft serves this long.
_UNDISTURBED = 600 * _SECOND
# A rate-limited caller waits this long for a new draft, and at least so many times what the last one took.
_REST = 60 * _SECOND
_REST_FACTOR = 20
# So many replaced drafts' files stay, for whoever is still reading one.
_LINGERING = 3


class Busy(Exception):
    def __init__(self, month: str) -> None:
        super().__init__(
            message("figures-busy", "the figures of {month} are being computed; ask again in a minute", month=month)
        )


@dataclass(frozen=True)
class Figures:
    """A draft's run has the number 0, and its `at` is when it was made."""

    run: Run
    path: Path

    def lines(self, supplier: str | None = None) -> "polars.LazyFrame":
        """Columns as in `VolumeLine`, in the order of supplier, site and day."""
        import polars

        lines = polars.scan_parquet(self.path, glob=False, hive_partitioning=False)
        return lines if supplier is None else lines.filter(supplier=supplier)

    def site_volumes(self, supplier: str | None, skip: int, limit: int, site: str | None = None) -> list[SiteVolume]:
        lines = self.lines(supplier)
        days = days_of(self.run.month)
        rows = (lines if site is None else lines.filter(site=site)).slice(skip, limit).collect().iter_rows(named=True)
        return [
            SiteVolume.model_validate(
                row
                | {end: days[row[end] - 1] for end in ("first_day", "last_day")}
                | {"taken_over": bool(row["defaulted"])}
            )
            for row in rows
        ]


class _Draft(msgspec.Struct):
    run: Run
    file: str
    took: int
    # Digests of all that the services had applied, and of what shows a change of this month.
    everything: str
    this_month: str = msgspec.field(name="own")


def lines_digest(lines: "polars.DataFrame") -> str:
    """A digest of one supplier's volumes by site, which its answer quotes."""
    volumes = lines.select("site", "series", "first_day", "last_day", "wh").write_csv()
    return sha256(volumes.encode()).hexdigest()[:32]


def run_figures(view: View, month: str, number: int | None = None) -> Figures | None:
    """The figures of the latest run, unless one is named."""
    run = month_run(view, month, number)
    return Figures(run, site_volumes_path(view, month, run.number)) if run else None


def kept_run(view: View, month: str) -> Run | None:
    """The latest run, or else the last draft that was made, however old. It computes nothing."""
    draft = _stored(runs_folder(view, month))
    return month_run(view, month) or (draft.run if draft else None)


def month_figures(view: View, situation: Situation, month: str, rate_limited: bool = False) -> Figures:
    """The latest run's figures, or else a draft's. A rate-limited caller may get an older draft, and never waits."""
    if figures := run_figures(view, month):
        return figures
    folder = runs_folder(view, month)
    folder.mkdir(parents=True, exist_ok=True)
    draft = _stored(folder)
    if not (draft and _serves(draft, view, situation, rate_limited)):
        with (folder / ".draft.lock").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | (fcntl.LOCK_NB if rate_limited else 0))
            except BlockingIOError:
                if draft is None:
                    raise Busy(month) from None
            else:
                draft = _stored(folder)
                if not (draft and _serves(draft, view, situation, rate_limited)):
                    draft = _make(view, situation, month)
    return Figures(draft.run, folder / draft.file)


def forget_drafts(view: View, month: str, keep: int = 0) -> None:
    """Delete a month's drafts, except the latest `keep` files of lines."""
    folder = runs_folder(view, month)
    names = sorted((name for name in names_in(folder) if name.startswith("draft-")), reverse=True)
    for name in names[keep:] if keep else [*names, "draft.msgpack"]:
        (folder / name).unlink(missing_ok=True)


def _stored(folder: Path) -> _Draft | None:
    try:
        draft = msgspec.msgpack.decode((folder / "draft.msgpack").read_bytes(), type=_Draft)
    except (FileNotFoundError, msgspec.DecodeError):
        return None
    return draft if (folder / draft.file).exists() else None


def _serves(draft: _Draft, view: View, situation: Situation, rate_limited: bool) -> bool:
    age = Clock(view.store).now() - draft.run.at
    if rate_limited and 0 <= age < draft.took + max(_REST, _REST_FACTOR * draft.took):
        return True
    everything, this_month = _states(view, situation, draft.run.month)
    return everything == draft.everything or (this_month == draft.this_month and 0 <= age < _UNDISTURBED)


def _make(view: View, situation: Situation, month: str) -> _Draft:
    from oblik.month_close.computing import Closing, write_lines

    clock = Clock(view.store)
    folder = runs_folder(view, month)
    file = f"draft-{time.time_ns()}.parquet"
    at = clock.now()
    everything, this_month = _states(view, situation, month)
    # What is still on its way may change the month without showing in `this_month`.
    this_month = this_month if at_rest(view.store, PARTITIONED) else ""
    run, lines = Closing(view, situation, month).run(RunMonth(month, 0, at, "", ""))
    forget_drafts(view, month, _LINGERING)
    write_lines(lines, folder / file)
    draft = _Draft(run, file, clock.now() - at, everything, this_month)
    with replacing(folder / "draft.msgpack") as scratch:
        scratch.write_bytes(encode(draft))
    return draft


def _states(view: View, situation: Situation, month: str) -> tuple[str, str]:
    places = {
        service: [position(view.store, service, partition) for partition in view.topology.partitions_of(service)]
        for service in (METERING, REGISTRY, AGGREGATOR)
    }
    law = (situation.calendar.settings, situation.calendar.defaults, view.get(INCENTIVE, month[:4]))
    versions = [view.get(PUBLISHED, "", day) for day in days_of(month)]
    # Readings reach the registry through the metering; what the ledger sends it is sites, volumes and decisions.
    rows = [place.applied.get(address(LEDGER, 0)) for place in places[REGISTRY]]
    offsets = [place.offset for group in places.values() for place in group]
    everything, this_month = (sha256(encode((law, versions, state))).hexdigest() for state in (offsets, rows))
    return everything, this_month
