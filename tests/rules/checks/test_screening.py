from datetime import date
from random import Random

import pytest

from oblik.rules.checks.channels import recheck
from oblik.rules.checks.screening import no_days, recent_days, screen_bounds
from oblik.rules.checks.summaries import summarise
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY

FIRST = date(2026, 1, 1)
MARGIN = 42


def passed_and_suspected(random, count, odd_part):
    """Feeds a channel's days to the screen and to the checks, which must agree."""
    terms = Terms()
    bounds = screen_bounds([terms])
    days = [None] * MARGIN
    graphs = [[0] * 24]
    passed = suspected = 0
    recent = no_days()
    for place in range(MARGIN, MARGIN + count):
        usual = [random.randrange(80_000, 90_000) for _ in range(24)]
        times = random.choice((2, 3, 4, 5, 0.5, 0.3, 0.08, 0.1))
        odd = [[int(wh * times) for wh in usual], [*usual[1:], 262_000], [0] * 24, sorted(usual), [None] * 24]
        odd += [[None] * 24, [*usual[:5], *[None] * 19], random.choice(graphs[-28:])]
        graphs.append(random.choice(odd) if random.random() < odd_part else usual)
        days.append(summarise(graphs[-1]))
        ordinary = recent and days[-1] and recent.take_if_ordinary(FIRST + place * DAY, days[-1], bounds)
        changed = recheck(days, max(MARGIN, place - 20), place, lambda _: terms, False)
        if ordinary:
            assert changed == []
            assert recent.marks == recent_days(days, FIRST).marks
        else:
            recent = recent_days(days, FIRST)
        passed += bool(ordinary)
        suspected += bool(changed)
    return passed, suspected


@pytest.mark.parametrize("seed", range(10))
def test_day_that_passes_the_screen_is_one_that_changes_no_verdict(seed):
    passed, suspected = passed_and_suspected(Random(seed), 150, 0.25)
    assert passed > 50
    assert suspected > 3


def test_the_same_holds_for_new_channels_whose_days_are_judged_by_later_ones():
    random = Random(1)
    passed, suspected = map(sum, zip(*(passed_and_suspected(random, 12, 0.4) for _ in range(150)), strict=True))
    assert passed > 300
    assert suspected > 100


def test_a_steady_channel_passes_from_its_first_day_and_across_gaps():
    random = Random(1)
    recent = no_days()
    for number in [*range(10), *range(12, 40), *range(45, 60)]:
        summary = summarise([random.randrange(80_000, 90_000) for _ in range(24)])
        assert recent.take_if_ordinary(FIRST + number * DAY, summary, screen_bounds([Terms()]))
