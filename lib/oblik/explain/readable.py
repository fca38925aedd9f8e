"""An explanation as people read it: energy in kWh, ratios as decimals, and formulas in words."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from oblik.explain.words import choice_name, short_name
from oblik.i18n.translation import Language, translate
from oblik.rules.arithmetic import divide
from oblik_schemas.explanations import Explanation, Step, Unit
from oblik_schemas.phrases import labels

RATIO_PLACES = 9
_FUNCTIONS = labels("function", {"max": "the greater of", "round": "round to the Wh", "whole": "round to whole kWh"})
_TO_WHOLE_KWH = re.compile(r"1000 × round\((.*) / 1000\)")
_NAME = re.compile(r"[a-z][a-z0-9_]*")


class Readable:
    def __init__(self, explanation: Explanation, language: Language) -> None:
        self._language = language
        self._quantities = {quantity.code: quantity for quantity in (*explanation.inputs, *explanation.steps)}

    def value(self, value: int | str | None, unit: Unit) -> str:
        """Energy is in kWh, with no unit."""
        if value is None:
            return "—"
        if unit == "name":
            return translate(choice_name(str(value)), self._language)
        if unit == "ratio":
            exact = Fraction(value)
            scaled = divide(exact.numerator * 10**RATIO_PLACES, exact.denominator)
            rounded = Decimal(scaled).scaleb(-RATIO_PLACES)
            return self._number(rounded.normalize()) if rounded == exact else f"{self._number(rounded)}…"
        return self._number(Decimal(value).scaleb(-3 if unit == "Wh" else 0))

    def formula(self, step: Step) -> str:
        return self._written(step, lambda code: translate(short_name(code), self._language))

    def worked(self, step: Step) -> str:
        def figure(code: str) -> str:
            text = self.value(self._quantities[code].value, self._quantities[code].unit)
            return f"({text})" if text.startswith("−") else text

        return self._written(step, figure)

    def _written(self, step: Step, term: Callable[[str], str]) -> str:
        def written(name: re.Match[str]) -> str:
            return translate(_FUNCTIONS[name[0]], self._language) + " " if name[0] in _FUNCTIONS else term(name[0])

        return _NAME.sub(written, _TO_WHOLE_KWH.sub(r"whole(\1)", step.formula).replace(",", ";"))

    def _number(self, value: Decimal) -> str:
        text = format(value, ",f").replace(",", "\u00a0").replace("-", "−")
        return text.replace(".", ",") if self._language == "uk" else text
