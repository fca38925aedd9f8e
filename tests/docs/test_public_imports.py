"""The Python imports that docs/architecture.md calls public, used as the manual uses them."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path
from textwrap import dedent

import pytest

from oblik.formats.compensation import File, Files, compute
from oblik.formats.makets import write_maket
from oblik.rules.compensation import NoClaim

MANUAL = (Path(__file__).parents[2] / "docs/compensation.md").read_text()


def test_manuals_code_computes_the_manuals_claim():
    volumes = dedent(re.search(r"    consumer,voltage_class,month,kind.*?\n\n", MANUAL, re.DOTALL)[0])
    names = {"data": volumes.encode()}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], names)
    assert names["result"].total == Decimal(9000)
    assert {"compensation.csv", "form-1.xlsx", "form-4.xlsx"} <= names["files"].keys()


def test_file_with_no_usable_line_raises_no_claim():
    with pytest.raises(NoClaim):
        compute("2018-Q4", Files(File("volumes.csv", b"consumer,voltage_class,month,kind,zone,mwh,tariff,rate\n")))


def test_maket_is_written_in_whole_kwh():
    written = write_maket("30817", date(2026, 3, 15), "000057", {"1234": [2000] * 24})
    assert written.decode().splitlines() == ["((//30817:0315:000057:++", "(1234):48:" + "2:" * 24, "==))"]
