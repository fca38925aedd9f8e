"""A channel's day where the point's period begins or ends within it, and as it stood at an earlier time."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from oblik.rules.daily.channel import ChannelDay, Hours, Outcome, merge


class DayPart(NamedTuple):
    """Hours of a day that one period covers, with its limit and the only metering operator that may send them."""

    hours: range
    limit_wh: int | None
    sender: str | None


def merge_parts(channel: ChannelDay, hours: int, cutoff: int, late_waits: bool, parts: Sequence[DayPart]) -> Outcome:
    """A channel's measured hours, each judged by the period that covers it [Annex 2, 13]. `parts` is not empty.

    Choice: hours outside every period are not due. Their values are kept, and may be a source of substitutes.
    """
    if len(parts[0].hours) == hours:
        return merge(channel, hours, cutoff, parts[0].limit_wh, late_waits, parts[0].sender)
    whole = Outcome(merge(channel, hours, cutoff, None, late_waits, parts[0].sender).measured, True)
    bad_hours: list[int] = []
    for part in parts:
        cut = slice(part.hours.start, part.hours.stop)
        piece = replace(channel, received=[replace(reading, wh=reading.wh[cut]) for reading in channel.received])
        outcome = merge(piece, len(part.hours), cutoff, part.limit_wh, late_waits, part.sender)
        whole.measured[cut] = outcome.measured
        whole.late |= outcome.late
        whole.withheld = sorted({*whole.withheld, *outcome.withheld})
        if not outcome.good:
            bad_hours += part.hours
    return replace(whole, good=not bad_hours, bad_hours=sorted(bad_hours))


def within(channel: ChannelDay | None, due: range, hours: int) -> ChannelDay | None:
    """The channel as one of its periods has it. Choice: hours outside the period are not due, and count 0."""
    if len(due) == hours:
        return channel

    def masked(values: Hours) -> Hours:
        return [wh if hour in due else 0 for hour, wh in enumerate(values)]

    if channel is None:
        return ChannelDay(outcome=Outcome(masked([None] * hours), False))
    outcome = channel.outcome or Outcome(channel.measured, True)
    outcome = replace(
        outcome,
        measured=masked(outcome.measured),
        good=outcome.good if outcome.bad_hours is None else not any(hour in due for hour in outcome.bad_hours),
        substitutes={hour: filled for hour, filled in outcome.substitutes.items() if hour in due},
        at_cutoff=outcome.at_cutoff and masked(outcome.at_cutoff),
        at_meter=outcome.at_meter and masked(outcome.at_meter),
        from_backup=[hour for hour in outcome.from_backup if hour in due],
    )
    return replace(channel, outcome=outcome)


def received_by(channel: ChannelDay, moment: int) -> ChannelDay:
    """Only the readings that had come by then: late data are measured against the day at its cutoff [Annex 13]."""
    received = [reading for reading in channel.each_received() if reading.at <= moment]
    return replace(channel, received=received, outcome=None)
