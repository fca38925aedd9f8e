"""The wrapper around every fact and internal message."""

from collections.abc import Iterable, Iterator

import msgspec

from oblik.runtime.buses.bus import Outgoing, Record
from oblik.runtime.topology import Topology
from oblik_schemas.facts import FORMAT, AnyFact, Fact, Records

encode = msgspec.msgpack.Encoder().encode


class Envelope(msgspec.Struct, array_like=True):
    """A message with its source and number. The number lets the receiver drop a repeat."""

    format: int
    area: str
    body: msgspec.Raw
    source: str = ""
    number: int = 0


open_envelope = msgspec.msgpack.Decoder(Envelope).decode
_decode_fact = msgspec.msgpack.Decoder(AnyFact).decode


def fact_record(topology: Topology, fact: Fact) -> Outgoing:
    return Outgoing(topology.facts, 0, "", encode(Envelope(FORMAT, topology.area, msgspec.Raw(encode(fact)))))


def fact_in(value: bytes) -> Fact | None:
    """The fact in a record of the log; None for bytes that are no fact."""
    try:
        fact: Fact = _decode_fact(open_envelope(value).body)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    return fact


def book_entries(records: Iterable[Record], book: str) -> Iterator[tuple[int, str, bytes | None]]:
    """The time, key and text of each entry that these facts put in a book. Most facts are skipped undecoded."""
    name = encode(book)
    for record in records:
        if name in record.value and isinstance(fact := fact_in(record.value), Records) and fact.book == book:
            yield from ((fact.at, key, text) for key, text in fact.entries.items())
