"""Who may call what."""

import time
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer

from oblik.installation.handle import Installation
from oblik.installation.tokens import Grant, Role, grant_of
from oblik.tables.ledger import Situation
from oblik_schemas.phrases import joined, message, phrase

# How long a revoked token may go on working on another gateway.
_REMEMBER_SECONDS = 1.0
_OR = phrase(" or ")


class Tokens:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        # Each token's grant, when to ask about it again, and when the answer runs out.
        self._known: dict[str, tuple[Grant, float, float]] = {}

    async def grant(self, token: str) -> Grant | None:
        now = time.monotonic()
        remembered = self._known
        if known := remembered.get(token):
            if now < known[1]:
                return known[0]
            # While this request asks again, the others use the old answer until it runs out.
            remembered[token] = (known[0], known[2], known[2])
        if grant := await run_in_threadpool(grant_of, self._installation, token):
            remembered[token] = (grant, now + 0.8 * _REMEMBER_SECONDS, now + _REMEMBER_SECONDS)
        else:
            remembered.pop(token, None)
        return grant

    def forget(self) -> None:
        # A new dict, so that an answer that is still on its way lands in the old one.
        self._known = {}


async def authorize(request: Request, roles: tuple[Role, ...]) -> Grant:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    grant: Grant | None = await request.app.state.tokens.grant(token.strip()) if scheme.lower() == "bearer" else None
    if grant is None:
        raise HTTPException(
            401,
            message("token-invalid", "send a valid token as `Authorization: Bearer TOKEN`"),
            {"WWW-Authenticate": "Bearer"},
        )
    if grant.role not in roles:
        raise lacks_role(grant, roles)
    return grant


def lacks_role(grant: Grant, roles: tuple[Role, ...]) -> HTTPException:
    return HTTPException(
        403,
        message(
            "role-insufficient",
            "this needs the role {roles}, and the token has {role}",
            roles=joined(*roles, by=_OR),
            role=grant.role,
        ),
    )


def _holding(*roles: Role) -> Callable[..., Awaitable[Grant]]:
    async def check(request: Request, _: Annotated[object, Security(_BEARER)]) -> Grant:
        return await authorize(request, roles)

    return check


async def _installation(request: Request) -> Installation:
    installation: Installation = request.app.state.installation
    return installation


_BEARER = HTTPBearer(auto_error=False, scheme_name="token")
TheInstallation = Annotated[Installation, Depends(_installation)]
Operator = Annotated[Grant, Depends(_holding("operator"))]
Staff = Annotated[Grant, Depends(_holding("operator", "viewer"))]
StaffOrSupplier = Annotated[Grant, Depends(_holding("operator", "viewer", "supplier"))]
StaffOrMetering = Annotated[Grant, Depends(_holding("operator", "viewer", "metering"))]
Sender = Annotated[Grant, Depends(_holding("operator", "metering"))]
Anyone = Annotated[Grant, Depends(_holding("operator", "viewer", "supplier", "metering"))]


def _situation(installation: TheInstallation, _: Anyone) -> Situation:
    return installation.situation()


async def _own_supplier(supplier: str, grant: StaffOrSupplier) -> str:
    if grant.role == "supplier" and grant.party != supplier:
        raise HTTPException(403, message("another-suppliers-data", "a supplier may read only its own data"))
    return supplier


TheSituation = Annotated[Situation, Depends(_situation)]
# The `supplier` of the path, if the caller is that supplier or one of the operator's staff.
OwnSupplier = Annotated[str, Depends(_own_supplier)]
