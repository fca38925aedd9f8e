"""The embedded bus: Redis Streams, whose older records move to files so that memory stays flat."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import redis

from oblik.runtime.buses.bus import Bus, BusError, Outgoing, Place, Record, is_internal
from oblik.runtime.files import names_in, replacing
from oblik.runtime.store import Store

_FOLDER = "log"
_SEGMENT_BYTES = 16 * 2**20
_FACTS_IN_MEMORY_BYTES = 4 * 2**20
_EVENTS_IN_MEMORY_BYTES = 64 * 1024
_SEGMENT_NAME = re.compile(r"[0-9]{20}-[0-9]{20}")
_RAISE_MARK = """
if tonumber(ARGV[2]) > tonumber(redis.call('HGET', KEYS[1], ARGV[1]) or 0) then
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
end
"""


class StreamBus(Bus):
    """The bus on Redis Streams. The record at offset n has the stream id `0-(n+1)`."""

    def __init__(self, store: Store) -> None:
        self._client = store.client
        self._topology = store.topology
        self._folder = store.config.data / _FOLDER
        self._names = f"oblik:{store.config.area}:topics"
        # By topic: the offset below which its records are only in files.
        self._spilled = f"oblik:{store.config.area}:spilled"
        self._copied: dict[str, int] = {}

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
        missed = [p for p, offset in offsets.items() if p not in found or found[p][0].offset > offset]
        if kept := [place for place in missed if not is_internal(place[0])]:
            for place, spilled in zip(kept, self._client.hmget(self._spilled, [p[0] for p in kept]), strict=True):
                if offsets[place] < int(spilled or 0):
                    found[place] = self._from_files(place[0], offsets[place])[:limit]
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
        """Do nothing: the connection belongs to the store."""

    def spill_all(self) -> None:
        self.spill_facts()
        self.spill_events()

    def spill_facts(self) -> None:
        self.spill(self._topology.facts, _FACTS_IN_MEMORY_BYTES)

    def spill_events(self) -> None:
        for topic in self.topics(self._topology.prefix):
            if not is_internal(topic) and topic != self._topology.facts:
                self.spill(topic, _EVENTS_IN_MEMORY_BYTES)
                # Files can wait; the ledger, in this same process, should not.
                time.sleep(0.002)

    def spill(self, topic: str, above_bytes: int) -> None:
        """Copy a one-partition topic's new records to files, and drop them from memory if they are larger than this.

        So the files lack only the latest records, should Valkey's own be lost.
        """
        place = (topic, 0)
        end = self.end(topic)
        if self._copied.get(topic) == end:
            return
        offset = 0
        while offset < end:
            segment: list[Record] = []
            size = 0
            while size < _SEGMENT_BYTES and (records := self._from_memory({place: offset}, 0, 64).get(place)):
                segment += records
                size += sum(len(record.value) for record in records)
                offset = records[-1].offset + 1
            if not segment:
                break
            self._write(topic, segment)
            if size <= above_bytes and size < _SEGMENT_BYTES:
                break
            with self._client.pipeline() as pipe:
                self.forget(pipe, place, offset)
                pipe.eval(_RAISE_MARK, 1, self._spilled, topic, offset).execute()
        self._copied[topic] = end

    def forgotten(self) -> dict[str, int]:
        """The topics whose files go further than Valkey knows, each with the files' end."""
        topics = [topic for topic in names_in(self._folder) if topic.startswith(self._topology.prefix)]
        ends = {topic: max((end for _, end in self._spans(topic)), default=0) for topic in topics}
        return {topic: end for topic, end in ends.items() if end > self.end(topic)}

    def remember(self) -> None:
        """After Valkey has lost its data, have each topic go on from the end of its files."""
        for topic, end in self.forgotten().items():
            if self.end(topic):
                raise BusError(f"{topic} was written after Valkey lost it, and now differs from {self._folder}")
            with self._client.pipeline() as pipe:
                pipe.execute_command("XADD", _stream(topic, 0), "MAXLEN", 0, f"0-{end}", "k", "")
                pipe.hset(self._spilled, topic, end).sadd(self._names, topic).execute()

    def drop_copies(self) -> None:
        """Remove the files that a snapshot does not count on: they may hold records from after it."""
        for topic in names_in(self._folder):
            spilled = int(self._client.hget(self._spilled, topic) or 0)
            for first, end in self._spans(topic):
                if first >= spilled:
                    self._file(topic, first, end).unlink()

    def _write(self, topic: str, segment: list[Record]) -> None:
        first = segment[0].offset
        end = segment[-1].offset + 1
        with replacing(self._file(topic, first, end)) as scratch:
            scratch.write_bytes(msgspec.msgpack.encode(segment))
        for span in self._spans(topic):
            if span[0] == first and span[1] < end:
                self._file(topic, *span).unlink(missing_ok=True)

    def _file(self, topic: str, first: int, end: int) -> Path:
        return self._folder / topic / f"{first:020}-{end:020}"

    def _spans(self, topic: str) -> list[tuple[int, int]]:
        names = filter(_SEGMENT_NAME.fullmatch, names_in(self._folder / topic))
        return [(int(name[:20]), int(name[21:])) for name in names]

    def _from_memory(self, offsets: Mapping[Place, int], wait: float, limit: int) -> dict[Place, list[Record]]:
        places = {_stream(*place).encode(): place for place in offsets}
        streams = {name: f"0-{offsets[place]}" for name, place in places.items()}
        answer = self._client.xread(streams, count=limit, block=max(1, int(wait * 1000)) if wait else None)
        return {
            places[name]: [Record(int(n[2:]) - 1, f[b"k"].decode(), f[b"v"], int(f[b"t"])) for n, f in entries]
            for name, entries in answer or ()
        }

    def _from_files(self, topic: str, offset: int) -> list[Record]:
        span = max((span for span in self._spans(topic) if span[0] <= offset < span[1]), default=None)
        if span is None:
            raise BusError(f"the file with record {offset} is missing from {self._folder / topic}")
        path = self._file(topic, *span)
        return _segment(path, path.stat().st_mtime_ns)[offset - span[0] :]


def saved_records(data: Path, topic: str) -> Iterator[list[Record]]:
    """What a data folder's files hold of a topic, without Valkey. A record may come twice."""
    folder = data / _FOLDER / topic
    for name in sorted(filter(_SEGMENT_NAME.fullmatch, names_in(folder))):
        yield _segment(folder / name, (folder / name).stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _segment(path: Path, _written: int) -> list[Record]:
    try:
        return msgspec.msgpack.decode(path.read_bytes(), type=list[Record])
    except msgspec.DecodeError as error:
        raise BusError(f"{path} is damaged ({error}); take it from a backup") from None


def _stream(topic: str, partition: int) -> str:
    return f"{topic}:{partition}"
