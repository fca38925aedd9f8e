"""Zip archives, unpacked in memory and within limits."""

import io
import zipfile
import zlib
from dataclasses import dataclass

from oblik.intake import limits
from oblik.intake.chunks import UnreadableFile
from oblik_schemas.phrases import message

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)
_ENCRYPTED = 0x1
_UTF8_NAMES = 0x800


class OverLimit(UnreadableFile):
    """Stops the whole archive, not only one of its files."""


@dataclass
class Allowance:
    """What one file may still unpack to, with all that is nested in it."""

    size: int
    files: int

    @classmethod
    def of(cls, data: bytes) -> "Allowance":
        plausible = max(limits.PACKING_FLOOR_BYTES, limits.PACKING_RATIO * len(data))
        return cls(min(limits.UNPACKED_BYTES, plausible), limits.ARCHIVE_FILES)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(data: bytes, allowance: Allowance) -> zipfile.ZipFile:
    # Counted before the directory is parsed, which takes memory for each entry.
    allowance.files -= data.count(b"PK\x01\x02")
    if allowance.files < 0:
        raise OverLimit(
            message(
                "archive-too-many-files",
                "the archive has more than the limit of {limit:,} files",
                limit=limits.ARCHIVE_FILES,
            )
        )
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        raise UnreadableFile(
            message("archive-damaged", "the archive or workbook is damaged or cut short: {reason}", reason=error)
        ) from None
    sizes = [member.file_size for member in archive.infolist()]
    allowance.size -= sum(sizes)
    if allowance.size < 0 or max(sizes, default=0) > limits.FILE_BYTES:
        raise OverLimit(
            message(
                "archive-too-large",
                "it unpacks to {size:,} MiB; the limits are {limit:,} MiB in all, {file_limit:,} MiB a "
                "file, and {ratio} times its own size",
                size=sum(sizes) // limits.MIB,
                limit=limits.UNPACKED_BYTES // limits.MIB,
                file_limit=limits.FILE_BYTES // limits.MIB,
                ratio=limits.PACKING_RATIO,
            )
        )
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    if "word/document.xml" in names:
        raise UnreadableFile(message("word-document", "this is a Word document; send the table as a workbook or CSV"))
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def member_name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_NAMES and (raw := name.encode("cp437", "ignore")).decode("cp437") == name:
        try:
            name = raw.decode()
        except UnicodeDecodeError:
            # Windows writes names in the DOS code page.
            name = raw.decode("cp866")
    return name.replace("\\", "/")


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        raise UnreadableFile(message("file-password", "the file is protected by a password"))
    # zipfile bounds its output only for these two methods.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnreadableFile(
            message("archive-method", "the file is packed by an unusual method: pack it as an ordinary zip (Deflate)")
        )
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except _DAMAGE as error:
        raise UnreadableFile(
            message("archive-member-damaged", "the file is damaged in the archive: {reason}", reason=error)
        ) from None
