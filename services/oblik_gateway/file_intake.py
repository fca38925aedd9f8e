"""The ways in that nobody calls: the watched folder and the mailbox."""

from oblik.intake.desk import Desk
from oblik.intake.files import tidy
from oblik.runtime.background import keep_doing
from oblik_gateway.mailbox import Mailbox, MailboxSettings
from oblik_gateway.watcher import Watcher, WatchSettings

_TIDY_SECONDS = 3600


def start_file_intake(desk: Desk) -> None:
    watch, mail = WatchSettings(), MailboxSettings()
    if watch.folder:
        keep_doing("watched folder", Watcher(desk, watch.folder, watch.quiet_seconds).step, pause=1)
    if mail.host:
        keep_doing("mailbox", Mailbox(desk, mail).step, pause=mail.poll_seconds)
    keep_doing("old receipts", lambda: tidy(desk), pause=_TIDY_SECONDS)
