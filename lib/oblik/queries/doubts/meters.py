"""Doubts about meters: a backup or a register that disagrees with the hours, and a register that falls."""

from collections.abc import Iterator
from datetime import date

from oblik.rules.arithmetic import to_wh
from oblik.rules.checks.summaries import Suspicion
from oblik.rules.meters.registers import time_of
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.checks import Doubt
from oblik.tables.meters import METER_DOUBTS, REGISTER_FALLS


def meter_doubts(view: View, month: str) -> Iterator[Doubt]:
    for key, doubts in view.scan(METER_DOUBTS, month):
        day, direction, point = key.split("/", 2)
        for code, seen, expected in {doubt.code: doubt for doubt in doubts}.values():
            suspicion = Suspicion(code, seen, expected, abs(seen - expected))
            yield Doubt(suspicion, month, date.fromisoformat(day), point, "out" if direction == "out" else "in")
    days = days_of(month)
    for point, falls in view.scan(REGISTER_FALLS):
        # A fall stands in every month that it leaves with no volume, once for a day and direction.
        found = {}
        for fall in falls:
            last = time_of(fall.after.wall - 1).date()
            if time_of(fall.before.wall).date() <= days[-1] and last >= days[0]:
                found[min(last, days[-1]), fall.after.direction] = fall
        for (on, way), fall in found.items():
            yield Doubt(
                Suspicion("register-fell", to_wh(fall.after.kwh), to_wh(fall.before.kwh)), month, on, point, way
            )
