import random
from contextlib import suppress
from email.message import EmailMessage

import pytest

from oblik.intake.chunks import UnreadableFile
from oblik.intake.emails import Heading, files_in
from tests.intake.support import letter, maket


def contents(message):
    return [b"".join(data.split()) for _, data in files_in(bytes(message))]


def bare(data):
    return b"".join(data.split())


def test_maket_is_found_once_in_text_in_html_and_in_both():
    html = "<p>Добрий день</p><div>" + maket(1).decode().replace("\r\n", "&nbsp;<br>") + "</div>"
    both, only = letter(maket(1)), EmailMessage()
    both.add_alternative(html, subtype="html")
    only.set_content(html, subtype="html", charset="cp1251", cte="quoted-printable")
    assert contents(both) == contents(only) == [bare(maket(1))]


def test_attachments_of_a_forwarded_letter_are_found_and_logos_are_not():
    outer = letter(b"see below")
    outer.add_attachment(letter(files={"макет 30817.txt": maket(1)}))
    outer.add_attachment(b"GIF89a", "image", "gif", filename="logo.gif", cid="<logo>")
    assert files_in(bytes(outer)) == [("макет 30817.txt", maket(1))]


def test_reply_gives_its_own_maket_last_and_apart_from_those_it_quotes():
    quoted = b"".join(b"> " + line for line in maket(7).splitlines(keepends=True))
    reply = letter(maket(2) + quoted + maket(1), **{"In-Reply-To": "<1@east.example>"})
    assert contents(reply) == [bare(maket(1)), bare(maket(2))]


@pytest.mark.parametrize(
    ("header", "address"),
    [
        (b"From: =?utf-8?b?0JDQodCa0J7QlQ==?= <A@east.example>", "a@east.example"),
        ("From: Облік <a@east.example>".encode("cp1251"), "a@east.example"),
        (b'From: "a@east.example" <b@other.example>', "b@other.example"),
        (b"From: a@east.example\nFrom: b@other.example", ""),
        (b"Subject: none", ""),
        pytest.param(b"From: " + b"(" * 3000 + b")" * 3000, "", id="nested comments"),
    ],
)
def test_sender_is_the_one_address_in_from(header, address):
    assert Heading(header).address == address


@pytest.mark.parametrize(
    ("verdict", "trusted"),
    [
        ("mx.op; spf=pass; dmarc=pass (p=reject) header.from=east.example", True),
        ("mx.op; dmarc=pass header.from=other.example", False),
        ("mx.other; dmarc=pass header.from=east.example", False),
        ('mx.op; spf=pass smtp.mailfrom="; dmarc=pass header.from=east.example "@x; dmarc=fail', False),
        ("mx.op; dmarc=fail\nAuthentication-Results: mx.op; dmarc=pass header.from=east.example", False),
    ],
)
def test_only_the_receiving_servers_own_dmarc_verdict_counts(verdict, trusted):
    heading = Heading(f"Authentication-Results: {verdict}\nFrom: a@east.example".encode())
    assert heading.vouched_for_by("mx.op") is trusted


def test_damaged_letter_gives_files_or_a_cause():
    whole, chance, read = bytes(letter(maket(1), {"макет.zip": b"PK"})), random.Random(1), 0
    for _ in range(200):
        data = bytearray(whole)
        for _ in range(6):
            data[chance.randrange(len(data))] = chance.choice(b'\0\n\xff"(=;<:*')
        assert isinstance(Heading(bytes(data)).address, str)
        with suppress(UnreadableFile):
            read += bool(files_in(bytes(data)))
    assert read > 100
