"""The ids of suppliers and other parties, which offices write with their names."""

import re

from oblik.i18n.validation import quote
from oblik.intake.parsing.sink import Sink
from oblik.intake.parsing.tables import read_id
from oblik_schemas.ids import is_eic
from oblik_schemas.phrases import message

PARTY_COLUMNS = ("supplier", "buyer", "party", "metering_operator")
_QUOTES_AND_SPACES = re.compile(r"[\s«»\"“”„'’ʼ`]")


class PartyIds:
    """Reads one column of them."""

    def __init__(self, column: str, sink: Sink) -> None:
        self._column = column
        self._sink = sink
        self._spellings: dict[str, str] = {}

    def read(self, text: str) -> str | None:
        """Of a name with an EIC code beside it, the code. One party spelt in two ways would be paid as two."""
        codes = [word for word in re.split(r"[\s,;:()/]+", text) if is_eic(word)]
        party = read_id(codes[0] if len(codes) == 1 else text, self._column, self._sink)
        if (
            party
            and (first := self._spellings.setdefault(_QUOTES_AND_SPACES.sub("", party).casefold(), party)) != party
        ):
            raise ValueError(
                message(
                    "party-spelt-twice",
                    "{value} is written as {first} in an earlier row: write both alike, best as the EIC code",
                    value=quote(party),
                    first=quote(first),
                )
            )
        return party
