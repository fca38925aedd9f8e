"""The forms of parties, points and subscriptions."""

from typing import get_args

from oblik.delivery import subscriptions
from oblik.delivery.subscriptions import Subscription
from oblik.queries.register import point_row
from oblik.queries.suppliers import parties
from oblik.tables.ledger import POINT_NAMES
from oblik.tables.metering import POINTS
from oblik_gateway.console.actions import Action, Field, Typed, row_of, send
from oblik_gateway.console.page_request import PageRequest, found
from oblik_gateway.console.row_forms import iso_days
from oblik_gateway.console.setup.settings_forms import faults_beside_fields, typed_values
from oblik_schemas.fields import Boundary
from oblik_schemas.phrases import phrase

_PARTY = [
    Field("party", hint=phrase("The code that the register uses for it, usually its EIC code.")),
    Field("name"),
    Field("edrpou", required=False),
    Field("signatory", required=False),
]
_EDGE = phrase("A day, such as 31.03.2026, or a whole hour: 31.03.2026 12:00.")
_POINT = [
    Field("point", hint=phrase("The code that its readings come under.")),
    Field("name", required=False),
    Field("boundary", "choice", False, (*get_args(Boundary), ""), "boundary"),
    Field("site", required=False, hint=phrase("Only for a point that is not on the boundary.")),
    Field("channels", "choice", choices=("in", "in+out"), codes="channels"),
    Field("capacity_kw", "number", False),
    Field("from", required=False, hint=_EDGE),
    Field("to", required=False, hint=_EDGE),
    Field("buyer", "supplier", False, hint=phrase("Only for a local generator.")),
    Field("metering_operator", required=False),
    *(Field(name, "number", False) for name in ("multiplier", "digits", "loss_percent", "no_load_kw")),
    Field("backup_for", required=False, hint=phrase("Only for a backup meter, which has no site or boundary kind.")),
    Field("withdrawn", "check", False),
]


def _present_party(visit: PageRequest, asked: Typed) -> Typed:
    party = parties(visit.view).get(asked.get("party", ""))
    return party.model_dump() if party else asked


def _present_point(visit: PageRequest, asked: Typed) -> Typed:
    """Its period that begins on the day asked for, or else its latest."""
    point = asked.get("point", "")
    state = visit.view.get(POINTS, point)
    if not (state and state.periods):
        return {"boundary": "transmission", **asked}
    asked_for = (period for period in state.periods if str(period.attachment.start or "") == asked.get("from", ""))
    period = next(asked_for, state.periods[-1])
    row = point_row(
        period.attachment, site=period.site, boundary=period.boundary, buyer=period.buyer, backup_for=period.backup_for
    )
    return typed_values(row.model_dump(mode="json") | {"name": visit.view.get(POINT_NAMES, point)})


def _send_point(visit: PageRequest, given: Typed) -> None:
    edges = {name: iso_days(given[name]) for name in ("from", "to")}
    send(visit, "points", row_of(visit, _POINT, {**given, **edges}), given["reason"])


def _subscription(visit: PageRequest, given: Typed) -> Subscription:
    return found(visit.installation.entry(subscriptions.BOOK, given.get("subscription", ""), Subscription))


def _subscription_note(visit: PageRequest, given: Typed) -> str:
    subscription = _subscription(visit, given)
    who = visit.name(subscription.party) if subscription.party else visit.t.code("recipient", subscription.recipient)
    return f"{who} · {visit.t.code('subscription-kind', subscription.kind)}"


def _change_subscription(visit: PageRequest, given: Typed) -> None:
    subscription = _subscription(visit, given)
    if given["removed"] == "yes":
        subscriptions.unsubscribe(visit.installation, subscription, visit.grant.name, given["reason"])
        return
    with faults_beside_fields("address"):
        subscriptions.readdress(visit.installation, subscription, given["address"], visit.grant.name, given["reason"])


RECORD_FORMS = {
    "party": Action(
        phrase("How a supplier or a metering operator is named in reports and on these pages."),
        _PARTY,
        lambda visit, given: send(visit, "parties", row_of(visit, _PARTY, given), given["reason"]),
        _present_party,
        needs_reason=False,
    ),
    "point": Action(
        phrase("It replaces the point's earlier periods that it overlaps. Open months are computed again."),
        _POINT,
        _send_point,
        _present_point,
    ),
    "subscription": Action(
        phrase("What waits goes to the new address. If the subscription is removed, it is not sent."),
        [Field("subscription", "hidden"), Field("address"), Field("removed", "check", False)],
        _change_subscription,
        lambda visit, asked: {**asked, "address": _subscription(visit, asked).address},
        note=_subscription_note,
    ),
}
