"""The whole grid's days."""

from datetime import date

from fastapi import APIRouter, Response
from pydantic import BaseModel

from oblik.queries.graphs import grid_balance
from oblik.tables.balances import balance_versions, day_balance
from oblik_gateway.auth import Staff, TheInstallation, TheSituation
from oblik_gateway.downloads.asking import TABLE_RESPONSES, AnyFormat, TheDays, TheRuns, table_only
from oblik_gateway.downloads.series import balances_table, final_balances_table
from oblik_gateway.paging import After, AfterDay, Limit, Page, Version, found, page_days, page_keys
from oblik_schemas.fields import SettledDay, Status
from oblik_schemas.phrases import phrase
from oblik_schemas.results import Balance

router = APIRouter(tags=["balances"])


class VersionEntry(BaseModel):
    day: date
    version: int
    status: Status
    cause: str


@router.get("/balances", response_model=Page[Balance], responses=TABLE_RESPONSES)
def list_balances(
    _: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    asked: TheDays,
    runs: TheRuns,
    file_format: AnyFormat = "json",
    after: AfterDay = None,
    limit: Limit = 31,
) -> Page[Balance] | Response:
    if file_format != "json":
        days = asked.days(situation)
        if runs.wanted:
            table = final_balances_table(runs.runs(installation.view, days), days)
        else:
            table = balances_table(installation.view, situation.settings.operator, days)
        return asked.response("balances", table, file_format)
    if runs.wanted or asked.step != "hour":
        raise table_only()
    days, following = page_days(situation, asked.first, asked.last, after, limit)
    balances = ((day, day_balance(installation.view, day)) for day in days)
    return Page(
        items=[grid_balance(day, balance, situation.settings.operator) for day, balance in balances if balance],
        next=following,
    )


@router.get("/balances/{day}")
def read_balance(
    _: Staff, installation: TheInstallation, situation: TheSituation, day: SettledDay, version: Version = None
) -> Balance:
    balance = found(day_balance(installation.view, day, version), phrase("such balance of {day}", day=day))
    return grid_balance(day, balance, situation.settings.operator)


@router.get("/balances/{day}/versions")
def list_balance_versions(
    _: Staff, installation: TheInstallation, day: SettledDay, after: After = "", limit: Limit = 100
) -> Page[VersionEntry]:
    """Every operational version, and the provisional ones that were published."""
    numbers, following = page_keys(
        (f"{number:012}" for number in balance_versions(installation.view, day)), after, limit
    )
    kept = filter(None, (day_balance(installation.view, day, int(number)) for number in numbers))
    items = [
        VersionEntry(day=day, version=balance.version, status=balance.status, cause=balance.cause) for balance in kept
    ]
    return Page(items=items, next=following)
