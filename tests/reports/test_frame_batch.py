import io
import random
import zipfile
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import polars
import pytest
from python_calamine import CalamineWorkbook

from oblik.reports.forms.columns import columns_across, dates, kwh_columns, texts, whole_numbers
from oblik.reports.forms.paper import across
from oblik.reports.workbook.frame_batch import FrameBatch
from oblik.reports.workbook.writer import (
    DATE,
    ENERGY,
    WHOLE,
    Column,
    ReportTable,
    Sheet,
    Signature,
    to_csv,
    to_xlsx,
    write_csv_and_json,
    write_xlsx,
)

COLUMNS = [
    Column("name", "Name", width=8),
    Column("day", "Day", DATE),
    Column("count", "Count", WHOLE, total=True),
    *(Column(key, key, ENERGY, total=True) for key in ("kwh", "h1", "h2", "h3")),
]
PIECES = [*"=+-@＝ \t\r\n\x00\x08\x1c\x7f\x85\xa0\u2028\uffff\"',\\/&<>я😀1.", "_x0041_", "_x0041", "</row>", "ТОВ"]


def batch_of(rows):
    names, days, counts, graphs = zip(*rows, strict=True)
    return FrameBatch.of(texts(names), dates(days), whole_numbers(counts), *columns_across(graphs, 3))


def files_of(rows, max_rows):
    written = [io.BytesIO() for _ in range(3)]
    table = ReportTable(COLUMNS, rows)
    write_xlsx([Sheet("S", "Title", table=table, closing=[Signature("Head")])], written[0], max_rows)
    write_csv_and_json(table, *written[1:])
    book = zipfile.ZipFile(written[0])
    return {name: book.read(name) for name in book.namelist()}, written[1].getvalue(), written[2].getvalue()


@pytest.mark.parametrize("max_rows", [70, 10**6])
def test_columns_give_the_same_files_as_rows_of_cells(max_rows):
    chance = random.Random(1)
    amounts = [0, 1, -1, -999, 1000, -1005, 123456, 10**12 + 7]
    rows = [
        (
            "".join(chance.choices(PIECES, k=chance.choice([0, 1, 2, 3, 12]))) if number % 50 else None,
            f"2026-03-{chance.randint(1, 31):02}",
            chance.choice([None, 0, -3, 10**9]),
            chance.choices(amounts, k=chance.choice([2, 3]) if number > 9 else 2),
        )
        for number in range(600)
    ]
    cells = [[name, date.fromisoformat(day), count, *across(wh, 3)] for name, day, count, wh in rows]
    batches = [batch_of(rows[first:last]) for first, last in ((0, 1), (1, 10), (10, 600))]
    assert files_of(batches, max_rows) == files_of(cells, max_rows)


def test_another_reader_finds_the_cells_with_their_formats_and_the_sheet_says_its_extent():
    names = ["=1+1", " a & <b> ", "007", "_x0041_x0042_", "a\x01\r\nb"]
    batch = batch_of([(name, "2026-03-29", 2, [1500, -5]) for name in names])
    data = to_xlsx([Sheet("S", table=ReportTable([Column(c.key, c.key, c.format) for c in COLUMNS], [batch]))])
    rows = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    assert rows[1:] == [[name, date(2026, 3, 29), 2, 1.495, 1.5, -0.005, ""] for name in names]
    sheet, styles = (
        ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(data)).read(f"xl/{name}.xml"))
        for name in ("worksheets/sheet1", "styles")
    )
    assert sheet.find("{*}dimension").get("ref") == "A1:G6"
    assert [row.get("r") for row in sheet.find("{*}sheetData")] == list("123456")
    # Excel has these two built in.
    formats = {"49": "@", "3": WHOLE} | {
        one.get("numFmtId"): one.get("formatCode") for one in styles.find("{*}numFmts")
    }
    used = [styles.find("{*}cellXfs")[int(cell.get("s"))] for cell in sheet.find("{*}sheetData")[-1]]
    assert [formats[style.get("numFmtId")] for style in used] == [column.format for column in COLUMNS]


def test_large_amounts_keep_every_wh():
    (kwh,) = kwh_columns([2**63 - 1, 2**63 - 1])
    batch = FrameBatch.of(texts(["a", "b"]), kwh)
    assert batch.csv() == b"a,9223372036854775.807\r\nb,9223372036854775.807\r\n"
    assert batch.sums([1]) == [Decimal("18446744073709551.614")]


def test_floats_a_column_too_many_and_text_too_long_for_a_cell_are_refused():
    with pytest.raises(TypeError, match="not Float64"):
        FrameBatch.of(texts(["a"]), polars.Series([0.1]))
    with pytest.raises(ValueError, match="row 1 has 8 cells for 7 columns"):
        to_csv(ReportTable(COLUMNS, [batch_of([("a", "2026-03-01", 1, [1, 2, 3, 4])])]))
    with pytest.raises(ValueError, match="32767 characters"):
        to_xlsx([Sheet("S", table=ReportTable(COLUMNS, [batch_of([("x" * 40_000, "2026-03-01", 1, [1])])]))])
