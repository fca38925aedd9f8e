"""The parameters with which the API is asked for a table."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import Depends, HTTPException, Query, Response

from oblik.rules.time.days import days_between, month_of
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.runs import Run, month_run
from oblik_gateway.downloads.formats import MEDIA_TYPES, FileFormat, encoded, file_response
from oblik_gateway.downloads.series import Interval, SeriesTable
from oblik_gateway.paging import FromDay, ToDay, found
from oblik_schemas.phrases import message, phrase

TableFormat = Annotated[FileFormat, Query(alias="format")]
AnyFormat = Annotated[
    Literal["json", "csv", "xlsx", "parquet"],
    Query(alias="format", description="Any but `json` gives the whole range as one table, with no pages."),
]
TABLE_RESPONSES: dict[int | str, dict[str, Any]] = {200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}}}


@dataclass
class DayRange:
    first: FromDay = None
    last: ToDay = None
    step: Annotated[Interval, Query(description="What a table has a row for.")] = "hour"

    def check_order(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise HTTPException(422, message("range-backwards", "`from` is later than `to`"))

    def days(self, situation: Situation) -> list[date]:
        """Those that have begun."""
        self.check_order()
        start = max(self.first or date.min, situation.law.first_day)
        return days_between(start, min(self.last or date.max, situation.calendar.open_through))

    def response(self, name: str, table: SeriesTable, file_format: FileFormat) -> Response:
        name = " ".join(str(part) for part in (name, self.first, self.last) if part)
        return file_response(name, encoded(table.columns(self.step), table.rows(self.step), file_format), file_format)


@dataclass
class RunChoice:
    final: Annotated[bool, Query(description="A table of the closed months' final graphs, not the daily ones.")] = False
    run: Annotated[
        int | None, Query(ge=1, le=10**9, description="The final graphs of this run. Default: each month's latest.")
    ] = None

    @property
    def wanted(self) -> bool:
        return self.final or self.run is not None

    def runs(self, view: View, days: list[date]) -> list[Run]:
        """Those of the range's closed months. A run that is named must exist in every month of the range."""
        runs = []
        for month in dict.fromkeys(map(month_of, days)):
            run = month_run(view, month, self.run)
            if self.run:
                found(run, phrase("run {number} of {month}", number=self.run, month=month))
            if run:
                runs.append(run)
        return found(runs or None, phrase("closed month in this range"))


TheDays = Annotated[DayRange, Depends()]
TheRuns = Annotated[RunChoice, Depends()]


def table_only() -> HTTPException:
    return HTTPException(422, message("table-only", "`step`, `final` and `run` need `format=csv`, `xlsx` or `parquet`"))
