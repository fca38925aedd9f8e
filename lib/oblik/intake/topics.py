"""Taking readings from the public topics.

Whoever may write to a metering operator's topic acts for that operator, and a reading's time is the broker's.
"""

import time

from oblik.installation.handle import Installation
from oblik.installation.tokens import BOOK, Grant, Principal
from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.json_rows import read_json
from oblik.intake.submission import KnownPoints, Submission
from oblik.runtime.buses.bus import Record
from oblik.tables.ledger import CALENDAR, ORIGINS
from oblik_schemas.facts import Fact, Taken
from oblik_schemas.inputs import Problem

# Readings from the common topic may be for any point that names no metering operator.
_ANYONE = "(the common topic)"
_LOOK_AGAIN_SECONDS = 3
_KEPT_BYTES = 10_000


class TopicIntake:
    """Its offsets are in the facts. A record that is read twice has the same time, and so changes nothing."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._offsets: dict[tuple[str, int], int] = {}
        self._senders: dict[str, Principal] = {}
        self._looked_at = -float(_LOOK_AGAIN_SECONDS)

    def step(self, wait: float = 1) -> None:
        installation = self._installation
        if installation.view.get(CALENDAR, "") is None:
            time.sleep(wait)
            return
        if time.monotonic() - self._looked_at > _LOOK_AGAIN_SECONDS:
            self._find_topics()
        for place, records in installation.bus.read(self._offsets, wait, limit=500).items():
            points = KnownPoints(installation.view)
            situation = installation.situation()
            shift = installation.clock.shift()
            facts = []
            for record in records:
                source = f"{place[0]}@{record.offset}"
                sender = self._senders[place[0]]
                facts += _facts(Submission(points, situation, sender, record.at + shift, receipt_id=source), record)
            # The mark goes last: if the process dies before it is stored, the records are read again.
            installation.append(
                [*facts, Taken(at=installation.clock.now(), topic=place[0], through=records[-1].offset)]
            )
            self._offsets[place] = records[-1].offset + 1

    def _find_topics(self) -> None:
        installation = self._installation
        topology = self._installation.store.topology
        self._looked_at = time.monotonic()
        prefix = f"{topology.prefix}metering."
        metering_topics = {
            t: t[len(prefix) : -len(".readings")] for t in installation.bus.topics(prefix) if t.endswith(".readings")
        }
        for topic, word in {topology.readings: _ANYONE, **metering_topics}.items():
            if topic not in self._senders and (party := _party(installation, topic, word)):
                self._senders[topic] = Principal(name=topic, role="metering", party=party)
                self._offsets[topic, 0] = installation.view.get(ORIGINS, topic) or 0


def _party(installation: Installation, topic: str, word: str) -> str | None:
    """An id that cannot be part of a topic's name is found through its token."""
    if not word.startswith("_"):
        return word[:64]
    parties = {grant.party for grant in installation.entries(BOOK, Grant).values() if grant.party}
    return next(
        (party for party in parties if installation.store.topology.metering_topic(party, "readings") == topic), None
    )


def _facts(submission: Submission, record: Record) -> list[Fact]:
    source = submission.receipt.id
    try:
        chunk = read_json("readings", record.value)
    except UnreadableFile as error:
        content: dict[str, object] = {"text": record.value[:_KEPT_BYTES].decode(errors="replace")}
        chunk = Chunk("", "readings", rejected=[Problem(row=0, cause=str(error), kind="readings", content=content)])
    chunk.file = source
    for problem in chunk.rejected:
        problem.file = source
    return submission.facts(chunk)
