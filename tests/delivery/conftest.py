import os
import ssl

import pytest
import trustme

from oblik.delivery import watch
from tests.delivery.support import Mailbox, Post


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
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
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(path := str(tmp_path / "ca.pem"))
    return context, path
