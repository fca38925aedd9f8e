"""The close of a month."""

from collections import Counter, defaultdict

from tests.oracle.balance import Balance, with_totals
from tests.oracle.basics import DAY, by_day, days_of, joined, minus, plus, remembered, spread, whole
from tests.oracle.facts import covers, signed_wh


def adjusted(series, volume_wh, substituted=()):
    """`substituted` says of each hour whether it takes the difference first."""
    if volume_wh is None or not series:
        return series
    guesses = [abs(wh) if guessed else 0 for wh, guessed in zip(series, substituted, strict=False)]
    if any(guesses):
        first = sorted([-sum(guesses), volume_wh - sum(series), sum(guesses)])[1]
        series = [wh + more for wh, more in zip(series, spread(first, guesses), strict=True)]
    extra = spread(volume_wh - sum(series), [abs(wh) for wh in series])
    return [wh + more for wh, more in zip(series, extra, strict=True)]


class Closing(Balance):
    def boundary_substitutes(self, row, day):
        """A boundary hour that nothing could fill is 0, and no substitute."""
        point = row["point"]
        channels = [
            (point, way, [hour for hour, wh in enumerate(self.filled(point, way, day)) if wh is not None])
            for way, _ in self.boundary_channels(row)
        ]
        return self.substituted(channels, day)

    def final_inflow(self, month):
        inflow = {day: plus(day, []) for day in days_of(month)}
        for point in {row["point"] for row in self.boundary}:
            due = [
                (day, hour, wh, hour in substituted)
                for day in days_of(month)
                for row, hours in self.boundary_on(day)
                if row["point"] == point
                for substituted in [self.boundary_substitutes(row, day)]
                for hour, wh in enumerate(self.boundary_graph(row, day))
                if hour in hours
            ]
            due.sort()
            series = adjusted([one[2] for one in due], self.volume(point, month), [one[3] for one in due])
            for (day, hour, *_), wh in zip(due, series, strict=True):
                inflow[day][hour] += wh
        return inflow

    def unreliable(self, site, month):
        failed = self.too_many_bad_days(site, days_of(month)[-1]) or self.mismatch(site, month)
        return self.group(site, month) == "a1" or bool(self.profile(month) and failed)

    def final_graphs(self, site, month, inflow):
        """The series and the days' graphs of a site in a or a1."""
        days, volume_wh = self.supplied_days(site, month), self.volume(site, month)
        daily = {day: self.graphs(site, day)[0] for day in days}
        if not self.unreliable(site, month):
            guessed = {day: self.substituted(self.channels(site, day), day) for day in days}
            marks = [hour in guessed[day] for day in days for hour in range(len(daily[day]))]
            return "a", by_day(days, adjusted(joined(days, daily), volume_wh, marks))
        if volume_wh is None:
            volume_wh = sum(joined(days, daily))
        exports = {day: self.measured_export(site, day) for day in days}
        out = joined(days, {day: exports[day] or plus(day, []) for day in days})
        if any(exports.values()):
            out = adjusted(out, self.directed(site, month, "out"))
        return "a1", by_day(days, minus(self.profiled_month(volume_wh + sum(out), days, month, inflow), out))

    def profiled_month(self, volume_wh, days, month, inflow):
        shapes = {day: self.shape(day, inflow[day]) for day in days}
        if self.profile(month) == "incentive":
            totals = spread(volume_wh, [sum(inflow[day]) for day in days])
            return joined(days, {day: spread(wh, shapes[day]) for day, wh in zip(days, totals, strict=True)})
        return spread(volume_wh, joined(days, shapes))

    def runs(self, site, days):
        """The days as unbroken runs with one supplier."""
        runs = []
        for day in days:
            if runs and runs[-1][-1] == day - DAY and self.supplier(site, day - DAY) == self.supplier(site, day):
                runs[-1].append(day)
            else:
                runs.append([day])
        return runs

    def b_pieces(self, site, month):
        """(supplier, days, Wh) for each piece of a group b site's month."""
        days = self.supplied_days(site, month)
        given = Counter()
        for row in self.volume_rows(site, month):
            given[tuple(day for day in days if covers(row, day))] += signed_wh(row)
        read_wh = self.volume(site, month)
        whole_wh = self.average_day(site, month) * len(days) if read_wh is None else read_wh
        for part_days, part_wh in given.items() or [(days, whole_wh)]:
            runs = self.runs(site, part_days)
            for run, wh in zip(runs, spread(part_wh, [len(run) for run in runs]), strict=True):
                yield self.supplier(site, run[0]), tuple(run), wh

    def final_b(self, pieces_wh, month, weights):
        days, b = days_of(month), {}
        for (supplier, run), wh in pieces_wh.items():
            graphs = b.setdefault(supplier, {day: plus(day, []) for day in days})
            for day, graph in by_day(run, spread(wh, joined(run, weights))).items():
                graphs[day] = plus(day, [graphs[day], graph])
        return {one: by_day(days, whole(joined(days, graphs), self.settings["rounding"])) for one, graphs in b.items()}

    @remembered
    def final(self, month):
        days, inflow = days_of(month), self.final_inflow(month)
        parts, pieces_wh, weights = {day: defaultdict(list) for day in days}, Counter(), dict(inflow)
        for site in self.sites:
            if self.group(site, month) == "b":
                for supplier, run, wh in self.b_pieces(site, month):
                    pieces_wh[supplier, run] += wh
                continue
            series, graphs = self.final_graphs(site, month, inflow)
            for day, graph in graphs.items():
                parts[day][series, self.supplier(site, day)].append(graph)
                if series == "a":
                    weights[day] = minus(weights[day], graph)
        for supplier, graphs in self.final_b(pieces_wh, month, weights).items():
            for day in days:
                parts[day]["b", supplier].append(graphs[day])
        return {day: with_totals(day, inflow[day], parts[day], self.settings["residual"]) for day in days}
