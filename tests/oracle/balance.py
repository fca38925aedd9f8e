"""Own graphs and the daily balance."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.oracle.basics import DAY, clock, days_of, minus, month_of, nearest, plus, remembered, shift, spread, whole
from tests.oracle.registry import Registry


def with_totals(day, inflow, parts, with_losses):
    """{(series, supplier): [graph, ...]} -> {(series, supplier): graph}, with totals, inflow and losses."""
    table = {key: plus(day, graphs) for key, graphs in parts.items()}
    for supplier in {supplier for _, supplier in parts}:
        table["total", supplier] = plus(day, [table[key] for key in parts if key[1] == supplier])
    if with_losses:
        table["losses", ""] = minus(inflow, plus(day, [table[key] for key in parts]))
    return table | {("inflow", ""): inflow}


class Balance(Registry):
    def profile(self, month):
        profile = self.rules(month)["profile"]
        return "inflow" if profile == "incentive" and not self.incentive(int(month[:4])) else profile

    def shape(self, day, inflow):
        if self.profile(month_of(day)) == "incentive":
            return [self.incentive(day.year)[hour] for hour in clock(day)]
        if self.profile(month_of(day)) == "day-night":
            return [135 if 7 <= hour < 23 else 30 for hour in clock(day)]
        return inflow

    def profiled(self, site, day):
        month = month_of(day)
        return self.group(site, month) == "a1" or bool(self.profile(month) and self.too_many_bad_days(site, day))

    def profiled_graph(self, site, day):
        average_wh, shape = self.average_day(site, month_of(day)), self.shape(day, self.inflow(day))
        if (out := self.measured_export(site, day)) is None:
            return spread(average_wh, shape)
        source = self.average_month(site, month_of(day))
        if source and (in_wh := self.directed(site, source, "in")) is not None:
            return minus(spread(nearest(in_wh, len(self.supplied_days(site, source))), shape), out)
        return minus(spread(max(0, average_wh + sum(out)), shape), out)

    def residual_a_week_before(self, day):
        source = day - 7 * DAY
        if source < self.days[0] or not self.settings["residual"]:
            return self.inflow(day)
        residual, shown = self.daily(source)["residual", ""], clock(source)
        return [residual[shown.index(hour if hour in shown else hour - 1)] for hour in clock(day)]

    @remembered
    def graphs(self, site, day):
        """The site's own graph, and what it counts with in its parent's flow."""
        average_wh = self.average_day(site, month_of(day))
        if self.group(site, month_of(day)) == "b":
            flow, estimate = [None] * len(clock(day)), spread(average_wh, self.residual_a_week_before(day))
        elif self.profiled(site, day):
            flow, estimate = [None] * len(clock(day)), self.profiled_graph(site, day)
        else:
            flow = self.flow(site, day)
            estimate = spread(average_wh, self.inflow(day)) if None in flow else flow
        below = plus(day, [self.graphs(child, day)[1] for child in self.children(site, day)])
        own = [guess if wh is None else wh - fed for wh, guess, fed in zip(flow, estimate, below, strict=True)]
        return own, plus(day, [own, below])

    @remembered
    def b_volumes(self, month):
        listed_on = days_of(month)[0] if self.settings["share_list"] == "1st" else days_of(shift(month, -1))[24]
        volumes = Counter()
        for site in self.sites:
            if self.contract(site, listed_on) and self.group(site, month_of(listed_on)) == "b":
                volumes[self.contracted_supplier(site, listed_on)] += self.volume(site, shift(month, -2)) or 0
        return {supplier: wh for supplier, wh in volumes.items() if wh > 0}

    def declared(self, day):
        rows = sorted(self.find("declarations", month=month_of(day)), key=lambda row: row["registered_on"])
        latest = {row["supplier"]: Fraction(row["group_b_kwh"]) for row in rows if row["registered_on"] < str(day)}
        return {supplier: kwh for supplier, kwh in latest.items() if kwh}

    def shares(self, day):
        by_volumes = {} if self.rule_set == "draft-2018" else self.b_volumes(month_of(day))
        weights = by_volumes or self.declared(day) or {"unallocated": 1}
        shares = Counter()
        for supplier, weight in weights.items():
            shares[self.acting_for(supplier, day)] += Fraction(weight, sum(weights.values()))
        return shares

    @remembered
    def k_month(self, month):
        if self.coefficient(month) is not None:
            return self.coefficient(month)
        if shift(month, -12) not in self.closed:
            return 0
        tables = self.final(shift(month, -12)).values()
        losses, inflow = (sum(sum(table[series, ""]) for table in tables) for series in ("losses", "inflow"))
        return Fraction(losses, inflow) if inflow > 0 and losses > 0 else 0

    @remembered
    def daily(self, day):
        month, inflow = month_of(day), self.inflow(day)
        parts, average_days_wh, table = defaultdict(list), Counter(), {}
        for site in self.sites:
            if self.contract(site, day) and self.group(site, month) == "b":
                average_days_wh[self.supplier(site, day)] += self.average_day(site, month)
            elif self.contract(site, day):
                series = "a1" if self.profiled(site, day) else "a"
                parts[series, self.supplier(site, day)].append(self.graphs(site, day)[0])
        if self.settings["residual"]:
            k = self.k_month(month) * self.k_day(day)
            computed_losses = [nearest(max(wh, 0) * k) for wh in inflow]
            taken = plus(day, [computed_losses, *(graph for graphs in parts.values() for graph in graphs)])
            table["residual", ""] = residual = [max(wh, 0) for wh in minus(inflow, taken)]
            for supplier, share in self.shares(day).items():
                parts["b", supplier].append(whole([wh * share for wh in residual], self.settings["rounding"]))
        else:
            for supplier, wh in average_days_wh.items():
                parts["b", supplier].append(spread(wh, [1] * len(inflow)))
        table |= with_totals(day, inflow, parts, self.settings["residual"])
        for supplier in {supplier for _, supplier in parts}:
            bought = plus(day, [self.boundary_graph(row, day) for row in self.boundary if row["buyer"] == supplier])
            table["wholesale", supplier] = [max(wh, 0) for wh in minus(table["total", supplier], bought)]
        return table
