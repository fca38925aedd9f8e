"""Where the operator has events sent, and its orders about deliveries that fail."""

import base64
import secrets
from datetime import datetime
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, model_validator

from oblik.delivery.cursors import Cursor, Cursors, Failure
from oblik.delivery.mail import MailError, plain_address, usable_settings
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation, records
from oblik.rules.time.days import moment_of
from oblik.runtime.topology import Topology
from oblik_schemas.fields import Id
from oblik_schemas.phrases import joined, message

BOOK = "subscriptions"
ORDERS = "delivery-orders"
LOST = message(
    "subscription-files-lost", "its files in the data folder are lost; remove the subscription and make it again"
)

Feed = Literal["graphs", "sites", "notices"]
Action = Literal["retry", "skip", "skip-all"]


class Destination(BaseModel):
    model_config = ConfigDict(extra="forbid")

    kind: Literal["webhook", "email"]
    recipient: Literal["supplier", "metering", "administrator", "transmission", "operator"]
    party: Id | None = Field(None, description="Which supplier or metering operator.")
    address: str = Field(max_length=2000, description="A URL, or one e-mail address.")
    feeds: list[Feed] = Field([], description="Default: all three for a supplier's webhook, else notices.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.recipient in ("supplier", "metering")) != (self.party is not None):
            if self.party:
                cause = message("recipient-has-no-party", "the {recipient} has no party", recipient=self.recipient)
            else:
                cause = message("recipient-needs-party", "the {recipient} needs a party", recipient=self.recipient)
            raise ValueError(joined("party", cause, by=": "))
        self.address = (plain_address if self.kind == "email" else _web_address)(self.address.strip())
        whole = (self.kind, self.recipient) == ("webhook", "supplier")
        offered: list[Feed] = ["graphs", "sites", "notices"] if whole else ["notices"]
        if not set(self.feeds) <= set(offered):
            raise ValueError(
                joined(
                    "feeds",
                    message("feeds-only-notices", "only a supplier's webhook can have more than notices"),
                    by=": ",
                )
            )
        self.feeds = [feed for feed in offered if feed in self.feeds] or offered
        return self

    def topics(self, topology: Topology) -> list[str]:
        if self.party is None:
            return [topology.notices_topic(self.recipient)]
        topic = topology.supplier_topic if self.recipient == "supplier" else topology.metering_topic
        return [topic(self.party, feed) for feed in self.feeds]


class Subscription(Destination):
    id: str
    created_at: datetime


class Queue(BaseModel):
    """A subscription's events. It has no address, which may hold a receiver's own secret."""

    id: str
    kind: str
    recipient: str
    party: str | None
    delivered: int
    skipped: int
    waiting: int
    failure: Failure | None


class Order(BaseModel):
    """The operator's order to retry or skip. It goes on from `offsets`, so a late order skips nothing unseen."""

    number: int
    action: Action
    offsets: dict[str, int]


def subscribe(
    installation: Installation, destination: Destination, author: str, reason: str = "", from_start: bool = False
) -> tuple[Subscription, str | None]:
    """Make a subscription. Return it with a webhook's secret, which nothing shows again."""
    for other in listed(installation).values():
        if all(getattr(other, name) == value for name, value in destination):
            raise Refused(message("subscription-exists", "the subscription {id} is the same", id=other.id))
    if destination.kind == "email":
        try:
            usable_settings()
        except MailError as error:
            raise Refused(str(error)) from None
    made = Subscription(
        **destination.model_dump(), id=secrets.token_hex(6), created_at=moment_of(installation.clock.now())
    )
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}" if made.kind == "webhook" else None
    offsets = {
        topic: 0 if from_start else installation.bus.end(topic) for topic in made.topics(installation.store.topology)
    }
    Cursors(installation.store.config).create(made.id, Cursor(offsets=offsets), secret)
    installation.write(BOOK, {made.id: made}, author, reason)
    return made, secret


def readdress(installation: Installation, subscription: Subscription, address: str, author: str, reason: str) -> None:
    """What waits goes to the new address, and a webhook keeps its secret."""
    changed = Subscription.model_validate(subscription.model_dump() | {"address": address})
    installation.write(BOOK, {changed.id: changed}, author, reason)


def unsubscribe(installation: Installation, subscription: Subscription, author: str, reason: str = "") -> None:
    installation.append(
        records(book, {subscription.id: None}, installation.clock.now(), author, reason) for book in (BOOK, ORDERS)
    )
    Cursors(installation.store.config).remove(subscription.id)


def listed(installation: Installation) -> dict[str, Subscription]:
    return installation.entries(BOOK, Subscription)


def order(
    installation: Installation, subscription: Subscription, action: Action, author: str, reason: str = ""
) -> None:
    """Try a failed delivery now, give it up, or give up all that waits. The courier acts within a second or two."""
    cursor = Cursors(installation.store.config).read(subscription.id)
    if cursor is None or (failure := cursor.failure) is None:
        raise Refused(
            LOST if cursor is None else message("no-failing-delivery", "no delivery of this subscription is failing")
        )
    last = installation.entry(ORDERS, subscription.id, Order)
    # An order that the courier has yet to see is carried over.
    offsets = last.offsets if last and last.number > cursor.order else {}
    if action == "skip":
        offsets = {failure.topic: failure.offset + failure.events} | offsets
    elif action == "skip-all":
        offsets = {topic: installation.bus.end(topic) for topic in cursor.offsets}
    given = Order(number=max(cursor.order, last.number if last else 0) + 1, action=action, offsets=offsets)
    installation.write(ORDERS, {subscription.id: given}, author, reason)


def queue_of(installation: Installation, subscription: Subscription) -> Queue:
    cursor = Cursors(installation.store.config).read(subscription.id) or _lost(subscription)
    return Queue(
        **subscription.model_dump(include={"id", "kind", "recipient", "party"}),
        **cursor.model_dump(include={"delivered", "skipped", "failure"}),
        waiting=sum(max(0, installation.bus.end(topic) - offset) for topic, offset in cursor.offsets.items()),
    )


def cursors(installation: Installation) -> list[tuple[Subscription, Cursor]]:
    """Each subscription with its cursor. It asks nothing of the bus, so it is cheap enough for every scrape."""
    files = Cursors(installation.store.config)
    return [
        (subscription, files.read(subscription.id) or _lost(subscription))
        for _, subscription in sorted(listed(installation).items())
    ]


def failures(installation: Installation) -> list[Queue]:
    return [queue_of(installation, subscription) for subscription, cursor in cursors(installation) if cursor.failure]


def _lost(subscription: Subscription) -> Cursor:
    made = subscription.created_at
    failure = Failure(topic="", offset=0, events=0, cause=LOST, attempts=0, since=made, next_attempt=made)
    return Cursor(offsets={}, failure=failure)


def _web_address(text: str) -> str:
    parts = urlsplit(text)
    plain = text.isprintable() and " " not in text and "\\" not in text
    if not (plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0):
        raise ValueError(
            message("webhook-address-malformed", "a webhook's address is written as https://example.com/path")
        )
    if "@" in parts.netloc:
        raise ValueError(
            message(
                "webhook-address-credentials",
                "a webhook's address has no user or password; the receiver checks the signature instead",
            )
        )
    return text
