"""A seeded operator's March 2026, with its short day, gaps, corrections, a demoted site and a close."""

import random
import tempfile
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

from oblik.reports.result_files import export
from oblik.rules.time.days import days_between, hours_in
from tests.harness.live import kyiv
from tests.harness.rig import days, reading, site

SETTINGS = {"operator": "OP", "name": "Оператор", "first_month": "2026-03"}
START = "2026-03-01T06:00"
DAYS = days("2026-03-01", "2026-03-31")


def after(day, count=1):
    return str(date.fromisoformat(day) + timedelta(days=count))


class Month:
    """Each list of rows is keyed by the day after whose end it is sent. The site MUTE never sends."""

    def __init__(self, sites, seed):
        self._random = random.Random(seed)
        names = [f"S{n}" for n in range(sites)]
        volumes = [{"site": f"B{n}", "month": m, "kwh": 900 + n} for n in range(3) for m in ("2026-01", "2026-03")]
        self.master = {
            "points": [{"point": "GRID", "boundary": "transmission"}],
            "sites": [site(name, "PQR"[n % 3]) for n, name in enumerate([*names, "MUTE"])]
            + [site(f"B{n}", "PQR"[n], "b") for n in range(3)],
            "volumes": [*volumes, {"site": "MUTE", "month": "2026-01", "kwh": 700}],
            "coefficients": [{"period": month, "coefficient": "0.1"} for month in ("2026-03", "2026-04")],
        }
        self.posted = defaultdict(list)
        self.pushed = defaultdict(list)
        # What each reading's point and day must end with.
        self.wh = {}
        for day in DAYS:
            self.posted[day].append(self._reading("GRID", day, 40_000 * sites + 200_000, "06:00"))
        for name in names:
            self._add_site(name)

    def _add_site(self, name):
        missing, late, corrected = self._random.sample(DAYS[1:-2], 3)
        for day in DAYS:
            if day == late:
                # By topic it has the broker's time, which is past its cutoff whenever it arrives.
                self.pushed[after(day, 2)].append(self._reading(name, day, 20_000))
            elif day != missing:
                self.posted[day].append(self._reading(name, day, 20_000, "06:00"))
        self.posted[after(corrected)].append(self._reading(name, corrected, 20_000, "18:00"))

    def _reading(self, point, day, level_wh, received=None):
        wh = [self._random.randint(level_wh // 2, level_wh) for _ in range(hours_in(date.fromisoformat(day)))]
        self.wh[point, day] = wh
        fields = {"received_at": kyiv(f"{after(day)}T{received}").isoformat()} if received else {}
        return reading(point, day, [f"{value // 1000}.{value % 1000:03}" for value in wh], **fields)

    def play(self, rig, through=DAYS[-1], duties=False):
        """With nothing going wrong."""
        rig.start(START)
        for kind, rows in self.master.items():
            rig.send(kind, *rows)
        for day in DAYS[: DAYS.index(through) + 1]:
            self.play_day(rig, day, duties)
        return rig

    def play_day(self, rig, day, duties=False):
        rig.set_clock(f"{after(day)}T07:00")
        late = [row | {"received_at": kyiv(f"{after(day)}T07:00").isoformat()} for row in self.pushed[day]]
        rig.send("readings", *self.posted[day], *late)
        rig.tick(f"{after(day)}T08:31", duties)


def figures(installation):
    """The files that `oblik export` writes for every settled day."""
    situation = installation.situation()
    with tempfile.TemporaryDirectory() as folder:
        export(
            installation.view,
            situation,
            days_between(situation.law.first_day, situation.calendar.released_through),
            Path(folder),
        )
        return {path.name: path.read_text("utf-8-sig") for path in Path(folder).iterdir()}
