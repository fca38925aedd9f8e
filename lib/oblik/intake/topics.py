"""Taking readings from the public topics.

Whoever may write to a metering operator's topic acts for that operator, and a reading's time is the broker's.
"""

import time
from collections.abc import Iterable

from oblik.installation.clock import TOLERANCE, wall_time
from oblik.installation.handle import Installation
from oblik.installation.tokens import BOOK, Grant, Principal
from oblik.intake.chunks import Chunk, UnreadableFile
from oblik.intake.json_rows import read_json
from oblik.intake.submission import KnownPoints, Submission
from oblik.runtime.buses.bus import Place, Record
from oblik.runtime.store import View
from oblik.tables.ledger import CALENDAR, ORIGINS
from oblik_schemas.facts import Fact, Taken
from oblik_schemas.inputs import Problem

# Readings from the common topic may be for any point that names no metering operator.
_ANYONE = "(the common topic)"
_LOOK_AGAIN_SECONDS = 3
_KEPT_BYTES = 10_000


def reading_topics(installation: Installation) -> list[str]:
    topology = installation.store.topology
    of_operators = installation.bus.topics(f"{topology.prefix}metering.")
    return [topology.readings, *(topic for topic in of_operators if topic.endswith(".readings"))]


def first_unread(view: View, places: Iterable[Place]) -> dict[Place, int]:
    return {place: view.get(ORIGINS, _name(place)) or 0 for place in places}


class TopicIntake:
    """Its offsets are in the facts. A record that is read twice has the same time, and so changes nothing."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._offsets: dict[Place, int] = {}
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
                source = f"{_name(place)}@{record.offset}"
                # The broker's clock may have jumped.
                at = record.at if record.at <= wall_time() + TOLERANCE else wall_time()
                sender = self._senders[place[0]]
                facts += _facts(Submission(points, situation, sender, at + shift, receipt_id=source), record)
            # The mark goes last: if the process dies before it is stored, the records are read again.
            installation.append(
                [*facts, Taken(at=installation.clock.now(), topic=_name(place), through=records[-1].offset)]
            )
            self._offsets[place] = records[-1].offset + 1

    def _find_topics(self) -> None:
        installation = self._installation
        topology = self._installation.store.topology
        self._looked_at = time.monotonic()
        for topic in reading_topics(installation):
            named = topic.removeprefix(f"{topology.prefix}metering.").removesuffix(".readings")
            word = _ANYONE if topic == topology.readings else named
            if topic not in self._senders and (party := _party(installation, topic, word)):
                self._senders[topic] = Principal(name=topic, role="metering", party=party)
        new = [place for place in installation.bus.places(list(self._senders)) if place not in self._offsets]
        self._offsets |= first_unread(installation.view, new)


def _name(place: Place) -> str:
    """The first partition goes by its topic's name alone."""
    topic, partition = place
    return f"{topic}:{partition}" if partition else topic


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
