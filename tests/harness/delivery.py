"""Real local servers for the courier to reach, the API on a real socket, and their fixtures."""

import email
import email.policy
import json
import os
import socket
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme
import uvicorn
from aiosmtpd.controller import Controller

from oblik.delivery import watch
from oblik.delivery.subscriptions import Destination, queue_of, subscribe
from oblik.runtime.buses.bus import Outgoing
from oblik_courier.service import Courier
from oblik_gateway.app import create_app
from tests.harness.ports import eventually, free_port
from tests.harness.rig import reading, site


def settled(rig, missing="S2"):
    """The 1st and 2nd of March are operational, and one of P's sites has sent nothing for the 2nd."""
    rig.start("2026-03-03T08:31")
    rig.send("sites", site("S1"), site(missing), site("Q1", "Q"))
    rig.send("coefficients", {"period": "2026-03", "coefficient": "0.1"})
    for day, points in (("2026-03-01", ("S1", missing, "Q1")), ("2026-03-02", ("S1", "Q1"))):
        rig.send("readings", reading("GRID", day, 100), *(reading(point, day, 1.5) for point in points))
    rig.tick()


def post(installation, supplier, *ids, feed="graphs"):
    """Put small events on a supplier's topic."""
    topic = installation.store.topology.supplier_topic(supplier, feed)
    installation.bus.append(
        [Outgoing(topic, 0, "", json.dumps({"id": event_id, "type": "test"}).encode()) for event_id in ids]
    )


class Post:
    """A courier that the test turns."""

    def __init__(self, rig):
        self.rig = rig
        self.courier = Courier(rig.installation)

    def subscribe(self, address, party="P", from_start=False, recipient="supplier", **fields):
        kind = "webhook" if "://" in address else "email"
        destination = Destination(kind=kind, recipient=recipient, party=party, address=address, **fields)
        made = subscribe(self.rig.installation, destination, "test", from_start=from_start)
        self.rig.drain()
        return made

    def queue(self, subscription):
        return queue_of(self.rig.installation, subscription)

    def until(self, check):
        return eventually(lambda: self.courier.step(0.01) or check(), timeout=30)

    def delivered(self, subscription):
        self.until(lambda: not self.queue(subscription).waiting)

    def failure(self, subscription, attempts=1):
        return self.until(
            lambda: (failure := self.queue(subscription).failure) and failure.attempts >= attempts and failure
        )

    def restart(self):
        eventually(lambda: not any(route.busy for route in self.courier.routes.values()))
        self.courier = Courier(self.rig.installation)


class Receiver:
    """It is down outside `with`. `answer` gives a status for an event's id."""

    def __init__(self, answer=lambda event: 204, headers=(), tls=None):
        self.answer = answer
        self.port = free_port()
        self.requests = []
        self._headers = dict(headers)
        self._tls = tls
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}/hook"

    @property
    def ids(self):
        return [headers["webhook-id"] for headers, _ in self.requests]

    def __enter__(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                receiver.requests.append((dict(self.headers), self.rfile.read(int(self.headers["content-length"]))))
                self.send_response(receiver.answer(self.headers["webhook-id"]))
                for header in receiver._headers.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    """An SMTP server that knows no `nobody@`."""

    def __init__(self):
        self.port = free_port()
        self.mails = []
        self.envelopes = []

    @contextmanager
    def open(self, **options):
        controller = Controller(self, "127.0.0.1", self.port, server_hostname="localhost", **options)
        controller.start()
        try:
            yield self
        finally:
            controller.stop()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address.startswith("nobody@"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.envelopes.append(envelope.rcpt_tos)
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


def text_of(mail):
    return mail.get_body().get_content()


def attached(mail):
    return {part.get_filename(): part.get_payload(decode=True) for part in mail.iter_attachments()}


@contextmanager
def gateway(installation):
    """Gives its address. The test client cannot read an answer that never ends."""
    server = uvicorn.Server(uvicorn.Config(create_app(installation), log_config=None, timeout_graceful_shutdown=0))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        try:
            eventually(lambda: server.started, "the gateway")
            yield address
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(autouse=True)
def quick_delivery(monkeypatch):
    # No test may reach the mail server that the developer's shell points at.
    for name in [name for name in os.environ if name.startswith(("OBLIK_SMTP_", "OBLIK_DELIVERY_", "OBLIK_MONITOR_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("OBLIK_DELIVERY_FIRST_RETRY_SECONDS", "0.02")
    monkeypatch.setenv("OBLIK_DELIVERY_DIGEST_SECONDS", "0")
    monkeypatch.setattr(watch, "_LIST_EVERY_SECONDS", 0)


@pytest.fixture
def courier(rig):
    yield (post := Post(rig))
    post.restart()


@pytest.fixture
def mailbox(monkeypatch):
    box = Mailbox()
    for name, value in {"HOST": "127.0.0.1", "PORT": box.port, "SECURITY": "none"}.items():
        monkeypatch.setenv(f"OBLIK_SMTP_{name}", str(value))
    return box


@pytest.fixture
def certified(tmp_path):
    """A server's TLS context, and the file of the authority that vouches for it."""
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(path := str(tmp_path / "ca.pem"))
    return context, path
