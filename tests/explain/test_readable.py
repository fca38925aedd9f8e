from types import SimpleNamespace

import pytest

from oblik.explain.readable import Readable
from oblik.explain.steps import Working


def test_step_is_worded_and_worked_in_kwh():
    work = Working()
    work.given(residual=6_000_500, residual_before=1500, share="329126169/555135038", b_before=1000)
    work.step("b", "5.3", "1000 × round((residual_before + residual) × share / 1000) − b_before", 3_557_000)
    readable = Readable(SimpleNamespace(inputs=work.inputs, steps=work.steps), "uk")
    assert (
        readable.formula(work.steps[0])
        == "округлити до цілих кВт·год ((залишок попередніх годин + залишок) × частка) − група «б» попередніх годин"
    )
    assert (
        readable.worked(work.steps[0]) == "округлити до цілих кВт·год ((1,500 + 6\u00a0000,500) × 0,592875871…) − 1,000"
    )


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (-1, "Wh", "−0.001"),
        (24, "number", "24"),
        ("1/8", "ratio", "0.125"),
        ("10", "ratio", "10"),
        ("2/3", "ratio", "0.666666667…"),
        (None, "Wh", "—"),
    ],
)
def test_only_energy_is_scaled_and_only_a_rounded_ratio_is_marked(value, unit, shown):
    assert Readable(SimpleNamespace(inputs=[], steps=[]), "en").value(value, unit) == shown
