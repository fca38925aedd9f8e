from decimal import Decimal

import numpy as np
import pytest

from oblik.rules.daily.shares import InDefault, LastResort
from oblik.rules.groups.history import Certified, DeclaredPoint
from oblik.rules.month.closing import BoundaryMonth, ClosedSite, Export, MonthClose, boundary_volume, estimated_volume
from oblik_schemas.messages import Attachment
from tests.rules.support import APRIL, april, dossier, law, standing

KWH = 1000
WHOLE = [(1, 30, "P")]
P_DEFAULTS = [InDefault(0, "P", april(21), None, False)]


def halves(first_kwh, second_kwh):
    """April's hours: 360 at one value, then 360 at another."""
    return [first_kwh * KWH] * 360 + [second_kwh * KWH] * 360


def point(wh, kind="transmission", buyer=None, certified_wh=None, **period):
    volumes = [] if certified_wh is None else [Certified(0, APRIL, certified_wh)]
    return BoundaryMonth([DeclaredPoint(0, Attachment("point", **period), None, kind, buyer)], np.array(wh), volumes)


def close(*boundary, defaults=(), incentive=None, **settings):
    boundary = boundary or [point(halves(10, 20))]
    return MonthClose(APRIL, law(**settings), LastResort("L", defaults), boundary, incentive)


def test_worked_month_closes_in_every_hour():
    month = close()
    month.add_hourly_site(standing(), np.array(halves(1, 1)), 1440 * KWH)
    month.add_hourly_site(standing("a1", profiled_from=1), np.array(halves(0, 0)), 1080 * KWH)
    for _ in range(2):
        month.add_monthly_site(dossier(wh={APRIL: 2340 * KWH}), [(1, 30, "Q")])
    # a doubles to its volume, a1 follows the inflow, and b's 4680 kWh follow 10 − 2 and 20 − 2.
    a, a1, b = month.metered["a"]["P"].tolist(), month.metered["a1"]["P"].tolist(), month.group_b(["Q"])["Q"]
    assert (a, a1, b) == (halves(2, 2), halves(1, 2), halves(4, 9))
    assert month.losses([a, a1, b]) == halves(3, 7)
    assert close(residual=False).losses([a]) == []


def test_boundary_point_is_adjusted_to_its_volume_over_its_days_in_service():
    idle = point(halves(0, 0), "local_generator", "P", 360 * KWH, start=april(16))
    ended = point(halves(0, 0), "local_generator", "P", 720 * KWH, end=april(15))
    month = close(point(halves(10, 20), certified_wh=11_880 * KWH), idle, ended)
    assert (month.inflow, month.bought_wh) == (halves(13, 23), {"P": 1080 * KWH})
    assert month.inflow_by_kind["local_generator"].tolist() == halves(2, 1)


def test_site_with_no_volume_keeps_its_daily_graphs_and_is_estimated():
    month = close()
    sites = [month.add_hourly_site(standing(), np.array(halves(1, 2)), certified) for certified in (None, 1080 * KWH)]
    assert [site[:4] for site in sites] == [
        ("a", 1080 * KWH, estimated, [(WHOLE[0], 1080 * KWH)]) for estimated in (True, False)
    ]
    assert (sites[0].hours.tolist(), month.metered["a"]["P"].tolist()) == (halves(1, 2), halves(2, 4))


@pytest.mark.parametrize(
    ("rules", "series", "hours"), [("in-force", "a1", halves(2, 4)), ("draft-2018", "a", halves(3, 3))]
)
@pytest.mark.parametrize("fault", [{"mismatch": True}, {"profiled_from": 30}])
def test_unreliable_site_is_profiled_for_the_whole_month_where_there_is_a_profile(rules, series, hours, fault):
    site = close(rules=rules).add_hourly_site(standing(**fault), np.array(halves(1, 1)), 2160 * KWH)
    assert (site.series, site.hours.tolist()) == (series, hours)


def test_incentive_coefficients_shape_an_unreliable_sites_days():
    month = close(incentive=[Decimal(1)] + [Decimal(0)] * 23)
    site = month.add_hourly_site(standing(mismatch=True), np.array(halves(0, 0)), 45 * KWH)
    assert site.hours[[0, 1, 360]].tolist() == [KWH, 0, 2 * KWH]


def test_each_day_of_an_hourly_site_goes_to_the_supplier_of_that_day():
    month = close(defaults=P_DEFAULTS)
    site = month.add_hourly_site(standing(spans=[(1, 5, "Q"), (16, 30, "P")]), np.array(halves(0, 0)), 480 * KWH)
    assert site.parts == [((1, 5, "Q"), 120 * KWH), ((16, 20, "P"), 120 * KWH), ((21, 30, "L"), 240 * KWH)]
    assert month.metered["a"]["L"].tolist() == [0] * 480 + [KWH] * 240


def test_site_in_b_with_no_volume_takes_its_average_day_for_each_supplied_day():
    assert close().add_monthly_site(dossier(wh={"2026-03": 3100}), [(11, 30, "P")]) == ClosedSite(
        "b", 2000, True, [((11, 30, "P"), 2000)]
    )
    assert close().add_monthly_site(dossier(), WHOLE).volume_wh == 0


def test_volume_of_b_is_shared_with_the_last_resort_by_days_or_by_its_given_parts():
    month = close(defaults=P_DEFAULTS)
    assert month.add_monthly_site(dossier(wh={APRIL: 3000}), WHOLE) == ClosedSite(
        "b", 3000, False, [((1, 20, "P"), 2000), ((21, 30, "L"), 1000)]
    )
    month.add_monthly_site(dossier(parts=[(1, 1, 20), (50, 21, 30)]), WHOLE)
    assert month.b_volumes == {"P": {(1, 20): 2001}, "L": {(21, 30): 1050}}


def test_group_b_is_rounded_as_the_settings_say():
    month = close(rounding="last-hour")
    month.add_monthly_site(dossier(wh={APRIL: 5 * KWH}), WHOLE)
    assert month.group_b(["P"]) == {"P": [0] * 719 + [5 * KWH]}


def test_inflow_is_whole_wh_and_zero_with_no_boundary():
    assert close(point([2**53 + 1] * 720)).inflow[0] == 2**53 + 1
    assert MonthClose(APRIL, law(), LastResort(None, []), [], None).inflow == [0] * 720


@pytest.mark.parametrize(("adjustment", "hours"), [("all-hours", halves(3, 6)), ("substituted-first", halves(4, 5))])
def test_substituted_hours_of_sites_and_boundary_points_take_the_difference_by_the_setting(adjustment, hours):
    substituted = np.arange(720) >= 360
    grid = point(halves(4, 8), certified_wh=3240 * KWH)._replace(substituted=substituted)
    month = close(grid, adjustment=adjustment)
    site = month.add_hourly_site(standing(), np.array(halves(4, 8)), 3240 * KWH, substituted)
    assert month.inflow == site.hours.tolist() == hours


@pytest.mark.parametrize(
    ("export_profile", "certified_out_wh", "hours"),
    [("net", None, halves(-1, -2)), ("measured", None, halves(1, -4)), ("measured", 3240 * KWH, halves(2, -5))],
)
def test_unreliable_exporter_has_only_its_in_profiled_by_the_setting(export_profile, certified_out_wh, hours):
    export = Export(np.array(halves(0, 6)), certified_out_wh)
    month = close(export_profile=export_profile)
    site = month.add_hourly_site(standing(mismatch=True), np.array(halves(0, 0)), -1080 * KWH, export=export)
    assert site.hours.tolist() == hours


def test_boundary_volume_is_the_certified_one_and_none_without_it():
    assert boundary_volume(APRIL, point(halves(10, 20), certified_wh=11_000 * KWH)) == 11_000 * KWH
    assert boundary_volume(APRIL, point(halves(10, 20))) is None


def test_sites_taken_as_columns_in_two_partitions_add_up():
    one, other = close(), close()
    daily = np.array([halves(1, 1), halves(1, 2)])
    # The first doubles to its volume; the second has none, and stays.
    assert one.add_reliable_sites("P", daily, [1440 * KWH, None]).tolist() == [halves(2, 2), halves(1, 2)]
    one.add_monthly_sites("Q", [1000 * KWH, 1000 * KWH])
    other.add_reliable_sites("P", daily[:1], [None])
    other.add_monthly_sites("Q", [1780 * KWH])
    one.add_sums(other.metered, other.b_volumes)
    assert (one.metered["a"]["P"].tolist(), one.b_volumes) == (halves(4, 5), {"Q": {(1, 30): 3780 * KWH}})


def test_site_in_b_with_no_volume_counts_its_average_day_for_each_supplied_day():
    assert estimated_volume(dossier(wh={"2026-03": 310 * KWH}), APRIL, [(1, 5, "P"), (21, 22, "Q")]) == 70 * KWH
    assert estimated_volume(dossier(), APRIL, WHOLE) == 0
