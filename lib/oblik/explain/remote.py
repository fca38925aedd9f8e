"""Getting an explanation from the operator's API."""

from datetime import date
from urllib.parse import quote

import httpx

from oblik.installation.errors import Refused
from oblik_schemas.explanations import Explanation
from oblik_schemas.phrases import message

_TIMEOUT_SECONDS = 60
_SHOWN_CHARACTERS = 300


def fetch_explanation(
    url: str, token: str, supplier: str, day: date, hour: int, version: int | None, final: bool
) -> Explanation:
    """`version` is the daily graph's, or with `final` the run."""
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise Refused(message("token-not-set", "put your token in the variable OBLIK_TOKEN"))
    route, number = ("final-explanation", "run") if final else ("explanation", "version")
    try:
        answer = httpx.get(
            f"{url.rstrip('/')}/v1/suppliers/{quote(supplier, safe='')}/graphs/{day}/hours/{hour}/{route}",
            params={number: version} if version else None,
            headers={"Authorization": f"Bearer {token}"},
            timeout=_TIMEOUT_SECONDS,
        )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Refused(
            message("api-unreachable", "{url} cannot be reached: {cause}", url=url, cause=str(error))
        ) from None
    try:
        if answer.status_code == 200:
            return Explanation.model_validate_json(answer.content)
        cause = str(answer.json()["detail"])
    except (ValueError, LookupError, TypeError):
        raise Refused(message("not-the-api", "{url} does not answer as Oblik's API does", url=url)) from None
    shown = "".join(filter(str.isprintable, cause[:_SHOWN_CHARACTERS]))
    raise Refused(
        message("api-refused", "{url} answers {status}: {cause}", url=url, status=answer.status_code, cause=shown)
    )
