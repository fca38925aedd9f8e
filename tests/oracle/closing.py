"""The close of a month."""

from collections import Counter, defaultdict

from tests.oracle.balance import Balance, with_totals
from tests.oracle.basics import DAY, by_day, days_of, joined, minus, plus, remembered, spread, whole
from tests.oracle.facts import covers, signed_wh


def adjusted(series, volume_wh):
    if volume_wh is None or not series:
        return series
    extra = spread(volume_wh - sum(series), [abs(wh) for wh in series])
    return [wh + more for wh, more in zip(series, extra, strict=True)]


class Closing(Balance):
    def final_inflow(self, month):
        inflow = {day: plus(day, []) for day in days_of(month)}
        for point in {row["point"] for row in self.boundary}:
            due = [
                (day, hour, wh)
                for day in days_of(month)
                for row, hours in self.boundary_on(day)
                if row["point"] == point
                for hour, wh in enumerate(self.boundary_graph(row, day))
                if hour in hours
            ]
            due.sort()
            series = adjusted([wh for *_, wh in due], self.volume(point, month))
            for (day, hour, _), wh in zip(due, series, strict=True):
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
            return "a", by_day(days, adjusted(joined(days, daily), volume_wh))
        if volume_wh is None:
            volume_wh = sum(joined(days, daily))
        shapes = {day: self.shape(day, inflow[day]) for day in days}
        if self.profile(month) == "incentive":
            totals = spread(volume_wh, [sum(inflow[day]) for day in days])
            return "a1", {day: spread(wh, shapes[day]) for day, wh in zip(days, totals, strict=True)}
        return "a1", by_day(days, spread(volume_wh, joined(days, shapes)))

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
        for part_days, part_wh in given.items() or [(days, self.average_day(site, month) * len(days))]:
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
