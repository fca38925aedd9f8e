"""The language that a request asks for, and error bodies in it."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import JSONResponse

from oblik.i18n.translation import Language, accepted_language, translate
from oblik_schemas.phrases import code_of


def language_of(request: Request) -> Language:
    return accepted_language(request.headers.get("accept-language", ""))


async def _asked(request: Request) -> Language:
    return language_of(request)


AskedLanguage = Annotated[Language, Depends(_asked)]


def error_response(
    request: Request, status: int, cause: str, headers: Mapping[str, str] | None = None, **more: object
) -> JSONResponse:
    """A cause that has no code gets that of its status, such as `http-405`."""
    body = {"detail": translate(cause, language_of(request)), "code": code_of(cause) or f"http-{status}", **more}
    return JSONResponse(body, status, headers)
