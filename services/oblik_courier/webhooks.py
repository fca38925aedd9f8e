"""Posting events, signed as the Standard Webhooks specification asks."""

import base64
import hmac
import json
import ssl
import time
from functools import lru_cache
from pathlib import Path

import httpx

from oblik.delivery.cursors import Cursors
from oblik.delivery.settings import DeliverySettings
from oblik.delivery.subscriptions import Subscription
from oblik.runtime.buses.bus import Record
from oblik_courier.route import Carrier

_SHORT_ANSWER_BYTES = 4096


class Webhook(Carrier):
    def __init__(self, subscription: Subscription, files: Cursors, settings: DeliverySettings) -> None:
        self._subscription = subscription
        self._files = files
        self._settings = settings
        self._client: httpx.Client | None = None

    def send(self, records: list[Record]) -> None:
        [record] = records
        headers = _signed(self._files.secret(self._subscription.id), record.value)
        # Only the address that the operator set is reached: no proxy, and no redirect.
        self._client = self._client or httpx.Client(
            verify=_trust(self._settings.ca_file),
            timeout=self._settings.timeout_seconds,
            trust_env=False,
            follow_redirects=False,
        )
        try:
            with self._client.stream("POST", self._subscription.address, content=record.value, headers=headers) as got:
                _drain(got)
        except httpx.TimeoutException:
            raise OSError(f"the receiver did not answer in {self._settings.timeout_seconds:g} s") from None
        except httpx.TransportError as error:
            raise OSError(f"cannot reach the receiver: {error}") from None
        if not got.is_success:
            hint = "; redirects are not followed" if got.is_redirect else ""
            raise OSError(f"the receiver answered {got.status_code}{hint}")

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


def _signed(secret: str, body: bytes) -> dict[str, str]:
    # The wall clock, also in a rehearsal: the receiver compares it with its own.
    key = base64.b64decode(secret.removeprefix("whsec_"))
    event = json.loads(body)["id"]
    now = int(time.time())
    signature = base64.b64encode(hmac.digest(key, f"{event}.{now}.".encode() + body, "sha256")).decode()
    return {
        "content-type": "application/json",
        "user-agent": "Oblik",
        "webhook-id": event,
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{signature}",
    }


def _drain(answer: httpx.Response) -> None:
    """A short answer is read, which keeps the connection for the next event. A long one may never end."""
    length = answer.headers.get("content-length", "")
    if answer.status_code == 204 or (length.isdecimal() and int(length) <= _SHORT_ANSWER_BYTES):
        for _ in answer.iter_raw():
            pass


@lru_cache(maxsize=1)
def _trust(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if ca_file:
        context.load_verify_locations(ca_file)
    return context
