"""`oblik settle` and `oblik demo`, as a newcomer runs them."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from oblik_cli.main import app
from tests.harness.live import OBLIK
from tests.harness.ports import free_port

ROOT = Path(__file__).parents[2]


@pytest.fixture
def folder(tmp_path):
    """The files of the Ukrainian quick start."""
    texts = re.findall(r"```(?:toml|csv)\n(.*?)```", (ROOT / "docs/uk/quickstart.md").read_text(), re.DOTALL)
    names = ("settings.toml", "sites.csv", "points.csv", "readings.csv", "volumes.csv", "coefficients.csv")
    (made := tmp_path / "тека").mkdir()
    for name, text in zip(names, texts, strict=True):
        (made / name).write_text(text)
    return made


def settle(folder, *options):
    return CliRunner().invoke(app, ["settle", str(folder), "--out", str(folder / "out"), *options])


def rows(folder, name):
    with (folder / "out" / name).open() as file:
        return list(csv.DictReader(file))


def add(path, line):
    path.write_text(f"{path.read_text()}{line}\n")


def test_quick_start_gives_the_figures_that_it_names(folder):
    assert settle(folder).exit_code == 0
    found = {row["supplier"]: row["h1"] for row in rows(folder, "daily.csv") if row["series"] in ("total", "losses")}
    assert found == {"Постачальник-1": "30", "Постачальник-2": "51", "": "9"}


@pytest.mark.parametrize(("as_of", "settled"), [("2026-03-02T08:29:59", False), ("2026-03-02T08:30", True)])
def test_day_is_settled_once_its_cutoff_has_passed(folder, as_of, settled):
    assert settle(folder, "--as-of", as_of).exit_code == 0
    assert bool(rows(folder, "daily.csv")) == settled


def test_rejected_rows_are_listed_with_their_lines_and_the_rest_is_settled(folder):
    add(folder / "readings.csv", "Завод,2026-03-01,-1" + ",1" * 23)
    add(folder / "readings.csv", "Невідома,2026-03-01" + ",1" * 24)
    add(folder / "coefficients.csv", "2026-03-01,1.6")
    assert settle(folder).exit_code == 1
    listed = {(row["file"], row["line"]): row["cause"] for row in rows(folder, "rejected.csv")}
    assert listed.keys() == {("readings.csv", "4"), ("readings.csv", "5"), ("coefficients.csv", "3")}
    assert "negative" in listed["readings.csv", "4"]
    assert "no point or site Невідома" in listed["readings.csv", "5"]
    assert "0.7 to 1.5" in listed["coefficients.csv", "3"]
    assert {row["kwh"] for row in rows(folder, "daily.csv") if row["series"] == "a"} == {"720"}


@pytest.mark.parametrize("name", ["settings.toml", "sites.csv", "readings.csv"])
def test_missing_file_is_named_and_nothing_is_done(folder, name):
    (folder / name).unlink()
    result = settle(folder)
    assert (result.exit_code, name in result.output, (folder / "out").exists()) == (2, True, False)


def test_id_that_looks_like_a_formula_stays_text(folder):
    add(folder / "sites.csv", "=2+2,@P,a1")
    assert settle(folder).exit_code == 0
    assert "'=2+2" in {row["site"] for row in rows(folder, "groups.csv")}


def test_demo_shows_a_day_moves_a_closed_month_the_plan_and_a_compensation():
    result = subprocess.run([*OBLIK, "demo", "--no-serve", "--port", str(free_port())], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    shown = ("balance of", "Supplier graphs", "(bad-days)", "(return)", "is closed", "planned for", "compensation of")
    shown += ("Forecast of", "4 hours by `register`", "of losses to the boundary", "3 hours by `outage`")
    shown += ("4 hours from its backup", "kWh by its registers")
    assert [words for words in shown if words not in result.stdout] == []
    [alert] = [line for line in result.stdout.splitlines() if line.startswith("Alert")]
    assert "An hour shows" in alert


def test_help_loads_neither_the_library_nor_a_service():
    script = "import sys, oblik_cli.main; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert [name for name in loaded if name.startswith(("oblik", "pydantic"))] == ["oblik_cli"]


def test_settle_works_where_the_temporary_folder_has_a_long_path(folder, monkeypatch):
    (scratch := folder / ("x" * 120)).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    assert settle(folder).exit_code == 0


def test_name_of_a_file_cannot_steer_the_terminal(folder):
    (folder / "readings\x07.csv").write_text("point,day,h1\nЗавод,2026-03-01,-1\n")
    result = settle(folder)
    assert (result.exit_code, "readings .csv, line 2" in result.output, "\x07" in result.output) == (1, True, False)
