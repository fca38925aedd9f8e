"""Measured hours, good days, substitutes and flows."""

from fractions import Fraction

from tests.oracle.basics import DAY, clock, hours, month_of, nearest, plus, remembered
from tests.oracle.meters import Meters, with_losses


class Metering(Meters):
    def limits_wh(self, point, direction, day):
        """For each hour, three times the lowest capacity that applies to it, or None."""
        limits = [None for _ in hours(day)]
        rows = [(row, due) for row, due in self.points_on(day) if row["point"] == point]
        for row, due in rows or (self.meters(point, day) if point in self.sites else []):
            contract = self.contract(row["site"], day) if row["site"] else row
            if row["point"] == point and contract and direction in (row["channels"] or "in").split("+"):
                known = [3000 * Fraction(kw) for kw in (row["capacity_kw"], contract["capacity_kw"]) if kw]
                for hour in due:
                    limits[hour] = min(known, default=None)
        return limits

    def accepted(self, what, point, direction, day):
        rows = self.find("acceptances", point=point, day=day)
        return any((row["direction"] or "in", row["what"] or "value") == (direction, what) for row in rows)

    def counts(self, reading, direction, day):
        if (reading["direction"] or "in") != direction or not self.arrived(reading):
            return False
        if month_of(day) in self.closed and self.received(reading) >= self.closes_at(month_of(day)):
            return False
        if self.received(reading) > self.cutoff(day) and self.settings["late_data"] == "confirmed":
            return self.accepted("late", reading["point"], direction, day)
        return True

    @remembered
    def measured(self, point, direction, day):
        """Each hour's Wh or None, and the hours that had come by the cutoff, by the point or else its backups."""
        values, in_time = self.metered(point, direction, day)
        for row, due in self.points_on(day):
            if row["backup_for"] == point:
                spare, spare_in_time = self.metered(row["point"], direction, day)
                values = [spare[hour] if wh is None and hour in due else wh for hour, wh in enumerate(values)]
                in_time |= spare_in_time & set(due)
        return values, in_time

    def metered(self, point, direction, day):
        limits, accepted = self.limits_wh(point, direction, day), self.accepted("value", point, direction, day)
        values, in_time = [None for _ in hours(day)], set()
        readings = [row for row in self.find("readings", point=point, day=day) if self.counts(row, direction, day)]
        for reading in sorted(readings, key=self.received):
            late = self.received(reading) > self.cutoff(day)
            for hour in hours(day):
                text = reading[f"h{hour + 1}"]
                wh = self.primary_wh(point, day, hour, text) if text else None
                if text and (accepted or limits[hour] is None or wh <= limits[hour]):
                    values[hour] = with_losses(self.meter_row(point, day, hour), direction, wh)
                    if not late:
                        in_time.add(hour)
        return values, in_time

    @remembered
    def good(self, site, day):
        in_time = all(
            hour in self.measured(point, way, day)[1] or not self.powered(point, day)[hour]
            for point, way, due in self.channels(site, day)
            for hour in due
        )
        return in_time or bool(self.find("excuses", site=site, day=day))

    def earlier(self, point, direction, day, wall_hour, days_back):
        """The measured values of a wall-clock hour, latest first."""
        for source in (day - back * DAY for back in days_back):
            if wall_hour in clock(source):
                wh = self.measured(point, direction, source)[0][clock(source).index(wall_hour)]
                if wh is not None and self.powered(point, source)[clock(source).index(wall_hour)] == 1:
                    yield wh

    @remembered
    def filled(self, point, direction, day):
        """A channel's hours with their `like-days` and `recent-day` substitutes; None where there is neither."""
        assert self.settings["substitution"] == "like-days", "the oracle knows only the default method"
        values = list(self.measured(point, direction, day)[0])
        for hour, wall_hour in enumerate(clock(day)):
            if values[hour] is None:
                if like := list(self.earlier(point, direction, day, wall_hour, (7, 14, 21, 28)))[:3]:
                    values[hour] = nearest(sum(like), len(like))
                else:
                    values[hour] = next(self.earlier(point, direction, day, wall_hour, range(1, 29)), None)
                part = self.powered(point, day)[hour]
                if part < 1 and (values[hour] is not None or not part):
                    values[hour] = nearest((values[hour] or 0) * part.numerator, part.denominator)
        return self.fitted(point, direction, day, self.measured(point, direction, day)[0], values)

    @remembered
    def flow(self, site, day):
        """In less out; None for an hour that some channel lacks."""
        flow = [0 for _ in hours(day)]
        for point, direction, due in self.channels(site, day):
            sign = 1 if direction == "in" else -1
            for hour in due:
                wh = self.filled(point, direction, day)[hour]
                flow[hour] = None if wh is None or flow[hour] is None else flow[hour] + sign * wh
        return flow

    def substituted(self, channels, day):
        """The hours in which any of these channels was not measured, if such hours take a difference first."""
        if self.settings["adjustment"] != "substituted-first":
            return set()
        return {h for point, way, due in channels for h in due if self.measured(point, way, day)[0][h] is None}

    def measured_export(self, site, day):
        """The site's `out`, if the settings keep it out of the profile and any hour of it is known."""
        channels = [(point, due) for point, direction, due in self.channels(site, day) if direction == "out"]
        graphs = [[wh if h in due else 0 for h, wh in enumerate(self.filled(p, "out", day))] for p, due in channels]
        if self.settings["export_profile"] == "measured" and any(wh is not None for graph in graphs for wh in graph):
            return plus(day, [[wh or 0 for wh in graph] for graph in graphs])
        return None

    def boundary_channels(self, row):
        netted = row["channels"] == "in+out" and row["boundary"] not in ("local_generator", "direct_line")
        return [("in", 1), ("out", -1)] if netted else [("in", 1)]

    def boundary_graph(self, row, day):
        graph = [0 for _ in hours(day)]
        for hour in next((due for covering, due in self.boundary_on(day) if covering is row), []):
            for direction, sign in self.boundary_channels(row):
                graph[hour] += sign * (self.filled(row["point"], direction, day)[hour] or 0)
        return graph

    @remembered
    def inflow(self, day):
        return plus(day, [self.boundary_graph(row, day) for row in self.boundary])
