from decimal import Decimal
from fractions import Fraction

from oblik.rules.daily.channel import ChannelDay, Received
from oblik.rules.meters.scaling import at_boundary, multiplied, primary_wh, with_losses
from oblik_schemas.messages import Meter

METER = Meter(Decimal(40), loss_percent=Decimal("2.5"), no_load_w=8000)


def test_only_secondary_values_take_the_ratio_and_are_rounded_after_it():
    channel = ChannelDay([Received(1, [5]), Received(2, [1], secondary=[Decimal("0.0014")])])
    assert [reading.wh for reading in multiplied(channel, [METER]).received] == [[5], [56]]


def test_losses_add_to_in_and_take_from_out():
    assert (with_losses(80_000, "in", METER), with_losses(80_000, "out", METER)) == (90_000, 78_000)


def test_an_idle_or_missing_hour_has_no_no_load_losses():
    assert at_boundary([0, None, 1000], "in", [METER] * 3) == [0, None, 9025]


def test_what_registers_counted_is_rounded_after_the_ratio():
    assert primary_wh(Fraction(1, 3000), Meter(multiplier=Decimal("7.5"))) == 3
