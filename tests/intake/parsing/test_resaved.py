"""A case saved in any form is read as the clean one is."""

import os
import random
from collections import Counter
from datetime import date, time
from functools import cache
from pathlib import Path

import pytest

from oblik.intake.chunks import Context
from oblik.intake.reader import folder_files, read_file
from oblik.intake.settings_file import read_settings
from oblik.rules.time.days import DAY, days_between, hours_in, stamp_at
from tests.intake.parsing import layouts
from tests.intake.parsing.resave import FORMS, resave
from tests.intake.parsing.support import EIC, HOURS, Read

# A folder of further cases to try, each with its `as-of`.
MORE = sorted(path.parent for path in Path(folder).glob("*/as-of")) if (folder := os.getenv("OBLIK_CASES")) else []
FILES = {
    "as-of": "2026-04-09T12:00",
    "settings.toml": 'operator = "OP"\nname = "АТ «Мережі»"\nfirst_month = "2025-10"\n',
    "sites.csv": f"""site,consumer,supplier,group,from,to,hourly_from,mandatory,demoted,parent,capacity_kw
{EIC},"ТОВ ""Ромашка"", цех; №1",62X375322404876J,a,,2026-01-31,,yes,,,1250.5
{EIC},Їжак,P,a1,2026-02-01,,2025-03-04,no,yes,,
00123,Разом,P,b,,,,,,{EIC},1.234
""",
    "points.csv": f"point,site,boundary,channels,buyer\n{EIC},{EIC},,in+out,\nG,,local_generator,in,P\n",
    "volumes.csv": f"site,month,kwh\n{EIC},2025-12,1218030.5\n00123,2026-01,-12.345\n",
    "coefficients.csv": "period,coefficient\n2026-03,0.1029\n2026-03-01,1.2\n",
    "switches.csv": "site,from,supplier\n00123,2026-02-03,Q\n",
    "defaults.csv": "supplier,from\nQ,2026-03-10\n",
    "declarations.csv": "supplier,month,group_b_kwh,registered_on\nQ,2026-01,1340019,2025-12-25\n",
    "incentive.csv": "year,hour,coefficient\n2026,1,0.037843\n",
    "prices.csv": "day,hour,uah_per_mwh\n2025-10-26,25,5600.25\n",
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, dice = tmp_path_factory.mktemp("case"), random.Random(1)
    lines = [f"point,day,direction,received_at,{HOURS}"]
    for day in days_between(date(2025, 10, 25), date(2025, 10, 27)) + days_between(date(2026, 3, 28), date(2026, 4, 1)):
        for point, direction, clock in [
            (EIC, "in", "06:00"),
            (EIC, "out", "08:30"),
            ("G", "in", "07:00"),
            ("G", "in", "14:00"),
            ("00123", "in", ""),
        ]:
            values = [f"{dice.randrange(3_000_000) / 1000:.3f}" for _ in range(hours_in(day))]
            if direction == "out":
                values[dice.randrange(len(values))], values[dice.randrange(len(values))] = "", "0"
            lines.append(f"{point},{day},{direction},{clock and f'{day + DAY}T{clock}'},{','.join(values)}")
    for name, text in {**FILES, "readings.csv": "\n".join(lines)}.items():
        (folder / name).write_text(text, "utf-8")
    return folder


@cache
def facts(folder, timed):
    settings = read_settings((folder / "settings.toml").read_bytes())
    context = Context(date.fromisoformat((folder / "as-of").read_text()[:10]), settings.senders)
    got = Read([chunk for path in folder_files(folder) for chunk in read_file(path.name, path.read_bytes(), context)])
    assert got.rejected == []
    assert got.rows
    assert got.readings
    times = Counter(got.channels)
    readings = Counter()
    for channel, reading in zip(got.channels, got.readings, strict=True):
        in_time = times[channel] == 1 and (reading.received_at or 0) <= stamp_at(reading.day + DAY, time(8, 30))
        readings[channel, tuple(reading.wh), None if in_time and not timed else reading.received_at] += 1
    return settings.model_dump(exclude={"senders"}), got.rows, readings


@pytest.mark.parametrize("form", FORMS)
def test_resaved_case_reads_as_the_clean_one(form, case, tmp_path):
    for clean in [case, *MORE]:
        copy, timed = tmp_path / clean.name, form not in layouts.UNTIMED
        resave(clean, copy, form)
        assert facts(copy, timed) == facts(clean, timed)
        lines = [len(p.read_bytes().splitlines()) for p in (*copy.glob("readings_rest.csv"), clean / "readings.csv")]
        assert len(lines) == 1 or lines[0] < lines[1] / 2, "most readings must take the new form"
