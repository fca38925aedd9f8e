"""Making published runs stand through a replay, and finding the closed months that would now differ."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import polars
import redis
import structlog

from oblik.installation.errors import Refused
from oblik.month_close.as_ordered import as_ordered
from oblik.month_close.computing import Closing, write_lines
from oblik.month_close.publishing import publish_run
from oblik.month_close.site_hours import hours_scratch, keep_hours, site_hours_path
from oblik.operations.kept_results import KeptResults
from oblik.operations.published_diff import Event, PublishedDiff
from oblik.operations.run_from_events import lines_from_events, ordered_at, run_from_events
from oblik.rules.time.days import days_of
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.store import View
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service, failure_causes
from oblik.tables.ledger import CALENDAR, read_situation
from oblik.tables.recalculations import Recalculation, write_recalculation
from oblik.tables.runs import Run, run_numbers, site_volumes_path
from oblik_schemas.facts import Close
from oblik_schemas.messages import ForecastsMade, RunMonth

log = structlog.get_logger()

_DAILY_EVENTS = ("graph", "site-graphs", "substitution")
_MONTHLY_EVENTS = ("share", "group-move")


class PublishedRuns:
    """A run is known from the results that were set aside, or else from the suppliers' topics."""

    def __init__(self, view: View, kept: KeptResults, diff: PublishedDiff) -> None:
        self._view = view
        self._kept = kept
        self._diff = diff
        # The month and number of each published run whose order has been replayed.
        self._ordered: set[tuple[str, int]] = set()
        # By month and run, for each published run that the replay has reached.
        self._found: dict[tuple[str, int], Recalculation] = {}

    def in_ledger(self, ledger: Service) -> Service:
        """An order that gave a published run succeeds again, and one that failed fails again."""

        def handle(tx: Transaction, facts: list[Any]) -> None:
            order = facts[0]
            # After a repair of the clock, an order may come before its month has ended. It then does nothing.
            if isinstance(order, Close) and read_situation(tx).operational(days_of(order.month)[-1]):
                facts = [self._as_it_ended(order)]
            ledger.handle(tx, facts)

        return replace(ledger, handle=handle)

    def in_settlement(self, settlement: Service) -> Service:
        def handle(tx: Transaction, messages: list[Any]) -> None:
            order = messages[0]
            if isinstance(order, RunMonth) and self._ordered_at(order.month, order.run) is not None:
                with hours_scratch(tx, order.month) as hours:
                    self._adopt(tx, order, hours)
                tx.done = 1
            elif isinstance(order, ForecastsMade):
                # A published forecast stands too, whatever this release would make of its day.
                told = {event.get("supplier"): event for event in self._diff.forecasts(order.day)}
                for supplier in told.keys() & order.forecasts.keys():
                    order.forecasts[str(supplier)] = msgspec.json.encode(told[supplier])
                settlement.handle(tx, [order])
            else:
                settlement.handle(tx, messages)

        return replace(settlement, handle=handle)

    def restore_daily_graphs(self) -> None:
        """After the replay, put back the frozen daily graphs of each month where they would differ."""
        for month, run in sorted(self._ordered):
            # Going on would free its number for other figures.
            if run not in run_numbers(self._view, month):
                causes = "; ".join(failure_causes(self._view)[:3])
                raise Refused(f"the replay has not brought back run {run} of {month}, so nothing is sent: {causes}")
        for month, (run, found) in self._standing().items():
            days = self._kept.differing_days(month, run)
            found.daily_graphs_lost = days is None
            if days:
                found.days = days
                self._kept.put_back_daily_graphs(month)

    def events_to_send(self, floor: int) -> Iterator[Outgoing]:
        """What the topics lack, less what would change a closed month. At its end, it records how months differ."""
        standing = self._standing()
        unsent: dict[str, list[Outgoing]] = defaultdict(list)
        lost_days: dict[str, set[str]] = defaultdict(set)
        for record, event, month in self._diff.unpublished(floor, standing):
            # Nobody can bid on a day that has begun.
            if event["type"] == "forecast" and event["day"] <= str(read_situation(self._view).calendar.open_through):
                continue
            found = standing[month][1] if month in standing else None
            if found and event["type"] in _MONTHLY_EVENTS:
                unsent[month].append(record)
            elif found and event["type"] in _DAILY_EVENTS and found.daily_graphs_lost:
                unsent[month].append(record)
                lost_days[month].add(event["day"])
            # Where the frozen graphs are back, the re-run itself sends what differs from them.
            elif not (found and event["type"] in _DAILY_EVENTS and found.days):
                yield record
        for month, (run, found) in standing.items():
            found.unsent = len(unsent[month])
            found.daily_graphs_lost = bool(lost_days[month])
            found.days += len(lost_days[month])
            write_recalculation(self._view, month, run, found, unsent[month])

    @property
    def differing_months(self) -> list[str]:
        return sorted(month for month, (_, found) in self._standing().items() if found != Recalculation())

    def _standing(self) -> dict[str, tuple[int, Recalculation]]:
        """The months whose latest run was published before this rebuild."""
        calendar = self._view.get(CALENDAR, "")
        latest = calendar.runs.items() if calendar else ()
        return {month: (run, self._found[month, run]) for month, run in latest if (month, run) in self._found}

    def _ordered_at(self, month: str, number: int) -> int | None:
        if run := self._kept.run(month, number):
            return run.at
        graphs = self._diff.final_events("final-graph", month, number)
        return ordered_at(graphs[0]) if graphs else None

    def _as_it_ended(self, order: Close) -> Close:
        published_at = self._ordered_at(order.month, order.run)
        if published_at is not None and order.at >= published_at:
            self._ordered.add((order.month, order.run))
            return msgspec.structs.replace(order, failed_messages=sys.maxsize)
        if published_at is not None or order.at <= self._kept.failed_at(order.month):
            return msgspec.structs.replace(order, failed_messages=-1)
        return order

    def _events(self, kind: str, order: RunMonth) -> list[Event]:
        return self._diff.final_events(kind, order.month, order.run)

    def _adopt(self, tx: Transaction, order: RunMonth, hours: Path) -> None:
        view = as_ordered(tx.store, order.at)
        situation = read_situation(view)
        replayed = None
        replayed_lines = None
        try:
            replayed, replayed_lines = Closing(view, situation, order.month).run(order, hours)
        except (redis.RedisError, OSError, MemoryError):
            raise
        except Exception as error:
            log.exception("a published run cannot be computed again", month=order.month, run=order.run)
            found = Recalculation(failure=f"{type(error).__name__}: {error}")
        path = site_volumes_path(tx, order.month, order.run)
        if not path.exists():
            write_lines(lines_from_events(self._events("final-sites", order), replayed_lines), path)
        lines = polars.read_parquet(path, glob=False, hive_partitioning=False)
        run = self._kept.run(order.month, order.run)
        if run is None:
            graphs = self._events("final-graph", order)
            run = run_from_events(
                graphs, self._events("final-sites", order), lines, replayed, situation.settings.residual
            )
        if replayed is not None and replayed_lines is not None:
            found = _compared(run, lines, replayed, replayed_lines)
            # A run that lacks its hours by site gets them only where they add up to what was published.
            hours_path = site_hours_path(tx, order.month, order.run)
            if not (found.run_differs or hours_path.exists()):
                keep_hours(hours, hours_path)
        publish_run(tx, run, lines, order.at)
        self._found[order.month, order.run] = found


def _compared(run: Run, lines: polars.DataFrame, replayed: Run, replayed_lines: polars.DataFrame) -> Recalculation:
    changes_wh = {
        supplier: sum(replayed.of(supplier).total) - sum(run.of(supplier).total)
        for supplier in sorted({*run.suppliers, *replayed.suppliers})
        if _figures(run, lines, supplier) != _figures(replayed, replayed_lines, supplier)
    }
    same_grid = (run.inflow, run.operator_bought_wh) == (replayed.inflow, replayed.operator_bought_wh)
    return Recalculation(run_differs=bool(changes_wh) or not same_grid, changes_wh=changes_wh)


def _figures(run: Run, lines: polars.DataFrame, supplier: str) -> tuple[object, ...]:
    figures = run.of(supplier)
    volumes = lines.filter(supplier=supplier).group_by("site", "series").agg(polars.col("wh").sum())
    return figures.a, figures.a1, figures.b, figures.bought_wh, volumes.sort("site", "series").rows()
