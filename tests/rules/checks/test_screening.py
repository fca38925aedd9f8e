from datetime import date
from random import Random

import pytest

from oblik.rules.checks.channels import recheck
from oblik.rules.checks.screening import recent_days
from oblik.rules.checks.summaries import summarise
from oblik.rules.parameters import Terms
from oblik.rules.time.days import DAY

FIRST = date(2026, 1, 1)
MARGIN = 42


@pytest.mark.parametrize("seed", range(10))
def test_day_that_passes_the_screen_is_one_that_changes_no_verdict(seed):
    random = Random(seed)
    terms = Terms()
    days = [None] * MARGIN
    graphs = [[0] * 24]
    passed = suspected = 0
    recent = None
    for place in range(MARGIN, MARGIN + 150):
        usual = [random.randrange(80_000, 90_000) for _ in range(24)]
        times = random.choice((3, 4, 5, 0.08, 0.1))
        odd = [[int(wh * times) for wh in usual], [*usual[1:], 262_000], [0] * 24, sorted(usual), [None] * 24]
        graphs.append(usual if random.random() < 0.75 else random.choice([*odd, random.choice(graphs[-28:])]))
        days.append(summarise(graphs[-1]))
        ordinary = recent and days[-1] and recent.take_if_ordinary(FIRST + place * DAY, days[-1], terms)
        changed = recheck(days, max(MARGIN, place - 20), place, lambda _: terms, False)
        if ordinary:
            assert (changed, recent) == ([], recent_days(days, FIRST))
        recent = recent_days(days, FIRST)
        passed += bool(ordinary)
        suspected += bool(changed)
    assert passed > 50
    assert suspected > 3
