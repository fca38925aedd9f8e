"""Time-of-use compensation from files to files. The command and the API both call `compute` and `output_files`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from oblik.compensation.assembling import Inputs, TermsIn, claim, parse_quarter
from oblik.compensation.forms import forms
from oblik.compensation.lines import Findings, Graphs, Placed, Source
from oblik.i18n.translation import process_language, translated
from oblik.intake.chunks import Context, UnreadableFile
from oblik.intake.reader import read_table
from oblik.reports.workbook.plain_csv import problems_csv
from oblik.reports.workbook.writer import Column, ReportTable, to_csv, to_xlsx
from oblik.rules.arithmetic import to_wh
from oblik.rules.compensation.claim import NoClaim
from oblik.rules.compensation.formulas import Key, months_of
from oblik.rules.time.days import days_of, month_of
from oblik_schemas.compensation import (
    CarryOver,
    Compensation,
    GraphDay,
    Licensee,
    LineKey,
    MeteredSite,
    ZoneHours,
    ZoneVolume,
)
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.phrases import message, phrase

R = TypeVar("R", bound=Row)

_TABLES: dict[type[Row], str] = {
    ZoneVolume: "zone volumes",
    MeteredSite: "metered sites",
    ZoneHours: "the zone table",
    GraphDay: "graphs",
    CarryOver: "carry-overs",
}
_MONTH_COLUMNS = ("month", "forecast", "correction", "total", "carried_in", "carried_out", "payable")


class File(NamedTuple):
    name: str
    data: bytes


@dataclass(frozen=True)
class Files:
    volumes: File
    zones: File | None = None
    sites: File | None = None
    graphs: File | None = None
    carry_overs: File | None = None


def compute(
    quarter: str,
    files: Files,
    graphs: Graphs | None = None,
    martial_law_until: date | None = None,
    terms_in: TermsIn | None = None,
) -> Compensation:
    """The quarter's claim, or `NoClaim`. `graphs(site, month)` is asked only where `files.graphs` is not given."""
    quarter = parse_quarter(quarter)
    if files.sites and not (files.zones and (files.graphs or graphs)):
        raise NoClaim(
            message(
                "compensation-sites-incomplete",
                "the sites of {file} need a zone table and their hourly graphs",
                file=files.sites.name,
            )
        )
    if files.graphs and not files.sites:
        raise NoClaim(
            message(
                "compensation-graphs-without-sites",
                "the graphs of {file} need a list of sites that says whose they are",
                file=files.graphs.name,
            )
        )
    reader = _Reader(Context(received_on=days_of(months_of(quarter)[-1])[-1]))
    volumes: list[Source] = [*reader.rows(files.volumes, ZoneVolume), *reader.rows(files.sites, MeteredSite)]
    inputs = Inputs(
        volumes,
        zone_hours=reader.rows(files.zones, ZoneHours),
        graphs=graphs if graphs and not files.graphs else reader.graphs(files.graphs),
        carry_overs=reader.rows(files.carry_overs, CarryOver),
        findings=reader.findings,
        unreadable=reader.unreadable,
    )
    return claim(quarter, inputs, martial_law_until, terms_in)


def output_files(result: Compensation, licensee: Licensee) -> dict[str, bytes]:
    """Every file of the result, by name."""
    return {
        "compensation.csv": _csv(result.months, _MONTH_COLUMNS),
        "filing-dates.csv": _csv(
            translated(result.filing_dates, process_language()), ("due", "working_day", "item", "what")
        ),
        "rejected.csv": problems_csv(result.rejected, field_column=False),
        "warnings.csv": problems_csv(result.warnings, field_column=False),
        **{f"form-{annex}.xlsx": to_xlsx(sheets) for annex, sheets in forms(result, licensee).items()},
    }


def _csv(rows: Iterable[BaseModel], keys: Sequence[str]) -> bytes:
    return to_csv(
        ReportTable([Column(key, key) for key in keys], ([getattr(row, key) for key in keys] for row in rows))
    )


class _Reader:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.findings = Findings()
        self.unreadable: dict[Key, Problem] = {}

    def rows(self, file: File | None, model: type[R]) -> list[Placed[R]]:
        if file is None:
            return []
        try:
            chunks = list(read_table(file.name, file.data, model, replace(self._context, kind=_TABLES[model])))
        except UnreadableFile as error:
            whole_file = Problem(file=file.name, row=0, cause=str(error))
            raise NoClaim(
                message("compensation-file-unreadable", "{file} cannot be read", file=file.name),
                [*self.findings.rejected, whole_file],
            ) from None
        placed = []
        for chunk in chunks:
            self.findings.rejected += chunk.rejected
            self.findings.warnings += chunk.warnings
            if issubclass(model, LineKey):
                self._note_unreadable(chunk.rejected, model)
            for row, line in zip(chunk.rows, chunk.lines, strict=True):
                assert isinstance(row, model)
                placed.append(Placed(row, chunk.file, line))
        return placed

    def graphs(self, file: File | None) -> Graphs:
        by_month: dict[tuple[str, str], dict[date, list[int | None]]] = defaultdict(dict)
        first_lines: dict[tuple[str, date], int] = {}
        for placed in self.rows(file, GraphDay):
            site = placed.row.site
            day = placed.row.day
            kwh: list[Decimal | None] = [getattr(placed.row, f"h{n}") for n in range(1, 26)]
            hours = [None if value is None else to_wh(value) for value in kwh]
            graph = by_month[site, month_of(day)]
            if (site, day) not in first_lines:
                first_lines[site, day] = placed.line
                graph[day] = hours
                continue
            same = graph.get(day) == hours
            if not same:
                graph.pop(day, None)
            outcome = phrase("which is counted once") if same else phrase("with other values; neither is used")
            cause = message(
                "compensation-graph-twice",
                "site {site} has {day} in row {row} too, {outcome}",
                site=site,
                day=day,
                row=first_lines[site, day],
                outcome=outcome,
            )
            self.findings.rejected.append(placed.problem("day", cause))
        return lambda site, month: by_month.get((site, month), {})

    def _note_unreadable(self, problems: Iterable[Problem], model: type[LineKey]) -> None:
        """Where a bad row still says whose it is, the rest of that line must not pass for the whole."""
        for problem in problems:
            content = problem.content or {}
            kind = content.get("kind") if model is ZoneVolume else "actual"
            try:
                key = LineKey.model_validate({name: content.get(name) for name in LineKey.model_fields})
            except ValidationError:
                continue
            for known in ("forecast", "actual"):
                if kind == known:
                    self.unreadable[key.consumer, key.voltage_class, key.month, known] = problem
