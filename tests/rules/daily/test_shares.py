from datetime import date
from fractions import Fraction

from oblik.rules.daily.shares import (
    Declared,
    InDefault,
    LastResort,
    Shares,
    average_days_in_b,
    day_shares,
    share_holders,
    share_month,
)
from oblik.rules.groups.dossier import Dated
from oblik.rules.parameters import Terms
from tests.rules.support import APRIL, april, contract, dossier, standing

DECLARED = [Declared(0, "P", None, 10, None), Declared(0, "Q", None, 30, None), Declared(0, "P", april(10), 20, None)]


def switching(day, **fields):
    return dossier(switches=[Dated(0, day, "Q")], **fields)


def holders(site, standings=None, month=APRIL, **terms):
    return dict(share_holders(site, standings or {}, month, Terms(**terms)))


def test_share_is_the_suppliers_part_of_the_volumes_of_two_months_before():
    shares = day_shares(april(1), {"P": 2, "Q": 1, "R": -5, "S": 0}, DECLARED, {}, Terms())
    assert shares == Shares("volumes", {"P": 2, "Q": 1})
    assert [shares.of(supplier) for supplier in "PQR"] == [Fraction(2, 3), Fraction(1, 3), 0]
    assert (Shares("none", {}).of("P"), share_month("2026-02")) == (0, APRIL)


def test_declaration_applies_from_the_day_after_it_is_registered():
    terms = Terms(shares_by="declarations")
    found = [day_shares(april(number), {"P": 1}, DECLARED, {}, terms) for number in (10, 11)]
    assert found == [Shares("declarations", {"P": 10, "Q": 30}), Shares("declarations", {"P": 20, "Q": 30})]


def test_with_no_volumes_declarations_count_and_with_neither_the_residual_is_unallocated():
    assert day_shares(april(1), {"P": 0}, DECLARED, {}, Terms()).basis == "declarations"
    assert day_shares(april(1), {}, [], {}, Terms()) == Shares("none", {"unallocated": 1})


def test_share_of_a_supplier_in_default_is_merged_into_the_last_resorts():
    assert day_shares(april(1), {"P": 2, "Q": 1}, [], {"P": "Q"}, Terms()).weights == {"Q": 3}
    assert day_shares(april(1), {}, DECLARED, {"P": "Q"}, Terms()).weights == {"Q": 40}


def test_last_resort_takes_over_from_the_first_day_of_a_default_to_its_last():
    defaults = [
        InDefault(0, "P", april(10), april(12), False),
        InDefault(0, "Q", april(1), None, True),
        InDefault(0, "R", april(13), None, False),
    ]
    resort = LastResort("L", defaults)
    assert [resort.takeovers(april(number)) for number in (9, 10, 12, 13)] == [{}, {"P": "L"}, {"P": "L"}, {"R": "L"}]
    assert resort.spans([(2, 30, "P")], APRIL) == [(2, 9, "P"), (10, 12, "L"), (13, 30, "P")]
    assert LastResort("L", defaults[:1]).spans([(1, 11, "P")], APRIL) == [(1, 9, "P"), (10, 11, "L")]
    assert (resort.spans([(1, 30, "S")], APRIL), LastResort(None, defaults).takeovers(april(10))) == (
        [(1, 30, "S")],
        {},
    )


def test_volume_counts_for_the_supplier_of_the_25th_and_of_the_1st():
    assert holders(switching(date(2026, 3, 25))) == {"25th": "Q", "1st": "Q"}
    assert holders(switching(date(2026, 3, 26))) == {"25th": "P", "1st": "Q"}
    assert holders(switching(april(2))) == {"25th": "P", "1st": "P"}
    assert holders(dossier(contract(start=april(1)))) == {"1st": "P"}
    assert holders(switching(date(2026, 2, 28)), month="2026-03", share_list_day=30)["25th"] == "Q"


def test_volume_counts_only_while_the_site_is_in_b():
    moved = {"2026-02": standing("a"), "2026-03": standing("b"), APRIL: standing("a1")}
    assert holders(dossier(), moved) == {"25th": "P"}
    # A month with no standing takes the latest before it, or else the first.
    assert holders(dossier(), moved, "2026-07") == holders(dossier(), moved, "2026-01") == {}
    assert holders(dossier(), {APRIL: standing("b"), "2026-05": standing("a")}) == {"25th": "P", "1st": "P"}


def test_average_day_of_a_site_in_b_goes_to_the_supplier_of_each_day():
    site = switching(april(11), wh={"2026-03": 3100})
    assert average_days_in_b(site, {APRIL: standing("b")}, APRIL) == [((1, 10, "P"), 100), ((11, 30, "Q"), 100)]
    assert average_days_in_b(site, {APRIL: standing("a")}, APRIL) == average_days_in_b(dossier(), {}, APRIL) == []
