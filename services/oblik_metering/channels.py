"""Bringing channel-days up to date: merging their readings, and substituting what is missing."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import partial

from oblik.rules.daily.channel import ChannelDay, Hours, Outcome, Received
from oblik.rules.daily.point_day import merge_parts, received_by
from oblik.rules.daily.substitution import first_needed, lookback_days
from oblik.rules.time.days import DAY, days_between, hours_in, month_of
from oblik.runtime.topology import METERING, REGISTRY
from oblik.runtime.transaction import FULL, Transaction
from oblik.tables.ledger import Situation
from oblik.tables.metering import CHANNELS, WITHHELD, PointState
from oblik.tables.meters import METER_DOUBTS
from oblik_metering import held
from oblik_metering.checks import ChannelChecks
from oblik_metering.meters import MeterDays, day_parts, outage_subjects
from oblik_metering.points import PointStates
from oblik_metering.registers import PointRegisters
from oblik_metering.usual import sole_site, usual_site
from oblik_schemas.facts import Reading
from oblik_schemas.fields import Direction
from oblik_schemas.messages import BackupsRead, OutagesChanged, SitesChanged

# The causes for which a site must hear of its channel even if no value has changed.
_ALWAYS_TOLD = ("cutoff", "site", "re-run", "settings")


class ChannelUpdates:
    def __init__(self, tx: Transaction, situation: Situation, points: PointStates, registers: PointRegisters) -> None:
        self._tx, self._situation, self._points = tx, situation, points
        # Day -> direction -> point -> why it must be resolved again.
        self._due: dict[date, dict[Direction, dict[str, str]]] = defaultdict(lambda: {"in": {}, "out": {}})
        self._readings: dict[tuple[date, Direction], list[Reading]] = defaultdict(list)
        self._decisions: dict[tuple[date, Direction], list[held.Decision]] = defaultdict(list)
        self._loaded: dict[tuple[date, Direction], dict[str, ChannelDay | None]] = defaultdict(dict)
        self._told: dict[tuple[date, str], dict[str, None]] = defaultdict(dict)
        self._boundary_days: dict[str, set[date]] = defaultdict(set)
        self._checks = ChannelChecks(tx, situation)
        self._meters = MeterDays(tx, situation, points, registers)
        self._mains: dict[tuple[str, date, Direction], None] = {}
        self._size = 0
        self._lookback = lookback_days(situation.law) * DAY

    @property
    def full(self) -> bool:
        return self._size >= FULL

    def receive(self, readings: list[Reading]) -> None:
        self._size += len(readings)
        for reading in readings:
            self._readings[reading.day, reading.direction].append(reading)

    def decide(self, decision: held.Decision) -> None:
        row = decision.row
        if self._situation.closed(month_of(row.day)):
            held.hold_decision(self._tx, decision)
        else:
            self._decisions[row.day, row.direction].append(decision)
            self._mark(row.day, row.direction, row.point, "decision")

    def relink(self, points: list[str]) -> None:
        self._mark_all(points, self._situation.open_days(), "site")

    def revisit(self, points: list[str], months: list[str], cause: str) -> None:
        self._points.load(points)
        self._checks.all_again = True
        self._mark_all(points, [day for month in months for day in self._situation.open_days(month)], cause)

    def reopen(self, days: Iterable[tuple[str, date]], cause: str) -> None:
        """Resolve both channels of these points' days again, unless a day has not begun or its month is closed."""
        for point, day in days:
            if day <= self._situation.calendar.open_through and not self._is_frozen(day):
                for direction in CHANNELS:
                    self._mark(day, direction, point, cause)

    def follow_backups(self, message: BackupsRead) -> None:
        for main, day, direction in message.items:
            if not self._is_frozen(day):
                self._mark(day, direction, main, "late-reading" if self._situation.settled(day) else "reading")

    def follow_outages(self, message: OutagesChanged) -> None:
        # A schedule is mostly of days to come, and those find it when their readings do.
        through = self._situation.calendar.open_through
        begun = {subject: days for subject, days in message.days.items() if days[0] <= through}
        for point in self._points.all() if begun else ():
            state = self._points.states[point]
            if days := {day for subject in outage_subjects(point, state) for day in begun.get(subject, ())}:
                later = {gap for gap in state.gaps if min(days) < gap <= max(days) + self._lookback}
                self.reopen(((point, day) for day in sorted(days | later)), "outage")

    def _is_frozen(self, day: date) -> bool:
        return self._situation.closed(month_of(max(day, self._situation.law.first_day)))

    def cut_off(self, days: list[date]) -> None:
        """Find the channels that did not come whole and in time."""
        states = self._points.states
        points = self._points.all()
        has_outages = self._situation.calendar.has_outages
        declared = [point for point in points if states[point].periods and point in states[point].links]
        for day in days:
            # A site whose own id serves another site has no channel that would tell it of its bad day.
            for point in declared:
                if states[point].site_on(point, day) != point:
                    self._told[day, "cutoff"][point] = None
            plain = {point: site for point in points if (site := sole_site(point, states[point], day))}
            links = {point: states[point].links[site][-1] for point, site in plain.items()}
            others = [point for point in points if point not in plain]
            for direction in CHANNELS:
                due = [
                    point for point, link in links.items() if link.hourly and (direction == "in" or link.due.exports)
                ]
                due += [point for point in others if _due_hours(states[point], point, day, direction)]
                found = self._tx.mine(CHANNELS[direction], due, day)
                for point in due:
                    # An outage can leave a good day with hours to fill, and registers judge only a settled one.
                    channel = found.get(point)
                    may_apply = has_outages or point not in plain
                    if channel is None or not channel.good or (may_apply and self._meters.applies(point, day)):
                        self._mark(day, direction, point, "cutoff")

    def release_held(self, months: list[str]) -> None:
        for month in months:
            if not self._situation.closed(month):
                readings, decisions = held.release(self._tx, month)
                self.receive(readings)
                for decision in decisions:
                    self.decide(decision)

    def resolve(self) -> None:
        for (day, direction), readings in self._readings.items():
            if self._situation.closed(month_of(day)):
                held.hold_readings(self._tx, day, direction, readings)
            else:
                cause = "late-reading" if self._situation.settled(day) else "reading"
                if direction == "in" and self._situation.is_open(day):
                    readings[:] = self._take_usual(day, readings, cause)
                due = self._due[day][direction]
                self._due[day][direction] = dict.fromkeys((reading.point for reading in readings), cause) | due
        # In time order, because a day's measured values feed later days' substitutes.
        while self._due:
            for direction, causes in self._due.pop(day := min(self._due)).items():
                if causes:
                    self._resolve_day(day, direction, causes)
        for partition, mains in self._tx.route(self._mains, (main for main, _, _ in self._mains)):
            self._tx.send(METERING, partition, BackupsRead(mains))
        self._checks.finish()
        self._note_emptied()
        for (day, cause), sites in self._told.items():
            for partition, batch in self._tx.route(sites, sites):
                self._tx.send(REGISTRY, partition, SitesChanged(day, batch, cause))
        for cause, days in self._boundary_days.items():
            self._tx.tell_balance(days, cause, boundary=True)

    def _take_usual(self, day: date, readings: list[Reading], cause: str) -> list[Reading]:
        """Store the usual readings as the general way would, and return the others."""
        points = [reading.point for reading in readings]
        self._points.load(points)
        states = self._points.states
        stored = self._load(day, "in", points)
        writes = self._tx.writes(CHANNELS["in"], day)
        told = self._told[day, cause]
        law = self._situation.law
        cutoff = law.cutoff(day)
        terms = law.terms(month_of(day))
        has_outages = self._situation.calendar.has_outages
        taken_generally = set(self._due[day]["in"])
        others = []
        for reading in readings:
            point = reading.point
            state = states[point]
            site = stored[point] is None and usual_site(reading, state, cutoff, terms)
            if not site or point in taken_generally or (has_outages and self._meters.powered(point, day)):
                taken_generally.add(point)
                others.append(reading)
                continue
            if state.emptied or not state.has_readings:
                self._note_first_reading(point)
            writes[point] = stored[point] = ChannelDay([Received(reading.received_at or 0, reading.wh)])
            self._checks.note_usual(day, point, reading.wh)
            told[site] = None
        return others

    def _note_emptied(self) -> None:
        """Take the unknown points that have no reading left off the list of those that wait."""
        taken_back = {r.point for readings in self._readings.values() for r in readings if r.withdrawn or r.undone}
        self._points.load(taken_back)
        empty = {point for point in taken_back if not self._points.states[point].linked}
        first = self._situation.law.first_day - self._lookback
        for day in days_between(first, self._situation.calendar.open_through) if empty else ():
            for direction in CHANNELS:
                empty -= held.with_readings(self._tx, day, direction, empty)
        for point in empty:
            self._points.states[point].emptied = True
            self._points.save(point)

    def _mark(self, day: date, direction: Direction, point: str, cause: str) -> None:
        self._size += 1
        causes = self._due[day][direction]
        if point not in causes or cause in _ALWAYS_TOLD:
            causes[point] = cause

    def _mark_all(self, points: Iterable[str], days: list[date], cause: str) -> None:
        first = self._situation.law.first_day
        settled = [day for day in days if self._situation.settled(day)]
        # Readings from before the first month are history for its substitutes.
        history = (
            days_between(first - self._lookback, first - DAY) if not self._situation.closed(month_of(first)) else []
        )
        for point in points:
            state = self._points.states[point]
            dues = [link.due for links in state.links.values() for link in links if link.hourly]
            dues += [row.attachment for row in state.boundary_rows]
            if state.has_hours or state.gaps or dues:
                both = state.has_hours or state.gaps or any(due.exports for due in dues)
                for day in history + days if state.has_hours else settled:
                    self._mark(day, "in", point, cause)
                    if both:
                        self._mark(day, "out", point, cause)

    def _resolve_day(self, day: date, direction: Direction, causes: dict[str, str]) -> None:
        self._points.load(causes)
        states = self._points.states
        stored = self._load(day, direction, causes)
        writes = self._tx.writes(CHANNELS[direction], day)
        before = {point: _essence(channel) for point in causes if (channel := stored[point])}
        touched = self._take_in(day, direction, stored)
        outcomes = {point: self._merge(day, direction, point, stored[point]) for point in causes}
        self._substitute(day, direction, outcomes)
        is_open = self._situation.is_open(day)
        for point, cause in causes.items():
            state = states[point]
            channel = stored[point]
            is_gap = not (channel and channel.received) and bool(self._gap_hours(day, direction, point))
            new = stored[point] = _with_outcome(channel, outcomes[point], is_gap)
            old = before.get(point)
            essence = _essence(new) if new else None
            changed = old != essence
            if changed or point in touched:
                writes[point] = new
                for row in state.periods:
                    if row.backup_for and row.attachment.covers(day):
                        self._mains[row.backup_for, day, direction] = None
            if new or old:
                self._checks.note(day, direction, point, state, new)
            if changed:
                self._follow_up(day, direction, point, old, essence)
            if is_open and (changed or (new and cause in _ALWAYS_TOLD)):
                if state.periods and state.boundary_rows:
                    self._boundary_days[cause].add(day)
                for site in state.links:
                    self._told[day, cause][site] = None

    def _note_first_reading(self, point: str) -> None:
        state = self._points.states[point]
        if not state.has_hours:
            self._checks.first_read.add(point)
        state.has_readings = True
        state.emptied = False
        self._points.save(point)

    def _take_in(self, day: date, direction: Direction, stored: dict[str, ChannelDay | None]) -> set[str]:
        readings = self._readings.get((day, direction), [])
        decisions = self._decisions.get((day, direction), [])
        for reading in readings:
            stored[reading.point] = held.take_reading(stored[reading.point], reading)
            state = self._points.states[reading.point]
            if (state.emptied or not state.has_readings) and not (reading.withdrawn or reading.undone):
                self._note_first_reading(reading.point)
        for decision in decisions:
            channel = stored[decision.row.point] = stored[decision.row.point] or ChannelDay()
            held.take_decision(channel, decision)
        return {reading.point for reading in readings} | {decision.row.point for decision in decisions}

    def _merge(self, day: date, direction: Direction, point: str, channel: ChannelDay | None) -> Outcome | None:
        """None for the usual case, which needs no outcome."""
        law = self._situation.law
        applies = self._meters.applies(point, day)
        if channel is None:
            return (
                self._meters.merged(day, direction, point, None) if applies else Outcome([None] * hours_in(day), False)
            )
        parts = day_parts(law, self._points.states[point], point, day, direction)
        _, limit, sender = parts[0]
        cutoff = law.cutoff(day)
        if len(channel.received) == len(parts) == 1 and not applies:
            only = channel.received[0]
            whole = only.at <= cutoff and None not in only.wh and not (sender and only.unverified_sender)
            if whole and (limit is None or max(only.wh) <= limit):  # type: ignore[type-var,operator]
                return None
        for reading in channel.received:
            # Once verified, a reading outlives a change of metering operator.
            if all(reading.unverified_sender == part.sender for part in parts):
                reading.unverified_sender = ""
        if applies:
            return self._meters.merged(day, direction, point, channel)
        return merge_parts(channel, hours_in(day), cutoff, law.settings.late_data == "confirmed", parts)

    def _measured_by(self, moment: int, direction: Direction, point: str, day: date) -> Hours | None:
        """A channel's measured hours as they stood at a moment."""
        channel = self._load(day, direction, [point])[point]
        if self._meters.applies(point, day):
            return self._meters.merged(day, direction, point, channel, moment).measured
        if channel is None or all(reading.at <= moment for reading in channel.received):
            return channel.measured if channel else None
        law = self._situation.law
        late_waits = law.settings.late_data == "confirmed"
        parts = day_parts(law, self._points.states[point], point, day, direction)
        return merge_parts(received_by(channel, moment), hours_in(day), law.cutoff(day), late_waits, parts).measured

    def _gap_hours(self, day: date, direction: Direction, point: str) -> list[range]:
        """The hours of this channel-day that would have to be substituted if they were missing."""
        return _due_hours(self._points.states[point], point, day, direction) if self._situation.settled(day) else []

    def _substitute(self, day: date, direction: Direction, outcomes: dict[str, Outcome | None]) -> None:
        gaps = {
            point: (outcome, due)
            for point, outcome in outcomes.items()
            if outcome
            and (outcome.late or None in outcome.measured)
            and (due := self._gap_hours(day, direction, point))
        }
        method = self._situation.settings.substitution
        terms = self._situation.law.terms(month_of(day))
        states = self._points.states
        with_history = [point for point in gaps if states[point].has_hours]
        # A correction of a whole day needs no earlier one, which may be in the archive by now.
        lacking = [point for point in with_history if not gaps[point][0].good or None in gaps[point][0].measured]
        for earlier in first_needed(day, method, terms) if lacking else ():
            self._load(earlier, direction, lacking)
        for point, (outcome, due) in gaps.items():
            if states[point].has_hours or outcome.powered:
                history = partial(self._history, direction, point, with_history if states[point].has_hours else [point])
                found = self._meters.substitutes(point, day, outcome.measured, history)
                outcome.substitutes = {hour: found[hour] for hours in due for hour in hours if hour in found}
            if outcome.late:
                as_it_stood = partial(self._measured_by, self._situation.law.cutoff(day), direction, point)
                then = as_it_stood(day) or []
                found = self._meters.substitutes(point, day, then, as_it_stood)
                outcome.at_cutoff = [found[hour][0] if hour in found else wh for hour, wh in enumerate(then)]
            if day not in states[point].gaps:
                states[point].gaps = [*filter(self._situation.is_open, states[point].gaps), day]
                self._points.save(point)
        for point, merged in outcomes.items():
            is_read = states[point].register_sites
            if merged and is_read and sum(map(len, self._gap_hours(day, direction, point))) == hours_in(day):
                self._meters.fit_to_registers(day, direction, point, merged)

    def _history(self, direction: Direction, point: str, companions: list[str], day: date) -> Hours | None:
        loaded = self._loaded[day, direction]
        if point not in loaded:
            # Where one channel needs a day, others mostly do, and one request serves them all.
            self._load(day, direction, companions)
        channel = loaded[point]
        return channel.measured if channel else None

    def _follow_up(self, day: date, direction: Direction, point: str, old: Outcome | None, new: Outcome | None) -> None:
        if (old.withheld if old else []) != (withheld := new.withheld if new else []):
            self._tx.put(WITHHELD, f"{day}/{direction}/{point}", list[str](withheld) or None, month_of(day))
        if (old.doubts if old else []) != (doubts := new.doubts if new else []):
            self._tx.put(METER_DOUBTS, f"{day}/{direction}/{point}", doubts or None, month_of(day))
        gaps = self._points.states[point].gaps
        if gaps and (old and (old.measured, old.at_cutoff, old.good)) != (
            new and (new.measured, new.at_cutoff, new.good)
        ):
            for gap in gaps:
                if day < gap <= day + self._lookback and self._situation.is_open(gap):
                    self._mark(gap, direction, point, "history")

    def _load(self, day: date, direction: Direction, points: Iterable[str]) -> dict[str, ChannelDay | None]:
        loaded = self._loaded[day, direction]
        wanted = [point for point in points if point not in loaded]
        loaded.update(dict.fromkeys(wanted))
        loaded.update(self._tx.mine(CHANNELS[direction], wanted, day))
        return loaded


def _due_hours(state: PointState, point: str, day: date, direction: Direction) -> list[range]:
    due = []
    for link in state.links_on(point, day):
        if link.hourly and (direction == "in" or link.due.exports):
            due.append(link.due.hours(day, hours_in(day)))
    return due


def _essence(channel: ChannelDay) -> Outcome:
    return channel.outcome or Outcome(channel.measured, True)


def _with_outcome(channel: ChannelDay | None, outcome: Outcome | None, is_gap: bool) -> ChannelDay | None:
    """A channel-day is kept if anything was received or decided for it, or if it was due and did not come."""
    channel = channel or ChannelDay()
    channel.outcome = outcome
    is_decided = max(channel.values_accepted, channel.late_accepted) >= 0
    return channel if channel.received or is_gap or is_decided or (outcome and outcome.from_backup) else None
