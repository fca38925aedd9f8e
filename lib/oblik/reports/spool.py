"""A duty's drafts on disk, between the steps that gather them and those that issue them."""

import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from oblik.reports.drafts import Draft, Drafts
from oblik.reports.editions import Recipient
from oblik.runtime.files import replacing


def save_part(folder: Path, part: int, drafts: Drafts) -> int:
    """Store one part of a duty as an archive with an entry for each recipient, and return its size in bytes."""
    with replacing(folder / str(part)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for (role, party), draft in drafts.items():
            archive.writestr(zipfile.ZipInfo(Recipient(role, party).word), msgspec.msgpack.encode(draft))
    return (folder / str(part)).stat().st_size


class Spool:
    """Several threads may read it at once."""

    def __init__(self, parts: list[zipfile.ZipFile]) -> None:
        self._parts = [(archive, set(archive.namelist())) for archive in parts]
        # Each draft's size in bytes, by its recipient's word.
        self.sizes = Counter[str]()
        for archive in parts:
            self.sizes.update({entry.filename: entry.file_size for entry in archive.infolist()})

    def draft(self, word: str) -> Draft:
        entries = (archive.read(word) for archive, words in self._parts if word in words)
        whole, *later = (msgspec.msgpack.decode(entry, type=Draft) for entry in entries)
        for part in later:
            whole.extend(part)
        return whole


@contextmanager
def open_spool(folder: Path, parts: int) -> Iterator[Spool]:
    with ExitStack() as stack:
        yield Spool([stack.enter_context(zipfile.ZipFile(folder / str(part))) for part in range(parts)])
