from datetime import date

import pytest

from oblik.rules.checks.volumes import are_ordinary, implausible_volumes, unowned_volumes, volume_against_hours
from oblik.rules.groups.dossier import Certified, Contract, Dossier
from oblik.rules.parameters import Terms
from oblik_schemas.messages import Attachment

# Each has 30 days.
APRIL, JUNE, SEPTEMBER = "2026-04", "2026-06", "2026-09"


def implausible(*kwh, exports=False, **contract):
    rows = [Certified(0, month, 1000 * one) for month, one in zip((APRIL, JUNE, SEPTEMBER), kwh, strict=False)]
    dossier = Dossier([Contract(0, "P", "b", **contract)], rows, points=[Attachment("S", exports)])
    found = implausible_volumes(dossier, APRIL, lambda _: Terms())
    return [(month, one.code, one.expected // 1000, one.stake_wh // 1000) for month, one in found]


def unowned(*rows, **contract):
    dossier = Dossier([Contract(0, "P", "b", **contract)], [Certified(0, JUNE, *row) for row in rows])
    return [(one.code, one.stake_wh) for _, one in unowned_volumes(dossier, APRIL)]


def test_volume_over_four_times_out_of_the_other_months_is_unusual():
    assert implausible(3000, 12_000, 3000) == implausible(3000, 750, 3000) == []
    assert implausible(3000, 12_030, 3000) == [(JUNE, "volume-unusual", 3000, 9030)]
    assert implausible(3000, 0, 3000) == [(JUNE, "volume-unusual", 3000, 3000)]
    assert implausible(3000, 3000, -3000) == [(SEPTEMBER, "volume-unusual", 3000, 6000)]


def test_small_sites_exporters_and_short_contracts_raise_nothing():
    assert implausible(30, 300, 30) == []
    assert implausible(3000, -2000, 3000, exports=True) == []
    assert implausible(3000, 3000, 100, end=date(2026, 9, 1)) == []


def test_volume_above_the_capacity_needs_no_other_month():
    assert implausible(7210, capacity_w=10_000) == []
    assert implausible(7211, capacity_w=10_000) == [(APRIL, "volume-above-capacity", 7210, 1)]


def test_volume_or_part_with_no_contract_is_unowned():
    assert unowned((500,)) == unowned((200, 1, 10), (300, 11, 30)) == []
    assert unowned((500,), end=date(2026, 5, 31)) == [("unowned-volume", 500)]
    assert unowned((200, 1, 10), (300, 11, 30), end=date(2026, 6, 10)) == [("unowned-volume", 300)]


def test_parts_that_leave_days_out_enter_no_figure():
    assert unowned((200, 1, 10)) == [("volume-parts-incomplete", 200)]


def test_boundary_volume_is_held_to_a_twentieth_of_the_energy_that_crossed_either_way():
    terms = Terms()
    hours_wh = [60_000_000, -40_000_000]
    assert volume_against_hours(25_000_000, hours_wh, terms) is None
    assert volume_against_hours(14_000_000, hours_wh, terms).stake_wh == 6_000_000
    assert volume_against_hours(499_000, [0], terms) is None


@pytest.mark.parametrize(
    ("volumes_wh", "capacity_w", "ordinary"),
    [
        ([31_000, 112_000], None, True),
        ([31_000, 112_028], None, False),
        ([672_000], 1000, True),
        ([672_001], 1000, False),
    ],
)
def test_volumes_are_plainly_ordinary_if_they_would_pass_in_months_of_any_length(volumes_wh, capacity_w, ordinary):
    assert are_ordinary(volumes_wh, capacity_w, 4) == ordinary
