"""Who is asking. Only a token's hash is stored."""

import hashlib
import secrets
from collections.abc import Callable
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from oblik.installation.handle import Installation
from oblik.rules.time.days import moment_of
from oblik_schemas.fields import Id, Reason
from oblik_schemas.phrases import joined, message

Role = Literal["operator", "metering", "supplier", "viewer"]
BOOK = "tokens"


class Principal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Reason = Field(description="Recorded as the author of what it sends.")
    role: Role
    party: Id | None = Field(None, description="The supplier, or the metering operator, that it acts for.")

    @model_validator(mode="after")
    def _party_fits_role(self) -> Self:
        if (self.role in ("supplier", "metering")) != (self.party is not None):
            if self.party:
                cause = message("role-has-no-party", "the role {role} has no party", role=self.role)
            else:
                cause = message("role-needs-party", "the role {role} needs a party", role=self.role)
            raise ValueError(joined("party", cause, by=": "))
        return self


class Grant(Principal):
    id: str
    created_at: datetime


def issue(installation: Installation, principal: Principal, author: str, token: str | None = None) -> tuple[str, Grant]:
    token = token or new_token()
    key = digest(token)
    grant = Grant(**principal.model_dump(), id=key[:12], created_at=moment_of(installation.clock.now()))
    if principal.role == "metering" and principal.party:
        installation.bus.create({installation.store.topology.metering_topic(principal.party, "readings"): 1})
    installation.write(BOOK, {key: grant}, author)
    return token, grant


def revoke(installation: Installation, grant_id: str, author: str) -> bool:
    return revoke_where(installation, lambda grant: grant.id == grant_id, author)


def revoke_where(installation: Installation, chosen: Callable[[Grant], bool], author: str) -> bool:
    keys = [key for key, grant in installation.entries(BOOK, Grant).items() if chosen(grant)]
    if keys:
        installation.write(BOOK, dict.fromkeys(keys), author)
    return bool(keys)


def grant_of(installation: Installation, token: str) -> Grant | None:
    return installation.entry(BOOK, digest(token), Grant)


def new_token() -> str:
    return f"oblik_{secrets.token_urlsafe(32)}"


def digest(token: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
