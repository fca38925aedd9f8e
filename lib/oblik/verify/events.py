"""Checking everything that a supplier was sent."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pydantic import TypeAdapter, ValidationError

from oblik.i18n.validation import from_validation
from oblik.rules.time.days import month_of
from oblik.verify.absent import absent_events
from oblik.verify.daily import check_day
from oblik.verify.final import check_run
from oblik.verify.received import KINDS, Difference, ReceivedEvents
from oblik.verify.sources import Placed, UnreadableEvents
from oblik_schemas.fields import MonthText

_MONTH = TypeAdapter[str](MonthText)


@dataclass
class Verdict:
    supplier: str
    days: int = 0
    months: int = 0
    # Days before their cutoff, whose sums of sites are not compared.
    provisional_days: int = 0
    differences: list[Difference] = field(default_factory=list)


def verify(events: Iterable[Placed], supplier: str | None = None, month: str | None = None) -> Verdict:
    """Recompute a supplier's graphs from its events. With `supplier` or `month`, other events are skipped."""
    supplier, received = _collect(events, supplier, month)
    verdict = Verdict(supplier, len(received.graphs), len(received.finals))
    verdict.provisional_days = sum(graph.status == "provisional" for graph in received.graphs.values())
    verdict.differences += absent_events(received)
    for day in sorted(received.graphs):
        verdict.differences += [Difference(str(day), cause) for cause in check_day(received, day)]
    for closed, runs in sorted(received.finals.items()):
        # Only the latest run: the daily graphs have moved on with it.
        try:
            causes = list(check_run(received, closed, max(runs)))
        except OverflowError:
            causes = ["it holds a number too large to be energy"]
        verdict.differences += [Difference(f"{closed} run {max(runs)}", cause) for cause in causes]
    for closed, run in sorted(received.volumes):
        if run > max(received.finals.get(closed) or [0]):
            verdict.differences.append(Difference(f"{closed} run {run}", "its volumes are here, and its graph is not"))
    if not (verdict.days or verdict.months):
        raise UnreadableEvents("there is no graph among these events; give those of both topics, graphs and sites")
    return verdict


def _collect(events: Iterable[Placed], supplier: str | None, month: str | None) -> tuple[str, ReceivedEvents]:
    received = ReceivedEvents()
    owner = None
    for place, fields in events:
        if not (isinstance(fields, dict) and isinstance(fields.get("type"), str)):
            raise UnreadableEvents(f"{place}: not an event, since it has no `type`")
        if fields["type"] not in KINDS or supplier not in (None, fields.get("supplier")):
            continue
        try:
            event = KINDS[fields["type"]].model_validate(fields)
            event_month = event.month if hasattr(event, "month") else month_of(event.day)
            _MONTH.validate_python(event_month)
        except ValidationError as error:
            raise UnreadableEvents(f"{place}: {': '.join(filter(None, from_validation(error)))}") from None
        if (owner := owner or (event.supplier, event.area)) != (event.supplier, event.area):
            both = f"{owner[0]} in the area {owner[1]}, and {event.supplier} in {event.area}"
            raise UnreadableEvents(f"{place}: the events are for {both}; check one supplier and area at a time")
        if month in (None, event_month):
            received.take(event)
    return owner[0] if owner else "", received
