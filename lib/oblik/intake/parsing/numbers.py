"""Numbers as people write them, read exactly."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from oblik.i18n.validation import quote
from oblik.intake.parsing.vocabulary import GAPS
from oblik_schemas.phrases import message

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?P<units>[0-9]*|[1-9][0-9]{0,2}(?P<group>[ .,'])[0-9]{3}(?:(?P=group)[0-9]{3})*)"
    r"(?:(?P<mark>[.,])(?P<decimals>[0-9]*))?(?:[eEеЕ](?P<power>[+-]?[0-9]{1,2}))?"
).fullmatch
_PLAIN = str.maketrans("\xa0\u202f\u2009’−–", "   '--")
_SHAPE = str.maketrans("23456789", "11111111")
_DOUBTFUL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}").fullmatch


@dataclass(frozen=True)
class Numbers:
    """What the mark in a number such as 1,234 means in one file. Any other number speaks for itself."""

    decimal_marks: str = ".,"
    group_marks: str = ""

    @classmethod
    def learn(cls, cells: Iterable[str], stated: str | None, delimiter: str) -> "Numbers":
        if stated:
            return cls(stated, ".,".replace(stated, ""))
        decimal = set()
        group = set()
        # Only the shape of a number matters here, and a file has few shapes.
        for cell in set("\0".join(cells).translate(_SHAPE).split("\0")):
            text = _plain(cell)
            if not _DOUBTFUL(text) and len(text) < 60 and (found := _NUMBER(text)):
                decimal.add(found["mark"])
                group.add(found["group"])
        marks = [mark for mark in ".," if mark in decimal] or [mark for mark in ".," if mark != delimiter]
        return cls(
            "".join(mark for mark in marks if mark not in group),
            "".join(mark for mark in ".," if mark in group and mark not in decimal),
        )

    def read(self, text: str, power: int = 0) -> Decimal:
        """The number times ten to `power`."""
        plain = _plain(text)
        if _DOUBTFUL(plain) and (mark := plain[-4]) not in self.decimal_marks:
            if mark not in self.group_marks:
                raise ValueError(
                    message(
                        "decimal-mark-ambiguous",
                        "{value} may be {first} or {second}: set the sender's `decimal`",
                        value=quote(text),
                        first=plain.replace(mark, "."),
                        second=plain.replace(mark, ""),
                    )
                )
            plain = plain.replace(mark, "")
        found = _NUMBER(plain) if len(plain) < 60 else None
        if not found or not (found["units"] or found["decimals"]) or (found["mark"] or "") == found["group"]:
            raise ValueError(message("not-a-number", "{value} is not a number", value=quote(text)))
        units = found["units"].replace(found["group"], "") if found["group"] else found["units"]
        return Decimal(f"{found['sign']}{units or 0}.{found['decimals'] or ''}e{int(found['power'] or 0) + power}")

    def read_or_gap(self, text: str, power: int = 0) -> Decimal | None:
        return None if is_gap(text) else self.read(text, power)


def _plain(text: str) -> str:
    return text.strip() if text.isascii() else text.strip().translate(_PLAIN)


def is_gap(text: str) -> bool:
    return text.strip().lower() in GAPS


def is_number(text: str) -> bool:
    return any(map(str.isdigit, text)) and bool(_NUMBER(_plain(text)[:60]))
