"""The intake's process: the public topics, the watched folder and the mailbox."""

from oblik.installation.handle import Installation
from oblik.intake.files import tidy
from oblik.intake.topics import TopicIntake
from oblik.monitoring.unread import expect_reports, reporting
from oblik.runtime.background import keep_doing
from oblik_intake.mailbox import Mailbox, MailboxSettings
from oblik_intake.watcher import Watcher, WatchSettings

_TIDY_SECONDS = 3600


def take_in(installation: Installation) -> None:
    """Never returns."""
    watch = WatchSettings()
    mail = MailboxSettings()
    store = installation.store
    expect_reports(store, [way for way, place in (("folder", watch.folder), ("mail", mail.host)) if place])
    if watch.folder:
        watcher = Watcher(installation, watch.folder, watch.quiet_seconds)
        keep_doing("watched folder", reporting(store, "folder", watcher.step, watch.quiet_seconds), pause=1)
    if mail.host:
        mailbox = Mailbox(installation, mail)
        keep_doing("mailbox", reporting(store, "mail", mailbox.step, mail.poll_seconds), pause=mail.poll_seconds)
    keep_doing("old receipts", lambda: tidy(installation), pause=_TIDY_SECONDS)
    keep_doing("topics", TopicIntake(installation).step, pause=0).join()
