"""Saves a clean case folder again, in one of the forms in which operators really get their data.

    python -m tests.intake.parsing.resave CASE OUT FORM
    python -m tests.intake.parsing.resave --list

It shares no code with the readers. A form with no time of receipt takes only the readings for which that time makes
no difference; the others stay in `readings_rest.csv`.
"""

import csv
import io
import json
import shutil
import sys
import tomllib
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path

import xlsxwriter

from tests.intake.parsing import layouts
from tests.intake.parsing.layouts import KYIV, Reading

TABLES = ("sites", "points", "switches", "defaults", "volumes", "coefficients", "declarations", "incentive", "prices")
IDS = {"site", "point", "supplier", "parent", "buyer"}
DAYS = {"day", "from", "to", "hourly_from", "registered_on"}
NUMBERS = {"kwh", "coefficient", "capacity_kw", "group_b_kwh", "group_a_kwh", "uah_per_mwh", "year", "hour"}
HOURS = [f"h{n}" for n in range(1, 26)]
HEADERS = {
    "site": "EIC-код площадки",
    "point": "ТОЧКА ОБЛІКУ",
    "supplier": "постачальник",
    "group": "Група",
    "consumer": "Назва споживача",
    "from": "Діє з",
    "to": "Діє до",
    "hourly_from": "АСКОЕ з",
    "mandatory": "Обов’язкова",
    "capacity_kw": "Дозволена потужність, кВт",
    "day": "ДАТА",
    "direction": "Напрям",
    "received_at": "Отримано",
    "month": "Місяць",
    "kwh": "Обсяг, кВт·год",
    "period": "Період",
    "coefficient": "Коефіцієнт",
    "year": "Рік",
    "hour": "Година",
    "group_b_kwh": "Група «б», кВт·год",
}
WORDS = {"a": "«а»", "b": "Б", "a1": "а1", "yes": "Так", "no": "ні", "in": "прийом", "out": "Віддача"}
LOOK_ALIKES = str.maketrans("ABCEHIKMOPTX", "АВСЕНІКМОРТХ")


@dataclass(frozen=True)
class Style:
    encoding: str = "utf-8"
    delimiter: str = ","
    local: bool = False
    thousands: str = ""
    decorated: bool = False
    ukrainian: bool = False
    workbook: bool = False
    suffix: str = ".csv"
    gap: str = ""


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def typed(column, text):
    """A cell as a spreadsheet holds it."""
    if column in NUMBERS or column in HOURS:
        return Decimal(text)
    if column in DAYS or column in ("month", "period"):
        return date.fromisoformat(f"{text}-01"[:10])
    if column == "received_at":
        moment = layouts.kyiv(text)
        return text if moment.fold else moment.replace(tzinfo=None)
    return text


def styled(column, text, style):
    if not text:
        return style.gap if column in HOURS else ""
    if style.ukrainian and column in IDS and len(text) == 16:
        return text.translate(LOOK_ALIKES)
    if style.ukrainian and column in ("group", "mandatory", "demoted", "direction"):
        return WORDS.get(text, text)
    if not (style.local or style.workbook):
        return text
    value = typed(column, text)
    if style.workbook:
        return value
    if isinstance(value, Decimal):
        return f"{value:,f}".replace(",", style.thousands if column != "year" else "").replace(".", ",")
    if isinstance(value, date):
        return value.strftime(
            "%d.%m.%Y %H:%M:%S" if isinstance(value, datetime) else "%d.%m.%Y"[3 * (len(text) == 7) :]
        )
    return value


def restyle(rows, style):
    header, *body = rows
    body = [[styled(column, text, style) for column, text in zip(header, row, strict=False)] for row in body]
    header = [HEADERS.get(name, name.upper()) for name in header] if style.ukrainian else header
    if style.decorated:
        totals = ["Разом:", *("1000" if name in NUMBERS or name in HOURS else "" for name in rows[0][1:])]
        return [
            ["Відомість обліку; додаток 1, до договору"],
            [],
            header,
            *body[:1],
            [""] * len(header),
            *body[1:],
            [],
            totals,
        ]
    return [header, *body]


def as_csv(rows, encoding="utf-8", delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(sheets):
    data = io.BytesIO()
    options = {"default_date_format": "dd.mm.yyyy hh:mm:ss", "strings_to_formulas": False, "in_memory": True}
    with xlsxwriter.Workbook(data, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def as_zip(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tables_of(folder, kinds=(*TABLES, "readings")):
    return [path for kind in kinds for path in sorted(folder.glob(f"{kind}*.csv"))]


def in_style(style, folder):
    for path in tables_of(folder):
        rows = restyle(read_csv(path), style)
        path.unlink()
        data = as_workbook({"Аркуш1": rows}) if style.workbook else as_csv(rows, style.encoding, style.delimiter)
        path.with_suffix(style.suffix).write_bytes(data)
    settings = folder / "settings.toml"
    settings.write_bytes(settings.read_text("utf-8").replace("\n", "\r\n").encode(style.encoding))


def in_zip(folder):
    for path in tables_of(folder):
        path.with_suffix(".zip").write_bytes(as_zip({"дані/таблиця.csv": path.read_bytes(), "__MACOSX/._x": b"\0"}))
        path.unlink()


def movable(readings, folder, timed):
    """Those that a form can take. `timed` says that it has a time of receipt."""
    counts = Counter((r.point, r.day, r.direction, r.received_at if timed else "") for r in readings)
    amendments = tomllib.loads((folder / "settings.toml").read_text("utf-8")).get("amendments", [])
    cutoff = min(["08:30", *(str(a["cutoff"]) for a in amendments if "cutoff" in a)])
    now = layouts.kyiv((folder / "as-of").read_text().strip()) if (folder / "as-of").exists() else datetime.now(KYIV)
    for reading in readings:
        due = layouts.kyiv(f"{reading.day + layouts.DAY}T{cutoff}")
        in_time = not reading.received_at or layouts.kyiv(reading.received_at) <= due <= now
        alone = counts[reading.point, reading.day, reading.direction, reading.received_at if timed else ""] == 1
        yield alone and reading.is_valid() and (timed or (in_time and 0 <= (now.date() - reading.day).days < 365))


def in_layout(layout, timed, folder):
    rows = []
    for path in tables_of(folder, ["readings"]):
        header, *body = read_csv(path)
        rows += [dict(zip(header, row, strict=False)) for row in body]
        path.unlink()
    readings = [Reading.of(row) for row in rows]
    moves = list(movable(readings, folder, timed))
    columns = ["point", "day", "direction", "received_at", *HOURS]
    rest = [[row.get(name, "") for name in columns] for row, move in zip(rows, moves, strict=True) if not move]
    (folder / "readings_rest.csv").write_bytes(as_csv([columns, *rest]))
    content, sender = layout([reading for reading, move in zip(readings, moves, strict=True) if move])
    if isinstance(content, str):
        (folder / "readings_sent.txt").write_bytes(content.encode("cp1251"))
    elif isinstance(content, dict):
        (folder / "readings_sent.xlsx").write_bytes(as_workbook(content))
    else:
        (folder / "readings_sent.csv").write_bytes(as_csv(content))
    lines = ["", "[senders.sent]", 'files = ["readings_sent.*"]']
    lines += [f"{name} = {json.dumps(value)}" for name, value in sender.items() if name != "codes"]
    if "codes" in sender:
        lines.append("[senders.sent.codes]")
        lines += [f'"{code}" = {{ point = "{p}", direction = "{d}" }}' for (p, d), code in sender["codes"].items()]
    with (folder / "settings.toml").open("a", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")


STYLES = {
    "utf8-mark": Style("utf-8-sig"),
    "utf16-tabs": Style("utf-16", "\t", local=True, suffix=".txt"),
    "cp1251": Style("cp1251", ";", local=True, thousands="\xa0"),
    "quoted-commas": Style(local=True, thousands=" "),
    "title-and-totals": Style(decorated=True),
    "ukrainian": Style("cp1251", ";", local=True, thousands=" ", decorated=True, ukrainian=True, gap="-"),
    "missing-word": Style(gap="MISSING"),
    "xlsx": Style(workbook=True, suffix=".xlsx"),
    "xlsx-named-csv": Style(workbook=True, decorated=True, ukrainian=True),
}
FORMS = {
    **{name: partial(in_style, style) for name, style in STYLES.items()},
    "zip": in_zip,
    **{name: partial(in_layout, layout, True) for name, layout in layouts.TIMED.items()},
    **{name: partial(in_layout, layout, False) for name, layout in layouts.UNTIMED.items()},
}


def resave(case, out, form):
    out.mkdir(parents=True, exist_ok=True)
    if any(out.iterdir()):
        raise FileExistsError(f"{out} is not empty")
    shutil.copytree(case, out, dirs_exist_ok=True, copy_function=shutil.copyfile)
    out.chmod(0o755)
    FORMS[form](out)


if __name__ == "__main__":
    if sys.argv[1:] == ["--list"]:
        print(*FORMS, sep="\n")
    elif len(sys.argv) == 4 and sys.argv[3] in FORMS:
        resave(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
    else:
        sys.exit(f"{__doc__}\nFORM is one of: {', '.join(FORMS)}")
