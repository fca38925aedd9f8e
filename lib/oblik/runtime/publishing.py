"""Putting a public event on its topic."""

from hashlib import blake2b

from oblik.runtime.transaction import Transaction
from oblik_schemas.events import Event

_NO_ID = b'{"id":""'


def publish(tx: Transaction, topic: str, key: str, event: Event) -> None:
    """The id is a hash of the rest, so one id cannot have two contents."""
    event.area = tx.topology.area
    rest = event.__pydantic_serializer__.to_json(event).removeprefix(_NO_ID)
    tx.publish(topic, key, b'{"id":"%s"%s' % (blake2b(rest, digest_size=16).hexdigest().encode(), rest))
