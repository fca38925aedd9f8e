"""The quick ways of reading JSON give what the exact one gives."""

import json
import random
from decimal import Decimal

import pytest

from oblik.intake.json_rows import read_json
from oblik.rules.arithmetic import to_wh


@pytest.mark.parametrize("decimals", [0, 3, 4])
@pytest.mark.parametrize("count", [1, 100])
def test_values_are_exact_to_the_wh_in_a_batch_and_alone(decimals, count):
    chance = random.Random(decimals)

    def value():
        return Decimal(chance.randrange(10 ** chance.randint(1, 9 + decimals))).scaleb(-decimals)

    days = [[None if count > 1 and chance.random() < 0.1 else value() for _ in range(24)] for _ in range(count)]
    texts = (",".join("null" if kwh is None else f"{kwh:f}" for kwh in day) for day in days)
    rows = ",".join(f'{{"point": "S", "day": "2026-03-10", "kwh": [{text}]}}' for text in texts)
    chunk = read_json("readings", f"[{rows}]".encode())
    assert [own.wh for own in chunk.readings] == [[None if kwh is None else to_wh(kwh) for kwh in day] for day in days]


@pytest.mark.parametrize("fault", [{"kwh": [-1] * 24}, {"day": "2026-03-29"}, {"point": "2,31282E+13"}, {"hour": 1}])
def test_one_bad_row_in_a_large_batch_is_named_and_the_rest_go_through(fault):
    rows = [{"point": f"S{n}", "day": "2026-03-10", "kwh": [1.5] * 24} for n in range(100)]
    rows[41] |= fault
    chunk = read_json("readings", json.dumps(rows).encode())
    assert ([problem.row for problem in chunk.rejected], len(chunk.readings)) == ([42], 99)
