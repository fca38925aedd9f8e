"""Giving a supplier or a metering operator its access, and ending it."""

from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel

from oblik.delivery import subscriptions
from oblik.installation import accounts, tokens
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.runtime.topology import SUPPLIER_FEEDS, Topology, topic_word

if TYPE_CHECKING:
    from oblik.installation.kafka_users import KafkaUser

PartyRole = Literal["supplier", "metering"]


class KafkaAccess(BaseModel):
    user: str
    password: str
    mechanism: str
    group_prefix: str
    reads: list[str]
    writes: list[str]


class Admission(BaseModel):
    """What the party is handed. Neither secret can be shown again."""

    party: str
    token: str
    kafka: KafkaAccess | None


def admit(installation: Installation, role: PartyRole, party: str, author: str, renew: bool = False) -> Admission:
    """Make a party's topics, token and Kafka user. With `renew`, the new secrets replace the earlier ones."""
    principal = _principal(role, party)
    party = principal.party or ""
    kafka = None
    reads, writes = _topics(installation.store.topology, role, party)
    if (user := _kafka_user(installation, role, party)) and not renew and user.exists():
        raise Refused(f"{party} has a Kafka user already; for a new password, give --renew")
    installation.bus.create(dict.fromkeys([*reads, *writes], 1))
    if user:
        user.allow(reads, writes)
    if renew:
        tokens.revoke_where(installation, lambda grant: (grant.name, grant.party) == (principal.name, party), author)
    token, _ = tokens.issue(installation, principal, author)
    installation.wait_for_ledger()
    # The password comes last, so that after any failure the command can be run again.
    if user:
        from oblik.installation.kafka_users import MECHANISM

        names = {"user": user.name, "mechanism": MECHANISM, "group_prefix": user.group_prefix}
        kafka = KafkaAccess(**names, password=user.set_password(), reads=reads, writes=writes)
    return Admission(party=party, token=token, kafka=kafka)


def end_access(installation: Installation, role: PartyRole, party: str, author: str) -> None:
    """End a party's tokens, accounts, subscriptions and Kafka user. Its topics and their records stay."""
    party = _principal(role, party).party or ""
    had_tokens = tokens.revoke_where(installation, lambda grant: (grant.role, grant.party) == (role, party), author)
    people = [
        account
        for account in accounts.listed(installation)
        if account.invitation and (account.role, account.party) == (role, party)
    ]
    for account in people:
        accounts.disable(installation, account, author)
    user = _kafka_user(installation, role, party)
    had_user = bool(user and user.remove())
    deliveries = [
        subscription
        for subscription in subscriptions.listed(installation).values()
        if (subscription.recipient, subscription.party) == (role, party)
    ]
    for subscription in deliveries:
        subscriptions.unsubscribe(installation, subscription, author, "the party's access was ended")
    if not (had_tokens or people or had_user or deliveries):
        raise Refused(f"{party} has no access as {'a supplier' if role == 'supplier' else 'a metering operator'}")
    installation.wait_for_ledger()


def _principal(role: PartyRole, party: str) -> Principal:
    return Principal(name=f"{role} {party.strip()}"[:100], role=role, party=party)


def _topics(topology: Topology, role: PartyRole, party: str) -> tuple[list[str], list[str]]:
    """The topics that a party reads, and those that it writes."""
    if role == "supplier":
        return [topology.supplier_topic(party, feed) for feed in SUPPLIER_FEEDS], []
    return [topology.metering_topic(party, "notices")], [topology.metering_topic(party, "readings")]


def _kafka_user(installation: Installation, role: PartyRole, party: str) -> "KafkaUser | None":
    if not installation.store.config.kafka:
        return None
    # Imported late, so that an embedded stack does not pay for loading Kafka's client.
    from oblik.installation.kafka_users import KafkaUser
    from oblik.runtime.buses.kafka_bus import KafkaBus

    assert isinstance(installation.bus, KafkaBus)
    # This fails plainly if the broker cannot be reached.
    installation.bus.topics(installation.store.topology.prefix)
    return KafkaUser(installation.bus.admin, f"{installation.store.topology.prefix}{role}.{topic_word(party)}")
