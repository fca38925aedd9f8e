"""What a reader of files is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

from oblik_schemas.facts import Reading
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.senders import Sender

# Given a file's name, its sender's name and settings, a sheet's name and its first rows: the settings for that sheet.
Taught = Callable[[str, str, Sender, str, list[tuple[int, list[str]]]], Sender | None]


@dataclass
class SeenDays:
    """The channels' days of files that came together, packed, and the number of each of those files."""

    days: dict[int, bytes] = field(default_factory=dict)
    files: dict[str, int] = field(default_factory=dict)
    # Each sheet is numbered as a file. This has the name of the whole file for each number.
    workbooks: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Context:
    received_on: date
    senders: Mapping[str, Sender] = field(default_factory=dict)
    sender: str | None = None
    # The table that the file holds, where its name should not decide.
    kind: str | None = None
    taught: Taught | None = None
    # Shared by the files of one folder, so that none replaces another's readings unsaid.
    seen: SeenDays | None = None


@dataclass
class Chunk:
    """A stretch of one file. `lines` has the line of each entry of `readings`, or else of `rows`."""

    file: str
    kind: str
    readings: list[Reading] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rejected: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # How the file was understood (encoding, delimiter, layout), for a dry run.
    understood: dict[str, str] = field(default_factory=dict)
    # The unit, direction and so on, each with the place that showed it.
    read_as: str = ""
    # Whether it may correct an earlier file. Not if its name suggests export and it was read as import.
    may_replace: bool = True


class UnreadableFile(Exception):
    """The file as a whole cannot be read. The message names the cause, and the setting if one would help."""
