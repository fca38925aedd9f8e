"""Gathering one list from its page, and the links that ask for it."""

import base64
import codecs
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple, get_args
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oblik.installation.errors import Refused
from oblik_gateway.console.lists.cells import CellPart, ListRow, RowReader
from oblik_gateway.console.words import ConsoleWords
from oblik_gateway.downloads.formats import MEDIA_TYPES, FileFormat, as_csv, as_xlsx, file_name, file_response
from oblik_schemas.phrases import message

# The rows of a page that is rendered for a download. A longer list is gathered from several.
DOWNLOAD_PAGE_SIZE = 20_000
_FORMATS: dict[FileFormat, str] = {"xlsx": "Excel", "csv": "CSV"}
_OWN_PARAMETERS = ("download", "list", "nth", "page", "after")
_NAMING_PARAMETERS = ("id", "site", "month", "day")
_MEMORY_BYTES = 8 << 20


class ListFile:
    """One list's rows, kept in `spool` until all its columns are known."""

    def __init__(self, label: str, nth: int, spool: IO[bytes]) -> None:
        self.label = label
        # Which of the page's lists with that label, from 1.
        self.nth = nth
        # The query of the page that it goes on in.
        self.following: str | None = None
        self.total: int | None = None
        self.pages = 0
        self._spool = spool
        self._filled: set[tuple[int, CellPart]] = set()
        self._energy: set[int] = set()

    def add(self, t: ConsoleWords, headings: Sequence[str | None], markup: str) -> None:
        self._t = t
        self._headings = [str(heading).lstrip("~#") for heading in headings if heading is not None]
        read = RowReader(markup)
        self._filled.update(*read.rows)
        self._energy |= read.energy
        pickle.dump(read.rows, self._spool)
        self.pages += 1

    def content(self, file_format: FileFormat) -> Iterator[bytes]:
        named = {(place, "value") for place, heading in enumerate(self._headings) if heading}
        parts = get_args(CellPart)
        cells = sorted(self._filled | named, key=lambda cell: (cell[0], parts.index(cell[1])))
        columns = [(self._heading(*cell), object) for cell in cells]
        rows = ([row.get(cell) for cell in cells] for row in self._rows())  # type: ignore[arg-type]
        if file_format == "xlsx":
            yield from as_xlsx(columns, rows)
        else:
            # Without the mark, Excel does not take the file for UTF-8.
            yield codecs.BOM_UTF8
            yield from as_csv(columns, rows, self._t.decimal_mark)

    def _rows(self) -> Iterator[ListRow]:
        self._spool.seek(0)
        for _ in range(self.pages):
            yield from pickle.load(self._spool)

    def _heading(self, place: int, part: str) -> str:
        t = self._t
        heading = (self._headings[place] if place < len(self._headings) else "") or t("More")
        if part == "id":
            return t("{heading}: code", heading=heading)
        if part == "note":
            return t("{heading}: note", heading=heading)
        return f"{heading}, {t('kWh')}" if place in self._energy and t("kWh") not in heading else heading


_WANTED: ContextVar[ListFile | None] = ContextVar("wanted list", default=None)


def downloading() -> bool:
    """Whether the page is being rendered for a download, and so must not cut its lists short."""
    return _WANTED.get() is not None


class DownloadLink(NamedTuple):
    text: str
    address: str
    file_name: str


class PageLists:
    """The lists of one page. `ui.table`, `ui.list`, `ui.pager` and `ui.onward` report to it."""

    def __init__(self, request: Request, t: ConsoleWords, here: Callable[..., str]) -> None:
        self._request = request
        self._t = t
        self._here = here
        self._labels: Counter[str] = Counter()
        # The list that is being downloaded, if it is the latest one of the page so far.
        self._latest: ListFile | None = None

    def offer(self, label: str, headings: Sequence[str | None], markup: str) -> list[DownloadLink]:
        label = str(label)
        self._labels[label] += 1
        nth = self._labels[label]
        if wanted := _WANTED.get():
            self._latest = wanted if (wanted.label, wanted.nth) == (label, nth) else None
            if self._latest:
                wanted.add(self._t, headings, markup)
            return []
        if self._request.method != "GET":
            return self._inline(label, headings, markup)
        asked = {"list": label, "nth": nth if nth > 1 else None, "page": None, "after": None}
        return [DownloadLink(text, self._here(download=ending, **asked), "") for ending, text in _FORMATS.items()]

    def goes_on(self, address: str | None, total: int | None = None) -> str:
        """Note the latest list's next page, if it has one. A list that is counted must not change between pages."""
        if wanted := self._latest:
            if wanted.total not in (None, total):
                raise Refused(
                    message("download-list-changed", "the list changed while it was being gathered; ask for it again")
                )
            wanted.total = total
            wanted.following = address.partition("?")[2] if address else None
        self._latest = None
        return ""

    def _inline(self, label: str, headings: Sequence[str | None], markup: str) -> list[DownloadLink]:
        """The answer to a form cannot be asked for again, so its links hold the list itself, as it is shown."""
        file = ListFile(label, 1, BytesIO())
        file.add(self._t, headings, markup)
        links = []
        for ending, text in _FORMATS.items():
            content = base64.b64encode(b"".join(file.content(ending))).decode()
            links.append(DownloadLink(text, f"data:{MEDIA_TYPES[ending]};base64,{content}", file_name(label, ending)))
        return links


class ListDownloads:
    """Answers a page's address with `download=xlsx` or `csv` and `list=LABEL`. The page checks the rights."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = dict(Request(scope).query_params) if scope["type"] == "http" and scope["method"] == "GET" else {}
        file_format = next((ending for ending in _FORMATS if ending == asked.get("download")), None)
        if file_format is None or "list" not in asked:
            return await self._app(scope, receive, send)
        nth = asked.get("nth", "")
        filters = urlencode({name: value for name, value in asked.items() if name not in _OWN_PARAMETERS})
        with SpooledTemporaryFile(_MEMORY_BYTES) as spool:
            file = ListFile(asked["list"], int(nth) if nth.isdecimal() and len(nth) < 5 else 1, spool)
            file.following = filters
            while (query := file.following) is not None:
                file.following = None
                answer = await self._rendered({**scope, "query_string": query.encode()}, receive, file)
                if answer[0]["status"] != 200:
                    for part in answer:
                        await send(part)
                    return
            if not file.pages:
                # The list has become empty since the link was shown, and the page says so.
                return await RedirectResponse(f"?{filters}", 303)(scope, receive, send)
            name = " ".join([file.label, *(asked[name] for name in _NAMING_PARAMETERS if name in asked)])
            await file_response(name, file.content(file_format), file_format)(scope, receive, send)

    async def _rendered(self, scope: Scope, receive: Receive, file: ListFile) -> list[Message]:
        answer: list[Message] = []

        async def keep(part: Message) -> None:
            answer.append(part)

        before = _WANTED.set(file)
        try:
            await self._app(scope, receive, keep)
        finally:
            _WANTED.reset(before)
        return answer
