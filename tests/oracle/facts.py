"""What a folder of clean CSV files says: the rule set, contracts, volumes and coefficients."""

import csv
import tomllib
from collections import defaultdict
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from tests.oracle.basics import DAY, at, clock, days_of, hours, instant, month_of, nearest, remembered, shift, span

RULE_SETS = {
    "in-force": {"k_day_range": ("0.7", "1.5"), "max_bad_days": 10, "mismatch": "0.05", "profile": "inflow"},
    "draft-2018": {"k_day_range": ("0.7", "1.3"), "max_bad_days": 10, "mismatch": None, "profile": None},
    "draft-2023": {"k_day_range": None, "max_bad_days": None, "mismatch": None, "profile": "day-night"},
}
EVERY_RULE_SET = {"cutoff": "08:30:00", "entry_good_days": 14, "return_good_days": 20, "close_day": 8}
LANES = ("direction", "zone")
DEFAULT_SETTINGS = {
    "rules": "in-force",
    "last_resort_supplier": None,
    "rounding": "carry",
    "late_data": "automatic",
    "group_changes": "automatic",
    "share_list": "1st",
    "residual": True,
    "substitution": "like-days",
    "adjustment": "all-hours",
    "export_profile": "net",
    "amendments": [],
}


def read_rows(folder, name, suffix="*"):
    """Rows in which an absent column is empty."""
    rows = []
    for path in sorted(Path(folder).glob(f"{name}{suffix}.csv")):
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows += [defaultdict(str, row) for row in csv.DictReader(file, restval="")]
    return rows


def to_wh(kwh):
    return nearest(*(Decimal(kwh) * 1000).as_integer_ratio())


def yes(text):
    return text.lower() in ("yes", "true", "1")


def covers(row, day):
    return row["from"] <= day.isoformat() <= (row["to"] or "9999")


def period(row):
    """When a point's row begins and ends, as instants."""
    start, end = row["from"] or "1990-01-01", row["to"] or "2200-01-01"
    return instant(start), instant(end) if "T" in end else at(date.fromisoformat(end) + DAY)


def not_replaced(rows, overlap):
    return [row for n, row in enumerate(rows) if not any(overlap(row, later) for later in rows[n + 1 :])]


def points_overlap(one, other):
    return period(one)[0] < period(other)[1] and period(other)[0] < period(one)[1]


def volumes_overlap(one, other):
    shares_a_day = any(covers(one, day) and covers(other, day) for day in days_of(one["month"]))
    return shares_a_day and all(one[name] == other[name] or "" in (one[name], other[name]) for name in LANES)


def signed_wh(volume):
    return -to_wh(volume["kwh"]) if volume["direction"] == "out" else to_wh(volume["kwh"])


class Facts:
    def __init__(self, folder, as_of):
        self.folder, self.as_of = Path(folder), instant(as_of)
        self.settings = DEFAULT_SETTINGS | tomllib.loads((self.folder / "settings.toml").read_text("utf-8"))
        self.rule_set, self.first_month = self.settings["rules"], self.settings["first_month"]
        self.sites = sorted({row["site"] for row in self.rows("sites")})
        self.points = [
            row
            for rows in self.index("points", "point").values()
            for row in not_replaced(rows, points_overlap)
            if not yes(row["withdrawn"])
        ]
        self.boundary = [row for row in self.points if row["boundary"]]
        points = {row["point"] for row in self.boundary}
        read = [row["day"] for row in self.rows("readings") if row["point"] in points and self.arrived(row)]
        days = span(days_of(self.first_month)[0], date.fromisoformat(max(read))) if read else []
        self.days = [day for day in days if self.cutoff(day) <= self.as_of]
        self.months = sorted({month_of(day) for day in self.days})
        self.closed = [
            month for month in self.months if days_of(month)[-1] in self.days and self.closes_at(month) <= self.as_of
        ]

    @remembered
    def rows(self, name):
        return read_rows(self.folder, name)

    @remembered
    def index(self, name, *columns):
        found = defaultdict(list)
        for row in self.rows(name):
            found[tuple(row[column] for column in columns)].append(row)
        return found

    def find(self, name, **wanted):
        return self.index(name, *wanted).get(tuple(map(str, wanted.values())), [])

    @remembered
    def rules(self, month):
        rules = EVERY_RULE_SET | RULE_SETS[self.rule_set]
        if self.rule_set == "in-force" and month >= "2026-01":
            rules["profile"] = "incentive"
        for amendment in sorted(self.settings["amendments"], key=lambda one: one["from"]):
            if amendment["from"] <= month:
                rules |= amendment
        return rules

    @remembered
    def cutoff(self, day):
        return at(day + DAY, time.fromisoformat(str(self.rules(month_of(day))["cutoff"])))

    @remembered
    def closes_at(self, month):
        return at(days_of(shift(month, 1))[self.rules(month)["close_day"] - 1] + DAY)

    def received(self, reading):
        return instant(reading["received_at"] or self.cutoff(date.fromisoformat(reading["day"])))

    def arrived(self, reading):
        return self.received(reading) <= self.as_of

    @remembered
    def contract(self, site, day):
        """The site's row in force on the day, or None. A later `from` ends the row before it."""
        begun = [row for row in self.find("sites", site=site) if row["from"] <= day.isoformat()]
        latest = max(begun, key=lambda row: row["from"], default=None)
        return latest if latest and covers(latest, day) else None

    @remembered
    def supplied_days(self, site, month):
        return [day for day in days_of(month) if self.contract(site, day)]

    def contracted_supplier(self, site, day):
        contract = self.contract(site, day)
        switches = [row for row in self.find("switches", site=site) if contract["from"] <= row["from"] <= str(day)]
        return max(switches, key=lambda row: row["from"], default=contract)["supplier"]

    def acting_for(self, supplier, day):
        in_default = any(covers(row, day) for row in self.find("defaults", supplier=supplier))
        return (in_default and self.settings["last_resort_supplier"]) or supplier

    def supplier(self, site, day):
        return self.acting_for(self.contracted_supplier(site, day), day)

    def children(self, site, day):
        listed = {row["site"] for row in self.find("sites", parent=site)}
        return [child for child in listed if (row := self.contract(child, day)) and row["parent"] == site]

    @remembered
    def points_on(self, day):
        """Each row that covers some hours of the day, with those hours."""
        found = []
        for row in self.points:
            start, end = period(row)
            if due := [hour for hour in hours(day) if start <= at(day) + timedelta(hours=hour) < end]:
                found.append((row, due))
        return found

    @remembered
    def meters(self, site, day):
        """A site's points on a day, with their hours. Its own id gives nothing while another site has that point."""
        if given := [(row, due) for row, due in self.points_on(day) if row["site"] == site]:
            return given
        taken = any(row["point"] == site for row, _ in self.points_on(day))
        return [(defaultdict(str, point="nothing" if taken else site, site=site), list(hours(day)))]

    def channels(self, site, day):
        return [
            (row["point"], direction, due)
            for row, due in self.meters(site, day)
            for direction in (row["channels"] or "in").split("+")
        ]

    @remembered
    def volume_rows(self, site, month):
        """The rows that no later one overlaps, if they cover every supplied day; else nothing."""
        rows = not_replaced(self.find("volumes", site=site, month=month), volumes_overlap)
        days = self.supplied_days(site, month)
        if site not in self.sites:
            days = [day for day in days_of(month) if any(row["point"] == site for row, _ in self.boundary_on(day))]
        return rows if all(any(covers(row, day) for row in rows) for day in days) else []

    def boundary_on(self, day):
        return [(row, due) for row, due in self.points_on(day) if row["boundary"]]

    @remembered
    def certified(self, site, month):
        rows = self.volume_rows(site, month)
        return sum(map(signed_wh, rows)) if rows else None

    def directed(self, site, month, direction):
        """That direction's volume, or None unless the month's is given by direction."""
        rows = [row for row in self.volume_rows(site, month) if row["direction"] == direction]
        return sum(to_wh(row["kwh"]) for row in rows) if rows else None

    @remembered
    def average_month(self, site, month):
        months = (shift(month, -1), shift(month, -2))
        return next((m for m in months if self.volume(site, m) is not None and self.supplied_days(site, m)), None)

    def average_day(self, site, month):
        """0 where there is none: the figures are the same."""
        source = self.average_month(site, month)
        return nearest(self.volume(site, source), len(self.supplied_days(site, source))) if source else 0

    def coefficient(self, period):
        rows = self.find("coefficients", period=period)
        return Fraction(rows[-1]["coefficient"]) if rows else None

    def k_day(self, day):
        k, limits = self.coefficient(day), self.rules(month_of(day))["k_day_range"]
        allowed = k is not None and limits and Fraction(str(limits[0])) <= k <= Fraction(str(limits[1]))
        return k if allowed else 1

    @remembered
    def incentive(self, year):
        """24 coefficients by wall clock, or None."""
        published = {int(row["hour"]): Fraction(row["coefficient"]) for row in self.find("incentive", year=year)}
        if len(published) == 24:
            return [published[hour] for hour in range(1, 25)]
        prices = defaultdict(list)
        for row in self.rows("prices"):
            day, hour = date.fromisoformat(row["day"]), int(row["hour"]) - 1
            if day.year == year - 1 and clock(day).index(clock(day)[hour]) == hour:
                prices[clock(day)[hour]].append(Fraction(row["uah_per_mwh"]))
        if len(prices) < 24:
            return None
        means = [sum(prices[hour]) / len(prices[hour]) for hour in range(24)]
        return [Fraction(nearest(10**6 * mean, sum(means)), 10**6) for mean in means] if sum(means) > 0 else None
