"""An embedded installation as one ZIP file: a snapshot of Valkey, and the data folder as it was at that moment."""

import os
import shutil
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from oblik.installation import audit_result
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.operations import locks
from oblik.operations.revocations import carry_over, read_access
from oblik.operations.start_checks import UNFINISHED_RESTORE
from oblik.runtime import valkey
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config
from oblik.runtime.files import names_in, replacing
from oblik.runtime.store import Store
from oblik.runtime.stored_format import MARK, UNFINISHED, Mark, installation_key, parse_mark, read_mark, stored_format

_SNAPSHOT = "valkey/dump.rdb"
_REPLACED = "replaced"
_STAYING = (*locks.NAMES, _REPLACED, UNFINISHED_RESTORE)
_NOT_COPIED = (*_STAYING, MARK, "valkey", "faust", audit_result.FOLDER)
# A file of these from after the snapshot would contradict it.
_AS_OF_THE_SNAPSHOT = ("archive", "runs")
# Offsets in topics. Ahead of the snapshot, they would skip events; behind it, they only repeat some.
_BEFORE_THE_SNAPSHOT = ("delivery",)


@dataclass(frozen=True)
class Restored:
    # Where the folder's earlier contents went, if it had any.
    aside: Path | None
    access_changes: int
    # Why revocations made after the backup may be missing.
    gap: str | None


def back_up(config: Config, target: Path) -> None:
    _refuse_distributed(config)
    if (mark := read_mark(config.data)) is None or mark.bus != "embedded":
        raise Refused(f"{config.data} holds no embedded installation; set --data")
    if target.exists():
        raise Refused(f"{target} exists; a backup is never overwritten")
    if target.resolve().is_relative_to(config.data.resolve()):
        raise Refused("a backup inside the data folder would be lost with it")
    config = config.model_copy(update={"area": mark.area})
    with ExitStack() as held:
        held.enter_context(locks.holding(config.data / ".backup.lock", "another backup is under way"))
        with suppress(Refused):
            # Only if no stack is running.
            held.enter_context(locks.alone(config, pause=False))
            held.enter_context(valkey.running(config))
        store = held.enter_context(connected(config, older=True)).store
        if command := store.client.hget(installation_key(config), UNFINISHED):
            raise Refused(f"an Oblik {command.decode()} has not finished")
        with replacing(target) as scratch:
            scratch.touch(0o600)
            while not _write(store, scratch):
                time.sleep(1)


def restore(config: Config, source: Path, replace: bool) -> Restored:
    """Put a backup in the data folder. What the folder's installation has revoked stays revoked."""
    _refuse_distributed(config)
    if _contents(config.data) and not replace:
        raise Refused(f"{config.data} is not empty; give a new folder, or --replace to set its contents aside")
    config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with locks.holding(config.data / ".backup.lock", "a backup or another restore is under way"):
        scratch = config.model_copy(update={"data": config.data / ".restoring"})
        try:
            scratch = _unpack(source, scratch)
            with locks.alone(config, pause=True):
                access = read_access(config.data)
                count = carry_over(scratch, access) if access.latest else 0
                return Restored(_swap(config.data, scratch.data), count, access.gap)
        finally:
            shutil.rmtree(scratch.data, ignore_errors=True)


def _refuse_distributed(config: Config) -> None:
    if config.kafka or config.redis:
        raise Refused(
            "this is for an embedded installation; with OBLIK_KAFKA or OBLIK_REDIS, see docs/admin/recovery.md"
        )


def _write(store: Store, target: Path) -> bool:
    """Write the ZIP file. Return False if a month was closed meanwhile, so that it must be done again."""
    data = store.config.data
    early = {}
    for path in _files(data, _BEFORE_THE_SNAPSHOT):
        with suppress(FileNotFoundError):
            early[path] = path.read_bytes()
    closed = _stamps(data)
    _take_snapshot(store.client)
    if _stamps(data) != closed:
        return False
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as backup:
        mark = msgspec.structs.replace(Mark.of(store.config), format=stored_format(store))
        backup.writestr(MARK, msgspec.json.encode(mark))
        backup.write(data / _SNAPSHOT, _SNAPSHOT)
        (data / _SNAPSHOT).unlink()
        others = [name for name in names_in(data) if name not in (*_NOT_COPIED, *_AS_OF_THE_SNAPSHOT)]
        for path in (*closed, *_files(data, tuple(others))):
            if path in early:
                backup.writestr(str(path.relative_to(data)), early[path])
                continue
            # What vanishes is a queue's entry, a draft, or a part of the log that the snapshot has too.
            with suppress(FileNotFoundError):
                backup.write(path, path.relative_to(data))
    return True


def _take_snapshot(client: Any) -> None:
    def busy() -> bool:
        info = client.info("persistence")
        return bool(info["rdb_bgsave_in_progress"] or info["aof_rewrite_in_progress"])

    while busy():
        time.sleep(0.05)
    client.bgsave(schedule=False)
    while busy():
        time.sleep(0.05)
    if client.info("persistence")["rdb_last_bgsave_status"] != "ok":
        raise Refused("Valkey could not write its snapshot; is the data folder's disk full?")


def _files(data: Path, names: tuple[str, ...]) -> Iterator[Path]:
    """List the files under these names. Hidden files in their folders are temporary, and are left out."""
    for name in sorted(names):
        if (path := data / name).is_dir():
            yield from _files(path, tuple(names_in(path)))
        elif path.is_file():
            yield path


def _stamps(data: Path) -> dict[Path, int]:
    stamps = {}
    for path in _files(data, _AS_OF_THE_SNAPSHOT):
        with suppress(FileNotFoundError):
            stamps[path] = path.stat().st_mtime_ns
    return stamps


def _unpack(source: Path, scratch: Config) -> Config:
    """Unpack a backup into a scratch folder, prove that Valkey can load it, and return its configuration."""
    valkey.stop_orphan(scratch)
    shutil.rmtree(scratch.data, ignore_errors=True)
    try:
        with zipfile.ZipFile(source) as backup:
            if not {MARK, _SNAPSHOT} <= set(backup.namelist()):
                raise Refused(f"{source} is not a backup of Oblik")
            mark = parse_mark(backup.read(MARK), f"the backup {source}")
            for name in backup.namelist():
                if Path(path := backup.extract(name, scratch.data)).is_file():
                    os.chmod(path, 0o600)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise Refused(f"{source} is damaged, or not a backup: {error}") from None
    # Valkey reads only its append-only files, of which a snapshot can be the first.
    (folder := scratch.data / "valkey" / "appendonlydir").mkdir()
    (scratch.data / _SNAPSHOT).rename(folder / "appendonly.aof.1.base.rdb")
    (folder / "appendonly.aof.manifest").write_text("file appendonly.aof.1.base.rdb seq 1 type b\n")
    scratch = scratch.model_copy(update={"area": mark.area})
    with valkey.running(scratch), closing(Store(scratch)) as store:
        StreamBus(store).drop_copies()
    os.sync()
    return scratch


def _contents(data: Path) -> list[str]:
    return [name for name in names_in(data) if name not in _STAYING]


def _swap(data: Path, restored: Path) -> Path | None:
    """Set the old contents aside and move the restored ones in. A marker folder keeps services from starting."""
    unfinished = data / UNFINISHED_RESTORE
    aside = None
    unfinished.mkdir(exist_ok=True)
    if earlier := _contents(data):
        (aside := data / _REPLACED / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}").mkdir(parents=True)
        for name in earlier:
            (data / name).rename(aside / name)
    for name in _contents(restored):
        (restored / name).rename(data / name)
    os.sync()
    unfinished.rmdir()
    return aside
