"""The intake's process: the public topics, the watched folder and the mailbox."""

from oblik.installation.handle import Installation
from oblik.intake.files import tidy
from oblik.intake.topics import TopicIntake
from oblik.runtime.background import keep_doing
from oblik_intake.mailbox import Mailbox, MailboxSettings
from oblik_intake.watcher import Watcher, WatchSettings

_TIDY_SECONDS = 3600


def take_in(installation: Installation) -> None:
    """Never returns."""
    watch = WatchSettings()
    mail = MailboxSettings()
    if watch.folder:
        keep_doing("watched folder", Watcher(installation, watch.folder, watch.quiet_seconds).step, pause=1)
    if mail.host:
        keep_doing("mailbox", Mailbox(installation, mail).step, pause=mail.poll_seconds)
    keep_doing("old receipts", lambda: tidy(installation), pause=_TIDY_SECONDS)
    keep_doing("topics", TopicIntake(installation).step, pause=0).join()
