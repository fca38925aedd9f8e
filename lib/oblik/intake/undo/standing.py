"""Which of a subject's logged rows are in force, so that a change can be shown before it is made."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import msgspec

from oblik.intake.row_keys import key_of
from oblik.intake.undo.fact_log import Logged
from oblik.rules.daily.channel import ChannelDay, Hours, Received, merge
from oblik.rules.groups.history import Certified, certified, point_period, standing_periods, standing_volumes
from oblik_schemas.inputs import Point, Volume

# A row in the API's form.
Content = dict[str, Any]


def in_force(kind: str, rows: Iterable[Logged]) -> list[tuple[Logged, Content]]:
    # A party's name is the one that was stored last.
    ordered = sorted(rows, key=lambda logged: (0 if kind == "parties" else logged.at, logged.place))
    contents = [msgspec.json.decode(logged.row) for logged in ordered]
    return [(ordered[place], contents[place]) for place in _standing(kind, contents)]


def replaces(kind: str, later: Content, earlier: Content) -> bool:
    return 0 not in _standing(kind, [earlier | {"withdrawn": False}, later])


def _standing(kind: str, rows: list[Content]) -> list[int]:
    """The places of the rows that stand, of rows in the order received. A row's place serves as its time."""
    if kind == "points":
        periods = [point_period(Point.model_validate(row), place) for place, row in enumerate(rows)]
        return [period.at for period in standing_periods(periods)[0]]
    if kind == "volumes":
        by_month: dict[str, list[Certified]] = defaultdict(list)
        for place, row in enumerate(rows):
            by_month[row["month"]].append(certified(Volume.model_validate(row), place))
        return [volume.at for volumes in by_month.values() for volume in standing_volumes(volumes)[0]]
    last = {tuple(key_of(kind, row)): place for place, row in enumerate(rows)}
    return [place for place in last.values() if not rows[place].get("withdrawn")]


def measured(readings: Iterable[Logged]) -> Hours | None:
    """A channel's hours as they were sent, whether or not some wait for the operator. None if there are none."""
    ordered = sorted(readings, key=lambda logged: (logged.at, logged.place))
    received = [Received(logged.at, logged.row.wh, withdrawn=logged.row.withdrawn) for logged in ordered]
    hours = merge(ChannelDay(received), len(received[0].wh), 0, None, False, None).measured if received else []
    return hours if any(wh is not None for wh in hours) else None
