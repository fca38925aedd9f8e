from typing import get_args

import pytest

from oblik.installation.errors import Refused
from oblik.reports.editions import Recipient, list_reports, report_file, signing_queue
from oblik.reports.products import PRODUCTS
from oblik_courier import wording
from oblik_schemas.events import MoveEvent, SubstitutionEvent
from tests.harness.delivery import attached, settled, text_of
from tests.harness.rig import reading


def test_notices_wait_out_a_dead_server_and_come_as_one_digest(rig, courier, mailbox):
    made, _ = courier.subscribe("p@example.com")
    settled(rig, missing="Цех <b>№2")
    rig.send("readings", reading("Цех <b>№2", "2026-03-02", [1.5] * 22 + [None] * 2))
    assert [event["state"] for event in rig.events("P", "notices")] == ["issued", "updated"]
    assert "the mail was not sent" in courier.failure(made, attempts=2).cause
    with mailbox.open():
        courier.delivered(made)
    [mail] = mailbox.mails
    assert (mail["Subject"], mailbox.envelopes) == ("Оператор: заміщення даних (1)", [["p@example.com"]])
    assert "Площадка Цех <b>№2, 02.03.2026, версія 2: заміщення змінено" in text_of(mail)
    assert "За останньою добою з даними (година: кВт·год): 23: 1,5; 24: 1,5" in text_of(mail)


def test_notices_gather_before_a_digest_leaves(rig, courier, mailbox, monkeypatch):
    monkeypatch.setenv("OBLIK_DELIVERY_DIGEST_SECONDS", "900")
    courier.restart()
    made, _ = courier.subscribe("p@example.com")
    settled(rig)
    for _ in range(3):
        courier.courier.step(0.01)
    courier.restart()
    # The server is down, so a try would have left a failure.
    assert (courier.queue(made).waiting, courier.queue(made).failure) == (1, None)


def test_each_recipient_gets_its_own_reports_with_their_files(rig, courier, mailbox):
    recipients = {"p@example.com": Recipient("supplier", "P"), "ako@example.com": Recipient("administrator")}
    made = [
        courier.subscribe(to, recipient.party or None, recipient=recipient.role)[0]
        for to, recipient in recipients.items()
    ]
    refused, _ = courier.subscribe("nobody@example.com")
    settled(rig)
    rig.tick("2026-03-03T17:00", duties=True)
    with mailbox.open():
        for subscription in made:
            courier.delivered(subscription)
        assert "no such user" in courier.failure(refused).cause
    for to, recipient in recipients.items():
        reports = list_reports(rig.view, recipient)
        files = [
            {f.name: report_file(rig.view, report.report, f.name).read_bytes() for f in report.files}
            for report in reports
        ]
        got = [attached(mail) for mail in mailbox.mails if mail["To"] == to and mail.is_multipart()]
        assert files
        assert sorted(got, key=sorted) == sorted(files, key=sorted)
    assert "Оператор: Добовий графік постачальника, 02.03.2026" in [mail["Subject"] for mail in mailbox.mails]
    assert set(wording.TITLES) == set(PRODUCTS)


def test_report_waits_for_its_signature_and_a_large_file_is_named_instead(rig, courier, mailbox, monkeypatch):
    made, _ = courier.subscribe("ako@example.com", None, recipient="administrator")
    settled(rig)
    rig.tick("2026-03-03T17:00", duties=True)
    report = list_reports(rig.view, Recipient("administrator"), kind="daily-balance")[0]
    *fitting, largest = sorted(report.files, key=lambda file: file.size_bytes)
    monkeypatch.setenv("OBLIK_DELIVERY_ATTACHMENT_BYTES", str(sum(file.size_bytes for file in fitting)))
    courier.restart()
    signing_queue(rig.view).mkdir(exist_ok=True)
    (mark := signing_queue(rig.view) / report.report).touch()
    with mailbox.open():
        assert courier.failure(made).cause == f"the report {report.report} waits for its signature"
        mark.unlink()
        courier.delivered(made)
    [mail] = [mail for mail in mailbox.mails if largest.path in text_of(mail)]
    assert set(attached(mail)) == {file.name for file in fitting}


def test_address_is_refused_while_the_mail_server_is_unset_or_set_wrongly(courier, monkeypatch):
    with pytest.raises(Refused, match="OBLIK_SMTP_HOST"):
        courier.subscribe("p@example.com")
    monkeypatch.setenv("OBLIK_SMTP_SECURITY", "ssl")
    with pytest.raises(Refused, match=r"OBLIK_SMTP_SECURITY.*'starttls'"):
        courier.subscribe("p@example.com")


def test_move_is_worded():
    fields = {"site": "S1", "month": "2026-04", "version": 1, "before": "a", "after": "a1", "reason": "bad-days"}
    subject, text = wording.digest("ОСР", [MoveEvent(supplier="P", state="made", **fields)])
    assert subject == "ОСР: зміна групи (1)"
    assert "S1, з 01.04.2026, з групи «а» до групи «а» без АСКОЕ: переведено (перевищено допустиму" in text


@pytest.mark.parametrize(
    ("words", "model", "field"),
    [
        (wording.SUBSTITUTION_STATES, SubstitutionEvent, "state"),
        (wording.SUBSTITUTION_REASONS, SubstitutionEvent, "reason"),
        (wording.MOVE_STATES, MoveEvent, "state"),
        (wording.MOVE_REASONS, MoveEvent, "reason"),
        (wording.GROUPS, MoveEvent, "after"),
    ],
)
def test_every_code_of_a_notice_has_its_words(words, model, field):
    assert set(words) >= set(get_args(model.model_fields[field].annotation))
