"""The files in an e-mail, and who sent it."""

import email
import re
from email.message import Message
from email.parser import BytesHeaderParser
from email.policy import default
from email.utils import getaddresses
from html.parser import HTMLParser

from oblik.intake.chunks import UnreadableFile
from oblik.intake.limits import LINE_CHARACTERS
from oblik.intake.parsing.makets import HEADER
from oblik_schemas.phrases import message

FILES_PER_EMAIL = 1_000
_BODY = "text of the mail"
_SIGNATURES = ("vcard", "x-vcard", "calendar", "pgp-signature", "pkcs7-signature", "x-pkcs7-signature")


class Heading:
    """What an e-mail's headers say. They are read as plain text, which no malformed one can upset."""

    def __init__(self, data: bytes) -> None:
        self._headers = BytesHeaderParser().parsebytes(data)
        try:
            senders = getaddresses([str(value) for value in self._headers.get_all("From", [])])
        except RecursionError:
            senders = []
        self.address = senders[0][1].lower() if len(senders) == 1 else ""

    @property
    def is_auto_reply(self) -> bool:
        """An out-of-office reply, or a notice that mail was not delivered."""
        return (
            self._text("Auto-Submitted").startswith(("auto-replied", "auto-notified"))
            or self._text("Precedence") == "auto_reply"
            or self._text("Content-Type").startswith("multipart/report")
            or any(name in self._headers for name in ("X-Autoreply", "X-Autorespond"))
        )

    @property
    def is_automatic(self) -> bool:
        return not (self._text("Auto-Submitted") or "no").startswith("no")

    @property
    def wants_no_answer(self) -> bool:
        return self._text("Return-Path") == "<>" or self._text("Precedence") in ("bulk", "junk", "list")

    def vouched_for_by(self, server: str) -> bool:
        """The receiving server puts its own verdict on top (RFC 8601); one further down may be forged."""
        verdict = re.sub(r'"[^"]*+"|\([^()]*+\)', " ", self._text("Authentication-Results"))
        name, *results = (part.split() for part in verdict.split(";"))
        domain = f"header.from={self.address.rpartition('@')[2]}"
        return name[:1] == [server.lower()] and any(
            result[:1] == ["dmarc=pass"] and domain in result for result in results
        )

    def _text(self, name: str) -> str:
        return str(self._headers.get(name, "")).strip().lower()


def is_saved_email(data: bytes) -> bool:
    """Whether a file begins with the headers of an e-mail."""
    head = re.split(rb"\r?\n\r?\n", data[:LINE_CHARACTERS], maxsplit=1)[0]
    names = {name.lower() for name in re.findall(rb"(?m)^([A-Za-z-]+):", head)}
    return bool(re.match(rb"[A-Za-z-]+:|From ", head)) and b"from" in names and b"content-type" in names


def subject_of(data: bytes) -> str:
    """Of an e-mail that `files_in` has read."""
    try:
        return str(email.message_from_bytes(data.partition(b"\n\n")[0], policy=default).get("Subject", ""))
    except (ValueError, LookupError, AttributeError):
        return ""


def files_in(data: bytes) -> list[tuple[str, bytes]]:
    """The makets in its text, then its attachments, with those of forwarded e-mails."""
    try:
        parsed = email.message_from_bytes(data, policy=default)
        files = _files(parsed, is_reply="In-Reply-To" in parsed or "References" in parsed)
    except Exception as error:
        # The standard parser raises many kinds of error on malformed headers.
        raise UnreadableFile(
            message("mail-malformed", "the mail is malformed ({error})", error=type(error).__name__)
        ) from None
    if len(files) > FILES_PER_EMAIL:
        raise UnreadableFile(
            message(
                "mail-too-many-files",
                "the mail has more than the limit of {limit:,} files; pack them in a zip",
                limit=FILES_PER_EMAIL,
            )
        )
    return files


def _files(part: Message, is_reply: bool) -> list[tuple[str, bytes]]:
    if part.is_multipart():
        found = [_files(inner, is_reply) for inner in part.get_payload() if isinstance(inner, Message)]
        if part.get_content_subtype() == "alternative":
            # One text in several forms, of which any may carry attachments.
            texts = [[file for file in in_part if file[0] == _BODY] for in_part in found]
            found = [
                next(filter(None, texts), []),
                *([file for file in in_part if file[0] != _BODY] for in_part in found),
            ]
        return [file for in_part in found for file in in_part]
    name = part.get_filename()
    content = part.get_payload(decode=True)
    attached = part.get_content_disposition()
    logo = part.get_content_maintype() == "image" and (attached != "attachment" or "Content-ID" in part)
    if not isinstance(content, bytes) or logo or part.get_content_subtype() in _SIGNATURES:
        return []
    if name or attached == "attachment" or part.get_content_type() not in ("text/plain", "text/html"):
        return [(name or "attachment", content)]
    return [(_BODY, maket.encode(errors="replace")) for maket in _makets(_text(part, content), is_reply)]


def _makets(text: str, is_reply: bool) -> list[str]:
    """A reply may quote an old maket. Taken apart from the new one, it is known as a duplicate."""
    if is_reply:
        text = "\n".join(line for line in text.splitlines() if not line.startswith(">"))
    starts = [found.start() for found in HEADER.finditer(text)][: None if is_reply else 1]
    # A reply has its newest text on top, and the last one taken wins.
    return [text[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False)][::-1]


def _text(part: Message, content: bytes) -> str:
    try:
        text = content.decode(part.get_content_charset() or "utf-8", "replace")
    except LookupError:
        text = content.decode(errors="replace")
    if part.get_content_subtype() == "html":
        page = _Page()
        page.feed(text)
        page.close()
        text = "".join(page.pieces)
    return text.replace("\xa0", " ")


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in ("br", "p", "div", "tr", "pre"):
            self.pieces.append("\n")

    def handle_data(self, data: str) -> None:
        self.pieces.append(data)
