"""The words for what a dry run finds."""

from collections.abc import Sequence
from datetime import date

from oblik.i18n.translation import in_both_languages
from oblik_schemas.months import Finding
from oblik_schemas.phrases import labels

EXAMPLES = 10
_TEXTS = labels(
    "finding",
    {
        "no-boundary-reading": "{day} has no boundary reading",
        "boundary-incomplete": "{day} lacks hours of the boundary point {subject}",
        "dead-letters": "the {subject} has failed on {count} messages; retry or discard its dead letters",
        "estimated-volumes": "sites with no certified volume, estimated at {kwh} kWh in all: {count}",
        "mismatches": "sites whose hourly data do not match their certified volume: {count}",
        "boundary-substituted": "{day} has substituted hours of the boundary point {subject}",
        "loss-ratio": "the losses are {actual}% of the inflow, against {expected}% last year",
        "negative-losses": "the suppliers' volumes exceed the inflow by {kwh} kWh",
        "withheld": "channel-days with data that wait to be accepted: {count}",
        "held": "facts that came after the close, and wait for a re-run: {count}",
        "earlier-rerun": (
            "{subject} has been re-run since this month's latest run; re-run this one too, since it builds on that"
        ),
        "run-failed": "run {run} was ordered, but failed and was not published: {cause}",
        "recalculated": (
            "this release computes the month differently, and run {run} stands; "
            "suppliers whose figures would change, by {kwh} kWh in all: {count}"
        ),
        "not-recalculated": "run {run} stands, but this release fails to compute the month: {cause}",
        "recalculated-days": "days whose graphs this release computes differently, and which stand as sent: {count}",
        "daily-graphs-lost": (
            "days whose graphs were lost with the data folder, and now read otherwise than they were sent: {count}"
        ),
        "recalculated-notices": "shares and moves that this release computes differently, and has not sent: {count}",
        "objected": "{subject} objects: {comment}",
        "unanswered": "{subject} has not answered",
        "outdated": "the volumes of {subject} have changed since it answered",
    },
)


def finding(
    code: str, day: date | None = None, subject: str = "", examples: Sequence[str] = (), **values: object
) -> Finding:
    text = in_both_languages(_TEXTS[code].filled(day=day, subject=subject, **values))
    return Finding(code=code, text=text, day=day, subject=subject, examples=list(examples[:EXAMPLES]))
