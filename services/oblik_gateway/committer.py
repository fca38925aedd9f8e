"""Storing the rows of many requests with one write to disk."""

import asyncio
from dataclasses import dataclass

from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk
from oblik.intake.json_rows import TooLarge
from oblik.intake.outranked import Outranked
from oblik.intake.submission import KnownPoints, Submission
from oblik.runtime.buses.bus import MAX_RECORD_BYTES
from oblik.runtime.envelope import encode
from oblik.runtime.transaction import BATCH
from oblik_schemas.facts import Fact, Readings
from oblik_schemas.inputs import Receipt
from oblik_schemas.phrases import message


@dataclass
class _Request:
    chunk: Chunk
    sender: Principal
    wall_time: int
    reason: str
    answer: "asyncio.Future[Receipt]"


class Committer:
    """While one write is under way, the requests that arrive gather for the next."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._waiting: list[_Request] = []
        self._writer: asyncio.Task[None] | None = None

    async def submit(self, chunk: Chunk, sender: Principal, wall_time: int, reason: str = "") -> Receipt:
        """Returns once the rows are on disk."""
        request = _Request(chunk, sender, wall_time, reason, asyncio.get_running_loop().create_future())
        if len(chunk.lines) + len(chunk.rejected) > BATCH:
            # It gains nothing from sharing a write, and would keep the others waiting.
            await self._answer([request])
            return await request.answer
        self._waiting.append(request)
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return await request.answer

    async def _write(self) -> None:
        while requests := self._waiting:
            self._waiting = []
            await self._answer(requests)

    async def _answer(self, requests: list[_Request]) -> None:
        outcomes: list[Receipt | Exception]
        try:
            outcomes = await asyncio.to_thread(self._store, requests)
        except Exception as error:
            outcomes = [error] * len(requests)
        for request, outcome in zip(requests, outcomes, strict=True):
            if request.answer.done():
                continue
            if isinstance(outcome, Exception):
                request.answer.set_exception(outcome)
            else:
                request.answer.set_result(outcome)

    def _store(self, requests: list[_Request]) -> list[Receipt | Exception]:
        """Whatever goes wrong with one request, up to its encoding, fails that request alone."""
        installation = self._installation
        points = KnownPoints(self._installation.view)
        situation = installation.situation()
        shift = installation.clock.shift()
        points.load(
            r.point for request in requests if request.sender.role != "operator" for r in request.chunk.readings
        )
        outranked = Outranked(installation, situation, min(request.wall_time for request in requests) + shift)
        facts: list[Fact] = []
        outcomes: list[Receipt | Exception] = []
        for request in requests:
            try:
                at = request.wall_time + shift
                submission = Submission(points, situation, request.sender, at, request.reason, outranked=outranked)
                new = submission.facts(request.chunk)
                _check_storable(new)
            except Exception as error:
                outcomes.append(error)
                continue
            for fact in new:
                _append(facts, fact)
            outcomes.append(submission.receipt)
        installation.append(facts)
        return outcomes


def _check_storable(facts: list[Fact]) -> None:
    if any(len(encode(fact)) > MAX_RECORD_BYTES // 2 for fact in facts):
        raise TooLarge(message("rows-too-large", "these rows are too large to be stored together; split them"))


def _append(facts: list[Fact], fact: Fact) -> None:
    """Each reading carries its own time, so those of one author can share a record."""
    last = facts[-1] if facts else None
    if isinstance(last, Readings) and isinstance(fact, Readings):
        same_source = (last.author, last.reason) == (fact.author, fact.reason)
        if same_source and len(last.rows) + len(fact.rows) <= BATCH:
            last.merged.append((len(last.rows), fact.receipt))
            last.rows += fact.rows
            return
    facts.append(fact)
