import io
from decimal import Decimal

import pytest
import typer
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from oblik.compensation.files import File, Files, compute
from oblik.compensation.sample import SAMPLE_QUARTER, write_sample
from oblik.reports.workbook.writer import Column, ReportTable, Sheet, to_xlsx
from oblik.rules.time.days import days_of
from oblik_cli.commands.compensation import compensation

HEAD = "consumer,voltage_class,month,kind,zone,mwh,tariff,rate\n"
VOLUMES = f"""{HEAD}=Завод,1,2018-10,forecast,night,100,2000,500
=Завод,1,2018-10,forecast,half_peak,50,2000,2040
=Завод,1,2018-10,forecast,peak,10,2000,3600
Млин,2,2018-04,forecast,night,20,2000,800
Млин,2,2018-04,forecast,day,15,2000,3000
Млин,2,2018-04,actual,night,10,2000,800
Млин,2,2018-04,actual,day,20,2000,3000
"""
ZONES = "zones,zone,months,hours,coefficient\n2,night,,23:00-07:00,0.4\n2,day,,07:00-23:00,1.5\n"
SITES = "consumer,voltage_class,month,site,zones,tariff\nКар'єр,2,2018-05,S1,2,2000\n"
GRAPHS = f"site,day,{','.join(f'h{n}' for n in range(1, 25))}\n" + "".join(
    f"S1,{day}{',1000' * 24}\n" for day in days_of("2018-05")
)
# 248 MWh by night and 496 by day.
FROM_GRAPHS = 744 * 2000 - (248 * 800 + 496 * 3000)


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(compensation)

    def invoke(volumes, *more, name="in.csv", quarter="2018-Q4", out="out", **files):
        for option, text in files.items():
            (tmp_path / f"{option}.csv").write_text(text, "utf-8")
            more += (f"--{option.replace('_', '-')}", str(tmp_path / f"{option}.csv"))
        if volumes is not None:
            (tmp_path / name).write_text(volumes, "utf-8")
        return CliRunner().invoke(
            app, [str(tmp_path / name), "--quarter", quarter, "--out", str(tmp_path / out), *more]
        )

    return invoke


def lines(tmp_path, name):
    return (tmp_path / "out" / name).read_text("utf-8").splitlines()


def sheet(tmp_path, form, name):
    book = CalamineWorkbook.from_filelike(io.BytesIO((tmp_path / "out" / f"form-{form}.xlsx").read_bytes()))
    return [[cell for cell in row if cell != ""] for row in book.get_sheet_by_name(name).to_python()]


def text(tmp_path, form, name="Заява"):
    return "\n".join(str(cell) for row in sheet(tmp_path, form, name) for cell in row).replace("\u00a0", " ")


def test_command_writes_the_claim_and_the_four_forms(run, tmp_path):
    moves = "from,to,uah,decision\n2018-10,2019-01,15000,постанова № 1\n"
    assert run(VOLUMES, "--licensee", "АТ «Мережі»", "--edrpou", "00130926", carry_overs=moves).exit_code == 0
    # 320,000 − 188,000, and −8,000 − 9,000.
    assert lines(tmp_path, "compensation.csv")[:3] == [
        "month,forecast,correction,total,carried_in,carried_out,payable",
        "2018-10,132000.00,-17000.00,115000.00,0.00,15000.00,100000.00",
        "2018-11,0.00,0.00,0.00,0.00,0.00,0.00",
    ]
    assert lines(tmp_path, "rejected.csv") == ["file,line,cause,code"]
    assert lines(tmp_path, "filing-dates.csv")[5].startswith("2018-09-20,2018-09-20,12,")
    claim = text(tmp_path, 1)
    assert "АТ «Мережі», код ЄДРПОУ 00130926" in claim
    assert "у IV кварталі 2018 року на загальну суму 115 000,00 грн (сто п'ятнадцять тисяч гривень 00 копійок)" in claim
    assert "ЧЕРНЕТКА" not in claim
    assert "постанова № 1" in text(tmp_path, 1, "Довідка")
    three_zones = ["=Завод", "1 клас", 160, 100, 50, 10, 2000, 320_000, 500, 2040, 3600, 188_000, 132_000]
    assert three_zones in sheet(tmp_path, 2, "Прогноз 2018-10")
    assert "(ст.2 × ст.7 + ст.3 × ст.8 + ст.4 × ст.9)" in text(tmp_path, 2, "Прогноз 2018-10")
    assert ["Усього", 30, 10, 20, 60_000, 68_000, -8000] in sheet(tmp_path, 3, "Факт 2018-04")
    assert "(ст.5 − ст.8)" in text(tmp_path, 3, "Факт 2018-04")
    assert "у II кварталі 2018 року на загальну суму −8 000,00 грн (мінус вісім тисяч гривень" in text(tmp_path, 4)


def test_unreadable_forecast_takes_its_actual_with_it_and_makes_the_forms_drafts(run, tmp_path):
    result = run(VOLUMES.replace("forecast,night,20", "forecast,night,x").replace("day,15", "day,-15"))
    assert result.exit_code == 1
    assert lines(tmp_path, "compensation.csv")[1].startswith("2018-10,132000.00,0.00,132000.00")
    rejected = lines(tmp_path, "rejected.csv")[1:]
    assert [row[:8] for row in rejected] == [f"in.csv,{line}" for line in (5, 6, 7, 8)]
    assert "mwh" in rejected[0]
    assert "ЧЕРНЕТКА" in text(tmp_path, 1)


def test_graphs_come_from_a_file_or_from_the_caller(run, tmp_path):
    assert run(VOLUMES, zones=ZONES, sites=SITES, graphs=GRAPHS).exit_code == 0
    assert Decimal(lines(tmp_path, "compensation.csv")[2].split(",")[2]) == FROM_GRAPHS
    files = Files(File("v.csv", VOLUMES.encode()), File("z.csv", ZONES.encode()), File("s.csv", SITES.encode()))
    result = compute("2018-Q4", files, lambda site, month: {day: [10**6] * 24 for day in days_of(month)})
    assert result.months[1].correction == FROM_GRAPHS


@pytest.mark.parametrize(
    ("sites", "graphs"),
    [(SITES, f"{GRAPHS}S1,2018-05-01{',7' * 24}\n"), (SITES + "Кар'єр,2,2018-05,S2,5,2000\n", GRAPHS)],
    ids=["a day given twice", "another site unreadable"],
)
def test_consumer_is_not_counted_from_part_of_its_graphs(run, tmp_path, sites, graphs):
    assert run(VOLUMES, zones=ZONES, sites=sites, graphs=graphs).exit_code == 1
    assert lines(tmp_path, "compensation.csv")[2].startswith("2018-11,0.00,0.00")


@pytest.mark.parametrize(
    ("volumes", "options", "cause"),
    [
        (None, {}, "cannot read"),
        (VOLUMES, {"quarter": "2018-4"}, "is not a quarter"),
        (VOLUMES, {"quarter": "2020-Q1"}, "no usable forecast for 2020-Q1"),
        (VOLUMES, {"sites": SITES}, "need a zone table"),
        (VOLUMES, {"out": "in.csv"}, "cannot write"),
        (VOLUMES, {"name": "compensation.csv", "out": "."}, "would overwrite the input"),
        ("a,b\n1,2\n", {}, "in.csv"),
    ],
    ids=range(7),
)
def test_status_2_names_the_cause_and_writes_no_form(run, tmp_path, volumes, options, cause):
    result = run(volumes, **options)
    assert (result.exit_code, cause in result.stderr, list(tmp_path.rglob("*.xlsx"))) == (2, True, [])


def test_sample_is_clean_and_has_both_tariffs_and_a_negative_line(tmp_path):
    write_sample(tmp_path / "s.csv")
    result = compute(SAMPLE_QUARTER, Files(File("s.csv", (tmp_path / "s.csv").read_bytes())))
    assert result.rejected == result.warnings == []
    assert {len(line.zones) for line in result.lines} == {2, 3}
    assert min(line.compensation for line in result.lines) < 0 < result.total
    assert all(month.correction for month in result.months)


def test_files_are_read_as_ukrainian_excel_saves_them():
    saved = VOLUMES.replace(",", ";").replace(";2000;", ";2 000,00;").replace("2018-04", "04.2018")
    zones = "zones;zone;months;hours;coefficient\n2;night;4,5;23-7;0,4\n2;day;5;7-23;1,5\n"
    rows = [[Decimal(cell) if cell.isdigit() else cell for cell in row.split(",")] for row in GRAPHS.splitlines()]
    graphs = to_xlsx([Sheet("Аркуш1", table=ReportTable([Column(key, key) for key in rows[0]], rows[1:]))])
    files = Files(
        File("Обсяги.csv", saved.encode("cp1251")),
        File("Зони.csv", zones.encode()),
        File("Площадки.csv", SITES.encode("utf-16")),
        File("Графіки.xlsx", graphs),
    )
    result = compute("2018-Q4", files)
    assert (result.rejected, result.total) == ([], 115_000 + FROM_GRAPHS)


def test_rest_of_a_line_points_to_its_unreadable_row():
    result = compute("2018-Q4", Files(File("v.csv", VOLUMES.replace(",50,", ",5x,").encode())))
    assert [problem.cause.startswith("left out with row 3") for problem in result.rejected] == [True, False, True]
