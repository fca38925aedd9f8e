"""All the workers in one process, taking turns: for throwaway stacks and replays."""

import random
from collections.abc import Callable, Iterable

from oblik.runtime.buses.bus import Bus
from oblik.runtime.progress import Position, position
from oblik.runtime.store import Store
from oblik.runtime.worker import Service, Worker


class Inline:
    def __init__(self, services: Iterable[Service], store: Store, bus: Bus, strict: bool = True) -> None:
        workers = [Worker(service, store, bus, strict) for service in services]
        self._bus = bus
        self._workers = {(w.topic, p): w for w in workers for p in store.topology.partitions_of(w.service.name)}
        self._positions: dict[tuple[str, int], Position] = {
            place: position(store, worker.service.name, place[1]) for place, worker in self._workers.items()
        }

    def step(self, shuffle: random.Random | None = None) -> bool:
        """Give each worker a turn, and say whether any had work. `shuffle` picks a few, and cuts their batches."""
        found = self._bus.read({place: progress.offset for place, progress in self._positions.items()})
        turns = [place for place in self._workers if place in found]
        if shuffle and turns:
            turns = shuffle.sample(turns, shuffle.randint(1, len(turns)))
        for place in turns:
            records = found[place][: shuffle.randint(1, 2 * len(found[place]))] if shuffle else found[place]
            self._positions[place] = self._workers[place].apply(place[1], records)
        return bool(turns)

    def drain(self, shuffle: random.Random | None = None, stepped: Callable[[], None] = lambda: None) -> None:
        """Run the workers until every fact has had all its effects, and those have been published."""
        while True:
            while self.step(shuffle):
                stepped()
            pending = [place for place, progress in self._positions.items() if progress.pending or progress.parts_left]
            if not pending:
                return
            for place in pending:
                self._positions[place] = self._workers[place].flush(place[1])
