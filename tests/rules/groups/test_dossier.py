from datetime import date

import pytest

from oblik.rules.groups.dossier import NO_POINT, Certified, Dated, Dossier, extend, points_on, supplier_on, volume_over
from oblik.rules.parameters import Terms
from oblik.rules.time.day_set import DaySet
from oblik_schemas.messages import Attachment
from tests.rules.support import APRIL, april, contract, dossier

LIMIT_WH = 50_000_000
EXPORTS = [Attachment("point", exports=True)]


@pytest.mark.parametrize(
    ("contracts", "switches", "spans"),
    [
        ([contract()], [], [(1, 30, "P")]),
        ([contract(start=april(2))], [], [(2, 30, "P")]),
        ([contract(end=april(20))], [], [(1, 20, "P")]),
        ([contract(end=date(2026, 3, 31))], [], []),
        ([contract(withdrawn=True)], [], []),
        ([contract(), contract("Q", start=april(11))], [], [(1, 10, "P"), (11, 30, "Q")]),
        ([contract(), contract(start=april(11))], [], [(1, 30, "P")]),
        ([contract(end=april(5)), contract(start=april(11))], [], [(1, 5, "P"), (11, 30, "P")]),
        ([contract()], [Dated(0, april(30), "Q")], [(1, 29, "P"), (30, 30, "Q")]),
        ([contract()], [Dated(0, date(2026, 3, 5), "Q"), Dated(0, april(9), "R", True)], [(1, 30, "Q")]),
        ([contract(start=april(5))], [Dated(0, april(4), "Q")], [(5, 30, "P")]),
        ([contract(start=april(5))], [Dated(0, april(5), "Q")], [(5, 30, "Q")]),
    ],
)
def test_later_period_or_switch_ends_the_one_before(contracts, switches, spans):
    assert dossier(*contracts, switches=switches).spans(APRIL) == spans


def test_day_belongs_to_the_supplier_whose_span_covers_it():
    spans = []
    for span in [(2, 3, "P"), (4, 4, "Q"), (5, 6, "Q"), (8, 8, "Q")]:
        extend(spans, span)
    assert spans == [(2, 3, "P"), (4, 6, "Q"), (8, 8, "Q")]
    assert [supplier_on(spans, number) for number in (1, 2, 3, 4, 7)] == [None, "P", "P", "Q", None]


def test_volume_is_as_given_or_the_sum_of_parts_that_cover_the_supplied_days():
    assert dossier(wh={"2026-03": 9, APRIL: 7}, parts=[(1, 0, 10)]).volume(APRIL) == 7
    assert dossier(parts=[(1, 0, 10), (2, 11, 0)]).volume(APRIL) == 3
    assert dossier(parts=[(1, 0, 10), (2, 12, 0)]).volume(APRIL) is None
    late_start = dossier(contract(start=april(29)), parts=[(2, 29, 30)])
    assert (list(late_start.supplied_days(APRIL)), late_start.volume(APRIL)) == ([29, 30], 2)


def test_withdrawn_volumes_and_other_months_do_not_count():
    volumes = [
        Certified(0, APRIL, 5, withdrawn=True),
        Certified(0, APRIL, 5, 1, 30, True),
        Certified(0, "2026-05", 5, 1, 31),
    ]
    site = Dossier([contract()], volumes)
    assert (site.volume(APRIL), site.parts(APRIL), site.parts("2026-05")) == (None, [], volumes[2:])


def test_average_day_is_last_months_volume_over_its_supplied_days_or_else_the_month_before():
    assert dossier(wh={"2026-02": 2800, "2026-03": 47}).average_day(APRIL) == (2, "2026-03")
    assert dossier(wh={"2026-02": 2800}).average_day(APRIL) == (100, "2026-02")
    assert dossier(contract(start=date(2026, 3, 22)), wh={"2026-03": 1000}).average_day(APRIL) == (100, "2026-03")
    assert dossier(wh={"2026-01": 3100}).average_day(APRIL) is None
    assert dossier(contract(start=april(1)), wh={"2026-03": 1000}).average_day(APRIL) is None


@pytest.mark.parametrize(
    ("site", "mandatory", "plain"),
    [
        (Dossier(), False, True),
        (dossier(), False, True),
        (dossier(contract(mandatory=True)), True, False),
        (dossier(contract(mandatory=False, capacity_w=10**6)), False, True),
        (dossier(contract(capacity_w=149_999)), False, True),
        (dossier(contract(capacity_w=150_000)), True, False),
        (dossier(contract(capacity_w=150_000, category="household")), False, False),
        (dossier(contract(hourly_billing=True, category="household")), True, False),
        (dossier(contract(category="household"), points=EXPORTS), True, False),
        (dossier(wh={"2026-03": LIMIT_WH}), False, True),
        (dossier(wh={"2026-03": LIMIT_WH + 1}), True, False),
        (dossier(wh={"2026-02": LIMIT_WH - 1, "2026-03": LIMIT_WH + 1}), False, False),
        (dossier(contract(parent="top")), False, False),
        (dossier(contract(group="a")), False, False),
        (dossier(contract(hourly_from=april(1))), False, False),
        (dossier(contract(group="a", withdrawn=True), contract(start=april(1))), False, True),
    ],
)
def test_site_is_mandatory_as_set_or_by_the_drafts_criteria(site, mandatory, plain):
    assert (site.mandatory(APRIL, Terms()), site.plain(Terms())) == (mandatory, plain)


@pytest.mark.parametrize(
    ("month", "counts"), [("2025-03", False), ("2025-04", True), ("2026-03", True), (APRIL, False)]
)
def test_mean_for_mandatory_is_over_the_twelve_months_before(month, counts):
    assert dossier(wh={month: LIMIT_WH + 1}).mandatory(APRIL, Terms()) is counts


def test_site_whose_parts_add_up_to_a_large_month_is_not_plain():
    sites = [dossier(parts=[(LIMIT_WH, 1, 10), (wh, 11, 0)]) for wh in (0, 1)]
    assert [site.plain(Terms()) for site in sites] == [True, False]


def test_site_with_no_point_in_service_has_one_with_its_own_id():
    point = Attachment("point", start=april(10))
    assert [points_on("S", [point], april(number)) for number in (9, 10)] == [[Attachment("S")], [point]]


def test_own_id_is_no_point_of_a_site_while_it_serves_another():
    site = dossier(points=[Attachment("new", start=april(20))], lent=[Attachment("S", start=april(10))])
    found = [points_on("S", site.meters_in(APRIL), april(number)) for number in (9, 10, 20)]
    assert [[point.point for point in points] for points in found] == [["S"], [NO_POINT], ["new"]]
    assert site.meters_in("2026-03") == []


def test_no_period_reaches_a_day_outside_it():
    old = contract(start=april(3), end=april(10), parent="top")
    new = contract(start=april(16), hourly_from=april(20))
    site = dossier(old, new)
    assert [site.contract_on(april(number)) for number in (2, 3, 10, 11, 16)] == [None, old, old, None, new]
    assert [site.contract_near(april(number)) for number in (2, 15, 16)] == [old, old, new]
    assert [site.contract_in(month) for month in ("2026-03", APRIL, "2026-05")] == [old, old, new]
    assert site.periods_in(APRIL, 5, 17) == [(5, 10, old), (16, 17, new)]
    assert (site.parent_spans(APRIL), site.metered_days(APRIL)) == ([(3, 10, "top")], DaySet.between(20, 30))
    assert (site.hourly_in("2026-03"), site.hourly_in(APRIL)) == (False, True)


def test_mandatory_is_judged_by_the_first_supplied_day_of_the_month():
    grows = dossier(contract(start=april(5)), contract(start=april(6), capacity_w=150_000))
    exports = dossier(points=[Attachment("point", True, april(2))])
    for site in (grows, exports):
        assert [site.mandatory(month, Terms()) for month in (APRIL, "2026-05")] == [False, True]
        assert not site.plain(Terms())


def test_boundary_points_id_is_no_site():
    site = dossier(on_boundary=True)
    assert (site.spans(APRIL), site.periods, site.id_is_disputed) == ([], [], True)


def test_replaced_volume_is_kept_apart_from_those_that_stand():
    site = dossier(wh={"2026-03": 5, APRIL: 7})
    site.file_volumes(APRIL, [*site.received_volumes(APRIL), Certified(1, APRIL, 9)])
    assert ([row.wh for row in site.volume_rows(APRIL)], site.volume("2026-03")) == ([9], 5)
    assert [row.wh for row in site.received_volumes(APRIL)] == [7, 9]


def test_volume_by_direction_is_unknown_until_each_direction_has_come():
    taken, given = Certified(0, APRIL, 9, direction="in"), Certified(0, APRIL, 2, direction="out")
    month = DaySet.between(1, 30)
    assert [volume_over(rows, month, month) for rows in ([taken], [given], [taken, given])] == [None, None, 7]
    assert Dossier([contract()], [taken]).volume(APRIL) == 9
    assert Dossier([contract()], [taken], points=EXPORTS).volume(APRIL) is None


def test_in_and_out_are_known_apart_only_where_the_volume_is_given_by_direction():
    site = Dossier([contract()], [Certified(0, APRIL, 900, direction="in"), Certified(0, APRIL, 200, direction="out")])
    assert (site.volume_out(APRIL), site.average_in(APRIL)) == (200, 30)
    assert (dossier(wh={APRIL: 700}).volume_out(APRIL), dossier(wh={APRIL: 700}).average_in(APRIL)) == (None, None)


def test_registers_give_a_volume_only_where_none_is_certified():
    site = dossier(wh={APRIL: 7})
    site.register_wh = {"2026-03": 5, APRIL: 6}
    assert (site.certified_volume("2026-03"), site.volume("2026-03"), site.volume(APRIL)) == (None, 5, 7)
