import email
import os
import signal
import ssl
import subprocess
import sys
import uuid
from datetime import UTC, datetime, timedelta
from email.policy import SMTP, default

import pytest
from aiosmtpd.controller import Controller
from imapclient import IMAPClient

from oblik_intake import mailbox
from oblik_intake.mailbox import Mailbox, MailboxSettings
from tests.harness.ports import free_port
from tests.intake.support import AFTER_CUTOFF, EAST, channel, kwh, letter, listed, maket, start, table, take, zipped
from tests.services.intake.dovecot import PASSWORD, dovecot

pytestmark = pytest.mark.servers

# The real start-up, killed on reaching the named step.
KILLED = """
import os, signal, sys
from oblik.runtime.config import Config
from oblik.installation.connection import connected
from oblik_intake import mailbox, service
setattr(mailbox.Mailbox, sys.argv[1], lambda *_: os.kill(os.getpid(), signal.SIGKILL))
with connected(Config()) as installation:
    service.take_in(installation)
"""


class Post:
    """A mailbox on the IMAP server, and what the SMTP server was given."""

    def __init__(self, rig, client):
        self.rig, self.client, self.sent = rig, client, []

    def deliver(self, message, hours_ago=0):
        arrived = datetime.now(UTC) - timedelta(hours=hours_ago)
        self.client.append("INBOX", message.as_bytes(policy=SMTP), msg_time=arrived)

    def poll(self, **settings):
        Mailbox(self.rig.installation, MailboxSettings(**settings)).step()

    def folders(self):
        counts = {name: self.client.folder_status(name)[b"MESSAGES"] for _, _, name in self.client.list_folders()}
        return {name: count for name, count in counts.items() if count}

    async def handle_DATA(self, server, session, envelope):
        self.sent.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=default)))
        return "250 OK"


@pytest.fixture(scope="module")
def server():
    with dovecot() as running:
        yield running


@pytest.fixture
def post(rig, server, monkeypatch):
    user, smtp_port = uuid.uuid4().hex, free_port()
    imap = {"HOST": "127.0.0.1", "PORT": server.port, "USER": user, "PASSWORD": PASSWORD, "CA_FILE": server.ca_file}
    for prefix, values in {"IMAP": imap, "SMTP": {"HOST": "127.0.0.1", "PORT": smtp_port, "SECURITY": "none"}}.items():
        for name, value in values.items():
            monkeypatch.setenv(f"OBLIK_{prefix}_{name}", str(value))
    with IMAPClient("127.0.0.1", server.port, ssl_context=ssl.create_default_context(cafile=server.ca_file)) as client:
        client.login(user, PASSWORD)
        post = Post(start(rig, AFTER_CUTOFF), client)
        (smtp := Controller(post, "127.0.0.1", smtp_port, server_hostname="localhost")).start()
        rig.tick()
        yield post
        smtp.stop()


def test_makets_in_the_text_attached_and_zipped_are_taken_and_answered(rig, post):
    files = {"макет.txt": maket(2, stamp="0309"), "a.zip": zipped({"m": maket(3, stamp="0308")}), "w.csv": table(W1=1)}
    post.deliver(letter("Добрий день!\n".encode() + maket(1), files, **{"Reply-To": "other@else.example"}))
    post.poll()
    assert [kwh(rig, day=f"2026-03-{day}") for day in ("10", "09", "08")] == [1, 2, 3]
    assert (kwh(rig, "W1"), len(listed(rig, EAST)), post.folders()) == (None, 4, {"INBOX.failed": 1})
    [(to, answer)] = post.sent
    assert (to, answer["Subject"]) == (["askoe@east.example"], "Oblik: 3 accepted, 1 rejected")
    assert "W1 belongs to another metering operator" in answer.get_content()


def test_time_is_the_servers_and_not_the_date_header(rig, post):
    post.deliver(letter(maket(1), Date="Wed, 11 Mar 2026 23:00:00 +0200"), hours_ago=4)
    post.deliver(letter(maket(1, "GRID"), Date="Wed, 11 Mar 2026 07:00:00 +0200"))
    post.poll()
    assert (channel(rig).good, kwh(rig, "GRID"), channel(rig, "GRID").good) == (True, 1, False)


def test_unlisted_senders_and_automatic_replies_are_neither_taken_nor_answered(rig, post):
    post.deliver(letter(maket(1), From='"askoe@east.example" <stranger@else.example>'))
    post.deliver(letter(maket(2), **{"Auto-Submitted": "auto-replied"}))
    post.deliver(letter(b"All is well", **{"Auto-Submitted": "auto-generated"}))
    post.poll()
    post.deliver(letter(maket(3)))
    post.poll(dmarc_server="mx.op.example")
    assert (kwh(rig), post.sent, post.folders()) == (None, [], {"INBOX.ignored": 3, "INBOX.failed": 1})
    assert "mail from stranger@else.example" in [own.name for own in listed(rig) if own.status == "ignored"]


def test_mail_sent_twice_is_a_duplicate(rig, post):
    for message in (letter(maket(1)), letter(maket(2)), letter(files={"again.txt": maket(1)})):
        post.deliver(message)
    post.poll()
    assert (kwh(rig), post.folders()) == (2, {"INBOX.done": 3})
    assert post.sent[2][1].get_content().startswith("again.txt: duplicate")


@pytest.mark.parametrize("step", ["_take", "_put_aside"])
def test_kill_between_reading_and_marking_loses_nothing_and_makes_nothing_late(rig, post, step):
    post.deliver(letter(maket(1)), hours_ago=4)
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, step], env=os.environ | rig.installation.store.config.environment()
    )
    assert (killed.returncode, post.folders()) == (-signal.SIGKILL, {"INBOX": 1})
    assert kwh(rig) == (1 if step == "_put_aside" else None)
    take(rig, maket(2))
    post.poll()
    assert ([own.wh[0] for own in channel(rig).received], channel(rig).good) == ([1000, 2000], True)
    assert (post.folders(), len(listed(rig, EAST))) == ({"INBOX.done": 1}, 1)
    assert len({(answer["Message-ID"], answer["Subject"]) for _, answer in post.sent}) == 1


def test_readings_do_not_wait_for_a_mail_server_that_is_down_but_the_receipt_does(rig, post, monkeypatch):
    post.deliver(letter(maket(1)))
    with monkeypatch.context() as patch:
        patch.setenv("OBLIK_SMTP_PORT", str(free_port()))
        post.poll()
    assert (kwh(rig), post.folders()) == (1, {"INBOX": 1})
    post.poll()
    assert (post.sent[0][1]["Subject"], post.folders()) == ("Oblik: 1 accepted, 0 rejected", {"INBOX.done": 1})


def test_oversized_mail_is_answered_and_does_not_block_the_next(rig, post, monkeypatch):
    monkeypatch.setattr(mailbox, "EMAIL_BYTES", 2000)
    post.deliver(letter(maket(9), {"large": bytes(3000)}))
    post.deliver(letter(maket(1)))
    post.poll()
    assert (kwh(rig), post.folders()) == (1, {"INBOX.failed": 1, "INBOX.done": 1})
    assert "larger than the limit" in post.sent[0][1].get_content()


def test_certificate_is_checked_with_tls_and_starttls_and_move_is_not_needed(rig, post, server, monkeypatch):
    post.deliver(letter(maket(1)))
    for settings in ({}, {"security": "starttls", "port": server.plain_port}):
        with pytest.raises(OSError, match="CERTIFICATE_VERIFY_FAILED"):
            post.poll(ca_file=None, **settings)
    monkeypatch.setattr(IMAPClient, "has_capability", lambda _, name: name != "MOVE")
    post.poll(security="starttls", port=server.plain_port)
    assert (kwh(rig), post.folders()) == (1, {"INBOX.done": 1})
