"""Small, awkward case folders made from a seed. Every row in them is valid.

Every attribute of a site or a point may differ between its periods, and some rows are replaced by later ones.

Any 7 seeds in a row hold every first month, any 5 every rule set, any 4 both ways to adjust
and to profile; one seed in 16 runs for over a year.
"""

import csv
import json
import random
from bisect import bisect_left
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from tests.oracle.basics import DAY, KYIV, at, clock, days_of, hours, month_of, shift, span
from tests.oracle.registry import Registry
from tests.scenarios.generate_meters import add_metered_sites

FIRST_MONTHS = ["2025-12", "2026-03", "2025-09", "2026-02", "2025-10", "2025-11", "2024-02"]
RULE_SETS = ["in-force", "draft-2018", "in-force", "draft-2023", "in-force"]
SUPPLIERS = ["P", "Q", "R"]
SECOND = timedelta(seconds=1)
FAULTS = ["absent", "absent", "partial", "late", "mended late", "a second late"]
HABITS = ["clean", "clean", "few", "few", "10 bad", "11 bad", "gap", "13 good", "14 good", "19 good", "20 good"]


def write(folder, seed, meters=False):
    """Write a case into `folder` and return its as-of, as Kyiv time in ISO text."""
    case = Case(Path(folder), seed)
    case.add_sites()
    case.add_boundary()
    case.add_suppliers()
    case.add_coefficients()
    case.add_incentive(("prices", "published", "neither")[seed % 3])
    case.save()
    case.add_volumes(Registry(folder, case.as_of))
    if meters:
        add_metered_sites(case)
    case.save()
    return case.as_of.isoformat(timespec="minutes")


def kwh(wh):
    return "" if wh is None else str(Decimal(wh) / 1000)


class Case:
    def __init__(self, folder, seed):
        self.folder, self.random, self.tables = folder, random.Random(seed), defaultdict(list)
        self.long = seed % 16 == 15
        first = FIRST_MONTHS[seed % 7]
        self.months = [shift(first, n) for n in range(13 if self.long else 3)]
        today = days_of(self.months[-1])[self.pick(3, 7, 8, 8, 8, 11, 13)]
        self.as_of = datetime.combine(today, self.pick(time(0, 0), time(8, 29), time(12), time(12), time(23, 59)))
        self.days = span(days_of(first)[0], today - DAY)
        self.history = span(self.days[0] - self.pick(0, 0, 3, 28) * DAY, self.days[0] - DAY)
        self.settings = {"operator": "OP", "name": "Оператор", "first_month": first, "rules": RULE_SETS[seed % 5]}
        self.amendment, self.parents, self.metered = {}, {}, []
        self.choose_settings()
        if seed % 2:
            self.settings["adjustment"] = "substituted-first"
        if seed % 4 < 2:
            self.settings["export_profile"] = "measured"

    def pick(self, *options):
        return self.random.choice(options)

    def chance(self, probability):
        return self.random.random() < probability

    def add(self, table, start="", end="", **row):
        self.tables[table].append(row | ({"from": start} if start else {}) | ({"to": end} if end else {}))

    def choose_settings(self):
        for name, value, probability in [
            ("last_resort_supplier", self.pick("LAST", "LAST", "R"), 1),
            ("rounding", "last-hour", 0.25),
            ("late_data", "confirmed", 0.25),
            ("group_changes", "confirmed", 0.25),
            ("share_list", "25th", 0.3),
            ("residual", False, 0 if self.long else 0.15),
            ("close", "manual", 0 if self.long else 0.07),
        ]:
            if self.chance(probability):
                self.settings[name] = value
        if self.settings["rules"] == "in-force" and self.chance(0.25):
            changes = {"cutoff": "10:00:00", "entry_good_days": 13, "max_bad_days": 9, "return_good_days": 19}
            changes |= {"mismatch": "0.1", "k_day_range": ["0.5", "2"], "profile": "day-night", "close_day": 5}
            self.amendment = {"from": self.months[1]} | dict(self.random.sample(list(changes.items()), 4))

    def cutoff(self, day):
        amended = "cutoff" in self.amendment and month_of(day) >= self.amendment["from"]
        return at(day + DAY, time(10) if amended else time(8, 30))

    def add_sites(self):
        sites = [f"S{n:02}" for n in range(1, (6 if self.long else self.random.randint(8, 14)) + 1)]
        self.parents = {"S02": "S01", "S03": "S02"} | {site: "S01" for site in sites[3:] if self.chance(0.1)}
        for site in sites:
            hourly = self.chance(0.8) and not (self.long and site > "S03")
            group = self.pick("a", "a", "a", "a1", "b", "b") if hourly else self.pick("b", "b", "b", "a1")
            if site in ("S01", sites[-1]):
                hourly, group = (True, "a") if site == "S01" else (False, "b")
            self.add_site(site, group, hourly)

    def add_site(self, site, group, hourly):
        level_wh = {"S01": 120_000, "S02": 40_000}.get(site) or self.pick(900, 8_000, 30_000, 70_000)
        capacities = self.add_contracts(site, group, hourly, level_wh)
        if hourly:
            self.add_meters(site, level_wh, capacities)
            for month in self.months[1:]:
                if "group_changes" in self.settings and self.chance(0.6):
                    self.add("confirmations", site=site, month=month, act="Акт 1", application=self.pick("", "Заява"))

    def attributes(self, site, group, hourly, level_wh):
        row = {"site": site, "group": group, "consumer": self.pick("Перший", "Другий")}
        # Children have higher numbers than their parents, so there is no cycle.
        other_parent = self.pick("", "S01", "S02") if site > "S02" else ""
        row["parent"] = self.parents.get(site, "") if self.chance(0.75) else other_parent
        row["mandatory"] = self.pick("yes", "") if group == "a1" else self.pick("no", "no", "", "", "yes")
        row["category"] = self.pick("other", "other", "other", "household", "apartment_building")
        row["hourly_billing"] = "yes" if self.chance(0.08) else "no"
        row["capacity_kw"] = self.pick("", "", kwh(level_wh), "149.9", "150")
        row["metering_operator"] = self.pick("", "M1", "M2")
        row["voltage_class"] = self.pick(1, 2)
        if hourly and group != "a":
            row["hourly_from"] = self.pick("2020-01-01", "2020-01-01", days_of(self.months[0])[self.pick(-14, -13)])
            row["demoted"] = self.pick("yes", "no")
        return row

    def add_contracts(self, site, group, hourly, level_wh):
        """Returns the capacities of the periods."""
        early, middle, late = sorted(self.random.sample(self.days[1:], 3))
        periods = self.pick(
            *[[("", "")]] * 3,
            [(early, "")],
            [("", late)],
            [(early, late)],
            [(self.days[0] - 12 * DAY, "")],
            [("", ""), (middle, "")],
            [("", early), (late, "")],
            [("", early), (early + DAY, ""), (late, "")],
            [("", ""), (self.days[-1] + 200 * DAY, "")],
        )
        capacities = []
        for start, end in periods:
            if capacities and self.chance(0.3):
                group, hourly = self.pick(("b", False), ("b", True), ("a", True))
            row = self.attributes(site, group, hourly, level_wh)
            self.add("sites", start, end, **row, supplier=self.pick(*SUPPLIERS))
            capacities.append(row["capacity_kw"])
        return capacities

    def change(self):
        """The `to` of one period and the `from` of the next: between two days, or at an hour."""
        day = self.pick(*self.days[1:])
        hour = (at(day) + timedelta(hours=self.pick(0, 3, 4, 12, 22))).astimezone(KYIV)
        text = hour.isoformat(timespec="minutes") if hour.hour else f"{day}T00:00"
        return self.pick((day - DAY, day), (text, text))

    def add_points(self, site, level_wh):
        """Returns the channels that are read, whether or not they are due."""
        first, second = f"{site}-1", f"{site}-2"
        end, start = self.change()
        own, out = (site, "in", level_wh), (site, "out", level_wh * self.pick(1, 2, 3) // 2)
        both = [(first, "in", level_wh), (second, "in", level_wh // 3)]
        capacity_kw = self.pick("", kwh(level_wh * 49 // 100))
        other = self.pick(*self.metered or [site])
        kind = self.pick("own", "own", "exports", "starts to export", "two", "replaced", "moved", "added", "lent")
        self.metered.append(site)
        if kind == "exports":
            self.add("points", point=site, site=site, channels="in+out")
            return [own, out]
        if kind == "starts to export":
            self.add("points", "", end, point=site, site=site, capacity_kw=capacity_kw)
            self.add("points", start, point=site, site=site, channels="in+out")
            return [own, out]
        if kind == "added":
            self.add("points", start, point=second, site=site)
            return [own, both[1]]
        if kind == "lent":
            self.add("points", start, point=site, site=other)
        if kind in ("own", "lent"):
            return [own]
        # This row is replaced, whole.
        self.add("points", point=second, site=other, channels="in+out")
        self.add("points", "", end if kind == "replaced" else "", point=first, site=site, capacity_kw=capacity_kw)
        if kind == "moved":
            self.add("points", "", end, point=second, site=site)
            self.add("points", start, point=second, **self.pick({"site": other}, {"boundary": "adjacent"}))
        else:
            self.add("points", start, point=second, site=site)
        return both

    def add_meters(self, site, level_wh, capacities):
        channels = self.add_points(site, level_wh)
        bad = {day for month in self.months for day in self.bad_days(month)}
        silent = self.pick([], [], [], [], self.history + self.days[:4], self.days[10:45])
        for day in self.history + self.days:
            faulty = self.pick(*channels) if day in bad else None
            for channel in channels:
                if day not in silent or channel != channels[-1]:
                    self.add_day(channel, day, self.pick(*FAULTS) if channel == faulty else None)
            if (capacity_kw := self.pick(*capacities)) and self.chance(0.03):
                self.add_spike(channels[0][0], day, int(Decimal(capacity_kw) * 3000))
            if faulty and self.chance(0.03):
                self.add("excuses", site=site, day=day, reason="Збій у оператора")

    def bad_days(self, month):
        """Days to spoil, most often right at a threshold."""
        days, habit = days_of(month), self.pick(*HABITS)
        start = self.random.randrange(1, 7)
        return {
            "clean": [],
            "few": self.random.sample(days, 3),
            "10 bad": self.random.sample(days, 10),
            "11 bad": self.random.sample(days, 11),
            "gap": days[start : start + 16],
            "13 good": [days[-14]],
            "14 good": [days[-15]],
            "19 good": [days[start], days[start + 20]],
            "20 good": [days[start], days[start + 21]],
        }[habit]

    def add_day(self, channel, day, fault):
        point, direction, level_wh = channel
        values = [self.random.randint(level_wh // 2, level_wh * 3 // 2) for _ in hours(day)]
        if self.chance(0.03):
            values = [wh * self.pick(0, 0, 1) for wh in values]
        holes = self.random.sample(hours(day), self.pick(1, 5, 12))
        partial = [None if hour in holes else wh for hour, wh in enumerate(values)]
        rest = [wh + 7 if hour in holes else None for hour, wh in enumerate(values)]
        cutoff = self.cutoff(day)
        early = cutoff - self.random.randint(3600, 7 * 3600) * SECOND
        # History is never so late that it would change a closed month.
        late = cutoff + self.pick(2, 30, 200, *([500, 900] if day >= self.days[0] else [])) * 3600 * SECOND
        sound = [[(values, early)]] * 20 + [[(values, cutoff)], [(values, None)], [(partial, early), (rest, cutoff)]]
        sound += [[(values, early), (rest, late)], [(values, early), (rest, early + SECOND)]]
        readings = {
            None: self.pick(*sound),
            "absent": [],
            "partial": [(partial, early)],
            "late": [(values, late)],
            "mended late": [(partial, early), (rest, late)],
            "a second late": [(values, cutoff + SECOND)],
        }[fault]
        for sent, received in readings:
            self.add_reading(point, direction, day, sent, received)
            if "late_data" in self.settings and received and received > cutoff and self.chance(0.5):
                self.add("acceptances", point=point, day=day, direction=direction, what="late", reason="Лист")

    def add_spike(self, point, day, limit_wh):
        """One hour at three times the capacity, or a Wh above, before or after the day's other readings."""
        values = [None for _ in hours(day)]
        values[self.pick(*hours(day))] = limit_wh + self.pick(0, 1, 1)
        self.add_reading(point, "in", day, values, self.cutoff(day) - self.pick(60, 7 * 3600 + 60) * SECOND)
        if self.chance(0.4):
            self.add("acceptances", point=point, day=day, direction="in", what="value", reason="Перевірено")

    def add_reading(self, point, direction, day, values, received):
        text = ""
        if received:
            local = received.astimezone(KYIV)
            text = self.pick(local, received.astimezone(UTC), local.replace(tzinfo=None) if local.hour > 4 else local)
            text = text.isoformat()
        cells = {f"h{hour + 1}": kwh(values[hour] if hour < len(values) else None) for hour in range(25)}
        self.add("readings", point=point, day=day, direction=direction, received_at=text, **cells)

    def add_boundary(self):
        main_wh = 2_000_000 if self.long else self.pick(400_000, 2_000_000, 2_000_000, 9_000_000_000)
        points = [("GRID", "transmission", "in", main_wh, "")]
        optional = [
            ("NEXT", "adjacent", "in+out", self.pick(50_000, main_wh), ""),
            ("PLANT", self.pick("generator", "household_res"), self.pick("in", "in+out"), 40_000, ""),
            ("LOCAL", "local_generator", self.pick("in", "in+out"), 300_000, self.pick("P", "Q", "OP", "")),
            ("LINE", "direct_line", self.pick("in", "in+out"), 9_000, ""),
        ]
        points += [] if self.long else [point for point in optional if self.chance(0.55)]
        days = self.history + self.days[: self.pick(None, None, None, None, None, -2, -10 if not self.long else None)]
        for point, kind, channels, level_wh, buyer in points:
            start = self.pick(*self.days[:25]) if point != "GRID" and self.chance(0.15) else ""
            row = {"point": point, "boundary": kind, "channels": channels, "buyer": buyer}
            if point != "GRID" and not start and self.chance(0.5):
                end, start = self.change()
                earlier = self.pick({"boundary": "adjacent"}, {"boundary": "local_generator", "buyer": "Q"})
                self.add("points", "", end, point=point, capacity_kw=kwh(level_wh * 49 // 100), **earlier)
            self.add("points", start, **row)
            for direction in channels.split("+"):
                silent = self.pick([], [], [], days[:2], days[20:23], days[5:38] if point != "GRID" else [])
                for day in days:
                    fault = "absent" if day in silent else self.pick(*FAULTS) if self.chance(0.06) else None
                    self.add_day((point, direction, level_wh), day, fault)

    def add_suppliers(self):
        for site in sorted({row["site"] for row in self.tables["sites"]}):
            if self.chance(0.35):
                edges = [days_of(self.months[0])[n] for n in (24, 25)] + days_of(self.months[1])[:1]
                starts = {self.pick(*edges), *self.random.sample(self.days[:50], self.pick(0, 1, 2))}
                home = next(row["supplier"] for row in self.tables["sites"] if row["site"] == site)
                away = self.pick(*(supplier for supplier in SUPPLIERS if supplier != home))
                for start, supplier in zip(sorted(starts), (away, home, away), strict=False):
                    self.add("switches", start, site=site, supplier=supplier)
        for supplier in SUPPLIERS[:2]:
            if self.chance(0.4):
                start, end = sorted(self.random.sample(self.days, 2))
                self.add("defaults", start, self.pick("", end, end), supplier=supplier)
        for month in self.months:
            if self.chance(0.8 if self.settings["rules"] == "draft-2018" else 0.5):
                self.add_declarations(month)

    def add_declarations(self, month):
        first = days_of(month)[0]
        for supplier in SUPPLIERS:
            for registered in (self.pick("", first - 7 * DAY), first + self.pick(0, 2, 12) * DAY):
                if self.chance(0.6):
                    declared = self.pick(0, 1000, 2000, self.random.randint(1, 10**6))
                    self.add(
                        "declarations", supplier=supplier, month=month, group_b_kwh=declared, registered_on=registered
                    )

    def add_coefficients(self):
        for month in self.months[:-1] if self.long else self.months:
            if self.chance(0.85):
                self.add("coefficients", period=month, coefficient=self.pick("0.1", "0.1175", "0.083333", "0.25"))
        highest = {"in-force": "1.5", "draft-2018": "1.3"}.get(self.settings["rules"])
        for day in self.random.sample(self.days, 4) if highest else []:
            self.add("coefficients", period=day, coefficient=self.pick("0.7", "1.015", highest))

    def add_incentive(self, source):
        if source == "published":
            for hour in range(1, 25):
                self.add("incentive", year=2026, hour=hour, coefficient=f"0.0{self.random.randint(20000, 65000)}")
        if source == "prices" or (source == "published" and self.chance(0.5)):
            for day in (*days_of("2025-03")[28:], *days_of("2025-10")[24:27], *days_of("2026-01")[:1]):
                for hour, shown in enumerate(clock(day), 1):
                    price = Decimal(self.random.randint(1000, 300_000 + 40_000 * shown)) / 100
                    self.add("prices", day=day, hour=hour, uah_per_mwh=price)

    def add_volumes(self, case):
        """`case` is the oracle's view of the folder so far, which lets a volume sit right on the mismatch limit."""
        no_shares = self.pick(None, None, *self.months[:2])
        for month in [
            shift(self.months[0], -3),
            shift(self.months[0], -2),
            shift(self.months[0], -1),
            *self.months[:-1],
        ]:
            volumes_wh = {}
            if shift(month, 2) == no_shares:
                continue
            # Children have higher numbers than their parents.
            for site in reversed(case.sites):
                if self.chance(0.88) and (case.supplied_days(site, month) or self.chance(0.3)):
                    below_wh = sum(
                        case.part_by_days(volumes_wh.get(one, 0), days, one, month)
                        for one, days in case.descendants(site, month).items()
                    )
                    volumes_wh[site] = self.volume_wh(case, site, month, below_wh)
                    self.add_volume(case, site, month, volumes_wh[site])
            for point in sorted({row["point"] for row in case.boundary}) if month in self.months else []:
                if self.chance(0.35):
                    rows = [row for row in case.boundary if row["point"] == point]
                    metered_wh = sum(sum(case.boundary_graph(row, day)) for row in rows for day in days_of(month))
                    certified_wh = metered_wh * self.random.randint(970, 1030) // 1000
                    self.add("volumes", site=point, month=month, kwh=kwh(certified_wh))

    def volume_wh(self, case, site, month, below_wh):
        metered = month in self.months and case.has_hourly_metering(site, month)
        flow = [wh or 0 for day in case.supplied_days(site, month) for wh in case.flow(site, day)] if metered else []
        if not flow:
            usual = [self.random.randint(1, 20_000_000) for _ in range(7)]
            return self.pick(*usual, 0, -self.random.randint(1, 900_000), 50_000_000, 140_000_000)
        total, exported = sum(flow), -sum(wh for wh in flow if wh < 0)
        candidates = range(total - abs(total) - exported, total + 1)
        lowest = candidates[bisect_left(candidates, True, key=lambda c: 20 * (total - c) <= abs(c) + exported)]
        close = [total * self.random.randint(980, 1020) // 1000 for _ in range(4)]
        return self.pick(*close, total, lowest, lowest, lowest - 1, total * 5 // 4) - below_wh

    def add_volume(self, case, site, month, volume_wh):
        days = case.supplied_days(site, month)
        changes = [
            n
            for n in range(1, len(days))
            if case.contracted_supplier(site, days[n]) != case.contracted_supplier(site, days[n - 1])
        ]
        if self.chance(0.2):
            # These are replaced, whole.
            cut = self.pick(*days_of(month)[1:])
            self.add("volumes", "", cut - DAY, site=site, month=month, kwh="777")
            self.add("volumes", cut, site=site, month=month, kwh="888")
        if not changes or self.chance(0.4):
            out_wh = abs(volume_wh) + self.pick(0, 5000)
            whole_month = [{"kwh": kwh(volume_wh)}]
            by_zone = [{"zone": "day", "kwh": kwh(volume_wh - 300)}, {"zone": "night", "kwh": "0.3"}]
            by_direction = [
                {"direction": "in", "kwh": kwh(volume_wh + out_wh)},
                {"direction": "out", "kwh": kwh(out_wh)},
            ]
            for row in self.pick(whole_month, whole_month, whole_month, by_zone, by_direction):
                self.add("volumes", site=site, month=month, **row)
            return
        cut, first_wh = changes[0], volume_wh // 3
        self.add("volumes", days[0], days[cut - 1], site=site, month=month, kwh=kwh(first_wh))
        if self.chance(0.8):
            self.add("volumes", days[cut], days[-1], site=site, month=month, kwh=kwh(volume_wh - first_wh))

    def save(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        text = _toml(self.settings) + ("\n[[amendments]]\n" + _toml(self.amendment) if self.amendment else "")
        (self.folder / "settings.toml").write_text(text, "utf-8")
        for name, rows in self.tables.items():
            with (self.folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
                writer.writeheader()
                writer.writerows(rows)


def _toml(values):
    return "".join(f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in values.items())
