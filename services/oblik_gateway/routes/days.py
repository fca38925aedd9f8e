"""The whole grid's days."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel

from oblik.queries.graphs import grid_balance
from oblik.tables.balances import balance_versions, day_balance
from oblik_gateway.auth import Staff, TheInstallation, TheSituation
from oblik_gateway.paging import After, AfterDay, FromDay, Limit, Page, ToDay, Version, found, page_days, page_keys
from oblik_schemas.fields import SettledDay, Status
from oblik_schemas.phrases import phrase
from oblik_schemas.results import Balance

router = APIRouter(tags=["balances"])


class VersionEntry(BaseModel):
    day: date
    version: int
    status: Status
    cause: str


@router.get("/balances")
def list_balances(
    _: Staff,
    installation: TheInstallation,
    situation: TheSituation,
    first: FromDay = None,
    last: ToDay = None,
    after: AfterDay = None,
    limit: Limit = 31,
) -> Page[Balance]:
    days, following = page_days(situation, first, last, after, limit)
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
