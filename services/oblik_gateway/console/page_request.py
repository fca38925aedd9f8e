"""One request to the console: who asks, in which language, and how to answer."""

import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import Annotated, Any, Generic, TypeVar
from urllib.parse import quote, urlencode

from fastapi import Depends, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import FormData, UploadFile
from starlette.types import Message

from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.installation.tokens import Grant, Role
from oblik.queries.suppliers import parties
from oblik.rules.time.days import DAY, add_months, days_of, moment_of, month_of
from oblik.runtime.progress import backlog
from oblik.tables.ledger import Situation
from oblik_gateway.console import sessions
from oblik_gateway.console.cache import Cache
from oblik_gateway.console.lists.cells import ExactWords
from oblik_gateway.console.lists.download import DOWNLOAD_PAGE_SIZE, PageLists, downloading
from oblik_gateway.console.sessions import ROOT
from oblik_gateway.console.words import ConsoleWords, hour_names
from oblik_schemas.fields import MonthText, SettledDay
from oblik_schemas.inputs import Receipt

T = TypeVar("T")

LANGUAGE_COOKIE = "oblik_language"
PAGE_SIZE = 50
MAX_UPLOAD_BYTES = 64 << 20
_MAX_FORM_BYTES = 1 << 20
_EFFECT_SECONDS = 2.0

Id = Annotated[str, Query(max_length=200)]
Search = Annotated[str, Query(max_length=200)]
PageNumber = Annotated[int, Query(ge=1, le=10**6)]
AnyDay = Annotated[SettledDay | None, Query()]
AnyMonth = Annotated[MonthText | None, Query()]


class SignInFirst(Exception):
    pass


class Forged(Exception):
    """A form came without the token of the session that sent it."""


@dataclass(frozen=True)
class Paged(Generic[T]):
    rows: Sequence[T]
    number: int
    last: int
    total: int


def page_size() -> int:
    return DOWNLOAD_PAGE_SIZE if downloading() else PAGE_SIZE


def paged(rows: Sequence[T], number: int) -> Paged[T]:
    size = page_size()
    last = max(1, -(-len(rows) // size))
    number = min(number, last)
    return Paged(rows[(number - 1) * size : number * size], number, last, len(rows))


def matches(search: str, *texts: str) -> bool:
    wanted = search.strip().casefold()
    return not wanted or any(wanted in text.casefold() for text in texts)


def url(path: str = "", /, **query: object) -> str:
    """Ids travel in the query, since they may hold any character."""
    given = urlencode({name: str(value) for name, value in query.items() if value not in (None, "")})
    return f"{ROOT}/{path}" + (f"?{given}" if given else "")


def local(address: str) -> str:
    """An address to go back to, which is never outside the console."""
    inside = address.startswith(f"{ROOT}/") and address.isascii() and address.isprintable()
    return address if inside and not any(part in address.partition("?")[0] for part in ".%\\") else url()


def found(value: T | None) -> T:
    if value is None:
        raise HTTPException(404)
    return value


def _shown(rows: Sequence[T], count: int) -> Sequence[T]:
    """The first rows of a list, or all of them in its download."""
    return rows if downloading() else rows[:count]


def _truncated(text: str, length: int) -> str:
    return text if downloading() or len(text) <= length else f"{text[: length - 1]}…"


@cache
def _templates() -> Environment:
    loader = PackageLoader(__package__)
    # Folding constants is a quarter of the wait for a page's first visit, and these templates have few.
    pages = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, optimized=False
    )
    pages.globals |= {
        "url": url,
        "hour_names": hour_names,
        "DAY": DAY,
        "add_months": add_months,
        "month_of": month_of,
        "days_of": days_of,
    }
    pages.filters |= {"shown": _shown, "truncate": _truncated}
    return pages


class PageRequest:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.installation: Installation = request.app.state.installation
        self.cache: Cache = request.app.state.cache
        self.view = self.installation.view
        self.key = request.cookies.get(sessions.COOKIE, "")
        words = ExactWords if downloading() else ConsoleWords
        self.t = words("en" if request.cookies.get(LANGUAGE_COOKIE) == "en" else "uk")
        self.lists = PageLists(request, self.t, self.here)
        self.began = wall_time()
        # Set once the session has been looked up.
        self.signed_in: Grant | None = getattr(request.state, "grant", None)
        # Set by an action that can be undone.
        self.receipt = ""
        self.warnings: list[str] = []

    @property
    def grant(self) -> Grant:
        if self.signed_in is None:
            raise SignInFirst
        return self.signed_in

    @property
    def acts(self) -> bool:
        return self.grant.role == "operator"

    @property
    def staff(self) -> bool:
        return self.grant.role in ("operator", "viewer")

    @property
    def form_token(self) -> str:
        return sessions.form_token(self.key)

    @cached_property
    def situation(self) -> Situation:
        return self.installation.situation()

    @cached_property
    def at(self) -> int:
        return self.installation.clock.now()

    @property
    def today(self) -> date:
        return moment_of(self.at).date()

    @property
    def working_day(self) -> date:
        """Yesterday, whose readings and graphs are today's work."""
        return max(self.today - DAY, self.situation.law.first_day)

    @cached_property
    def _names(self) -> dict[str, str]:
        return {party: known.name for party, known in parties(self.view).items()}

    def name(self, party: str) -> str:
        return self._names.get(party) or self.t.code("party", party)

    def supplier(self, asked: str) -> str:
        """The supplier that a page is about. A supplier may ask only about itself."""
        if self.staff:
            return found(asked or None)
        if self.grant.role != "supplier" or asked not in ("", self.grant.party):
            raise HTTPException(403)
        return found(self.grant.party)

    def here(self, **changes: object) -> str:
        """This page's address, with some of its parameters changed."""
        path = quote(self.request.scope["path"].removeprefix(ROOT).lstrip("/"))
        return url(path, **{**self.request.query_params, "done": None, **changes})

    def took(self, receipt: Receipt) -> None:
        self.receipt = receipt.id
        self.warnings = [warning.cause for warning in receipt.warnings]

    def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        text = _templates().get_template(f"{template}.html").render(visit=self, t=self.t, **context)
        return HTMLResponse(text.encode(errors="replace"), status)

    def done(self, back: str, what: str) -> Response:
        """After an action. It waits a little, so that the next page usually shows the effect."""
        self.installation.wait_for_ledger()
        deadline = time.monotonic() + _EFFECT_SECONDS
        while any(backlog(self.installation.store).values()) and time.monotonic() < deadline:
            time.sleep(0.02)
        self.cache.expire()
        address = local(back)
        return RedirectResponse(f"{address}{'&' if '?' in address else '?'}done={what}", 303)


def _anyone(request: Request) -> PageRequest:
    request.state.grant = sessions.holder(request.app.state.installation, request.cookies.get(sessions.COOKIE, ""))
    return PageRequest(request)


Stranger = Annotated[PageRequest, Depends(_anyone)]


def _holding(*roles: Role) -> Callable[[PageRequest], PageRequest]:
    def check(visit: Stranger) -> PageRequest:
        if visit.grant.role not in roles:
            raise HTTPException(403)
        return visit

    return check


Anyone = Annotated[PageRequest, Depends(_holding("operator", "viewer", "supplier", "metering"))]
Operator = Annotated[PageRequest, Depends(_holding("operator"))]
Staff = Annotated[PageRequest, Depends(_holding("operator", "viewer"))]
StaffOrSupplier = Annotated[PageRequest, Depends(_holding("operator", "viewer", "supplier"))]
StaffOrMetering = Annotated[PageRequest, Depends(_holding("operator", "viewer", "metering"))]
Sender = Annotated[PageRequest, Depends(_holding("operator", "metering"))]


async def own_form(visit: Stranger) -> AsyncIterator[FormData]:
    """The form of a POST, if one of the console's own pages sent it. Only those who may upload may send much."""
    request = visit.request
    size = 0
    uploads = visit.signed_in is not None and visit.signed_in.role != "supplier"
    limit = _MAX_FORM_BYTES + (MAX_UPLOAD_BYTES if uploads else 0)

    async def receive() -> Message:
        nonlocal size
        message = await request.receive()
        if (size := size + len(message.get("body", b""))) > limit:
            raise HTTPException(413)
        return message

    async with Request(request.scope, receive).form(max_files=10, max_fields=200) as form:
        if not sessions.from_own_form(request, form.get("csrf")):
            raise Forged
        yield form


Form = Annotated[FormData, Depends(own_form)]


def chosen_file(form: FormData, name: str) -> UploadFile | None:
    file = form.get(name)
    return file if isinstance(file, UploadFile) and file.filename else None


def typed(form: FormData) -> dict[str, str]:
    return {name: value.strip() for name, value in form.items() if isinstance(value, str)}
