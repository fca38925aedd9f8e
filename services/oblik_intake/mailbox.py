"""The IMAP mailbox. An e-mail is moved aside only after its rows are on disk, so a crash loses nothing."""

import hashlib
import io
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Literal

import redis
import structlog
from imapclient import DELETED, IMAPClient
from imapclient.exceptions import IMAPClientAbortError, IMAPClientError
from pydantic import Field, SecretStr
from pydantic_settings import SettingsConfigDict

from oblik.delivery.mail import MailError, MailSettings, send_mail
from oblik.i18n.translation import localised
from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.chunks import UnreadableFile
from oblik.intake.emails import Heading, files_in
from oblik.intake.files import Arrival, refuse
from oblik.intake.large_file_process import take_file
from oblik.intake.reader import load_order
from oblik.intake.receipts import FileReceipt, plain
from oblik.rules.time.days import stamp
from oblik.runtime.buses.bus import BusError
from oblik.runtime.config import Variables
from oblik.tables.ledger import CALENDAR
from oblik_schemas.phrases import joined, message, phrase

log = structlog.get_logger()

EMAIL_BYTES = 64 << 20
_HEADER_BYTES = 1 << 17
_PATIENCE_SECONDS = 60
# For so long an e-mail whose receipt could not be sent stays, to be answered later.
_ANSWER_WITHIN = 3600 * 10**6
_RECEIPT_CHARACTERS = 200_000
_UNLISTED = "(unlisted)"


class MailboxSettings(Variables):
    """The mailbox that files are taken from."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_IMAP_")

    host: str | None = Field(None, description="The IMAP server. Unset: no e-mail is read.")
    port: int | None = Field(None, ge=1, le=65535, description="Unset: 993 for `tls`, otherwise 143.")
    security: Literal["tls", "starttls", "none"] = Field("tls", description="The server's certificate is checked.")
    ca_file: Path | None = Field(None, description="A PEM file of authorities to trust. Unset: the system's.")
    user: str = Field("", description="The user to sign in as.")
    password: SecretStr = Field(SecretStr(""), description="Its password. OAuth is not supported.")
    folder: str = Field("INBOX", description="The folder to read.")
    poll_seconds: float = Field(20, gt=0, description="How often to look for new e-mail.")
    dmarc_server: str | None = Field(
        None,
        description="The name that your server writes in `Authentication-Results`. If set, an e-mail must pass DMARC.",
    )


class Mailbox:
    def __init__(self, installation: Installation, settings: MailboxSettings) -> None:
        self._installation = installation
        self._settings = settings
        self._mail_is_down = False
        self._failing_since: int | None = None

    def step(self) -> int | None:
        """Take the e-mails, and return since when any has been left unread."""
        if self._installation.view.get(CALENDAR, "") is None:
            return None
        failing_since = None
        self._mail_is_down = False
        with self._connected() as server:
            for uid in sorted(server.search("UNDELETED")):
                try:
                    if outcome := self._email(server, uid):
                        self._put_aside(server, uid, outcome)
                except (IMAPClientAbortError, redis.RedisError, BusError, OSError):
                    raise
                except Exception:
                    # One e-mail must not hold up those behind it.
                    log.exception("an e-mail stays in the mailbox", uid=uid)
                    failing_since = self._failing_since or wall_time()
        self._failing_since = failing_since
        return failing_since

    @contextmanager
    def _connected(self) -> Iterator[IMAPClient]:
        settings = self._settings
        trust = ssl.create_default_context(cafile=settings.ca_file)
        try:
            with IMAPClient(
                settings.host or "",
                settings.port,
                ssl=settings.security == "tls",
                ssl_context=trust,
                timeout=_PATIENCE_SECONDS,
            ) as server:
                server.normalise_times = False
                if settings.security == "starttls":
                    server.starttls(trust)
                password = settings.password.get_secret_value()
                (server.login if (settings.user + password).isascii() else server.plain_login)(settings.user, password)
                server.select_folder(settings.folder)
                yield server
        except IMAPClientError as error:
            raise OSError(f"the mailbox at {settings.host} failed: {error}") from None

    def _email(self, server: IMAPClient, uid: int) -> str | None:
        """Take one e-mail, and name the folder that it goes to."""
        about = server.fetch([uid], ["INTERNALDATE", "RFC822.SIZE", f"BODY.PEEK[HEADER]<0.{_HEADER_BYTES}>"]).get(uid)
        if not about or b"INTERNALDATE" not in about:
            return None
        heading = Heading(about.get(b"BODY[HEADER]<0>") or b"")
        arrived = min(stamp(about[b"INTERNALDATE"]), wall_time())
        arrival = self._arrival(heading, arrived, uid)
        if cause := self._why_ignored(heading, arrival):
            by = Principal(name=arrival.by.name, role="metering", party=_UNLISTED)
            refuse(self._installation, arrival.model_copy(update={"by": by}), cause, ignored=True)
            return "ignored"
        had_files = True
        if about[b"RFC822.SIZE"] > EMAIL_BYTES:
            cause = message(
                "mail-too-large",
                "the mail is larger than the limit of {limit} MiB; send its files apart, or zipped",
                limit=EMAIL_BYTES >> 20,
            )
            receipts = [refuse(self._installation, arrival, cause)]
        elif (data := server.fetch([uid], ["BODY.PEEK[]"]).get(uid, {}).get(b"BODY[]")) is None:
            return None
        elif not (receipts := self._take(arrival, data)):
            had_files = False
            receipts = [
                refuse(self._installation, arrival, message("mail-empty", "the mail has no maket and no attachment"))
            ]
        # Two programs that answer each other's answers would never stop.
        silent = heading.wants_no_answer or (heading.is_automatic and not had_files)
        if not silent and not self._answer(heading.address, receipts) and wall_time() - arrived < _ANSWER_WITHIN:
            return None
        return "failed" if any(receipt.failed or receipt.status == "unreadable" for receipt in receipts) else "done"

    def _arrival(self, heading: Heading, arrived: int, uid: int) -> Arrival:
        senders = self._installation.situation().settings.senders
        sender = next((name for name, known in senders.items() if heading.address in known.mail), None)
        party = (senders[sender].metering_operator or sender[:64]) if sender else _UNLISTED
        name = f"mail from {plain(heading.address, 254) or 'no address'}"
        by = Principal(name=name, role="metering", party=party)
        at = arrived + self._installation.clock.shift()
        return Arrival(name=name, way="mail", by=by, at=at, sender=sender, key=str(uid))

    def _why_ignored(self, heading: Heading, arrival: Arrival) -> str | None:
        if arrival.sender is None:
            return message("mail-sender-unlisted", "no sender in the settings lists this address in `mail`")
        if (server := self._settings.dmarc_server) and not heading.vouched_for_by(server):
            return message(
                "mail-not-authenticated",
                "{server} did not confirm by DMARC that the mail is from this address",
                server=server,
            )
        return message("mail-automatic-reply", "it is an automatic reply") if heading.is_auto_reply else None

    def _take(self, arrival: Arrival, data: bytes) -> list[FileReceipt]:
        try:
            files = files_in(data)
        except UnreadableFile as error:
            return [refuse(self._installation, arrival, str(error), io.BytesIO(data))]
        receipts: list[FileReceipt] = []
        for name, content in sorted(files, key=lambda file: load_order(file[0])):
            of_file = arrival.model_copy(update={"name": plain(name), "key": f"{arrival.key}.{len(receipts)}"})
            with SpooledTemporaryFile(1 << 20) as file:
                file.write(content)
                receipts.append(take_file(self._installation, of_file, file))
        return receipts

    def _answer(self, address: str, receipts: list[FileReceipt]) -> bool:
        """To the listed address, never to a Reply-To. Says whether there is nothing left to send."""
        if MailSettings().host is None:
            return True
        accepted = sum(receipt.accepted for receipt in receipts)
        rejected = sum(receipt.rejected_count for receipt in receipts)
        unreadable = sum(receipt.status == "unreadable" for receipt in receipts)
        counts = phrase("Oblik: {accepted:,} accepted, {rejected:,} rejected", accepted=accepted, rejected=rejected)
        subject = localised(
            joined(counts, phrase(", {unreadable} unreadable", unreadable=unreadable) if unreadable else "")
        )
        if len(text := "\n".join(receipt.text() for receipt in receipts)) > _RECEIPT_CHARACTERS:
            text = "\n".join(receipt.summary() for receipt in receipts)
        if not self._mail_is_down:
            try:
                send_mail(address, subject, text, message_id=hashlib.sha256(text.encode()).hexdigest()[:32])
            except MailError as error:
                log.error("a receipt was not sent", to=address, cause=str(error))
                # An unreachable server would cost each further e-mail its whole timeout.
                self._mail_is_down = isinstance(error.__cause__, TimeoutError)
                return False
        return not self._mail_is_down

    def _put_aside(self, server: IMAPClient, uid: int, outcome: str) -> None:
        """Moved, not flagged: a person who opens the mailbox changes flags."""
        delimiter = server.list_folders("", self._settings.folder)[0][1] or b"-"
        folder = f"{self._settings.folder}{delimiter.decode()}{outcome}"
        if not server.folder_exists(folder):
            server.create_folder(folder)
            server.subscribe_folder(folder)
        if server.has_capability("MOVE"):
            server.move([uid], folder)
            return
        server.copy([uid], folder)
        server.add_flags([uid], [DELETED])
        if server.has_capability("UIDPLUS"):
            server.uid_expunge([uid])
