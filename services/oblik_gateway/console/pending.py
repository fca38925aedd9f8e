"""A file that waits between two pages: an upload after its preview, or forms before their download.

A session has at most one of each kind. It lies in the data folder, which all gateways share.
"""

import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from oblik.installation.tokens import digest
from oblik.runtime.files import names_in, replacing
from oblik_gateway.console.page_request import PageRequest

_KEPT_SECONDS = 3600


def path(visit: PageRequest, kind: str) -> Path:
    return visit.installation.store.config.data / "pending" / f"{digest(visit.key)}.{kind}"


def keep(visit: PageRequest, kind: str, file: IO[bytes]) -> None:
    target = path(visit, kind)
    for old in (target.parent / name for name in names_in(target.parent)):
        with suppress(FileNotFoundError):
            if old.stat().st_mtime < time.time() - _KEPT_SECONDS:
                old.unlink()
    file.seek(0)
    with replacing(target) as scratch, scratch.open("wb") as copy:
        shutil.copyfileobj(file, copy)
