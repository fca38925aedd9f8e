"""The watched folder. A file is moved aside only after its rows are on disk, so a crash loses nothing."""

import fcntl
import itertools
import os
import signal
import stat
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import structlog
from pydantic import Field
from pydantic_settings import SettingsConfigDict

from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.files import Arrival
from oblik.intake.large_file_process import take_path
from oblik.intake.parsing.kinds import is_litter
from oblik.intake.reader import load_order
from oblik.intake.receipts import FileReceipt
from oblik.runtime.config import Variables
from oblik.runtime.files import replacing
from oblik.tables.ledger import CALENDAR
from oblik_schemas.phrases import Caused, message

log = structlog.get_logger()

_DONE = "done"
_FAILED = "failed"
_RECEIPT = ".receipt.txt"
_NAME_BYTES = 200


class WatchSettings(Variables):
    """The folder that files are taken from."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_WATCH_")

    folder: Path | None = Field(None, description="Unset: no folder is watched.")
    quiet_seconds: float = Field(10, ge=0, description="How long a file must stay unchanged before it is read.")


@dataclass
class _Sighting:
    state: tuple[int, ...]
    since: float
    # By the wall clock. Its source is the time of the last change, which unlike mtime a sender cannot set.
    arrived: int
    stuck: bool = False


class Watcher:
    def __init__(self, installation: Installation, folder: Path, quiet_seconds: float) -> None:
        self._installation = installation
        self._folder = folder
        self._quiet_seconds = quiet_seconds
        self._seen: dict[Path, _Sighting] = {}
        self._looked_at = 0

    def step(self) -> int | None:
        """Take the files that are ready, and return when the first of those that are left arrived."""
        if self._installation.view.get(CALENDAR, "") is None:
            return None
        ready = self._look()
        for path in sorted(ready, key=lambda path: (load_order(path.name), self._seen[path].arrived, path)):
            sighting = self._seen[path]
            if _state(path) != sighting.state or _is_being_written(path):
                continue
            try:
                receipt = take_path(self._installation, self._arrival(path, sighting), path)
                if _state(path) == sighting.state:
                    self._put_aside(path, receipt)
            except OSError as error:
                if not sighting.stuck:
                    log.error("a file stays in the watched folder", file=ascii(str(path)), cause=error.strerror)
                sighting.stuck = True
                sighting.since = time.monotonic()
        return min((sighting.arrived for path, sighting in self._seen.items() if _state(path)), default=None)

    def _look(self) -> list[Path]:
        """The files that have not changed since an earlier look, long enough ago."""
        self._folder.mkdir(parents=True, exist_ok=True)
        before = self._seen
        self._seen = {}
        ready = []
        began = wall_time()
        for path in self._files():
            if (state := _state(path)) is None:
                continue
            if (old := before.get(path)) and old.state == state:
                self._seen[path] = old
                if time.monotonic() - old.since >= self._quiet_seconds:
                    ready.append(path)
            else:
                # A file that came inside a moved folder has an older time than its arrival.
                self._seen[path] = _Sighting(state, time.monotonic(), max(state[0] // 1000, self._looked_at))
        self._looked_at = began
        return ready

    def _files(self) -> Iterator[Path]:
        for folder, folders, names in os.walk(self._folder):
            aside = (_DONE, _FAILED) if Path(folder) == self._folder else ()
            folders[:] = [name for name in folders if name not in aside and not is_litter(name)]
            yield from (Path(folder, name) for name in names if not is_litter(name) and not name.endswith(_RECEIPT))

    def _arrival(self, path: Path, sighting: _Sighting) -> Arrival:
        inside = path.relative_to(self._folder)
        senders = self._installation.situation().settings.senders
        folder = inside.parts[0] if len(inside.parts) > 1 else ""
        sender = next((name for name in (folder, *senders) if name in senders and name.lower() == folder.lower()), None)
        party = senders[sender].metering_operator if sender else None
        warning = None
        if folder and senders and not sender:
            warning = Caused(
                cause=message(
                    "folder-unknown-sender", "the folder {folder} names no sender in the settings", folder=folder
                )
            )
        return Arrival(
            name=inside.as_posix(),
            way="folder",
            by=Principal(name="watched folder", role="metering" if party else "operator", party=party),
            at=min(sighting.arrived, wall_time()) + self._installation.clock.shift(),
            key=str(sighting.state),
            sender=sender,
            warning=warning,
        )

    def _put_aside(self, path: Path, receipt: FileReceipt) -> None:
        outcome = _FAILED if receipt.failed or receipt.status == "unreadable" else _DONE
        folder = self._folder / outcome / str(receipt.received_at.date()) / path.parent.relative_to(self._folder)
        name = Path(os.fsencode(path.name)[-_NAME_BYTES:].decode(errors="ignore").lstrip(".") or "file")
        others = (f"{name.stem} ({number}){name.suffix}" for number in itertools.count(2))
        target = next(
            folder / candidate
            for candidate in itertools.chain([name.name], others)
            if not os.path.lexists(folder / candidate)
        )
        with replacing(target.with_name(target.name + _RECEIPT)) as scratch:
            scratch.write_text(receipt.text(), "utf-8")
        path.rename(target)


def _state(path: Path) -> tuple[int, ...] | None:
    """Of a regular file. A link is not followed: it could point at any file of the server."""
    try:
        about = path.lstat()
    except OSError:
        return None
    return (about.st_ctime_ns, about.st_mtime_ns, about.st_size, about.st_ino) if stat.S_ISREG(about.st_mode) else None


def _is_being_written(path: Path) -> bool:
    """Linux refuses a lease on a file that is open for writing. Where it cannot tell, the quiet time decides."""
    if sys.platform == "linux":
        try:
            with path.open("rb") as file:
                # A broken lease is signalled, and the usual signal would end this process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False
