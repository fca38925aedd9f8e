"""A channel's days against its own history.

A day's verdict is a function of the channel's summaries and of the verdict before it. So the order in which days
arrive does not matter, as long as `recheck` follows every change.
"""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from oblik.rules.checks.boundary import low_hours
from oblik.rules.checks.summaries import WHOLE_HOURS, DaySummary, Suspicion
from oblik.rules.parameters import Terms

# Consecutive days. The list begins at least `DAYS_NEEDED` before any day that has changed.
Days = Sequence[DaySummary | None]

HISTORY_DAYS = 28
# With less than a week behind it a day is new, and the days that follow it are its history too.
WEEK = 7
LOOKAHEAD_DAYS = 14
DAYS_NEEDED = HISTORY_DAYS + LOOKAHEAD_DAYS
_LEAST_HISTORY = 3
# Flat spells longer than a working week are a channel's habit, and no further one is a fault.
_WORKING_WEEK = 5
# A channel that has shown fewer different days does not vary.
_LEAST_SHAPES = 5


def first_affected(days: Days, changed: int) -> int:
    """Choice: a new channel's days, and the first of a flat spell, are judged by what follows. The earliest such."""
    earliest = changed - LOOKAHEAD_DAYS
    if len(_whole(days[changed - HISTORY_DAYS : earliest])) < WEEK:
        return earliest
    spell = _whole(days[earliest:changed])[-WEEK:]
    if not spell or spell[-1].shape != "flat":
        return changed
    # A spell of a week was judged long ago.
    return changed if len(spell) == WEEK and all(_same_value(day, spell[0]) for day in spell) else earliest


def recheck(days: Days, first: int, last_changed: int, terms_at: Callable[[int], Terms], exports: bool) -> list[int]:
    """Choice: judge the days from `first` on that a change can reach. Returns the places whose verdicts changed."""
    changed: list[int] = []
    reach = last_changed + HISTORY_DAYS
    for place in range(first, len(days)):
        if place > reach:
            break
        if day := days[place]:
            suspicion = _judge(days, place, day, terms_at(place), exports)
            if suspicion != day.suspicion:
                day.suspicion = suspicion
                changed.append(place)
                reach = max(reach, place + WEEK)
    return changed


def _judge(days: Days, place: int, day: DaySummary, terms: Terms, exports: bool) -> Suspicion | None:
    earlier = _whole(days[place - HISTORY_DAYS : place])
    previous = (
        earlier[-1] if earlier and (earlier[-1] is days[place - 1] or _whole(days[place - WEEK : place])) else None
    )
    history = earlier
    if len(earlier) < WEEK:
        history = earlier + _whole(days[place + 1 : place + 1 + LOOKAHEAD_DAYS])
    if day.hours < WHOLE_HOURS:
        found = _spike(day, history, terms)
    else:
        found = (
            (previous and previous.suspicion and _goes_on(day, previous, previous.suspicion, terms))
            or (day.shape == "rising" and _register(day, previous, history))
            or _jump(day, earlier, history, terms)
            or _spike(day, history, terms)
            or (day.shape == "flat" and _stuck(days, place, previous, earlier, terms, exports))
            or _repeat(days, place, day, previous, earlier, terms)
            or None
        )
    if found and found.stake_wh >= 1000 * terms.least_stake_kwh:
        return found
    if day.wh is None:
        return None
    return low_hours(day, history if len(history) >= _LEAST_HISTORY else [], terms)


def _goes_on(day: DaySummary, previous: DaySummary, before: Suspicion, terms: Terms) -> Suspicion | None:
    """A lasting fault soon fills the history, so its later days are held to what was expected of its first."""
    if before.age + 1 >= terms.longest_fault_days:
        return None
    if before.code in ("stuck-at-zero", "constant"):
        if not _same_value(day, previous):
            return None
        return Suspicion(before.code, before.seen, before.expected, before.stake_wh, before.age + 1)
    if before.code == "register":
        lasts = day.shape == "rising"
    elif before.code == "jump":
        # It is nearer, by ratio, to the fault's first day than to the usual day.
        middle = before.onset * before.expected
        lasts = day.total**2 > middle if before.onset > before.expected else 0 < day.total**2 < middle
    else:
        return None
    stake_wh = abs(day.total - before.expected)
    return Suspicion(before.code, day.total, before.expected, stake_wh, before.age + 1, before.onset) if lasts else None


def _register(day: DaySummary, previous: DaySummary | None, history: list[DaySummary]) -> Suspicion | None:
    """Values that only grow, unless every day of the channel is such a ramp and starts afresh."""
    ordinary = [other for other in history if other.shape != "rising"]
    if history and 2 * len(ordinary) > len(history):
        return _against_usual("register", day, ordinary)
    if previous and previous.shape == "rising":
        grows = day.total > day.hours * previous.peak
    elif history:
        grows = all(other.total > other.hours * day.peak for other in history if other.shape == "rising")
    else:
        # A register stands far above what one day adds to it.
        grows = 4 * day.total > 3 * day.hours * day.peak
    # The later half of the day tells how fast it grows.
    used_wh = 2 * (day.peak - day.typical)
    return Suspicion("register", day.total, used_wh, abs(day.total - used_wh)) if grows else None


def _jump(day: DaySummary, earlier: list[DaySummary], history: list[DaySummary], terms: Terms) -> Suspicion | None:
    """A whole day far above, or far below, all but a few days of the history."""
    rise, fall = (terms.boundary_day_times,) * 2 if day.wh else (terms.jump_times, terms.drop_times)
    found = _out_of_range(day, history, rise, fall, terms)
    if found is None and earlier is not history:
        # The days that follow may have the same fault.
        return _out_of_range(day, earlier, terms.gross_times, terms.gross_times, terms)
    return found


def _out_of_range(day: DaySummary, history: list[DaySummary], rise: int, fall: int, terms: Terms) -> Suspicion | None:
    levels = sorted([other.typical for other in history if other.typical])
    if len(levels) < _LEAST_HISTORY or not day.typical:
        return None
    spared = _spared(levels)
    if day.typical >= rise * levels[-1 - spared]:
        totals = sorted(other.total for other in history)
        if day.vouched or day.total < rise * totals[-1 - spared]:
            return None
        found = _against_usual("jump", day, history)
        return found if found.stake_wh >= 1000 * terms.least_excess_kwh else None
    if day.typical * fall <= levels[spared] and len(levels) + spared >= len(history):
        found = _against_usual("jump", day, history)
        # A solar export, say, may have next to nothing on any day.
        times = terms.gross_times if _often_rests(history) else fall
        return found if day.total * times <= found.expected else None
    return None


def _spike(day: DaySummary, history: list[DaySummary], terms: Terms) -> Suspicion | None:
    """An hour far above the history's peaks or, with none, above the day's other hours."""
    peaks = sorted([other.peak for other in history if other.peak])
    if len(peaks) >= _LEAST_HISTORY:
        expected = peaks[-1 - _spared(peaks)]
        times = terms.boundary_hour_times if day.wh else terms.spike_times
    else:
        expected = day.typical
        times = terms.boundary_lone_hour_times if day.wh else terms.gross_times
    if day.peak <= times * expected or day.vouched:
        return None
    stake_wh = max(day.peak - expected, day.total - day.hours * expected)
    return Suspicion("spike", day.peak, expected, stake_wh) if stake_wh >= 1000 * terms.least_excess_kwh else None


def _stuck(
    days: Days, place: int, previous: DaySummary | None, earlier: list[DaySummary], terms: Terms, exports: bool
) -> Suspicion | None:
    """The first day of a spell at one value that is longer than the channel's own spells."""
    day, *following = _whole(days[place : place + LOOKAHEAD_DAYS])
    if previous and _same_value(day, previous):
        return None
    length = 1 + next((count for count, other in enumerate(following) if not _same_value(other, day)), len(following))
    history = earlier if len(earlier) >= WEEK else earlier + following[length - 1 :]
    if len(history) < _LEAST_HISTORY:
        return None
    # Two weeks show any weekly rest twice.
    spares = len(earlier) >= 2 * WEEK
    if day.peak:
        longest = _longest_spell(
            history, spares, lambda other: other.peak if other.shape == "flat" and other.peak else None
        )
        needed = terms.constant_days if longest <= 1 else longest + terms.idle_days
        uneven = sum(other.shape != "flat" for other in history)
        steps = sum(one.peak != other.peak for one, other in pairwise(history))
        if max(uneven, steps) < _LEAST_HISTORY:
            return None
    else:
        longest = _longest_spell(history, spares, lambda other: None if other.peak else 0)
        rests = exports or longest or _often_rests(history)
        needed = longest + terms.idle_days if rests else terms.zero_days
    if longest > _WORKING_WEEK or length < min(needed, WEEK):
        return None
    usual_wh = _usual_total(history)
    if day.peak:
        # Its true hours are unknown, so all of it is in doubt.
        return Suspicion("constant", day.peak, usual_wh, max(day.total, abs(usual_wh - day.total)))
    return Suspicion("stuck-at-zero", 0, usual_wh, usual_wh)


def _repeat(
    days: Days, place: int, day: DaySummary, previous: DaySummary | None, earlier: list[DaySummary], terms: Terms
) -> Suspicion | None:
    """An exact copy of an earlier day, in a channel whose days so far apart used to differ."""
    fingerprints = [other.fingerprint for other in earlier]
    if day.fingerprint not in fingerprints or day.shape == "flat":
        return None
    window = days[place - HISTORY_DAYS : place]
    distance = next((back for back in range(1, len(window) + 1) if _is_copy(day, window[-back])), None)
    if distance is None:
        return None
    before = previous.suspicion if previous else None
    if before and (before.code, before.seen) == ("repeated-day", distance):
        lasts = before.age + 1 < terms.longest_fault_days
        return Suspicion("repeated-day", distance, 0, day.total, before.age + 1) if lasts else None
    copies = [_is_copy(one, other) for one, other in zip(window, window[distance:], strict=False) if one and other]
    shown = len(copies) >= _LEAST_HISTORY or len(set(fingerprints)) > 3 * WEEK
    if shown and len(set(fingerprints)) >= _LEAST_SHAPES and 4 * sum(copies) <= len(copies):
        return Suspicion("repeated-day", distance, 0, day.total)
    return None


def _whole(days: Days) -> list[DaySummary]:
    return [day for day in days if day and day.hours >= WHOLE_HOURS]


def _spared(history: Sequence[int]) -> int:
    """How many extreme days are left out, so that one fault hides no other. What happens weekly still counts."""
    return len(history) // (2 * WEEK)


def _often_rests(history: list[DaySummary]) -> bool:
    return 2 * sum(other.zeros > 0 for other in history) > len(history)


def _usual_total(history: list[DaySummary]) -> int:
    totals = sorted(other.total for other in history if other.total)
    return totals[len(totals) // 2] if totals else 0


def _against_usual(code: str, day: DaySummary, history: list[DaySummary]) -> Suspicion:
    usual_wh = _usual_total(history)
    return Suspicion(code, day.total, usual_wh, abs(day.total - usual_wh), onset=day.total)


def _same_value(one: DaySummary, other: DaySummary) -> bool:
    return one.shape == other.shape == "flat" and one.peak == other.peak


def _is_copy(one: DaySummary, other: DaySummary | None) -> bool:
    return other is not None and (one.fingerprint, one.total) == (other.fingerprint, other.total)


def _longest_spell(history: list[DaySummary], spares: bool, value: Callable[[DaySummary], int | None]) -> int:
    """Of days at one value. With `spares` a lone spell is left out, so that one fault hides no other."""
    lengths = sorted(len(list(spell)) for held, spell in groupby(history, value) if held is not None)
    if lengths and spares and 2 * lengths[-1] < len(history):
        lengths.pop()
    return max(lengths, default=0)
