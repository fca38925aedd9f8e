"""Graphs and balances as CSV, Excel and Parquet."""

import csv
import io
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

import polars
import pytest
from python_calamine import CalamineWorkbook

from oblik.month_close import site_hours
from oblik.rules.time.days import KYIV
from oblik.tables.runs import month_run
from oblik_gateway.downloads import formats
from oblik_gateway.downloads.series import DaySeries, SeriesTable
from tests.harness.rig import bearer, reading
from tests.harness.rivals import AFTER, BEFORE, OURS, THEIRS, rivals

MARCH = {"from": "2026-03-01", "to": "2026-03-31"}


@pytest.fixture(scope="module")
def world(valkey_url, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # So that a run's hours are written and read in several batches.
        patch.setattr(site_hours, "_BATCH", 2)
        with rivals(valkey_url, tmp_path_factory.mktemp("tables"), False) as world:
            yield world


def get(world, path, role="supplier", **query):
    return world.http.get(f"/v1/{path}", params={"format": "csv"} | query, headers=bearer(world.tokens[role]))


def rows(world, path, role="supplier", **query):
    return list(csv.DictReader(io.StringIO(get(world, path, role, **query).raise_for_status().text)))


def wh(kwh):
    return int(Decimal(kwh) * 1000)


def sheets(content):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names]


def test_suppliers_table_has_every_hour_of_the_json_and_no_pages(world):
    graphs = get(world, f"suppliers/{OURS}/graphs", format="json", limit=100).json()["items"]
    expected = [(datetime.fromisoformat(hour["start"]), hour["total_wh"]) for day in graphs for hour in day["hours"]]
    table = rows(world, f"suppliers/{OURS}/graphs")
    assert len(graphs) > 31
    assert [(datetime.fromisoformat(row["start"]), wh(row["total_kwh"])) for row in table] == expected
    by_day = rows(world, f"suppliers/{OURS}/graphs", step="day")
    assert [wh(row["total_kwh"]) for row in by_day] == [day["total_wh"] for day in graphs]


def test_three_formats_hold_the_same_exact_figures(world):
    path, asked = "sites/ALIEN-A/graphs", {"from": "2026-03-29", "to": "2026-03-29"}
    table = rows(world, path, "viewer", **asked)
    assert [row["start"][11:] for row in table[2:4]] == ["02:00:00+02:00", "04:00:00+03:00"]
    assert [row["kwh"] for row in table] == ["7777.123"] * 23
    frame = polars.read_parquet(io.BytesIO(get(world, path, "viewer", format="parquet", **asked).content))
    assert frame["kwh"].to_list() == [Decimal("7777.123")] * 23
    assert [start.isoformat() for start in frame["start"]] == [row["start"] for row in table]
    ((headings, *cells),) = sheets(get(world, path, "viewer", format="xlsx", **asked).content)
    assert headings == frame.columns == list(table[0])
    assert [(row[0], row[2], row[7]) for row in cells] == [(date(2026, 3, 29), row["start"], 7777.123) for row in table]


def test_autumns_repeated_hour_has_two_starts():
    table = SeriesTable([], ("",), [DaySeries(date(2026, 10, 25), [], [range(25)])])
    lines = b"".join(formats.as_csv(table.columns("hour"), table.rows("hour"))).decode().splitlines()
    assert lines[4:6] == [
        "2026-10-25,4,2026-10-25T03:00:00+03:00,0.003",
        "2026-10-25,5,2026-10-25T03:00:00+02:00,0.004",
    ]
    frame = polars.read_parquet(io.BytesIO(b"".join(formats.as_parquet(table.columns("hour"), table.rows("hour")))))
    assert frame["start"].n_unique() == 25
    assert list(table.rows("day")) == [[date(2026, 10, 25), 25, datetime(2026, 10, 25, tzinfo=KYIV), Decimal("0.3")]]


@pytest.mark.parametrize("final", [False, True])
def test_every_hour_of_the_balances_closes(world, final):
    table = rows(world, "balances", "viewer", final=final, **MARCH)
    assert len(table) == 743
    for row in table:
        assert wh(row["inflow_kwh"]) == 50_000_000 == sum(wh(row[f"{name}_kwh"]) for name in ("a", "a1", "b", "losses"))


@pytest.mark.parametrize("final", [False, True])
def test_supplier_gets_a_site_only_for_the_days_that_it_supplied(world, final):
    own = rows(world, "sites/MOVER/graphs", step="day", final=final)
    assert [row["day"] for row in own] == [f"2026-03-{day:02}" for day in range(1, 25)]
    assert len(rows(world, "sites/MOVER/graphs", "viewer", step="day", final=final, **MARCH)) == 31
    every = rows(world, f"suppliers/{OURS}/site-graphs", step="day", final=final)
    assert [row for row in every if row["site"] == "MOVER"] == own
    assert {row["site"] for row in every} - {""} == {"OWN-A", "OWN-B", "MOVER"}
    refusals = [
        get(world, f"sites/{site}/graphs", final=final, **{"from": AFTER}) for site in ("MOVER", "ALIEN-A", "NONE")
    ]
    assert {(answer.status_code, answer.json()["code"]) for answer in refusals} == {(404, "not-found")}


def test_substituted_hours_are_counted(world):
    table = rows(world, "sites/OWN-A/graphs", step="day", **MARCH)
    assert {row["day"]: row["substituted_hours"] for row in table if row["substituted_hours"] != "0"} == {BEFORE: "24"}


@pytest.mark.parametrize("supplier", [OURS, THEIRS])
@pytest.mark.parametrize("run", [1, 2])
def test_final_graphs_by_site_add_up_to_the_runs_series_in_every_hour(world, supplier, run):
    sums = {series: Counter() for series in ("a", "a1", "b")}
    for row in rows(world, f"suppliers/{supplier}/site-graphs", "viewer", run=run, **MARCH):
        sums[row["series"]][row["start"]] += wh(row["kwh"])
    graph = rows(world, f"suppliers/{supplier}/graphs", "viewer", run=run, **MARCH)
    figures = month_run(world.rig.view, "2026-03", run).of(supplier)
    for series, hours in sums.items():
        assert (
            [hours[row["start"]] for row in graph]
            == [wh(row[f"{series}_kwh"]) for row in graph]
            == getattr(figures, series)
        )


def test_rerun_changes_no_earlier_runs_graphs_by_site(world):
    def day(run):
        return [
            row["kwh"] for row in rows(world, "sites/OWN-A/graphs", step="day", run=run, **{"from": AFTER, "to": AFTER})
        ]

    world.rig.send("volumes", {"site": "OWN-A", "month": "2026-03", "kwh": 0})
    world.rig.send("readings", reading("OWN-A", AFTER, 7))
    world.rig.close("2026-03", run=3, reason="a certified volume")
    assert [day(run) for run in (1, 2, 3)] == [["2400.000"], ["2424.000"], ["0.000"]]


def test_supplier_finds_its_sites_of_every_group_and_its_own_topics(world):
    table = rows(world, f"suppliers/{OURS}/months/2026-03/sites")
    assert [(row["site"], row["group"], row["last_day"][-2:]) for row in table] == [
        ("MOVER", "a", "24"),
        ("OWN-A", "a", "31"),
        ("OWN-B", "a1", "31"),
    ]
    assert [entry["supplier"] for entry in get(world, "suppliers").json()["items"]] == [OURS]


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({"from": "2026-03-02", "to": "2026-03-01"}, "range-backwards"),
        ({"format": "json", "final": True}, "table-only"),
        ({"final": True, "from": "2026-04-01"}, "not-found"),
        ({"run": 9, **MARCH}, "not-found"),
    ],
)
def test_request_that_cannot_be_met_is_refused_and_not_answered_with_other_figures(world, query, code):
    assert get(world, f"suppliers/{OURS}/graphs", **query).json()["code"] == code


def test_users_text_stays_text_and_a_long_table_goes_on_in_further_sheets(monkeypatch):
    monkeypatch.setattr(formats, "SHEET_ROWS", 2)
    table = [("site", str)], [["=1+1"], ["0012"], ["<r>&</r>"]]
    assert sheets(b"".join(formats.as_xlsx(*table))) == [[["site"], ["=1+1"], ["0012"]], [["site"], [" <r>&</r>"]]]
    assert b"".join(formats.as_csv(*table)).splitlines()[1] == b"'=1+1"
