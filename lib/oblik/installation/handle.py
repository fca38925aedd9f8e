"""An installation, as seen by whoever hands facts in."""

import time
from collections.abc import Iterable, Mapping
from typing import TypeVar

from pydantic import BaseModel

from oblik.installation.clock import Clock
from oblik.installation.errors import Refused
from oblik.rules.law import checked
from oblik.runtime.buses.bus import Bus, BusError
from oblik.runtime.envelope import fact_record
from oblik.runtime.progress import position
from oblik.runtime.store import Store, View
from oblik.runtime.topology import LEDGER
from oblik.tables.ledger import BOOKS, CALENDAR, Situation, read_situation
from oblik_schemas.facts import Configure, Fact, Records
from oblik_schemas.phrases import message
from oblik_schemas.settings import Settings

M = TypeVar("M", bound=BaseModel)

# Figures that are already stored would not follow a change of these.
_FIXED_SETTINGS = ("operator", "rules", "residual")


class Installation:
    def __init__(self, store: Store, bus: Bus) -> None:
        self.store = store
        self.bus = bus
        self.view = View(store)
        self.clock = Clock(store)

    def situation(self) -> Situation:
        return read_situation(self.view)

    def append(self, facts: Iterable[Fact]) -> None:
        """Returns once they are on disk. Nothing is stored while the clock is in doubt."""
        if records := [fact_record(self.store.topology, fact) for fact in facts]:
            self.clock.require_trust()
            self.bus.append(records)

    def wait_for_ledger(self, timeout: float = 120) -> None:
        """Until the ledger has taken all that is stored, so that its tables show it."""
        end = self.bus.end(self.store.topology.facts)
        deadline = time.monotonic() + timeout
        while position(self.store, LEDGER).offset < end:
            if time.monotonic() > deadline:
                raise BusError(
                    message(
                        "ledger-behind", "it is stored, but the ledger has not taken it yet; is the ledger running?"
                    )
                )
            time.sleep(0.005)

    def configure(self, settings: Settings, author: str) -> None:
        settings = checked(settings)
        if self.view.get(CALENDAR, ""):
            old = self.situation().settings
            for name in _FIXED_SETTINGS:
                if getattr(old, name) != getattr(settings, name):
                    raise Refused(
                        message(
                            "setting-fixed",
                            "{name} is {value} here, and cannot be changed; use a new data folder",
                            name=name,
                            value=getattr(old, name),
                        )
                    )
            if old.first_month != settings.first_month and (runs := self.situation().calendar.runs):
                raise Refused(
                    message(
                        "first-month-closed",
                        "first_month is {value} here, and cannot be changed now that {month} is closed",
                        value=old.first_month,
                        month=min(runs),
                    )
                )
            if old == settings:
                return
        text = settings.model_dump_json(exclude_defaults=True).encode()
        self.append([Configure(at=self.clock.now(), author=author, settings=text)])

    def write(self, book: str, entries: Mapping[str, BaseModel | None], author: str, reason: str = "") -> None:
        """Put entries in one of the ledger's books, or remove them."""
        self.append([records(book, entries, self.clock.now(), author, reason)])

    def entry(self, book: str, key: str, model: type[M]) -> M | None:
        text = self.view.get(BOOKS, key, book)
        return model.model_validate_json(text) if text else None

    def entries(self, book: str, model: type[M]) -> dict[str, M]:
        return {key: model.model_validate_json(text) for key, text in self.view.scan(BOOKS, book)}


def records(
    book: str, entries: Mapping[str, BaseModel | None], at: int, author: str, reason: str = "", receipt: str = ""
) -> Records:
    texts = {key: entry.model_dump_json().encode() if entry else None for key, entry in entries.items()}
    return Records(at=at, author=author, reason=reason, receipt=receipt, book=book, entries=texts)
