"""Which files of a folder are loaded, which are skipped, and why."""

import os
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from oblik.intake import files
from oblik.intake.chunks import Context, UnreadableFile
from oblik.intake.parsing.kinds import is_litter
from oblik.intake.reader import SETTINGS, folder_files, read_file
from oblik_schemas.phrases import message

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_LITTER = message("skipped-litter", "it is hidden, or is a lock file or a backup")
_FOLDER = message("skipped-folder", "folders beside settings.toml are not read")
_NOT_NAMED = message("skipped-not-named", "it is not named for a table, as sites.xlsx or readings_march.csv are")
_NOT_A_FILE = message("skipped-not-a-file", "it is a link to a folder, or is no ordinary file")
_NOT_SETTINGS = message("skipped-toml", "in a folder, settings are taken only from settings.toml")
_DATA_LEFT = message(
    "skipped-data",
    "it may hold data, but is not named for a table as the files beside it are; to load it, give its own path",
)


@dataclass(frozen=True)
class Skipped:
    path: Path
    cause: str
    # The user may well have meant it to be loaded.
    holds_data: bool = False


@dataclass
class Listing:
    taken: list[Path] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)


def skipped_by_settle(folder: Path) -> list[Skipped]:
    """Everything in the folder but its settings and the files that are named for a table."""
    if not folder.is_dir():
        return []
    taken = {folder / SETTINGS, *folder_files(folder)}
    return [Skipped(path, _cause(path)) for path in sorted(folder.iterdir()) if path not in taken]


def listing_for_import(top: Path) -> Listing:
    """A folder is read whole, with its sub-folders, unless it has settings."""

    def fail(error: OSError) -> None:
        raise error

    listing = Listing()
    for folder, folders, names in os.walk(top, onerror=fail):
        if SETTINGS in names:
            folders.clear()
            _beside_settings(Path(folder), listing)
            continue
        for path in (Path(folder, name) for name in sorted([*folders, *names])):
            if is_litter(path.name) or path.name == "__MACOSX":
                listing.skipped.append(Skipped(path, _LITTER))
                if path.name in folders:
                    folders.remove(path.name)
            elif path.is_dir() and not path.is_symlink():
                continue
            elif path.suffix == ".toml":
                listing.skipped.append(Skipped(path, _NOT_SETTINGS))
            elif path.is_file() or not path.exists():
                listing.taken.append(path)
            else:
                listing.skipped.append(Skipped(path, _NOT_A_FILE))
    return listing


def _beside_settings(folder: Path, listing: Listing) -> None:
    """Where files are named for tables, only they count, as for `settle`: another may be an old copy of one."""
    named = folder_files(folder)
    listing.taken += [folder / SETTINGS, *named]
    for skipped in skipped_by_settle(folder):
        if skipped.cause != _NOT_NAMED or not _may_hold_data(skipped.path):
            listing.skipped.append(skipped)
        elif named:
            listing.skipped.append(Skipped(skipped.path, _DATA_LEFT, holds_data=True))
        else:
            listing.taken.append(skipped.path)


def _cause(path: Path) -> str:
    if is_litter(path.name):
        return _LITTER
    if path.is_dir():
        return _FOLDER
    return _NOT_NAMED if path.is_file() else _NOT_A_FILE


def _may_hold_data(path: Path) -> bool:
    """Whether it is a workbook, an archive, a CSV file with rows, or anything else that begins as an input does."""
    suffix = path.suffix.lower()
    if suffix in (*_WORKBOOKS, ".zip"):
        return True
    try:
        data = files.read_whole(path)
        if suffix in (".csv", ".tsv") and b"\n" in data.strip():
            return True
        return any(chunk.lines or chunk.rejected for chunk in read_file(path.name, data, Context(date.max)))
    except UnreadableFile:
        return False
