"""Events for those who do not read Kafka: a stream, webhooks and e-mail."""

from typing import Annotated, Literal

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import Field

from oblik.delivery import subscriptions
from oblik.delivery.subscriptions import Action, Destination, Feed, Queue, Subscription
from oblik.installation.handle import Desk
from oblik.runtime.topology import SUPPLIER_FEEDS
from oblik_gateway.auth import Operator, OwnSupplier, Staff, StaffOrSupplier, TheDesk, authorize
from oblik_gateway.paging import After, Limit, Page, found, page_of
from oblik_gateway.routes.problems import Why
from oblik_gateway.streams import Streams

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
    desk: TheDesk,
    feed: Annotated[list[Feed] | None, Query(description="Repeat it for several. Default: all three.")] = None,
    start: Start = "now",
    last_event_id: LastEventId = "",
) -> EventStream:
    """The supplier's topics as server-sent events, each named after its feed."""
    streams: Streams = getattr(request.app.state, "streams", None) or Streams(desk.bus)
    request.app.state.streams = streams
    topics = {own: desk.store.topology.supplier_topic(supplier, own) for own in SUPPLIER_FEEDS}
    ends = await streams.ends(topics)
    if streams.open[grant.id] >= (most := streams.settings.streams_per_token):
        raise HTTPException(429, f"this token has {most} streams open; close one", {"Retry-After": "15"})
    offsets = ends if start == "now" else dict.fromkeys(ends, 0)
    if last_event_id:
        offsets = dict(zip(SUPPLIER_FEEDS, map(int, last_event_id.split("-")), strict=True))
    if any(offsets[own] > end for own, end in ends.items()):
        raise HTTPException(409, "that id is past the end of this supplier's events; drop it, and use start=beginning")

    async def allowed() -> bool:
        try:
            return bool(await authorize(request, (grant.role,)))
        except HTTPException:
            return False

    wanted = {own: topic for own, topic in topics.items() if not feed or own in feed}
    # The second header keeps nginx from holding events back.
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return EventStream(streams.events(grant.id, wanted, offsets, allowed), headers=headers)


@router.post("/subscriptions", status_code=201)
def subscribe(
    grant: Operator, desk: TheDesk, destination: Destination, start: Start = "now", reason: Why = ""
) -> NewSubscription:
    made, secret = subscriptions.subscribe(desk, destination, grant.name, reason, from_start=start == "beginning")
    desk.wait_for_ledger()
    return NewSubscription(**made.model_dump(), secret=secret)


@router.get("/subscriptions")
def list_subscriptions(_: Operator, desk: TheDesk, after: After = "", limit: Limit = 100) -> Page[Subscription]:
    return page_of(subscriptions.listed(desk), after, limit)


@router.delete("/subscriptions/{id}", status_code=204)
def unsubscribe(grant: Operator, desk: TheDesk, id: str, reason: Why = "") -> None:
    subscriptions.unsubscribe(desk, _subscription(desk, id), grant.name, reason)
    desk.wait_for_ledger()


@router.get("/subscriptions/{id}/queue")
def read_queue(_: Staff, desk: TheDesk, id: str) -> Queue:
    return subscriptions.queue_of(desk, _subscription(desk, id))


@router.post("/subscriptions/{id}/{action}", status_code=202)
def order_delivery(grant: Operator, desk: TheDesk, id: str, action: Action, reason: Why = "") -> None:
    """Try the failing delivery now, give it up, or give up all that waits."""
    subscriptions.order(desk, _subscription(desk, id), action, grant.name, reason)
    desk.wait_for_ledger()


@router.get("/delivery-failures")
def list_failures(_: Staff, desk: TheDesk, after: After = "", limit: Limit = 100) -> Page[Queue]:
    """The subscriptions whose last delivery failed."""
    return page_of({queue.id: queue for queue in subscriptions.failures(desk)}, after, limit)


def _subscription(desk: Desk, key: str) -> Subscription:
    return found(desk.entry(subscriptions.BOOK, key, Subscription), f"subscription {key}")
