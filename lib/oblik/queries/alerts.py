"""What needs the operator's attention. An alert lasts as long as its cause."""

from collections.abc import Iterator
from datetime import date

from oblik.rules.time.days import month_of
from oblik.runtime.store import View
from oblik.tables.balances import day_balance
from oblik.tables.graphs import GRAPHS, UNUSUAL
from oblik.tables.ledger import Situation
from oblik.tables.metering import WITHHELD
from oblik.tables.registry import NO_VOLUME, totals
from oblik_schemas.phrases import labels, phrase
from oblik_schemas.results import Alert

MESSAGES = labels(
    "alert message",
    {
        "negative-inflow": "The inflow is negative in some hour; computed losses are 0 there.",
        "negative-residual": "Group a and losses exceed the inflow in some hour; the residual is 0 there.",
        "no-k-month": "No loss coefficient is known for the month; computed losses are 0.",
        "unallocated": "No supplier has a volume or a declaration; the residual goes to `unallocated`.",
        "wholesale-clipped": "A wholesale purchase would be negative in some hour; it is 0 there.",
        "boundary-incomplete": "A boundary point has hours that are neither measured nor substituted; they count as 0.",
        "no-average-day": "The site has no certified volume for either of the last two months; its estimate is 0.",
        "exporter-profiled": "The site is a net exporter, and gets a consumer's profile.",
        "no-incentive": "No incentive coefficients or prices are loaded; the profile follows the inflow.",
        "children-exceed-parent": "Sub-consumers take more than their parent's meter shows.",
        "parent-cycle": "The site is in a cycle of parents; until that is corrected, none is subtracted from another.",
        "large-correction": "Late data moved the site's day by more than {percent}%; the administrator must be told.",
        "withheld-value": "An hour is above {times} times the site's capacity, and counts as empty until accepted.",
        "withheld-late": "Late data wait to be accepted.",
        "volume-overdue": "The certified volumes of last month are overdue for {count} sites in group a or a1.",
    },
)


def day_alerts(view: View, situation: Situation, day: date) -> Iterator[Alert]:
    balance = day_balance(view, day)
    # Before the cutoff most of them only say that the day is not all in.
    if balance is None or balance.status == "provisional":
        return
    for code in balance.alerts:
        for subject in balance.inflow.missing if code == "boundary-incomplete" else [""]:
            yield _alert(situation, code, month_of(day), day, subject)
    for site, graph in sorted(view.many(GRAPHS, view.keys(UNUSUAL, day), day).items()):
        for code in graph.detail.alerts if graph.detail else ():
            yield _alert(situation, code, month_of(day), day, site)
        if graph.large_correction:
            yield _alert(situation, "large-correction", month_of(day), day, site)


def month_alerts(view: View, situation: Situation, month: str) -> Iterator[Alert]:
    """Those that are not a settled day's own."""
    for key, reasons in sorted(view.scan(WITHHELD, month)):
        day, _, point = key.split("/", 2)
        for reason in reasons:
            yield _alert(situation, f"withheld-{reason}", month, date.fromisoformat(day), point)
    due = situation.law.volumes_due(month)
    if situation.calendar.now >= due and (count := totals(view, month)[NO_VOLUME]):
        yield Alert(code="volume-overdue", message=MESSAGES["volume-overdue"].filled(count=count), month=month)


def _alert(situation: Situation, code: str, month: str, day: date, subject: str) -> Alert:
    terms = situation.law.terms(month)
    times = phrase("three") if terms.capacity_multiple == 3 else terms.capacity_multiple
    text = MESSAGES[code].filled(percent=f"{(100 * terms.large_correction).normalize():f}", times=times)
    return Alert(code=code, message=text, month=month, day=day, subject=subject)
