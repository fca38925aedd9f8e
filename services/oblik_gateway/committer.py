"""Storing the rows of many requests with one write to disk."""

import asyncio
from dataclasses import dataclass

from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk
from oblik.intake.submission import KnownPoints, Submission
from oblik.runtime.transaction import BATCH
from oblik_schemas.facts import Fact, Readings
from oblik_schemas.inputs import Receipt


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
        self._waiting.append(request)
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return await request.answer

    async def _write(self) -> None:
        while requests := self._waiting:
            self._waiting = []
            try:
                receipts = await asyncio.to_thread(self._store, requests)
            except Exception as error:
                for request in requests:
                    if not request.answer.done():
                        request.answer.set_exception(error)
            else:
                for request, receipt in zip(requests, receipts, strict=True):
                    if not request.answer.done():
                        request.answer.set_result(receipt)

    def _store(self, requests: list[_Request]) -> list[Receipt]:
        installation = self._installation
        points = KnownPoints(self._installation.view)
        situation = installation.situation()
        shift = installation.clock.shift()
        points.load(
            r.point for request in requests if request.sender.role != "operator" for r in request.chunk.readings
        )
        facts: list[Fact] = []
        receipts = []
        for request in requests:
            submission = Submission(points, situation, request.sender, request.wall_time + shift, request.reason)
            for fact in submission.facts(request.chunk):
                _append(facts, fact)
            receipts.append(submission.receipt)
        installation.append(facts)
        return receipts


def _append(facts: list[Fact], fact: Fact) -> None:
    """Each reading carries its own time, so those of one author can share a record."""
    last = facts[-1] if facts else None
    if isinstance(last, Readings) and isinstance(fact, Readings):
        same_source = (last.author, last.reason) == (fact.author, fact.reason)
        if same_source and len(last.rows) + len(fact.rows) <= BATCH:
            last.rows += fact.rows
            return
    facts.append(fact)
