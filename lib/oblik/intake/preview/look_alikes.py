"""Ids that a file brings for the first time, and the known ones that they look like."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from string import ascii_lowercase, ascii_uppercase, digits
from typing import Literal

from oblik.i18n.validation import quote
from oblik.intake.parsing.vocabulary import key
from oblik.intake.preview.outcome import LISTED_NEWCOMERS, Newcomer
from oblik.queries.register import find_sites
from oblik.queries.suppliers import known_suppliers, parties
from oblik.runtime.store import View
from oblik.tables.ledger import Situation
from oblik.tables.metering import POINTS
from oblik.tables.registry import DOSSIERS
from oblik_schemas.ids import TO_CYRILLIC, TO_LATIN, eic_warning, is_eic
from oblik_schemas.phrases import message

IdRole = Literal["supplier", "site", "point"]
# Each id costs about a thousand look-ups, and each name a pass over the names of all sites.
CHECKED_IDS = 100
_CHECKED_NAMES = 5
# Shorter ids are one character apart by design.
_SHORTEST_MISTYPED = 5
_HAS_WORD = re.compile(r"[^\W\d_]{4}").search


class Newcomers:
    """Keeps a bounded number of the new ids: the first, and apart from them the first that look odd in themselves."""

    def __init__(self, view: View, situation: Situation) -> None:
        self._view = view
        self._situation = situation
        self._ids: dict[tuple[IdRole, bool], dict[str, None]] = {}
        self._names_left = _CHECKED_NAMES

    @cached_property
    def suppliers(self) -> dict[str, str]:
        """The known ones, with their names."""
        named = {party: known.name for party, known in parties(self._view).items()}
        return known_suppliers(self._view, self._situation) | named

    def add(self, role: IdRole, ids: Iterable[str]) -> None:
        for id in ids:
            odd = not id.isascii() or " " in id or bool(eic_warning(id))
            if len(kept := self._ids.setdefault((role, odd), {})) < CHECKED_IDS:
                kept[id] = None

    def listed(self) -> Iterator[Newcomer]:
        roles: tuple[IdRole, ...] = ("supplier", "site", "point")
        for role in roles:
            ids = [*self._ids.get((role, True), ()), *self._ids.get((role, False), ())]
            found = [self._supplier(id, ids) if role == "supplier" else self._site(role, id) for id in ids]
            yield from sorted(found, key=lambda newcomer: not newcomer.cause)[:LISTED_NEWCOMERS]

    def _supplier(self, id: str, new: list[str]) -> Newcomer:
        """One file may spell a new supplier in two ways, so the other new ones count too."""
        for known, name in self.suppliers.items():
            shorter, longer = sorted((key(id), key(name)), key=len)
            if _HAS_WORD(shorter) and shorter in longer:
                return Newcomer(role="supplier", id=id, like=known, cause=_name_of(known))
        others = {*self.suppliers, *new} - {id}
        if not (newcomer := _resembling("supplier", id, others)).cause and " " in id and _HAS_WORD(id):
            newcomer.set_cause(message("id-like-a-name", "this looks like a name, and a code is expected"))
        return newcomer

    def _site(self, role: IdRole, id: str) -> Newcomer:
        candidates = {*_respelt(id), *_mistyped(id)} - {id}
        known = {site for site, dossier in self._view.many(DOSSIERS, candidates).items() if dossier.periods}
        if role == "point":
            known |= {point for point, state in self._view.many(POINTS, candidates).items() if state.linked}
        newcomer = _resembling(role, id, known)
        if not newcomer.cause and self._names_left and _HAS_WORD(id) and (" " in id or id.isalpha()):
            self._names_left -= 1
            for site, dossier in self._view.many(DOSSIERS, find_sites(self._view, id, limit=20)).items():
                if any(key(id) in key(period.consumer) for period in dossier.periods):
                    return Newcomer(role=role, id=id, like=site, cause=_name_of(site))
        return newcomer


def _resembling(role: IdRole, id: str, known: set[str]) -> Newcomer:
    if like := min(known.intersection(_respelt(id)), default=""):
        cause = message(
            "id-respelt",
            "it differs from {known} only in look-alike letters, letter case or leading zeros",
            known=quote(like),
        )
    elif like := min(known.intersection(_mistyped(id)), default=""):
        cause = message("id-mistyped", "it is one character off {known}", known=quote(like))
    else:
        return Newcomer(role=role, id=id, cause="")
    return Newcomer(role=role, id=id, like=like, cause=cause)


def _name_of(known: str) -> str:
    return message("name-for-id", "this looks like the name of {known}, typed for its code", known=quote(known))


def _respelt(id: str) -> Iterator[str]:
    for cased in (id, id.upper(), id.lower()):
        latin = cased.translate(TO_LATIN)
        yield from (cased, latin, cased.translate(TO_CYRILLIC), latin.replace("O", "0"))
    if id.isdigit():
        yield from (id.lstrip("0").zfill(length) for length in range(1, 17))


def _mistyped(id: str) -> Iterator[str]:
    """One character dropped, added, changed or swapped. Own numbers differ in their last two by design."""
    if not _SHORTEST_MISTYPED <= len(id) <= 20 or (is_eic(id) and not eic_warning(id)):
        return
    alphabet = digits if id.isdigit() else digits + "-" + (ascii_lowercase if id.islower() else ascii_uppercase)
    for place in range(len(id) + 1):
        head = id[:place]
        tail = id[place:]
        yield from (head + letter + tail for letter in alphabet)
        yield head + tail[1:]
        yield head + tail[1:2] + tail[:1] + tail[2:]
        if is_eic(id) or not (tail.isdigit() and len(tail) <= 2):
            yield from (head + letter + tail[1:] for letter in alphabet)
