"""Ids as people type them. Most are EIC codes; operators' own numbers occur too."""

import re
from zlib import adler32

from oblik_schemas.phrases import message

_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
_VALUES = bytes.maketrans(_ALPHABET.encode(), bytes(range(37)))
_EIC = re.compile(r"[0-9]{2}[AVWTXYZ][0-9A-Z-]{13}").fullmatch
TO_LATIN = str.maketrans("АВСЕНІКМОРТХУ–—‑", "ABCEHIKMOPTXY---")
TO_CYRILLIC = str.maketrans("ABCEHIKMOPTXY", "АВСЕНІКМОРТХУ")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?[EeЕе]\+[0-9]{2}|[0-9][.,][0-9]+[Ee][0-9]{2}").fullmatch


def eic_warning(text: str) -> str | None:
    """What is wrong with an id that is shaped like an EIC code. Any other id has nothing to check."""
    if len(text) != 16 or not _EIC(text):
        return None
    # python-stdnum gives the same answers, but too slowly for a register of a million sites.
    # The characters, weighted 16 down to 1, must sum to a multiple of 37; that sum is the upper half of Adler-32.
    excess = (adler32(text.encode().translate(_VALUES), 0) >> 16) % 37
    if not excess:
        return None
    due = _ALPHABET[_ALPHABET.index(text[15]) - excess]
    return message(
        "eic-check-character",
        "the EIC code {eic} ends in {last}, but its check character is {due}: it may be mistyped",
        eic=text,
        last=text[15],
        due=due,
    )


def is_eic(text: str) -> bool:
    """Whether the text has the shape of an EIC code, however it was typed."""
    return len(text) == 16 and bool(_EIC(text.upper().translate(TO_LATIN)))


def clean_id(text: str) -> str:
    """An EIC code in Latin capitals, however it was typed; any other id as it is."""
    if len(text) == 16:
        if text.isascii() and text.isupper():
            return text
        if is_eic(text):
            return text.upper().translate(TO_LATIN)
    if _ROUNDED(text):
        raise ValueError(
            message(
                "id-rounded",
                "a spreadsheet turned this id into the number {value} and lost its digits: format the "
                "column as text and enter the id again",
                value=text,
            )
        )
    return text
