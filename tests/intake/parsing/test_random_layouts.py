"""Known readings, written in random layouts with their evidence in random places, are read right or refused."""

import random
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from oblik.intake.chunks import UnreadableFile
from tests.intake.parsing.layouts import KYIV, starts
from tests.intake.parsing.resave import as_csv, as_workbook
from tests.intake.parsing.support import EIC, read

FILES = 300
# Each workbook is read by a process of its own, so there are few.
WORKBOOKS = 15
DAYS = [date(2026, 3, 14), date(2026, 3, 15)]
ENERGY = {-3: ["Вт·год", "Wh"], 0: ["кВт·год", "kWh", "кВт.ч"], 3: ["МВт·год", "MWh", "тис. кВт·год", "тыс. кВт.ч"]}
POWER = {0: ["Середня потужність, кВт", "Mean power, kW"], 3: ["Профіль потужності, МВт", "Средняя мощность, МВт"]}
DIRECTIONS = {"in": ["A+", "прийом", "прием"], "out": ["А-", "віддача", "отдача"]}
MONTHS = ["березень 2026", "за март 2026 г.", "03.2026", "March 2026"]
HARMLESS = [
    "Погодинне споживання електроенергії",
    "Додаток до договору № 7 від 15.01.2025",
    "Дозволена потужність 1,5 МВт",
    "Тариф 1850,25 грн/МВт·год",
    "ПС 110/10 кВ, Т-1 2,5 МВА",
    "Сформовано 02.04.2026",
]


@dataclass
class Texts:
    title: list = field(default_factory=list)
    note: list = field(default_factory=list)
    sheet: list = field(default_factory=list)
    file: list = field(default_factory=list)
    header: list = field(default_factory=list)
    cells: list = field(default_factory=list)


def day_rows(cells, minutes, zone, short_days):
    labels = [f"{start:%H:%M}-{start + timedelta(minutes=minutes):%H:%M}" for start in clock(DAYS[0], minutes, KYIV)]
    return ["Дата"], labels, [([day.day if short_days else f"{day:%d.%m.%Y}"], cells[day]) for day in DAYS]


def day_columns(cells, minutes, zone, short_days):
    _, labels, rows = day_rows(cells, minutes, zone, short_days)
    body = [([label], [values[place] for _, values in rows]) for place, label in enumerate(labels)]
    return ["Година"], [keys[0] for keys, _ in rows], body


def interval_rows(cells, minutes, zone, short_days):
    step = timedelta(minutes=minutes)
    ends = (
        (start + step, cell) for day in DAYS for start, cell in zip(clock(day, minutes, zone), cells[day], strict=True)
    )
    return ["Кінець інтервалу"], ["Обсяг"], [([f"{end:%d.%m.%Y %H:%M}"], [cell]) for end, cell in ends]


def clock(day, minutes, zone):
    return [datetime.astimezone(start, zone) for start in starts(day, minutes)]


def random_file(dice, is_workbook):
    """Its name, its bytes, its readings, and whether something in it contradicts the rest."""
    layout = dice.choice([day_rows, day_columns, interval_rows])
    minutes = dice.choice([60, 30, 15])
    is_power = dice.random() < 0.3
    exponent = dice.choice(list(POWER if is_power else ENERGY))
    direction = dice.choice(list(DIRECTIONS))
    zone = dice.choice([KYIV, UTC]) if layout is interval_rows else KYIV
    short_days = layout is not interval_rows and dice.random() < 0.5
    texts = Texts()
    outside = ["title", "note", "file", *(["sheet"] if is_workbook else [])]

    def say(words, places):
        getattr(texts, dice.choice(places)).append(words)

    if is_power or exponent or dice.random() < 0.5:
        say(dice.choice((POWER if is_power else ENERGY)[exponent]), [*outside, "header", "cells"])
    if direction == "out" or dice.random() < 0.5:
        say(dice.choice(DIRECTIONS[direction]), [*outside, "header", "cells"])
    if zone is UTC:
        say("UTC", outside)
    if short_days:
        say(dice.choice(MONTHS), [place for place in outside if place != "note"])
    say(f"Точка обліку № {EIC}", [place for place in outside if place != "sheet"])
    for words in dice.sample(HARMLESS, dice.randrange(3)):
        say(words, ["title", "note"])
    # A wrong word beside a right one.
    lies = [*([dice.choice(ENERGY[0])] if exponent else []), *(["A+"] if direction == "out" else [])]
    if is_contradicted := bool(lies) and dice.random() < 0.25:
        say(dice.choice(lies), outside)

    per_hour = 60 // minutes
    parts = {day: [dice.randrange(900_000) for _ in range(24 * per_hour)] for day in DAYS}
    scale = Decimal(per_hour if is_power else 1).scaleb(-3 - exponent)
    cells = {day: [wh * scale if is_workbook else f"{wh * scale:f}" for wh in parts[day]] for day in DAYS}
    keys, labels, body = layout(cells, minutes, zone, short_days)
    keys += [f"Ознака {letter}" for letter in "АБ"[: len(texts.cells)]]
    header = [[*keys, ", ".join(texts.header)], [*[""] * len(keys), *labels]] if texts.header else [[*keys, *labels]]
    rows = [*([line] for line in texts.title), *header, *([*key, *texts.cells, *values] for key, values in body)]
    rows += [[], *([line] for line in texts.note), ["Директор", "", "І. Петренко"]]
    name = "_".join(["readings", *texts.file])
    if is_workbook:
        sheet = ", ".join(texts.sheet)
        if len(sheet) > 31:
            return random_file(dice, is_workbook)
        data = as_workbook({sheet or "Аркуш1": rows})
    else:
        data = as_csv(rows, dice.choice(["utf-8", "cp1251", "utf-16"]), dice.choice(";\t"))
    hours = {
        day: [sum(parts[day][first : first + per_hour]) for first in range(0, 24 * per_hour, per_hour)] for day in DAYS
    }
    return f"{name}.dat", data, [(EIC, day, direction, hours[day]) for day in DAYS], is_contradicted


def test_known_readings_are_read_right_or_refused():
    outcomes = Counter()
    for seed in range(FILES):
        name, data, known, is_contradicted = random_file(random.Random(seed), seed < WORKBOOKS)
        try:
            got = read(data, name)
        except UnreadableFile:
            outcomes[is_contradicted, "refused"] += 1
            continue
        readings = [(r.point, r.day, r.direction, r.wh) for r in got.readings]
        assert all(reading in known for reading in readings), f"seed {seed}"
        assert readings == known or got.rejected, f"seed {seed}"
        outcomes[is_contradicted, "refused" if got.rejected else "read"] += 1
    assert outcomes[True, "refused"] > 0 == outcomes[True, "read"]
    assert outcomes[False, "read"] > 9 * outcomes[False, "refused"], outcomes
