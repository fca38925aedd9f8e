"""What the audits have found. It is kept in the data folder, so that it outlives Redis."""

from datetime import date
from pathlib import Path

import msgspec

from oblik.runtime.config import Config
from oblik.runtime.files import replacing

FOLDER = "audit"


class AuditResult(msgspec.Struct):
    # By day: its differences, as of the last audit that looked at it.
    differences: dict[date, int] = {}
    # When the last one ended, whether or not it came to a result.
    ended_at: int = 0
    # How many in a row have come to none.
    failures: int = 0


def read_result(config: Config) -> AuditResult:
    try:
        return msgspec.json.decode(_path(config).read_bytes(), type=AuditResult)
    except FileNotFoundError:
        return AuditResult()


def write_result(config: Config, result: AuditResult) -> None:
    with replacing(_path(config)) as scratch:
        scratch.write_bytes(msgspec.json.encode(result))


def _path(config: Config) -> Path:
    return config.data / FOLDER / "result.json"
