"""What a reader of files is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from oblik_schemas.facts import Reading
from oblik_schemas.inputs import Problem, Row
from oblik_schemas.senders import Sender


@dataclass(frozen=True)
class Context:
    received_on: date
    senders: Mapping[str, Sender] = field(default_factory=dict)
    sender: str | None = None
    # The table that the file holds, where its name should not decide.
    kind: str | None = None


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


class UnreadableFile(Exception):
    """The file as a whole cannot be read. The message names the cause, and the setting if one would help."""
