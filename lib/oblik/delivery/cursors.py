"""How far each subscription has got, and its secret.

Both are files: they must outlive a rebuild of Redis, and neither belongs among facts that are kept permanently.
"""

import os
import shutil
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from oblik.runtime.config import Config
from oblik.runtime.files import replacing


class Failure(BaseModel):
    """The delivery at the head of a subscription's queue. Those behind it wait."""

    topic: str
    offset: int = Field(description="Of its first event.")
    events: int = Field(description="More than 1 for a digest.")
    cause: str
    attempts: int
    since: AwareDatetime
    next_attempt: AwareDatetime


class Cursor(BaseModel):
    # By topic: the next offset to deliver.
    offsets: dict[str, int]
    delivered: int = 0
    skipped: int = 0
    failure: Failure | None = None
    # The number of the last order that was carried out.
    order: int = 0


class Cursors:
    """The subscriptions' files. Whoever subscribes makes a folder; after that only the courier writes in it."""

    def __init__(self, config: Config) -> None:
        self.folder = config.data / "delivery"

    def create(self, subscription: str, cursor: Cursor, secret: str | None) -> None:
        if secret:
            _write(self.folder / subscription / "secret", secret)
        _write(self._path(subscription), cursor.model_dump_json())

    def read(self, subscription: str) -> Cursor | None:
        try:
            return Cursor.model_validate_json(self._path(subscription).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None

    def save(self, subscription: str, cursor: Cursor) -> None:
        if self._path(subscription).exists():
            _write(self._path(subscription), cursor.model_dump_json())

    def secret(self, subscription: str) -> str:
        return (self.folder / subscription / "secret").read_text()

    def remove(self, subscription: str) -> None:
        shutil.rmtree(self.folder / subscription, ignore_errors=True)

    def _path(self, subscription: str) -> Path:
        return self.folder / subscription / "cursor.json"


def _write(path: Path, text: str) -> None:
    with replacing(path) as scratch, os.fdopen(os.open(scratch, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
        file.write(text.encode())
