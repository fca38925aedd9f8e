"""The embedded bus: Redis Streams, whose older records move to files so that memory stays flat."""

import time
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import redis

from oblik.runtime.bus import Bus, BusError, Outgoing, Place, Record
from oblik.runtime.files import names_in, replacing
from oblik.runtime.store import Store

_SEGMENT_BYTES = 16 << 20


class StreamBus(Bus):
    """The record at offset n has the stream id `0-(n+1)`."""

    def __init__(self, store: Store) -> None:
        self._client = store.client
        self._folder = store.config.data / "log"
        self._names = f"oblik:{store.config.area}:topics"

    def create(self, topics: Mapping[str, int]) -> None:
        self._client.sadd(self._names, *topics)

    def append(self, records: Sequence[Outgoing]) -> None:
        try:
            with self._client.pipeline() as pipe:
                self.stage(pipe, records)
                pipe.execute()
        except redis.RedisError as error:
            raise BusError(f"Redis did not store the records: {error}") from error

    def stage(self, pipe: Any, records: Sequence[Outgoing]) -> None:
        """Append as part of the caller's transaction."""
        now = time.time_ns() // 1000
        for topic, partition, key, value in records:
            pipe.execute_command("XADD", _stream(topic, partition), "0-*", "k", key, "v", value, "t", now)
        if records:
            pipe.sadd(self._names, *{record.topic for record in records})

    def forget(self, pipe: Any, place: Place, before: int) -> None:
        """Drop records that nobody will read again, as part of the caller's transaction."""
        pipe.execute_command("XTRIM", _stream(*place), "MINID", f"0-{before + 1}")

    def read(self, offsets: Mapping[Place, int], wait: float = 0, limit: int = 128) -> dict[Place, list[Record]]:
        found = self._from_memory(offsets, 0, limit)
        # Files second: a segment is written before its records leave the stream.
        for place, offset in offsets.items():
            if (place not in found or found[place][0].offset > offset) and (kept := self._from_files(place, offset)):
                found[place] = kept[:limit]
        if found or not wait:
            return found
        return self.read(offsets, 0, limit) if self._from_memory(offsets, wait, 1) else {}

    def end(self, topic: str, partition: int = 0) -> int:
        # In a script, since the full answer carries the first and last records.
        script = """
        if redis.call('EXISTS', KEYS[1]) == 0 then return '0-0' end
        local info = redis.call('XINFO', 'STREAM', KEYS[1])
        for n = 1, #info, 2 do if info[n] == 'last-generated-id' then return info[n + 1] end end
        """
        return int(self._client.eval(script, 1, _stream(topic, partition))[2:])

    def topics(self, prefix: str) -> list[str]:
        return sorted(name for name in map(bytes.decode, self._client.smembers(self._names)) if name.startswith(prefix))

    def close(self) -> None:
        """The connection is the store's."""

    def spill(self, topic: str, above_bytes: int) -> None:
        """Move a one-partition topic's records to files, if they take more memory than this."""
        place = (topic, 0)
        if (self._client.memory_usage(_stream(*place), samples=0) or 0) <= above_bytes:
            return
        offset, end = 0, self.end(topic)
        while offset < end:
            segment: list[Record] = []
            size = 0
            while size < _SEGMENT_BYTES and (records := self._from_memory({place: offset}, 0, 64).get(place)):
                segment += records
                size += sum(len(record.value) for record in records)
                offset = records[-1].offset + 1
            if not segment:
                return
            with replacing(self._folder / topic / f"{segment[0].offset:020}-{offset:020}") as scratch:
                scratch.write_bytes(msgspec.msgpack.encode(segment))
            self.forget(self._client, place, offset)

    def _from_memory(self, offsets: Mapping[Place, int], wait: float, limit: int) -> dict[Place, list[Record]]:
        places = {_stream(*place).encode(): place for place in offsets}
        streams = {name: f"0-{offsets[place]}" for name, place in places.items()}
        answer = self._client.xread(streams, count=limit, block=max(1, int(wait * 1000)) if wait else None)
        return {
            places[name]: [Record(int(n[2:]) - 1, f[b"k"].decode(), f[b"v"], int(f[b"t"])) for n, f in entries]
            for name, entries in answer or ()
        }

    def _from_files(self, place: Place, offset: int) -> list[Record]:
        folder = self._folder / place[0]
        names = sorted(names_in(folder))
        before = bisect_right(names, f"{offset:020}-{'9' * 20}")
        if not before or int(names[before - 1][21:]) <= offset:
            return []
        segment = _segment(folder / names[before - 1], (folder / names[before - 1]).stat().st_mtime_ns)
        return segment[offset - segment[0].offset :]


@lru_cache(maxsize=2)
def _segment(path: Path, _written: int) -> list[Record]:
    return msgspec.msgpack.decode(path.read_bytes(), type=list[Record])


def _stream(topic: str, partition: int) -> str:
    return f"{topic}:{partition}"
