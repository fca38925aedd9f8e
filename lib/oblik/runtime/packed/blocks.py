"""A settled day's entries, packed in compressed blocks within the day's own hash.

They take a third of the memory so, and are read whole several times faster. An entry that is written later is a loose
field again, which hides the packed one; an empty field hides it altogether.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping

import cramjam
import msgspec

# No text is encoded with this byte, so no key can be taken for the directory or a block.
DIRECTORY = b"\xff"
# One entry is read by unpacking its whole block.
_ENTRIES = 128
_LEVEL = 1
# A day is packed when it has this many loose entries, and at least one for every `_PACKED_TO_LOOSE` packed ones.
LEAST_LOOSE = 16
_PACKED_TO_LOOSE = 8


class Directory(msgspec.Struct, array_like=True):
    # It tells a reader that the day was packed again between two of its requests.
    packings: int = 0
    entries: int = 0
    # Each block's first key. Keys are in order.
    firsts: list[str] = []

    @classmethod
    def read(cls, stored: bytes | None) -> "Directory":
        return _decode_directory(stored) if stored else cls()

    def fields_of(self, keys: Iterable[str]) -> dict[bytes, list[str]]:
        """The blocks that would hold these keys."""
        by_number: dict[int, list[str]] = defaultdict(list)
        for key in keys:
            by_number[bisect_right(self.firsts, key)].append(key)
        return {_field(number - 1): its_keys for number, its_keys in by_number.items() if number}

    def is_worth_packing(self, fields: int) -> bool:
        """Whether a hash with this directory and so many fields has enough loose ones."""
        loose = fields - len(self.firsts) - bool(self.packings)
        return loose >= max(LEAST_LOOSE, self.entries // _PACKED_TO_LOOSE)


_decode_directory = msgspec.msgpack.Decoder(Directory).decode
_decode_block = msgspec.msgpack.Decoder(tuple[list[str], list[bytes]]).decode
_encode = msgspec.msgpack.Encoder().encode


def pack(entries: Mapping[str, bytes], old: Directory) -> dict[bytes, bytes]:
    """All the fields of a hash that holds these entries."""
    keys = sorted(entries)
    fields = {DIRECTORY: _encode(Directory(old.packings + 1, len(keys), keys[::_ENTRIES]))}
    for number, first in enumerate(range(0, len(keys), _ENTRIES)):
        its_keys = keys[first : first + _ENTRIES]
        block = _encode((its_keys, [entries[key] for key in its_keys]))
        fields[_field(number)] = bytes(cramjam.zstd.compress(block, level=_LEVEL))
    return fields


def unpack(block: bytes) -> dict[str, bytes]:
    return dict(zip(*_decode_block(bytes(cramjam.zstd.decompress(block))), strict=True))


def entries_of(fields: Mapping[bytes, bytes]) -> dict[str, bytes]:
    """The entries of a whole hash, the empty ones too."""
    if DIRECTORY not in fields:
        return dict(zip(map(bytes.decode, fields), fields.values(), strict=True))
    entries: dict[str, bytes] = {}
    for number in range(len(Directory.read(fields[DIRECTORY]).firsts)):
        entries |= unpack(fields[_field(number)])
    entries.update((field.decode(), value) for field, value in fields.items() if not field.startswith(DIRECTORY))
    return entries


def _field(number: int) -> bytes:
    return DIRECTORY + b"%d" % number
