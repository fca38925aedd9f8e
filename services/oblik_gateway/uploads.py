"""Taking uploaded files, a few at a time and off the event loop."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from oblik.installation.tokens import Principal
from oblik.intake.files import Arrival
from oblik.intake.large_file_process import is_large, take_file
from oblik.intake.receipts import FileReceipt
from oblik_schemas.phrases import message

UNDER_WAY_PER_SENDER = 32


class Uploads:
    def __init__(self) -> None:
        # Apart, so that a maket never waits behind a register of a million sites.
        self._small = asyncio.Semaphore(2)
        self._large = asyncio.Semaphore(2)
        self._under_way: Counter[tuple[str, str | None]] = Counter()

    @contextmanager
    def admitted(self, by: Principal) -> Iterator[None]:
        """Each upload that waits takes disk, so a sender may have only so many."""
        if self._under_way[key := (by.name, by.party)] >= UNDER_WAY_PER_SENDER:
            detail = message(
                "too-many-uploads",
                "{count} uploads of this sender are under way; wait for one to end",
                count=UNDER_WAY_PER_SENDER,
            )
            raise HTTPException(429, detail, {"Retry-After": "2"})
        self._under_way[key] += 1
        try:
            yield
        finally:
            self._under_way[key] -= 1

    async def take(self, request: Request, arrival: Arrival, file: IO[bytes], dry_run: bool = False) -> FileReceipt:
        async with self._large if is_large(file) else self._small:
            return await run_in_threadpool(take_file, request.app.state.installation, arrival, file, dry_run)


def uploads(request: Request) -> Uploads:
    state = request.app.state
    if not hasattr(state, "uploads"):
        state.uploads = Uploads()
    found: Uploads = state.uploads
    return found
