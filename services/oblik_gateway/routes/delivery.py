"""Events for those who do not read Kafka: a stream, webhooks and e-mail."""

from typing import Annotated, Literal

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import Field

from oblik.delivery import subscriptions
from oblik.delivery.subscriptions import Action, Destination, Feed, Queue, Subscription
from oblik.installation.handle import Installation
from oblik.runtime.topology import SUPPLIER_FEEDS
from oblik_gateway.auth import Operator, OwnSupplier, Staff, StaffOrSupplier, TheInstallation, authorize
from oblik_gateway.paging import After, Limit, Page, found, page_of
from oblik_gateway.routes.problems import Why
from oblik_gateway.streams import Streams
from oblik_schemas.phrases import message, phrase

router = APIRouter(tags=["delivery"])

Start = Annotated[Literal["now", "beginning"], Query(description="`beginning` sends all past events first.")]
LastEventId = Annotated[
    str, Header(pattern=r"^([0-9]{1,18}-[0-9]{1,18}-[0-9]{1,18})?$", description="Resume after it.")
]


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


class NewSubscription(Subscription):
    secret: str | None = Field(description="A webhook's, for checking signatures. Shown only now.")


@router.get("/suppliers/{supplier:path}/stream", response_class=EventStream)
async def stream_events(
    request: Request,
    grant: StaffOrSupplier,
    supplier: OwnSupplier,
    installation: TheInstallation,
    feed: Annotated[list[Feed] | None, Query(description="Repeat it for several. Default: all three.")] = None,
    start: Start = "now",
    last_event_id: LastEventId = "",
) -> EventStream:
    """The supplier's topics as server-sent events, each named after its feed."""
    streams: Streams = getattr(request.app.state, "streams", None) or Streams(installation.bus)
    request.app.state.streams = streams
    topics = {name: installation.store.topology.supplier_topic(supplier, name) for name in SUPPLIER_FEEDS}
    ends = await streams.ends(topics)
    if streams.open[grant.id] >= (most := streams.settings.streams_per_token):
        raise HTTPException(
            429,
            message("too-many-streams", "this token has {count} streams open; close one", count=most),
            {"Retry-After": "15"},
        )
    offsets = ends if start == "now" else dict.fromkeys(ends, 0)
    if last_event_id:
        offsets = dict(zip(SUPPLIER_FEEDS, map(int, last_event_id.split("-")), strict=True))
    if any(offsets[name] > end for name, end in ends.items()):
        raise HTTPException(
            409,
            message(
                "event-id-past-end",
                "that id is past the end of this supplier's events; drop it, and use start=beginning",
            ),
        )

    async def allowed() -> bool:
        try:
            return bool(await authorize(request, (grant.role,)))
        except HTTPException:
            return False

    wanted = {name: topic for name, topic in topics.items() if not feed or name in feed}
    # The second header keeps nginx from holding events back.
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return EventStream(streams.events(grant.id, wanted, offsets, allowed), headers=headers)


@router.post("/subscriptions", status_code=201)
def subscribe(
    grant: Operator, installation: TheInstallation, destination: Destination, start: Start = "now", reason: Why = ""
) -> NewSubscription:
    made, secret = subscriptions.subscribe(
        installation, destination, grant.name, reason, from_start=start == "beginning"
    )
    installation.wait_for_ledger()
    return NewSubscription(**made.model_dump(), secret=secret)


@router.get("/subscriptions")
def list_subscriptions(
    _: Operator, installation: TheInstallation, after: After = "", limit: Limit = 100
) -> Page[Subscription]:
    return page_of(subscriptions.listed(installation), after, limit)


@router.delete("/subscriptions/{id}", status_code=204)
def unsubscribe(grant: Operator, installation: TheInstallation, id: str, reason: Why = "") -> None:
    subscriptions.unsubscribe(installation, _subscription(installation, id), grant.name, reason)
    installation.wait_for_ledger()


@router.get("/subscriptions/{id}/queue")
def read_queue(_: Staff, installation: TheInstallation, id: str) -> Queue:
    return subscriptions.queue_of(installation, _subscription(installation, id))


@router.post("/subscriptions/{id}/{action}", status_code=202)
def order_delivery(grant: Operator, installation: TheInstallation, id: str, action: Action, reason: Why = "") -> None:
    """Try the failing delivery now, give it up, or give up all that waits."""
    subscriptions.order(installation, _subscription(installation, id), action, grant.name, reason)
    installation.wait_for_ledger()


@router.get("/delivery-failures")
def list_failures(_: Staff, installation: TheInstallation, after: After = "", limit: Limit = 100) -> Page[Queue]:
    """The subscriptions whose last delivery failed."""
    return page_of({queue.id: queue for queue in subscriptions.failures(installation)}, after, limit)


def _subscription(installation: Installation, key: str) -> Subscription:
    return found(installation.entry(subscriptions.BOOK, key, Subscription), phrase("subscription {id}", id=key))
