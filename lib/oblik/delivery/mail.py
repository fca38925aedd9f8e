"""Sending e-mail over SMTP."""

import mimetypes
import re
import smtplib
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, SecretStr, ValidationError
from pydantic_settings import SettingsConfigDict

from oblik.runtime.config import Variables
from oblik_schemas.phrases import message

_ADDRESS = re.compile(
    r"(?!.*=\?)[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[a-z0-9-]+(\.[a-z0-9-]+)*", re.A | re.I
)
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_PATIENCE_SECONDS = 30
# Seven bits pass through every server.
_POLICY = SMTP.clone(cte_type="7bit")


def plain_address(text: str) -> str:
    if len(text) > 254 or not _ADDRESS.fullmatch(text):
        raise ValueError(
            message(
                "email-address-malformed",
                "an e-mail address is written as name@example.com, in Latin letters and with no display name",
            )
        )
    return text


Address = Annotated[str, AfterValidator(plain_address)]


class MailError(OSError):
    """The server did not take the e-mail."""


class MailSettings(Variables):
    """The server that sends e-mail."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_SMTP_")

    host: str | None = Field(
        None, description="Unset: no e-mail is sent. The gateway needs it too, to accept e-mail subscriptions."
    )
    port: int | None = Field(
        None, ge=1, le=65535, description="Unset: 587 for `starttls`, 465 for `tls`, 25 for `none`."
    )
    security: Literal["starttls", "tls", "none"] = Field("starttls", description="It never falls back to plain text.")
    ca_file: Path | None = Field(None, description="A PEM file of authorities to trust. Unset: the system's.")
    user: str | None = Field(None, description="The user to sign in as.")
    password: SecretStr | None = Field(None, description="Its password.")
    sender: Address = Field("oblik@localhost", description="The sender's address.")


def usable_settings() -> MailSettings:
    try:
        settings = MailSettings()
    except ValidationError as error:
        fault = error.errors()[0]
        raise MailError(f"OBLIK_SMTP_{str(*fault['loc'][:1]).upper() or '*'}: {fault['msg']}") from None
    if settings.host is None:
        raise MailError(message("no-mail-server", "no mail server is set; set OBLIK_SMTP_HOST"))
    return settings


def send_mail(
    to: str | Sequence[str],
    subject: str,
    text: str,
    attachments: Mapping[str, bytes] | None = None,
    message_id: str | None = None,
) -> None:
    """Send an e-mail, and return once the server has taken it for every address. `attachments` are by file name.

    An e-mail that may be sent twice should have a `message_id` of letters and digits, so that the repeat is known.
    """
    settings = usable_settings()
    addresses = [to] if isinstance(to, str) else list(to)
    try:
        mail = _mail(settings.sender, [*map(plain_address, addresses)], subject, text, attachments or {})
        domain = settings.sender.partition("@")[2]
        mail["Message-ID"] = f"<{message_id}@{domain}>" if message_id else make_msgid(domain=domain)
        refused = _hand_over(settings, mail, addresses)
    except smtplib.SMTPRecipientsRefused as error:
        refused = error.recipients
    except (OSError, ValueError) as error:
        raise MailError(f"the mail was not sent: {error}") from error
    if refused:
        answers = "; ".join(f"{code} {words.decode(errors='replace')}" for code, words in refused.values())
        raise MailError(f"the mail server refused the address: {answers}")


def _mail(sender: str, to: list[str], subject: str, text: str, attachments: Mapping[str, bytes]) -> EmailMessage:
    mail = EmailMessage(_POLICY)
    mail["From"] = sender
    mail["To"] = ", ".join(to)
    mail["Subject"] = _header_text(subject)
    # Keeps out-of-office replies from answering it (RFC 3834).
    mail["Date"] = formatdate(usegmt=True)
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(text.encode(errors="replace").decode(), cte="base64")
    for name, content in attachments.items():
        kind, _, subtype = (mimetypes.guess_type(name)[0] or "application/octet-stream").partition("/")
        mail.add_attachment(content, kind, subtype, filename=_header_text(name))
    return mail


def _header_text(text: str) -> str:
    """One line, with nothing that a mail program would decode into other text."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return " ".join(printable.split()).replace("=?", "= ?")


def _hand_over(settings: MailSettings, mail: EmailMessage, to: list[str]) -> dict[str, tuple[int, bytes]]:
    host = settings.host or ""
    port = settings.port or _PORTS[settings.security]
    if settings.security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=_PATIENCE_SECONDS, context=_trust(settings))
    else:
        server = smtplib.SMTP(host, port, timeout=_PATIENCE_SECONDS)
    with closing(server):
        if settings.security == "starttls":
            server.starttls(context=_trust(settings))
        if settings.user:
            server.login(settings.user, settings.password.get_secret_value() if settings.password else "")
        refused = server.send_message(mail, settings.sender, to)
        # The e-mail is taken, however the talk ends.
        with suppress(OSError):
            server.quit()
    return refused


def _trust(settings: MailSettings) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=settings.ca_file)
