"""A channel's day where its point has a ratio, losses, a backup, registers or an outage."""

from collections.abc import Callable
from datetime import date
from functools import cache, partial

from oblik.rules.daily.channel import ChannelDay, Hours, Outcome, Powered, hour_limit_wh
from oblik.rules.daily.point_day import DayPart, merge_parts, received_by
from oblik.rules.daily.substitution import History, substitute
from oblik.rules.law import Law
from oblik.rules.meters.backups import MeterDay, disagreement, stand_in
from oblik.rules.meters.outages import dimmed, powered_seconds, undisturbed
from oblik.rules.meters.registers import fit_day, meter_near, wall_at
from oblik.rules.meters.scaling import at_boundary, multiplied
from oblik.rules.time.days import hours_in, month_of
from oblik.runtime.transaction import Transaction
from oblik.tables.ledger import Situation
from oblik.tables.metering import CHANNELS, POINTS, PointState
from oblik.tables.meters import day_outages, outage_subject
from oblik_metering.points import PointStates
from oblik_metering.registers import PointRegisters
from oblik_schemas.fields import Direction
from oblik_schemas.messages import Meter


def day_parts(law: Law, state: PointState, point: str, day: date, direction: Direction) -> list[DayPart]:
    hours = hours_in(day)
    terms = law.terms(month_of(day))
    parts = [
        DayPart(
            link.due.hours(day, hours),
            hour_limit_wh(link.capacity_w, terms),
            law.sender_of(link.due.metering_operator),
        )
        for link in state.links_on(point, day)
        if direction == "in" or link.due.exports
    ]
    if parts:
        return parts
    senders = state.senders_on(point, day)
    return [DayPart(range(hours), None, law.sender_of(senders[0]) if senders else None)]


def outage_subjects(point: str, state: PointState) -> set[str]:
    """All whose outages may ever reach a point."""
    queues = {outage_subject(link.queue) for links in state.links.values() for link in links if link.queue}
    return queues | {outage_subject("", site) for site in (point, *state.links)}


class MeterDays:
    def __init__(self, tx: Transaction, situation: Situation, points: PointStates, registers: PointRegisters) -> None:
        self._tx = tx
        self._situation = situation
        self._states = points.states
        self._registers = cache(registers.of)
        self._has_outages = situation.calendar.has_outages
        self._outages: Callable[[date], dict[str, list[tuple[int, int]]]] = cache(partial(day_outages, tx))

    def applies(self, point: str, day: date) -> bool:
        state = self._states[point]
        if state.backups or state.register_sites or (self._has_outages and self.powered(point, day)):
            return True
        return bool(state.periods) and any(row.attachment.meter or row.backup_for for row in state.periods)

    def powered(self, point: str, day: date) -> Powered:
        """A day that no contract covers, such as one of history, has the outages of the nearest period."""
        if not (self._has_outages and (outages := self._outages(day))):
            return {}
        state = self._states[point]
        hours = hours_in(day)
        owners = [(site, link.queue, link.due.hours(day, hours)) for site, link in state.owned(point, day)]
        if not owners and (links := [(site, link) for site, links in state.links.items() for link in links]):
            site, link = min(links, key=lambda pair: (pair[1].due.days_from(day), pair[0]))
            owners = [(site, link.queue, range(hours))]
        powered: Powered = {}
        for site, queue, due in owners:
            cuts = [*outages.get(outage_subject("", site), ()), *outages.get(outage_subject(queue), ())]
            powered |= powered_seconds(day, cuts, due)
        return powered

    def merged(
        self, day: date, direction: Direction, point: str, channel: ChannelDay | None, moment: int | None = None
    ) -> Outcome:
        """The measured hours at the boundary, the backups' among them. With a `moment`, as they stood then."""
        state = self._states[point]
        main = self._meter_day(day, direction, point, state, channel, moment)
        outcome = main.outcome
        alone = list(outcome.measured)
        for backup in state.backups:
            if hours := backup.hours(day, hours_in(day)):
                spare_state = self._tx.get(POINTS, backup.point) or PointState()
                spare_channel = self._tx.get(CHANNELS[direction], backup.point, day)
                spare = self._meter_day(day, direction, backup.point, spare_state, spare_channel, moment)
                stand_in(main, spare, hours)
                terms = self._situation.law.terms(month_of(day))
                if len(hours) == len(alone) and (doubt := disagreement(alone, spare.outcome.measured, terms)):
                    outcome.doubts = [*outcome.doubts, doubt]
        outcome.powered = self.powered(point, day)
        parts = day_parts(self._situation.law, state, point, day, direction)
        lacking = [hour for part in parts for hour in part.hours if hour not in main.in_time]
        bad_hours = [hour for hour in lacking if outcome.powered.get(hour) != 0]
        outcome.good = not bad_hours
        if outcome.bad_hours is not None:
            outcome.bad_hours = sorted(bad_hours)
        return outcome

    def substitutes(self, point: str, day: date, measured: Hours, history: History) -> dict[int, tuple[int, str]]:
        method = self._situation.settings.substitution
        terms = self._situation.law.terms(month_of(day))
        holidays = self._situation.settings.holidays
        if not self._has_outages:
            return substitute(day, measured, history, method, terms, holidays)

        def sources(earlier: date) -> Hours | None:
            return (hours := history(earlier)) and undisturbed(hours, self.powered(point, earlier))

        powered = self.powered(point, day)
        found = substitute(day, undisturbed(measured, powered), sources, method, terms, holidays)
        return dimmed(found, measured, powered)

    def fit_to_registers(self, day: date, direction: Direction, point: str, outcome: Outcome) -> None:
        """For a settled day that is due whole. One in which the meter changes is left as it is."""
        meters = _meters(self._states[point], day)
        if len(set(meters)) == 1 and (kwh := self._registers(point).of_day(direction, day)) is not None:
            terms = self._situation.law.terms(month_of(day))
            if doubt := fit_day(outcome, kwh, direction, meters[0], terms):
                outcome.doubts = [*outcome.doubts, doubt]

    def _meter_day(
        self,
        day: date,
        direction: Direction,
        point: str,
        state: PointState,
        channel: ChannelDay | None,
        moment: int | None,
    ) -> MeterDay:
        law = self._situation.law
        cutoff = law.cutoff(day)
        meters = _meters(state, day)
        late_waits = law.settings.late_data == "confirmed"
        parts = day_parts(law, state, point, day, direction)
        primary = multiplied(channel or ChannelDay(), meters)
        if moment is not None:
            primary = received_by(primary, moment)
        outcome = merge_parts(primary, len(meters), cutoff, late_waits, parts)
        timely = outcome.measured
        if any(reading.at > cutoff for reading in primary.received):
            withdrawals = [reading.at for reading in primary.received if reading.withdrawn and reading.at > cutoff]
            taken_back = any(not late_waits or at <= primary.late_accepted for at in withdrawals)
            by_cutoff = ChannelDay() if taken_back else received_by(primary, cutoff)
            timely = merge_parts(by_cutoff, len(meters), cutoff, late_waits, parts).measured
        in_time = {hour for hour, wh in enumerate(timely) if wh is not None}
        at_meter = outcome.measured
        outcome.measured = at_boundary(at_meter, direction, meters)
        if outcome.measured != at_meter:
            outcome.at_meter = at_meter
        return MeterDay(outcome, in_time)


def _meters(state: PointState, day: date) -> list[Meter]:
    periods = [row.attachment for row in state.periods]
    if len(periods) < 2:
        return [meter_near(periods, 0)] * hours_in(day)
    return [meter_near(periods, wall_at((day, hour))) for hour in range(hours_in(day))]
