"""Choosing the bus."""

from oblik.runtime.buses.bus import Bus
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.store import Store


def open_bus(store: Store) -> Bus:
    if not store.config.kafka:
        return StreamBus(store)
    # Imported late, so that an embedded stack does not pay for loading Kafka's client.
    from oblik.runtime.buses.kafka_bus import KafkaBus

    return KafkaBus(store.config)
