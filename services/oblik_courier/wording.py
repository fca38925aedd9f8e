"""The subjects and texts of e-mails, in Ukrainian."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from oblik.i18n.document_words import month_name
from oblik.i18n.notice_words import GROUPS, METHODS, MOVE_REASONS, SUBSTITUTION_REASONS
from oblik.i18n.translation import ukrainian
from oblik.rules.arithmetic import to_kwh
from oblik_schemas.events import MoveEvent, SubstitutionEvent
from oblik_schemas.reports import Report, ReportFile

SUBSTITUTION_STATES = {
    "issued": ukrainian("the data are substituted"),
    "updated": ukrainian("the substitution has changed"),
    "withdrawn": ukrainian("the substitution is withdrawn"),
}
MOVE_STATES = {
    "awaiting-confirmation": ukrainian("awaits confirmation"),
    "made": ukrainian("moved"),
    "withdrawn": ukrainian("withdrawn"),
}
TITLES = {
    "missing-data": ukrainian("Report of data not received"),
    "substitutions": ukrainian("Notice of data substitution"),
    "daily-graph": ukrainian("Supplier's daily graph"),
    "daily-balance": ukrainian("Daily inflow, losses and graphs"),
    "ten-day": ukrainian("Ten-day report"),
    "corrections": ukrainian("Corrections of substituted data"),
    "plan": ukrainian("Planned distribution volumes"),
    "plan-actual": ukrainian("Planned and actual distribution volumes"),
    "group-a-list": ukrainian("List of sites in group a"),
    "group-a-changes": ukrainian("List of sites in group a, with changes"),
    "actual-a-list": ukrainian("Actual list of group a"),
    "declarations": ukrainian("Suppliers' declared volumes"),
    "declared-losses": ukrainian("Declared losses"),
    "share-announced": ukrainian("Share of group b, as announced"),
    "share": ukrainian("Share of group b, as applied"),
    "physical-balance": ukrainian("Physical balance"),
    "b-profile": ukrainian("Profile and daily shares of group b"),
    "site-volumes": ukrainian("Actual volumes by site"),
    "supplier-month": ukrainian("Supplier's monthly volumes, for agreement"),
    "volumes-and-losses": ukrainian("Actual volumes and losses"),
    "hourly-set": ukrainian("The grid's hourly volumes"),
}


def digest(operator: str, notices: Sequence[SubstitutionEvent | MoveEvent]) -> tuple[str, str]:
    """Of several versions of a notice, only the highest is worded."""
    ordered = sorted(notices, key=lambda notice: notice.version)
    substitutions = {(notice.day, notice.site): notice for notice in ordered if isinstance(notice, SubstitutionEvent)}
    moves = {(notice.month, notice.site): notice for notice in ordered if isinstance(notice, MoveEvent)}
    sections = {
        ukrainian("Data substitution"): [_substitution(notice) for _, notice in sorted(substitutions.items())],
        ukrainian("Change of group"): [_move(notice) for _, notice in sorted(moves.items())],
    }
    counts = ", ".join(f"{title.lower()} ({len(entries)})" for title, entries in sections.items() if entries)
    parts = [part for title, entries in sections.items() if entries for part in (title.upper(), *entries)]
    return f"{operator}: {counts}", _text(
        operator, ukrainian("Notices for the supplier {supplier}.", supplier=notices[0].supplier), *parts
    )


def report_email(operator: str, report: Report, attached: Iterable[str], left_out: list[ReportFile]) -> tuple[str, str]:
    period = month_name(report.period) if len(report.period) == 7 else ".".join(reversed(report.period.split("-")))
    heading = f"{TITLES.get(report.kind, report.title)}, {period}" + (
        ukrainian(", edition {edition}", edition=report.edition) if report.edition > 1 else ""
    )
    parts = [
        f"{heading}." + (ukrainian("\nTo: {party}.", party=report.party) if report.party else ""),
        ukrainian("This edition replaces the earlier ones.") if report.edition > 1 else "",
        _listed(ukrainian("Attached:"), attached),
        _listed(
            ukrainian("Too large for e-mail; get them from the console or the API:"), (file.path for file in left_out)
        ),
    ]
    return f"{operator}: {heading}", _text(operator, *parts)


def other_email(operator: str, event: str) -> tuple[str, str]:
    """For a type of event that a later release publishes."""
    return ukrainian("{operator}: a notice", operator=operator), _text(operator, event)


def _substitution(notice: SubstitutionEvent) -> str:
    state = SUBSTITUTION_STATES[notice.state]
    reason = "" if notice.state == "withdrawn" else f" ({SUBSTITUTION_REASONS[notice.reason]})"
    by_method = defaultdict(list)
    for hour in notice.hours:
        by_method[METHODS.get(hour.method, hour.method)].append(f"{hour.hour}: {to_kwh(hour.wh).replace('.', ',')}")
    lines = [
        ukrainian(
            "Site {site}, {day}, version {version}: {state}{reason}.",
            site=notice.site,
            day=format(notice.day, "%d.%m.%Y"),
            version=notice.version,
            state=state,
            reason=reason,
        )
    ]
    lines += [
        ukrainian("  {method} (hour: kWh): {hours}", method=method.capitalize(), hours="; ".join(hours))
        for method, hours in by_method.items()
    ]
    if notice.large_correction:
        lines.append(
            ukrainian("  Late data have changed the day's volume considerably (item 13 of the annex to the Procedure).")
        )
    return "\n".join(lines)


def _move(move: MoveEvent) -> str:
    groups = ukrainian("from group {before} to group {after}", before=GROUPS[move.before], after=GROUPS[move.after])
    since = ukrainian("from 01.{month}.{year}", month=move.month[5:], year=move.month[:4])
    return ukrainian(
        "Site {site}, {since}, {groups}: {state} ({reason}).",
        site=move.site,
        since=since,
        groups=groups,
        state=MOVE_STATES[move.state],
        reason=MOVE_REASONS[move.reason],
    )


def _listed(heading: str, names: Iterable[str]) -> str:
    lines = [f"  {name}" for name in names]
    return "\n".join([heading, *lines]) if lines else ""


def _text(operator: str, *parts: str) -> str:
    return "\n\n".join(
        [*filter(None, parts), ukrainian("-- \n{operator}\nThis e-mail was sent automatically.\n", operator=operator)]
    )
