from datetime import date

import pytest
from msgspec.structs import replace

from oblik.rules.forecast.changes import may_change_after, place_in
from oblik.rules.groups.dossier import Contract, Dated, Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet

MONTH = "2026-04"
CONTRACT = Contract(0, "P", "a")
STEADY = Standing("a", [(1, 30, "P")], "a", True)


@pytest.mark.parametrize(
    ("standing", "place"),
    [
        (STEADY, ("P", "a")),
        (None, ("", "b")),
        (replace(STEADY, group="b"), ("", "b")),
        (replace(STEADY, spans=[(1, 29, "P")]), None),
        (replace(STEADY, profiled_from=20), None),
    ],
)
def test_a_place_holds_for_a_whole_month(standing, place):
    assert place_in(standing, MONTH) == place


@pytest.mark.parametrize(
    ("dossier", "standing", "may"),
    [
        (Dossier([CONTRACT]), replace(STEADY, bad=DaySet.between(1, 10).bits), False),
        (Dossier([CONTRACT]), replace(STEADY, bad=DaySet.between(1, 11).bits), True),
        (Dossier([CONTRACT]), replace(STEADY, mismatch=True), True),
        (Dossier([CONTRACT]), replace(STEADY, group="a1"), True),
        (Dossier([CONTRACT], switches=[Dated(0, date(2026, 4, 30), "Q")]), STEADY, False),
        (Dossier([CONTRACT], switches=[Dated(0, date(2026, 5, 1), "Q")]), STEADY, True),
        (Dossier([replace(CONTRACT, end=date(2026, 4, 30))]), STEADY, True),
        (Dossier([replace(CONTRACT, end=date(2026, 12, 31))]), STEADY, False),
        (Dossier([replace(CONTRACT, start=date(2026, 5, 1))]), None, True),
        (Dossier([replace(CONTRACT, end=date(2026, 3, 31))]), None, False),
    ],
)
def test_next_month_may_change_a_site_with_too_many_bad_days_or_a_new_contract(dossier, standing, may):
    assert may_change_after(dossier, standing, MONTH, Terms()) == may
