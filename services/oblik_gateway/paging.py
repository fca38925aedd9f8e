"""Pages, and the parameters that routes share."""

import heapq
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Generic, TypeVar

from fastapi import HTTPException, Path, Query
from pydantic import BaseModel, Field

from oblik.rules.time.days import DAY, days_between
from oblik.tables.ledger import Situation
from oblik_schemas.fields import SettledDay
from oblik_schemas.phrases import message

T = TypeVar("T")

Limit = Annotated[int, Query(ge=1, le=1000, description="The most entries in the page.")]
After = Annotated[str, Query(description="The `next` of the page before.")]
AfterDay = Annotated[SettledDay | None, Query(description="The `next` of the page before.")]
FromDay = Annotated[SettledDay | None, Query(alias="from")]
ToDay = Annotated[SettledDay | None, Query(alias="to")]
Version = Annotated[int | None, Query(ge=1, description="Default: the latest.")]
Month = Annotated[str, Path(pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])$", examples=["2026-03"])]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="Pass it as `after` for the next page; null on the last.")


def page_keys(keys: Iterable[str], after: str, limit: int) -> tuple[list[str], str | None]:
    """A page of keys in order, and its `next`."""
    first_keys = heapq.nsmallest(limit + 1, (key for key in keys if key > after))
    return first_keys[:limit], first_keys[limit - 1] if len(first_keys) > limit else None


def page_of(entries: dict[str, T], after: str, limit: int) -> Page[T]:
    keys, following = page_keys(entries, after, limit)
    return Page(items=[entries[key] for key in keys], next=following)


def page_days(
    situation: Situation, first: date | None, last: date | None, after: date | None, limit: int
) -> tuple[list[date], str | None]:
    """A page of the days that have begun, and its `next`."""
    start = max(filter(None, (situation.law.first_day, first, after and after + DAY)))
    days = days_between(start, min(last or date.max, situation.calendar.open_through))
    return days[:limit], str(days[limit - 1]) if len(days) > limit else None


def found(value: T | None, what: str) -> T:
    if value is None:
        raise not_found(what)
    return value


def not_found(what: str) -> HTTPException:
    return HTTPException(404, message("not-found", "there is no {what}", what=what))
