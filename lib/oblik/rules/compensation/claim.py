"""A quarter's claim for time-of-use compensation. Items and formulas are those of the 2018 procedure."""

from collections.abc import Sequence
from decimal import Decimal

from oblik.rules.compensation.formulas import ZERO, quarter_of
from oblik.rules.parameters import Terms
from oblik.rules.time.days import add_months
from oblik_schemas.compensation import CarryOver, MonthClaim
from oblik_schemas.inputs import Problem


class NoClaim(ValueError):
    """There is nothing to compute a claim from. `rejected` holds the rows refused on the way."""

    def __init__(self, cause: str, rejected: Sequence[Problem] = ()) -> None:
        super().__init__(cause)
        self.rejected = list(rejected)


def last_carry_quarter(origin: str, terms: Terms) -> str:
    """The latest quarter to which a sum of the month `origin` may be moved [compensation, 10]."""
    return quarter_of(add_months(origin, 3 * terms.max_carry_quarters))


def with_carry_overs(claim: MonthClaim, decisions: Sequence[CarryOver]) -> MonthClaim:
    """What is payable for a month after the regulator has moved sums in and out [compensation, 8, 10]."""
    carried_in = sum((row.uah for row in decisions if row.end == claim.month), ZERO)
    carried_out = sum((row.uah for row in decisions if row.start == claim.month), ZERO)
    payable = claim.total + carried_in - carried_out
    return claim.model_copy(update={"carried_in": carried_in, "carried_out": carried_out, "payable": payable})


def quarter_sums(months: Sequence[MonthClaim]) -> tuple[Decimal, Decimal]:
    """The quarter's claim, and what is payable: the sums of its months [compensation, formula 24]."""
    return sum((month.total for month in months), ZERO), sum((month.payable for month in months), ZERO)
