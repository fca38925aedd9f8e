"""From all the clues about one aspect to a finding, or to a refusal that names their places."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from oblik.intake.parsing.evidence.clues import DEFAULT, SENDER, Aspect, Clue, Grade, Place
from oblik_schemas.phrases import labels, message, phrase

_ASPECTS = labels(
    "aspect",
    {
        "UNIT": "the unit",
        "QUANTITY": "whether the values are energy or mean power",
        "KIND": "whether the energy is active or reactive",
        "DIRECTION": "the direction",
        "POINT": "the point",
        "MONTH": "the month",
        "DAY": "the day",
        "ZONE": "the time zone",
        "STAMP": "whether a time marks the start or the end of its interval",
        "RATIO": "whether the transformer ratio is applied",
    },
)
_SETTINGS = {
    Aspect.UNIT: "unit",
    Aspect.QUANTITY: "quantity",
    Aspect.KIND: "quantity",
    Aspect.DIRECTION: "direction",
    Aspect.POINT: "point",
    Aspect.MONTH: "date_from",
    Aspect.DAY: "date_from",
    Aspect.ZONE: "time_zone",
    Aspect.STAMP: "stamp",
    Aspect.RATIO: "quantity",
}
_QUOTED_CHARACTERS = 60


class Conclusion(NamedTuple):
    value: str
    place: Place


class InDoubt(ValueError):
    """The clues do not settle an aspect."""

    def __init__(self, cause: str, aspect: Aspect, *clues: Clue) -> None:
        super().__init__(cause)
        self.aspect = aspect
        self.clues = clues


@dataclass(frozen=True)
class Fallback:
    """What holds where a file is silent. If `overrules`, the sender's setting holds whatever the file says."""

    default: str = ""
    setting: str | None = None
    overrules: bool = False


def weigh(aspect: Aspect, clues: Iterable[Clue], fallback: Fallback) -> Conclusion:
    """All that is stated must agree. Hints count where nothing is stated, and so do doubts."""
    if fallback.setting is not None and fallback.overrules:
        return Conclusion(fallback.setting, SENDER)
    about = sorted((clue for clue in clues if clue.aspect is aspect), key=lambda clue: clue.place.source)
    stated = [clue for clue in about if clue.grade is Grade.STATED]
    deciding = stated or [clue for clue in about if clue.grade is Grade.HINTED]
    agreed = frozenset.intersection(*(clue.values for clue in deciding)) if deciding else frozenset({fallback.default})
    doubts = [clue for clue in about if not stated and clue.grade is Grade.DOUBTED and clue.values != agreed]
    if deciding and len(agreed) == 1 and not doubts:
        return Conclusion(min(agreed), min(deciding, key=lambda clue: len(clue.values)).place)
    if fallback.setting is not None:
        if stated and not agreed and stated[0].values and fallback.setting not in stated[0].values:
            raise _against_setting(aspect, stated[0])
        return Conclusion(fallback.setting, SENDER)
    if not deciding and not doubts:
        return Conclusion(fallback.default, DEFAULT)
    for first in deciding:
        for second in deciding:
            if first.values and second.values and not first.values & second.values:
                raise disagreement(aspect, first, second)
    raise unclear(aspect, min(doubts or deciding, key=lambda clue: len(clue.values)))


def cited(clue: Clue) -> str:
    text = clue.text if len(clue.text) <= _QUOTED_CHARACTERS else f"{clue.text[:30]}…{clue.text[-29:]}"
    return phrase("“{text}” ({place})", text=text, place=clue.place.name)


def disagreement(aspect: Aspect, first: Clue, second: Clue) -> InDoubt:
    cause = message(
        "evidence-disagrees",
        "{first} and {second} disagree on {aspect}: correct the file, or set the sender's `{setting}`",
        first=cited(first),
        second=cited(second),
        aspect=_ASPECTS[aspect.name],
        setting=_SETTINGS[aspect],
    )
    return InDoubt(cause, aspect, first, second)


def unclear(aspect: Aspect, clue: Clue) -> InDoubt:
    cause = message(
        "evidence-unclear",
        "{clue} leaves in doubt {aspect}: say it plainly in the file, or set the sender's `{setting}`",
        clue=cited(clue),
        aspect=_ASPECTS[aspect.name],
        setting=_SETTINGS[aspect],
    )
    return InDoubt(cause, aspect, clue)


def _against_setting(aspect: Aspect, clue: Clue) -> InDoubt:
    cause = message(
        "evidence-against-setting",
        "the file disagrees with itself on {aspect}, and {clue} with the sender's `{setting}`: correct the file, or "
        "add `{setting}` to the sender's `overrule`",
        clue=cited(clue),
        aspect=_ASPECTS[aspect.name],
        setting=_SETTINGS[aspect],
    )
    return InDoubt(cause, aspect, clue)
