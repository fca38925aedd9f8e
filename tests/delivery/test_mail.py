import pytest
from aiosmtpd.smtp import AuthResult

from oblik.delivery.mail import MailError, send_mail
from tests.harness.delivery import attached, text_of


@pytest.mark.parametrize("text", ["a\r\nBcc: x@example.com", "a\u2028\x85\x00b", "=?utf-8?q?a=0ABcc:_x@example.com?="])
def test_users_text_stays_text_in_headers(mailbox, text):
    with mailbox.open():
        send_mail("p@example.com", f"Тема {text}", "один\n.\nдва", {f'"Звіт"; {text}.xlsx': b"\x00\xff"})
    [mail] = mailbox.mails
    shown = " ".join(text.replace("\x00", " ").split()).replace("=?", "= ?")
    assert (mail["Subject"], mail["Bcc"], mailbox.envelopes) == (f"Тема {shown}", None, [["p@example.com"]])
    assert attached(mail) == {f'"Звіт"; {shown}.xlsx': b"\x00\xff"}
    assert text_of(mail).splitlines() == ["один", ".", "два"]


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_password_goes_only_over_tls_to_a_server_that_is_trusted(mailbox, certified, monkeypatch, tmp_path):
    logins = []
    (tmp_path / "password").write_text("made-up\n")

    def check(_server, _session, _envelope, _mechanism, given):
        logins.append((given.login, given.password))
        return AuthResult(success=True)

    for name, value in {"SECURITY": "starttls", "USER": "oblik", "PASSWORD_FILE": str(tmp_path / "password")}.items():
        monkeypatch.setenv(f"OBLIK_SMTP_{name}", value)
    with mailbox.open(authenticator=check, auth_require_tls=False), pytest.raises(MailError, match="STARTTLS"):
        send_mail("p@example.com", "Тема", "")
    with mailbox.open(tls_context=certified[0], authenticator=check):
        with pytest.raises(MailError, match="CERTIFICATE_VERIFY_FAILED"):
            send_mail("p@example.com", "Тема", "")
        monkeypatch.setenv("OBLIK_SMTP_CA_FILE", certified[1])
        send_mail("p@example.com", "Тема", "")
    assert (logins, len(mailbox.mails)) == ([(b"oblik", b"made-up")], 1)
