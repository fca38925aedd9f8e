"""Reading a large file in a process of its own, so that it takes neither the memory nor the time of a server."""

import os
import subprocess
import sys
from pathlib import Path
from typing import IO

import redis

from oblik.installation.handle import Installation
from oblik.intake import files
from oblik.intake.chunks import UnreadableFile
from oblik.intake.files import Arrival
from oblik.intake.parsing.archives import is_zip
from oblik.intake.receipts import FileReceipt
from oblik.runtime.background import set_up_logging
from oblik.runtime.buses.bus import BusError
from oblik.runtime.buses.connect import open_bus
from oblik.runtime.config import Config
from oblik.runtime.store import Store
from oblik_schemas.phrases import message

# A smaller file is read sooner than a process starts.
_SMALL_BYTES = 1 << 20
_SMALL_PACKED_BYTES = 1 << 16
_ARRIVAL = "OBLIK_ARRIVAL"
_OUTAGE = 75


def is_large(file: IO[bytes]) -> bool:
    file.seek(0)
    limit = _SMALL_PACKED_BYTES if is_zip(file.read(4)) else _SMALL_BYTES
    return file.seek(0, os.SEEK_END) > limit


def take_file(installation: Installation, arrival: Arrival, file: IO[bytes], dry_run: bool = False) -> FileReceipt:
    """As `files.take`, or `files.preview`. A large file must be on disk."""
    if not is_large(file):
        file.seek(0)
        return (files.preview if dry_run else files.take)(installation, arrival, file.read())
    installation.situation()
    file.flush()
    # A buffered file's own seek need not move the descriptor.
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__, "preview" if dry_run else "take"],
        stdin=file.fileno(),
        stdout=subprocess.PIPE,
        env=installation.store.config.environment() | {_ARRIVAL: arrival.model_dump_json()},
        check=False,
    )
    if done.returncode == 0:
        return FileReceipt.model_validate_json(done.stdout)
    if done.returncode == _OUTAGE:
        raise BusError(done.stdout.decode())
    cause = message(
        "reader-stopped",
        "reading it ended with status {status}, perhaps for lack of memory; send it again, or split it",
        status=done.returncode,
    )
    if dry_run:
        return files.unread(arrival, cause, file)
    return files.refuse(installation, arrival, cause, file)


def take_path(installation: Installation, arrival: Arrival, path: Path) -> FileReceipt:
    try:
        file = files.open_within_limit(path)
    except UnreadableFile as error:
        return files.refuse(installation, arrival, str(error))
    with file:
        return take_file(installation, arrival, file)


def _main(action: str) -> None:
    set_up_logging("file")
    arrival = Arrival.model_validate_json(os.environ[_ARRIVAL])
    try:
        store = Store(Config())
        installation = Installation(store, open_bus(store))
        receipt = (files.take if action == "take" else files.preview)(installation, arrival, sys.stdin.buffer.read())
    except (redis.RedisError, BusError, OSError) as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(_OUTAGE)
    sys.stdout.buffer.write(receipt.model_dump_json().encode())
    installation.bus.close()


if __name__ == "__main__":
    _main(sys.argv[1])
