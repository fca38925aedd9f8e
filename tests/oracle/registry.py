"""Which group a site is in, month by month."""

from collections import Counter
from fractions import Fraction

from tests.oracle.basics import days_of, month_of, nearest, remembered, shift
from tests.oracle.facts import yes
from tests.oracle.metering import Metering


class Registry(Metering):
    @remembered
    def first_contract(self, site):
        """The row that gives the site's group in its first settled month."""
        rows = sorted(self.find("sites", site=site), key=lambda row: row["from"])
        start = days_of(self.first_month)[0]
        return self.contract(site, start) or next((row for row in rows if row["from"] > str(start)), rows[-1])

    def contract_in(self, site, month):
        days = self.supplied_days(site, month)
        return self.contract(site, days[0]) if days else self.first_contract(site)

    def has_hourly_metering(self, site, month):
        begun = [row for row in self.find("sites", site=site) if row["from"][:7] <= month]
        return any(row["hourly_from"] or row["group"] == "a" for row in begun)

    def good_and_metered(self, site, day):
        row = self.contract(site, day)
        in_service = row and (row["hourly_from"] <= str(day) if row["hourly_from"] else row["group"] == "a")
        return bool(in_service and self.good(site, day))

    @remembered
    def bad_days(self, site, month):
        return [day for day in self.supplied_days(site, month) if day <= self.days[-1] and not self.good(site, day)]

    def too_many_bad_days(self, site, day):
        """By the end of the day, within its month."""
        most = self.rules(month_of(day))["max_bad_days"]
        return most is not None and len([bad for bad in self.bad_days(site, month_of(day)) if bad <= day]) > most

    def fed_through(self, site, day):
        return [one for child in self.children(site, day) for one in (child, *self.fed_through(child, day))]

    def descendants(self, site, month):
        """Each with the number of days on which it hung on the site."""
        return Counter(one for day in self.supplied_days(site, month) for one in self.fed_through(site, day))

    def part_by_days(self, volume_wh, days, site, month):
        return None if volume_wh is None else nearest(volume_wh * days, len(self.supplied_days(site, month)))

    @remembered
    def mismatch(self, site, month):
        tolerance = self.rules(month)["mismatch"]
        below = self.descendants(site, month).items()
        volumes = [self.part_by_days(self.volume(one, month), days, one, month) for one, days in below]
        volumes.append(self.volume(site, month))
        flow = [wh for day in self.supplied_days(site, month) for wh in self.flow(site, day)]
        if tolerance is None or None in volumes or None in flow or not flow:
            return False
        exported = -sum(wh for wh in flow if wh < 0)
        guessed = sum(
            abs(self.flow(site, day)[hour])
            for day in self.supplied_days(site, month)
            for hour in self.substituted(self.channels(site, day), day)
        )
        return abs(sum(flow) - sum(volumes)) - guessed > Fraction(str(tolerance)) * (abs(sum(volumes)) + exported)

    def mandatory(self, site, month):
        row = self.contract_in(site, month)
        if row["mandatory"]:
            return yes(row["mandatory"])
        volumes = [wh for back in range(1, 13) if (wh := self.volume(site, shift(month, -back))) is not None]
        large = Fraction(row["capacity_kw"] or 0) >= 150 or sum(volumes) > 50_000_000 * len(volumes)
        dwelling = row["category"] in ("household", "apartment_building")
        first_day = self.supplied_days(site, month)[:1]
        exports = any(point["channels"] == "in+out" for day in first_day for point, _ in self.meters(site, day))
        return (large and not dwelling) or exports or yes(row["hourly_billing"])

    def move(self, site, month, group, demoted):
        """The (group, demoted) that the month earns for the next, or None."""
        rules, days = self.rules(month), days_of(month)
        if group == "a":
            return ("b", True) if self.too_many_bad_days(site, days[-1]) or self.mismatch(site, month) else None
        marks = "".join("+" if self.good_and_metered(site, day) else "-" for day in days)
        if demoted:
            earned = "+" * rules["return_good_days"] in marks and not self.mismatch(site, month)
        else:
            earned = marks.endswith("+" * rules["entry_good_days"])
        return ("a", False) if earned else None

    @remembered
    def standing(self, site, month):
        """(group, demoted), before `mandatory` turns a b into a1."""
        first = self.first_contract(site)
        if month <= max(self.first_month, first["from"][:7]):
            return first["group"], yes(first["demoted"])
        group, demoted = self.standing(site, shift(month, -1))
        if not self.has_hourly_metering(site, shift(month, -1)):
            return group, demoted
        move = self.move(site, shift(month, -1), group, demoted)
        if move and self.settings["group_changes"] == "confirmed":
            is_return = demoted and move[0] == "a"
            if not any(
                row["application"] or not is_return for row in self.find("confirmations", site=site, month=month)
            ):
                move = None
        return move or (group, demoted)

    @remembered
    def group(self, site, month):
        group = self.standing(site, month)[0]
        if self.rule_set == "draft-2018":
            return "a" if group == "a" else "b"
        return "a1" if group == "b" and self.mandatory(site, month) else group
