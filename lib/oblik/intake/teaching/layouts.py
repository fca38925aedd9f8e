"""The book of taught layouts. It is apart from the settings, so giving those again does not touch it."""

import hashlib
from datetime import datetime

from pydantic import BaseModel

from oblik.installation.handle import Installation
from oblik.intake.teaching.shapes import SheetShape, ShownSheet, fitted
from oblik_schemas.senders import Sender

BOOK = "layouts"


class TaughtLayout(BaseModel):
    name: str
    # A sender of the settings, or a metering operator. Empty means anyone.
    sender: str = ""
    # A pattern of file names. Empty means any.
    files: str = ""
    shape: SheetShape
    # Only what the user marked. The rest comes from the sender's settings.
    marks: Sender
    sample_name: str
    sample_sha256: str
    sample_sheet: str = ""
    author: str
    reason: str
    at: datetime

    @property
    def id(self) -> str:
        whose = self.model_dump_json(include={"sender", "files", "shape"})
        return hashlib.sha256(whose.encode()).hexdigest()[:16]


def taught_layouts(installation: Installation) -> dict[str, TaughtLayout]:
    return installation.entries(BOOK, TaughtLayout)


def save(installation: Installation, layout: TaughtLayout, sheet: ShownSheet, instead_of: str = "") -> None:
    """Store the layout, and return once every way in reads by it. It replaces those that read the same files."""
    removed: dict[str, TaughtLayout | None] = {
        id: None
        for id, old in taught_layouts(installation).items()
        if id == instead_of
        or ((old.sender, old.files) == (layout.sender, layout.files) and fitted(old.shape, old.marks, sheet))
    }
    installation.write(BOOK, removed | {layout.id: layout}, layout.author, layout.reason)
    installation.wait_for_ledger()


def remove(installation: Installation, id: str, author: str, reason: str) -> None:
    installation.write(BOOK, {id: None}, author, reason)
