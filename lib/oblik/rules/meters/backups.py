"""A backup meter's hours in place of those that the main one lacks."""

from collections.abc import Sequence
from typing import NamedTuple

from oblik.rules.daily.channel import Hours, MeterDoubt, Outcome
from oblik.rules.parameters import Terms


class MeterDay(NamedTuple):
    """One meter's day, and those of its hours that came by the cutoff."""

    outcome: Outcome
    in_time: set[int]


def stand_in(main: MeterDay, backup: MeterDay, hours: Sequence[int]) -> None:
    """Give the main meter those of `hours` that it lacks. Choice: they count as measured, and for good days too."""
    outcome = main.outcome
    for hour in hours:
        if outcome.measured[hour] is None and (wh := backup.outcome.measured[hour]) is not None:
            outcome.measured[hour] = wh
            outcome.from_backup = sorted([*outcome.from_backup, hour])
            outcome.late |= hour not in backup.in_time
    main.in_time.update(backup.in_time.intersection(hours))


def disagreement(main: Hours, backup: Hours, terms: Terms) -> MeterDoubt | None:
    """Choice: two whole days that are further apart than the limit, as a part of the main one."""
    if None in main or None in backup:
        return None
    main_wh = sum(filter(None, main))
    backup_wh = sum(filter(None, backup))
    differs = abs(main_wh - backup_wh) > terms.backup_difference * main_wh
    return MeterDoubt("backup-differs", main_wh, backup_wh) if differs else None
