"""Books that show an entry as soon as it is stored, even while the ledger is behind or down."""

from collections.abc import Mapping
from typing import TypeVar

from pydantic import BaseModel

from oblik.installation.handle import Installation

M = TypeVar("M", bound=BaseModel)

_SECONDS = 24 * 3600


def note(installation: Installation, book: str, entries: Mapping[str, BaseModel]) -> None:
    """Call it after the entries are on disk."""
    with installation.store.client.pipeline(transaction=False) as pipe:
        for key, entry in entries.items():
            pipe.set(_name(installation, book, key), entry.model_dump_json(exclude_defaults=True), ex=_SECONDS)
        pipe.execute()


def copies(installation: Installation, book: str, key: str, model: type[M]) -> list[M]:
    """The note and the book's entry, as far as they exist. A crash can leave either one behind the other."""
    noted = installation.store.client.get(_name(installation, book, key))
    kept = installation.entry(book, key, model)
    return ([model.model_validate_json(noted)] if noted else []) + ([kept] if kept else [])


def _name(installation: Installation, book: str, key: str) -> str:
    return f"oblik:{installation.store.config.area}:recent:{book}:{key}"
