"""The operator's decisions about readings, sites and coefficients."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date

from oblik.models.metering import CHANNELS
from oblik.models.registry import DOSSIERS
from oblik.results.register import site_row
from oblik.rules.arithmetic import to_kwh
from oblik_gateway.console.actions import Action, Field, Typed, Wrong, row_of, send
from oblik_gateway.console.visit import Visit
from oblik_gateway.console.words import Pair, plain_number

_SITE, _POINT, _DAY, _MONTH = Field("site"), Field("point"), Field("day", "date"), Field("month", "month")
_FROM, _TO, _WITHDRAWN = Field("from", "date", False), Field("to", "date", False), Field("withdrawn", "check", False)
_DIRECTION = Field("direction", "choice", choices=("in", "out"), codes="direction")
_READING = [
    _POINT,
    _DAY,
    _DIRECTION,
    Field(
        "kwh",
        "lines",
        hint=(
            "По одному значенню в рядку, від 00:00. Можна вставити рядок чи стовпець з Excel. «-» не змінює годину.",
            "One value a line, from 00:00. A row or a column pasted from Excel works. “-” leaves an hour as it is.",
        ),
    ),
]
_CONTRACT = [
    _SITE,
    Field("consumer", required=False),
    Field("edrpou", required=False),
    Field("supplier", "supplier"),
    Field(
        "from",
        "date",
        False,
        hint=("Інша дата починає новий період договору.", "Another date begins a new contract period."),
    ),
    _TO,
    Field(
        "group",
        "choice",
        choices=("a", "a1", "b"),
        codes="series",
        hint=("У першому місяці. Далі групу визначають правила.", "In its first month. Later the rules decide."),
    ),
    Field("hourly_from", "date", False),
    Field("mandatory", "choice", False, ("", "yes", "no"), "mandatory"),
    Field("category", "choice", choices=("other", "household", "apartment_building"), codes="category"),
    Field("capacity_kw", "number", False),
    Field("voltage_class", "choice", choices=("2", "1"), codes="voltage"),
    Field("metering_operator", required=False),
    Field("parent", required=False),
    *(Field(name, "check", False) for name in ("pays_via_supplier", "hourly_billing", "demoted")),
]


def hourly_values(typed: str) -> list[str | None]:
    """A blank line or cell is a missing hour, so that those after it keep their places."""
    cells = typed.replace("\r", "").replace("\t", "\n").replace(";", "\n").split("\n")
    return [None if cell.strip() in ("", "-", "—") else plain_number(cell) for cell in cells]


def _row_action(kind: str, about: Pair, fields: list[Field], with_reason: bool = False) -> Action:
    def perform(visit: Visit, given: Typed) -> None:
        if "site" in given and not ((dossier := visit.view.get(DOSSIERS, given["site"])) and dossier.contract):
            raise Wrong("site", f"there is no site {given['site']}")
        send(visit, kind, row_of(fields, given) | ({"reason": given["reason"]} if with_reason else {}), given["reason"])

    return Action(about, fields, perform)


def _sending(kind: str, row: Callable[[Typed], dict[str, object]]) -> Callable[[Visit, Typed], None]:
    return lambda visit, given: send(visit, kind, row(given), given["reason"])


def _present_reading(visit: Visit, asked: Typed) -> Typed:
    with suppress(KeyError, ValueError):
        table = CHANNELS["out" if asked.get("direction") == "out" else "in"]
        if channel := visit.view.get(table, asked["point"], date.fromisoformat(asked["day"])):
            return {**asked, "kwh": "\n".join("-" if wh is None else to_kwh(wh) for wh in channel.measured)}
    return asked


def _present_contract(visit: Visit, asked: Typed) -> Typed:
    dossier = visit.view.get(DOSSIERS, asked.get("site", ""))
    if not (dossier and dossier.contract):
        return {"pays_via_supplier": "yes", "group": "b", **asked}
    row = site_row(asked["site"], dossier.contract).model_dump(mode="json", exclude_none=True)
    return {name: ("no", "yes")[value] if isinstance(value, bool) else str(value) for name, value in row.items()}


DECISIONS = {
    "reading": Action(
        (
            "Нові значення замінять попередні, а ті залишаться в історії. Після граничного часу доба не стане повною.",
            "The new values replace the old, which stay in the history. After the cutoff the day does not become good.",
        ),
        _READING,
        _sending("readings", lambda given: row_of(_READING, given) | {"kwh": hourly_values(given["kwh"])}),
        _present_reading,
    ),
    "accept": _row_action(
        "acceptances",
        (
            "Притримані значення цього каналу за цю добу ввійдуть у графіки замість заміщених.",
            "The channel's withheld values of this day enter the graphs in place of their substitutes.",
        ),
        [_POINT, _DAY, _DIRECTION, Field("what", "choice", choices=("value", "late"), codes="withheld")],
        with_reason=True,
    ),
    "excuse": _row_action(
        "excuses",
        (
            "Доба рахуватиметься повною у правилах 14, 10 і 20 діб. Заміщені значення не зміняться.",
            "The day counts as good in the 14-, 10- and 20-day rules. Its substituted values do not change.",
        ),
        [_SITE, _DAY, _WITHDRAWN],
        with_reason=True,
    ),
    "confirm": _row_action(
        "confirmations",
        (
            "Переведення діє з 1 числа вказаного місяця. Для повернення до групи «а» потрібна заява постачальника.",
            "The move takes effect on the 1st of this month. A return to group a needs the supplier's application.",
        ),
        [_SITE, _MONTH, Field("act"), Field("application", required=False), _WITHDRAWN],
    ),
    "site": Action(
        (
            "Відкриті місяці буде перераховано. Закриті чекатимуть на повторний розрахунок.",
            "Open months are computed again. Closed ones wait for a re-run.",
        ),
        _CONTRACT,
        _sending("sites", lambda given: row_of(_CONTRACT, given)),
        _present_contract,
    ),
    "switch": _row_action(
        "switches",
        ("З цієї доби площадка рахується новому постачальнику.", "From this day the site counts for the new supplier."),
        [_SITE, Field("from", "date"), Field("supplier", "supplier"), _WITHDRAWN],
    ),
    "volume": _row_action(
        "volumes",
        (
            "Власне споживання площадки за місяць за показами лічильника.",
            "The site's own net consumption for the month, by its meter's registers.",
        ),
        [_SITE, _MONTH, Field("kwh", "number"), _FROM, _TO, _WITHDRAWN],
    ),
    "k-month": _row_action(
        "coefficients",
        (
            "Торішня частка втрат у надходженні за цей місяць, за формою 1-Б ТВЕ; наприклад, 0,105.",
            "Last year's loss ratio for this month, from form 1-B TVE; such as 0.105.",
        ),
        [Field("period", "month"), Field("coefficient", "number"), _WITHDRAWN],
    ),
    "k-day": _row_action(
        "coefficients",
        (
            "Множник розрахункових втрат однієї доби. Якщо його не задано, він дорівнює 1.",
            "It multiplies one day's computed losses. Where none is set, it is 1.",
        ),
        [Field("period", "date"), Field("coefficient", "number"), _WITHDRAWN],
    ),
}
