"""Copies of files that a layout can be taught on."""

import time
from contextlib import suppress
from pathlib import Path

from oblik.installation.handle import Installation
from oblik.intake import limits
from oblik.intake.receipts import FileReceipt
from oblik.runtime.files import names_in, replacing

# The live preview reads the whole file after each mark.
LARGEST_BYTES = 8 * limits.MIB
RECENT_DAYS = 14


def keep_recent(installation: Installation, receipt: FileReceipt, data: bytes) -> None:
    """Copy a table that came with nobody watching, since it may turn out to have been read wrongly."""
    has_table = any(table.understood.get("format") != "maket" for table in receipt.tables)
    if receipt.way in ("mail", "folder") and has_table and not receipt.kept and len(data) <= LARGEST_BYTES:
        _write(_folder(installation, "recent") / receipt.sha256, data)


def keep_sample(installation: Installation, sha256: str, data: bytes) -> None:
    """Keep a layout's file permanently, so that the layout can be changed."""
    _write(_folder(installation, "kept") / sha256, data)


def sample_path(installation: Installation, sha256: str) -> Path | None:
    paths = (_folder(installation, name) / sha256 for name in ("kept", "recent"))
    return next((path for path in paths if path.is_file()), None)


def drop_old(installation: Installation) -> None:
    folder = _folder(installation, "recent")
    for path in (folder / name for name in names_in(folder)):
        with suppress(FileNotFoundError):
            if path.stat().st_mtime < time.time() - RECENT_DAYS * 86_400:
                path.unlink()


def _folder(installation: Installation, name: str) -> Path:
    return installation.store.config.data / name


def _write(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)
