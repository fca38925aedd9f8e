"""Ratios, losses to the boundary, outages and registers."""

from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from tests.oracle.basics import DAY, KYIV, at, days_of, hours, instant, month_of, nearest, remembered, shift, spread
from tests.oracle.facts import Facts, period

HOUR = timedelta(hours=1)


def rounded(value):
    return nearest(*Fraction(value).as_integer_ratio())


def number(row, column, default=0):
    return Fraction(row.get(column) or default)


def with_losses(row, direction, wh, flowing_hours=1):
    part = number(row, "loss_percent") / 100
    if direction == "out":
        return rounded(wh * (1 - part))
    return rounded(wh * (1 + part)) + (rounded(1000 * number(row, "no_load_kw")) * flowing_hours if wh else 0)


def wall(moment):
    return moment.astimezone(KYIV).replace(tzinfo=None)


class Meters(Facts):
    @remembered
    def rows_of(self, point):
        return [row for row in self.points if row["point"] == point]

    @remembered
    def meter_row(self, point, day, hour):
        """The row that covers the hour, or else the nearest."""
        if len(rows := self.rows_of(point)) < 2:
            return rows[0] if rows else {}
        now = at(day) + hour * HOUR
        return min(rows, key=lambda row: max(period(row)[0] - now, now - period(row)[1] + HOUR / 3600))

    def primary_wh(self, point, day, hour, text):
        secondary = self.settings.get("senders", {}).get("default", {}).get("secondary")
        ratio = number(self.meter_row(point, day, hour), "multiplier", 1) if secondary else 1
        return rounded(1000 * Fraction(text) * ratio)

    @remembered
    def powered(self, point, day):
        """The part of each hour that had power, counted by the minute."""
        parts = [Fraction(1) for _ in hours(day)]
        for hour in hours(day) if self.rows("outages") else ():
            site = self.meter_row(point, day, hour).get("site") or point
            queue = (self.contract(site, day) or {}).get("queue")
            cuts = self.find("outages", site=site) + (self.find("outages", queue=queue) if queue else [])
            start = at(day) + hour * HOUR
            spans = [self.outage_span(cut["start"], cut["end"]) for cut in cuts]
            spans = [(a, b) for a, b in spans if a < start + HOUR and b > start]
            minutes = (start + timedelta(minutes=minute) for minute in range(60 if spans else 0))
            parts[hour] -= Fraction(sum(any(a <= minute < b for a, b in spans) for minute in minutes), 60)
        return parts

    @remembered
    def outage_span(self, start, end):
        return instant(start), instant(end)

    @remembered
    def register(self, point, direction):
        """By wall-clock time, the kWh counted since the first reading. Every fall here is a rollover."""
        rows = [row for row in self.find("registers", point=point) if (row["direction"] or "in") == direction]
        read = sorted({datetime.fromisoformat(row["at"]): Fraction(row["reading"]) for row in rows}.items())
        counted = {read[0][0]: 0} if read else {}
        for (before, old), (after, new) in pairwise(read):
            turn = 10 ** int(self.meter_row(point, before.date(), 0)["digits"]) if new < old else 0
            counted[after] = counted[before] + new + turn - old
        return counted

    def register_at(self, point, direction, moment, household):
        counted = {}
        for time, kwh in sorted(self.register(point, direction).items(), key=lambda item: -off_the_first(item[0])):
            counted[first_near(time) if household and -2 * DAY <= time - first_near(time) < 3 * DAY else time] = kwh
        if moment in counted:
            return counted[moment]
        for before, after in pairwise(sorted(counted)):
            if before < moment < after:
                part = Fraction((moment - before) // (HOUR / 3600), (after - before) // (HOUR / 3600))
                return counted[before] + part * (counted[after] - counted[before])
        return None

    @remembered
    def volume(self, site, month):
        certified = self.certified(site, month)
        if certified is not None or site not in self.sites or not self.rows("registers"):
            return certified
        due = {}
        for day in self.supplied_days(site, month):
            for row, its_hours in self.meters(site, day):
                key = (row["point"], row["from"])
                due.setdefault(key, (row, []))[1].extend(at(day) + hour * HOUR for hour in its_hours)
        total = 0
        for row, starts in due.values():
            household = self.contract(site, self.supplied_days(site, month)[0])["category"] == "household"
            for direction in (row["channels"] or "in").split("+"):
                ends = (wall(starts[0]), wall(starts[-1] + HOUR))
                first, last = (self.register_at(row["point"], direction, end, household) for end in ends)
                if first is None or last is None:
                    return None
                wh = rounded(1000 * (last - first) * number(row, "multiplier", 1))
                total += with_losses(row, direction, wh, len(starts)) * (1 if direction == "in" else -1)
        return total if due else None

    def fitted(self, point, direction, day, measured, values):
        """The day with its substitutes brought to its registers, where both midnights were read."""
        first, last = (self.register(point, direction).get(wall(at(end))) for end in (day, day + DAY))
        missing = [hour for hour in hours(day) if measured[hour] is None]
        if first is None or last is None or not missing:
            return values
        assert None not in values, "the oracle fits only days that have all their substitutes"
        row = self.meter_row(point, day, 0)
        wh = rounded(1000 * (last - first) * number(row, "multiplier", 1))
        rest = with_losses(row, direction, wh, sum(map(bool, values))) - sum(filter(None, measured))
        if rest < 0:
            return values
        parts = dict(zip(missing, spread(rest, [values[hour] for hour in missing]), strict=True))
        return [parts.get(hour, wh) for hour, wh in enumerate(values)]


def first_near(time):
    month = month_of(time.date())
    first = days_of(month if time.day < 15 else shift(month, 1))[0]
    return wall(at(first))


def off_the_first(time):
    return abs(time - first_near(time))
