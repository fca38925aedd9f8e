from decimal import Decimal

from oblik.rules.compensation.claim import last_carry_quarter, quarter_sums, with_carry_overs
from oblik.rules.compensation.formulas import month_claim
from oblik.rules.parameters import Terms
from oblik_schemas.compensation import CarryOver


def test_sum_moves_by_three_quarters_at_most():
    assert [last_carry_quarter(month, Terms()) for month in ("2018-10", "2018-12")] == ["2019-Q3"] * 2
    assert last_carry_quarter("2018-12", Terms(max_carry_quarters=1)) == "2019-Q1"


def test_carry_overs_change_what_is_payable_and_not_the_claim():
    moves = [CarryOver(start="2018-09", end="2018-10", uah=5), CarryOver(start="2018-10", end="2019-01", uah=30)]
    claims = [month_claim(month, []).model_copy(update={"total": Decimal(100)}) for month in ("2018-10", "2018-11")]
    october, november = (with_carry_overs(claim, moves) for claim in claims)
    assert (october.carried_in, october.carried_out, october.payable) == (5, 30, 75)
    assert (str(november.carried_in), str(november.carried_out)) == ("0.00", "0.00")
    assert quarter_sums([october, november]) == (200, 175)
