"""The Ukrainian that Oblik itself writes for a column or a value, taken from the words that it reads."""

from oblik.intake.parsing.vocabulary import HEADINGS, VALUE_WORDS

_UNITS = {"uah_per_mwh": "грн/МВт·год", "kwh": "кВт·год", "kw": "кВт"}
_INITIALS = ("єдрпоу", "ппко", "аское", "осп", "оср", "сес")


def heading(column: str) -> str:
    """A column that has no Ukrainian word keeps its English name, which is always read."""
    if not (word := _with_initials(HEADINGS.get(column, ""))):
        return column
    unit = next((f", {unit}" for ending, unit in _UNITS.items() if column.endswith(ending)), "")
    return word[0].upper() + word[1:] + unit


def value_word(value: str) -> str:
    return _with_initials(VALUE_WORDS.get(value, "")) or value


def _with_initials(words: str) -> str:
    return " ".join(word.upper() if word in _INITIALS else word for word in words.split())
