"""The operator's decisions about readings, sites and coefficients."""

from datetime import date

from fastapi import HTTPException
from pydantic import TypeAdapter, ValidationError

from oblik.i18n.validation import validation_fault
from oblik.queries.register import site_row
from oblik.rules.arithmetic import to_kwh
from oblik.rules.time.days import DAY, days_between
from oblik.tables.metering import BOUNDARY, CHANNELS
from oblik.tables.registry import DOSSIERS
from oblik_gateway.console.actions import Action, Field, Typed, Wrong, row_of, send
from oblik_gateway.console.page_request import PageRequest, found
from oblik_schemas.fields import Direction, SettledDay
from oblik_schemas.phrases import Phrase, message, phrase

_SETTLED_DAY = TypeAdapter[date](SettledDay)
_MOST_WITHDRAWN_DAYS = 31
_SITE = Field("site")
_POINT = Field("point")
_DAY = Field("day", "date")
_MONTH = Field("month", "month")
_FROM = Field("from", "date", False)
_TO = Field("to", "date", False)
_WITHDRAWN = Field("withdrawn", "check", False)
_DIRECTION = Field("direction", "choice", choices=("in", "out"), codes="direction")
_CHANNEL_DAY = [Field(name, "hidden") for name in ("point", "day", "direction")]
_READING = [
    *_CHANNEL_DAY,
    Field(
        "kwh",
        "hourly",
        hint=phrase("An empty field leaves its hour as it is. A row or a column can be pasted from Excel."),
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
        hint=phrase("Another date begins a new contract period."),
    ),
    _TO,
    Field(
        "group",
        "choice",
        choices=("a", "a1", "b"),
        codes="series",
        hint=phrase("In its first month. Later the rules decide."),
    ),
    Field("hourly_from", "date", False),
    Field("mandatory", "choice", False, ("", "yes", "no"), "mandatory"),
    Field("category", "choice", choices=("other", "household", "apartment_building"), codes="category"),
    Field("capacity_kw", "number", False),
    Field("voltage_class", "choice", choices=("2", "1"), codes="voltage"),
    Field("metering_operator", required=False),
    Field("parent", required=False),
    Field("queue", required=False),
    *(Field(name, "check", False) for name in ("pays_via_supplier", "hourly_billing", "demoted")),
]


def _moment(name: str) -> Field:
    return Field(name, hint=phrase("Kyiv time, such as 2026-03-31 08:00."))


def _row_action(kind: str, about: Phrase, fields: list[Field], with_reason: bool = False) -> Action:
    def perform(visit: PageRequest, given: Typed) -> None:
        if given.get("site") and not _is_known(visit, kind, given["site"]):
            raise Wrong("site", message("unknown-site", "there is no site {site}", site=given["site"]))
        row = row_of(visit, fields, given) | ({"reason": given["reason"]} if with_reason else {})
        send(visit, kind, row, given["reason"])

    return Action(about, fields, perform)


def _is_known(visit: PageRequest, kind: str, site: str) -> bool:
    """A volume may be a boundary point's too."""
    dossier = visit.view.get(DOSSIERS, site)
    return bool(dossier and dossier.periods) or (kind == "volumes" and site in visit.view.keys(BOUNDARY))


def _channel_day(given: Typed) -> tuple[str, date, Direction]:
    try:
        day = _SETTLED_DAY.validate_python(given.get("day", ""))
    except ValidationError:
        raise HTTPException(404) from None
    return found(given.get("point") or None), day, "out" if given.get("direction") == "out" else "in"


def _channel_note(visit: PageRequest, given: Typed) -> str:
    point, day, direction = _channel_day(given)
    return f"{point} · {visit.t.long_day(day)} · {visit.t.code('direction', direction)}"


def _present_reading(visit: PageRequest, asked: Typed) -> Typed:
    point, day, direction = _channel_day(asked)
    channel = visit.view.get(CHANNELS[direction], point, day)
    kwh = ("" if wh is None else to_kwh(wh) for wh in (channel.at_meter if channel else ()))
    return {**asked, "direction": direction, "kwh": "\n".join(kwh).replace(".", visit.t.decimal_mark)}


def _send_reading(visit: PageRequest, given: Typed) -> None:
    kwh = [visit.t.plain_number(line) or None for line in given["kwh"].split("\n")]
    send(visit, "readings", row_of(visit, _READING, given) | {"kwh": kwh}, given["reason"])


def _withdraw_reading(visit: PageRequest, given: Typed) -> None:
    point, first, direction = _channel_day(given)
    try:
        last = _SETTLED_DAY.validate_python(given["to"]) if given["to"] else first
    except ValidationError as error:
        raise Wrong("to", validation_fault(error.errors()[0])[1]) from None
    if not first <= last < first + _MOST_WITHDRAWN_DAYS * DAY:
        cause = message(
            "withdrawn-days", "give a day within {limit} days from {day}", limit=_MOST_WITHDRAWN_DAYS, day=str(first)
        )
        raise Wrong("to", cause)
    row = {"point": point, "direction": direction, "withdrawn": True}
    send(visit, "readings", [{**row, "day": day} for day in days_between(first, last)], given["reason"])


def _send_contract(visit: PageRequest, given: Typed) -> None:
    send(visit, "sites", row_of(visit, _CONTRACT, given), given["reason"])


def _present_contract(visit: PageRequest, asked: Typed) -> Typed:
    dossier = visit.view.get(DOSSIERS, asked.get("site", ""))
    if not (dossier and (contract := dossier.contract_near(visit.today))):
        return {"pays_via_supplier": "yes", "group": "b", **asked}
    row = site_row(asked["site"], contract).model_dump(mode="json", exclude_none=True)
    return {name: ("no", "yes")[value] if isinstance(value, bool) else str(value) for name, value in row.items()}


DECISIONS = {
    "reading": Action(
        phrase(
            "The new values replace the old, which stay in the history. After the cutoff the day does not become good."
        ),
        _READING,
        _send_reading,
        _present_reading,
        note=_channel_note,
    ),
    "withdraw": Action(
        phrase("All that was received for this day is taken back. After the cutoff, its hours are substituted."),
        [
            *_CHANNEL_DAY,
            Field("to", "date", False, hint=phrase("The following days are taken back too, through this one.")),
        ],
        _withdraw_reading,
        note=_channel_note,
    ),
    "accept": _row_action(
        "acceptances",
        phrase("The channel's withheld values of this day enter the graphs in place of their substitutes."),
        [_POINT, _DAY, _DIRECTION, Field("what", "choice", choices=("value", "late"), codes="withheld")],
        with_reason=True,
    ),
    "excuse": _row_action(
        "excuses",
        phrase("The day counts as good in the rules for moves between groups. Its substituted values do not change."),
        [_SITE, _DAY, _WITHDRAWN],
        with_reason=True,
    ),
    "confirm": _row_action(
        "confirmations",
        phrase("The move takes effect on the 1st of this month. A return to group a needs the supplier's application."),
        [_SITE, _MONTH, Field("act"), Field("application", required=False), _WITHDRAWN],
    ),
    "site": Action(
        phrase("Open months are computed again. Closed ones wait for a re-run."),
        _CONTRACT,
        _send_contract,
        _present_contract,
    ),
    "switch": _row_action(
        "switches",
        phrase("From this day the site counts for the new supplier."),
        [_SITE, Field("from", "date"), Field("supplier", "supplier"), _WITHDRAWN],
    ),
    "volume": _row_action(
        "volumes",
        phrase("The site's own net consumption for the month, by its meter's registers."),
        [_SITE, _MONTH, Field("kwh", "number"), _FROM, _TO, _WITHDRAWN],
    ),
    "outage": _row_action(
        "outages",
        phrase("Give a queue or a site. To correct an outage, enter it again with the same start."),
        [Field("queue", required=False), Field("site", required=False), _moment("start"), _moment("end"), _WITHDRAWN],
    ),
    "k-month": _row_action(
        "coefficients",
        phrase("Last year's loss ratio for this month, from form 1-B TVE; such as 0.105."),
        [Field("period", "month"), Field("coefficient", "number"), _WITHDRAWN],
    ),
    "k-day": _row_action(
        "coefficients",
        phrase("It multiplies one day's computed losses. Where none is set, it is 1."),
        [Field("period", "date"), Field("coefficient", "number"), _WITHDRAWN],
    ),
}
