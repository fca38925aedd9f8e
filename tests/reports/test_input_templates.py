import io
from datetime import date

import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from oblik.intake.chunks import Context
from oblik.intake.examples import EXAMPLE_DAY, EXAMPLE_ID, example_row, reject_examples
from oblik.intake.reader import KINDS, read_file
from oblik.reports.input_templates import template
from oblik_cli.main import app
from tests.intake.support import start, take


@pytest.mark.parametrize("kind", KINDS)
def test_template_reads_back_as_its_example_under_any_name_and_the_example_is_rejected(kind):
    (chunk,) = read_file("Мій файл.xlsx", template(kind), Context(date(2026, 3, 1)))
    assert (chunk.kind, chunk.rejected, chunk.warnings) == (kind, [], [])
    if kind == "readings":
        (reading,) = chunk.readings
        assert (reading.point, reading.day, reading.wh) == (EXAMPLE_ID, EXAMPLE_DAY, list(range(10_500, 34_000, 1000)))
    else:
        assert [row.model_dump() for row in chunk.rows] == [example_row(kind).model_dump()]
    reject_examples(chunk)
    assert (chunk.lines, [(problem.row, problem.code) for problem in chunk.rejected]) == ([], [(2, "example-row")])


def test_headers_are_in_ukrainian():
    header = CalamineWorkbook.from_filelike(io.BytesIO(template("sites"))).get_sheet_by_index(0).to_python()[0]
    assert header[:3] == ["Площадка", "Постачальник", "Група"]
    assert "Потужність, кВт" in header


def test_half_replaced_example_is_rejected_and_the_real_rows_are_taken(rig):
    receipt = take(start(rig), f"site,supplier,group\nS1,{EXAMPLE_ID},a\nS2,P,b\n".encode(), "sites.csv")
    assert (receipt.accepted, [problem.code for problem in receipt.rejected]) == (1, ["example-row"])


def test_command_writes_every_template_and_overwrites_none(tmp_path):
    def run(*tables):
        return CliRunner().invoke(app, ["template", *tables, "--out", str(tmp_path)])

    assert (run().exit_code, {path.stem for path in tmp_path.iterdir()}) == (0, set(KINDS))
    (tmp_path / "sites.xlsx").write_bytes(b"filled in")
    assert (run("sites").exit_code, (tmp_path / "sites.xlsx").read_bytes()) == (2, b"filled in")
    assert "is not one of" in run("site").stderr
