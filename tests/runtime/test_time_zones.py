"""Every host agrees on the length of a day."""

import os
import subprocess
import sys
from importlib.resources import files


def test_host_with_other_zone_tables_has_the_same_days(tmp_path):
    (tmp_path / "Europe").mkdir()
    (tmp_path / "Europe" / "Kyiv").write_bytes((files("tzdata.zoneinfo") / "UTC").read_bytes())
    program = "from oblik.rules.time.days import date, hours_in; print(hours_in(date(2026, 3, 29)))"
    environment = os.environ | {"PYTHONTZPATH": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"23\n"
