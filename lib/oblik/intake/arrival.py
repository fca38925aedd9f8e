"""How a file came in, and reading it by what that says of its sender."""

import uuid
from collections.abc import Iterable, Iterator, Mapping

import redis
import structlog
from pydantic import BaseModel, Field, field_validator

from oblik.installation.errors import Refused
from oblik.installation.tokens import Principal
from oblik.intake import receipts
from oblik.intake.chunks import Chunk, Context, SeenDays, UnreadableFile
from oblik.intake.examples import reject_examples
from oblik.intake.reader import KINDS, Through, read_file
from oblik.intake.receipts import FileReceipt, Way, plain
from oblik.intake.teaching.layouts import TaughtLayout
from oblik.intake.teaching.matching import LayoutMatcher
from oblik.rules.time.days import moment_of
from oblik.runtime.buses.bus import BusError
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import Caused, message
from oblik_schemas.senders import Sender

log = structlog.get_logger()

HISTORY_OR_CORRECTION = message(
    "history-or-correction", "history counts as received in time, and a correction as received now; choose one"
)


class Arrival(BaseModel):
    """A file's name, who brought it and when. `sender` and `kind` say how to read it."""

    name: str
    way: Way
    by: Principal
    at: int
    sender: str | None = None
    kind: str | None = None
    reason: str = ""
    in_time: bool = False
    # Read it even if it came before, and count it as received now, so that it wins over all that is stored.
    correction: bool = False
    # Keep the stored value of each column that a row leaves empty.
    only_given: bool = False
    # What the way in has to say about it, for the receipt.
    warning: Caused | None = None
    # The same for a second try after a crash, which then gets the first one's receipt.
    key: str = Field(default_factory=lambda: uuid.uuid4().hex)

    @field_validator("name", "reason", mode="before")
    @classmethod
    def _plain(cls, text: str) -> str:
        return plain(text, 500)


def check_options(sender: str | None, kind: str | None, senders: Mapping[str, Sender]) -> None:
    """A mistyped sender must not fall back on other settings."""
    if sender and sender not in senders:
        raise Refused(message("unknown-sender", "the settings have no sender {sender}", sender=repr(sender)))
    if kind and kind not in KINDS:
        raise Refused(
            message(
                "unknown-kind", "the kind {kind} is not one of {choices}", kind=repr(kind), choices=", ".join(KINDS)
            )
        )


def blank_receipt(arrival: Arrival, digest: str, size: int) -> FileReceipt:
    by = arrival.by
    receipt = FileReceipt(
        id=receipts.receipt_id(arrival.at, by.party, digest, arrival.model_dump_json()),
        name=arrival.name,
        way=arrival.way,
        author=by.name,
        party=by.party,
        received_at=moment_of(arrival.at),
        size_bytes=size,
        sha256=digest,
    )
    receipt.add([], [Problem(file=arrival.name, row=0, cause=arrival.warning.cause)] if arrival.warning else [])
    return receipt


def chunks_of(
    arrival: Arrival,
    data: bytes,
    senders: Mapping[str, Sender],
    layouts: Iterable[TaughtLayout],
    receipt: FileReceipt,
    seen: SeenDays | None,
    through: Through | None = None,
) -> Iterator[Chunk]:
    """As many as can be read. The receipt says why there are no more."""
    matcher = LayoutMatcher(layouts, senders, arrival.by.party, arrival.kind)
    try:
        check_options(arrival.sender, arrival.kind, senders)
        if arrival.by.party and arrival.by.party in senders:
            senders = {**senders, "default": senders[arrival.by.party]}
        context = Context(
            moment_of(arrival.at).date(), senders, arrival.sender, arrival.kind, taught=matcher or None, seen=seen
        )
        yield from map(reject_examples, read_file(arrival.name, data, context, through))
    except (UnreadableFile, Refused) as error:
        receipt.not_read("unreadable", str(error))
    except (redis.RedisError, BusError, OSError):
        raise
    except Exception as error:
        # Otherwise one file would block its folder or its mailbox permanently.
        log.exception("a reader failed", file=arrival.name)
        receipt.not_read(
            "unreadable",
            message("reader-failed", "Oblik failed on this file ({error}); report it", error=type(error).__name__),
        )
    receipt.layouts = sorted(matcher.used)
    receipt.warn_first(list(matcher.doubts.values()))
