"""Choosing the bus."""

from oblik.runtime.bus import Bus
from oblik.runtime.store import Store
from oblik.runtime.stream_bus import StreamBus


def open_bus(store: Store) -> Bus:
    if not store.config.kafka:
        return StreamBus(store)
    # Imported late, so that an embedded stack does not pay for loading Kafka's client.
    from oblik.runtime.kafka_bus import KafkaBus

    return KafkaBus(store.config)
