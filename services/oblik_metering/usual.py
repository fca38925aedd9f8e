"""The short way for most of the morning's readings: a plain meter's first of the day, whole and in time."""

from datetime import date

from oblik.rules.daily.channel import hour_limit_wh
from oblik.rules.parameters import Terms
from oblik.tables.metering import PointState
from oblik_schemas.facts import Reading


def usual_site(reading: Reading, state: PointState, cutoff: int, terms: Terms) -> str | None:
    """The one site that takes the reading as it is, if the reading changes nothing else. It must be of `in`."""
    if reading.unverified_sender or reading.withdrawn or reading.undone or reading.secondary is not None:
        return None
    wh = reading.wh
    day = reading.day
    if (reading.received_at or 0) > cutoff or None in wh or (state.gaps and max(state.gaps) >= day):
        return None
    if not (site := sole_site(reading.point, state, day)):
        return None
    capacity_w = state.links[site][-1].capacity_w
    return None if capacity_w and max(wh) > hour_limit_wh(capacity_w, terms) else site  # type: ignore[type-var,operator]


def sole_site(point: str, state: PointState, day: date) -> str | None:
    """The only site that a plain meter has ever served, if its latest period there covers the whole day."""
    if len(state.links) != 1 or state.backups or state.register_sites:
        return None
    [(site, links)] = state.links.items()
    due = links[-1].due
    if (due.start and due.start >= day) or (due.end and due.end <= day):
        return None
    if not state.periods:
        return site if site == point else None
    row = state.periods[0]
    is_plain = len(state.periods) == 1 and row.site == site and not row.attachment.meter
    return site if is_plain and row.attachment.covers(day) else None
