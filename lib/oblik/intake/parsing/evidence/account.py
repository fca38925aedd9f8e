"""How a table was read, in words, with the place that showed each thing."""

from oblik.intake.parsing.evidence.clues import DEFAULT, Aspect, Place
from oblik.intake.parsing.evidence.weighing import Conclusion
from oblik_schemas.phrases import joined, labels, phrase

_STEPS = labels("step", {"60": "hourly", "30": "half-hourly", "15": "quarter-hourly"})
_WORDS = labels(
    "read as",
    {"energy": "energy", "power": "mean power", "in": "import", "out": "export", "Kyiv": "Kyiv time"},
)
_ENERGY_UNITS = labels("unit", {"-3": "Wh", "0": "kWh", "3": "MWh", "6": "GWh"})
_POWER_UNITS = labels("unit", {"-3": "W", "0": "kW", "3": "MW", "6": "GW"})
_MONTHS = labels(
    "month of a table",
    {
        "01": "January",
        "02": "February",
        "03": "March",
        "04": "April",
        "05": "May",
        "06": "June",
        "07": "July",
        "08": "August",
        "09": "September",
        "10": "October",
        "11": "November",
        "12": "December",
    },
)
_LISTED = 2


class Account:
    def __init__(self) -> None:
        # The lengths of the intervals, in minutes.
        self.steps: set[int] = set()
        self._found: dict[Aspect, dict[str, Place]] = {}

    def note(self, aspect: Aspect, finding: Conclusion) -> None:
        if finding.value:
            self._found.setdefault(aspect, {}).setdefault(finding.value, finding.place)

    def is_default(self, aspect: Aspect) -> bool:
        return DEFAULT in self._found.get(aspect, {}).values()

    def text(self) -> str:
        """Such as "hourly energy, MWh (cell A1), import (sheet name), March 2026 (cell A2)"."""
        parts = [self._quantity()] if self.steps else []
        for aspect in (Aspect.UNIT, Aspect.DIRECTION, Aspect.POINT, Aspect.MONTH, Aspect.DAY, Aspect.ZONE):
            found = list(self._found.get(aspect, {}).items())
            parts += [_placed(self._word(aspect, value), place) for value, place in found[:_LISTED]]
            if len(found) > _LISTED:
                parts.append(phrase("and {number} more", number=len(found) - _LISTED))
        return joined(*parts, by=", ")

    def _quantity(self) -> str:
        steps = joined(*(_STEPS[str(minutes)] for minutes in sorted(self.steps)), by="/")
        power = self._found.get(Aspect.QUANTITY, {}).get("power")
        quantity = _placed(_WORDS["power"], power) if power else _WORDS["energy"]
        return joined(steps, quantity, by=" ")

    def _word(self, aspect: Aspect, value: str) -> str:
        if aspect is Aspect.UNIT:
            units = _POWER_UNITS if self.steps and "power" in self._found.get(Aspect.QUANTITY, {}) else _ENERGY_UNITS
            return units.get(value) or joined(f"10^{value}", units["0"], by=" ")
        if aspect is Aspect.MONTH:
            return joined(_MONTHS[value[5:]], value[:4], by=" ")
        if aspect is Aspect.POINT:
            return phrase("point {point}", context="read as", point=value)
        return _WORDS.get(value, value)


def _placed(what: str, place: Place) -> str:
    return joined(what, " (", place.name, ")")
