"""An installation's format number, area and bus: kept in Redis, and in the data folder in case Redis is lost."""

from pathlib import Path
from typing import Literal

import msgspec

from oblik.runtime.config import Config
from oblik.runtime.files import replacing
from oblik.runtime.store import Store
from oblik.runtime.valkey import CannotStart
from oblik_schemas.facts import FORMAT

MARK = "installation.json"
# A field of the key in Redis: the command that has begun to change the state, and has not ended.
UNFINISHED = "unfinished"
UPGRADE = "upgrade"
# A folder that holds the closed months' results while a rebuild is unfinished.
KEPT_RESULTS = "kept-results"


class Mark(msgspec.Struct):
    format: int
    area: str
    partitions: int
    bus: Literal["embedded", "kafka"]

    @classmethod
    def of(cls, config: Config) -> "Mark":
        return cls(FORMAT, config.area, config.partitions, "kafka" if config.kafka else "embedded")


class _AnyFormat(msgspec.Struct):
    format: int


def installation_key(config: Config) -> str:
    return f"oblik:{config.area}:installation"


def stored_format(store: Store) -> int:
    return int(store.client.hget(installation_key(store.config), "format") or FORMAT)


def upgrade_is_due(store: Store) -> bool:
    """Whether Redis or the data folder is of an older format, or an upgrade has not ended."""
    mark = read_mark(store.config.data)
    if stored_format(store) < FORMAT or (mark and mark.format < FORMAT):
        return True
    return bool(store.client.hget(installation_key(store.config), UNFINISHED) == UPGRADE.encode())


def check_format(stored: int, what: str) -> None:
    if stored > FORMAT:
        raise CannotStart(f"{what} has format {stored}, and this release reads up to {FORMAT}; upgrade Oblik")


def parse_mark(text: bytes, what: str) -> Mark:
    try:
        check_format(msgspec.json.decode(text, type=_AnyFormat).format, what)
        return msgspec.json.decode(text, type=Mark)
    except msgspec.DecodeError as error:
        raise CannotStart(f"{MARK} of {what} is damaged: {error}") from None


def read_mark(folder: Path) -> Mark | None:
    try:
        return parse_mark((folder / MARK).read_bytes(), f"the data folder {folder}")
    except FileNotFoundError:
        return None


def write_mark(config: Config) -> None:
    with replacing(config.data / MARK) as scratch:
        scratch.write_bytes(msgspec.json.encode(Mark.of(config)) + b"\n")
