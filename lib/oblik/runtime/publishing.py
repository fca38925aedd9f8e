"""Putting a public event on its topic."""

from collections.abc import Mapping
from hashlib import sha256

import msgspec

from oblik.runtime.transaction import Transaction
from oblik_schemas.events import Event

_NO_ID = b'{"id":""'
_encode = msgspec.json.Encoder().encode


def publish(tx: Transaction, topic: str, key: str, event: Event) -> None:
    """Put an event on a topic. Its id is a hash of the rest, so one id cannot have two contents."""
    event.area = tx.topology.area
    _publish(tx, topic, key, event.__pydantic_serializer__.to_json(event))


def publish_fields(tx: Transaction, topic: str, key: str, kind: type[Event], fields: Mapping[str, object]) -> None:
    """As `publish`, given every field in the model's order. pydantic would double the cost of the daily events."""
    envelope = {"id": "", "schema_version": 1, "area": tx.topology.area}
    _publish(tx, topic, key, _encode({**envelope, **fields, "type": kind.model_fields["type"].default}))


def _publish(tx: Transaction, topic: str, key: str, text: bytes) -> None:
    rest = text.removeprefix(_NO_ID)
    tx.publish(topic, key, b'{"id":"%s"%s' % (sha256(rest).hexdigest()[:32].encode(), rest))
