"""The wrapper around every fact and internal message."""

import msgspec

from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.topology import Topology
from oblik_schemas.facts import FORMAT, Fact

encode = msgspec.msgpack.Encoder().encode


class Envelope(msgspec.Struct, array_like=True):
    """A message with its source and number. The number lets the receiver drop a repeat."""

    format: int
    area: str
    body: msgspec.Raw
    source: str = ""
    number: int = 0


open_envelope = msgspec.msgpack.Decoder(Envelope).decode


def fact_record(topology: Topology, fact: Fact) -> Outgoing:
    return Outgoing(topology.facts, 0, "", encode(Envelope(FORMAT, topology.area, msgspec.Raw(encode(fact)))))
