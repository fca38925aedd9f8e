"""Loading files into a running installation."""

from collections.abc import Callable, Iterable
from pathlib import Path

from oblik.formats.chunks import Context, UnreadableFile
from oblik.formats.reader import folder_files, read_file
from oblik.formats.settings import read_settings
from oblik.intake.access import Principal
from oblik.intake.desk import Desk, Refused
from oblik.intake.submission import Points, Submission
from oblik.rules.days import moment_of
from oblik.runtime.progress import wait_until_done
from oblik_cli.terminal import user
from oblik_gateway.timekeeper import Timekeeper
from oblik_schemas.inputs import Receipt

Report = Callable[[str], None]
# With no progress for this long, a service must be down.
_PATIENCE_SECONDS = 300


def load(desk: Desk, paths: Iterable[Path], report: Report) -> Receipt:
    """Returns once everything is on disk."""
    files = [file for path in paths for file in _files(path)]
    for file in files:
        if file.suffix == ".toml":
            desk.configure(read_settings(file.read_bytes()), user())
            desk.wait_for_ledger()
    now, at = desk.situation(), desk.clock.now()
    submission = Submission(Points(desk.view), now, Principal(name=user(), role="operator"), at, in_time=True)
    context = Context(moment_of(at).date(), now.settings.senders)
    for file in (file for file in files if file.suffix != ".toml"):
        try:
            for chunk in read_file(file.name, file.read_bytes(), context):
                desk.append(submission.facts(chunk))
                report(f"Reading {chunk.file}, line {max(chunk.lines, default=0):,}")
        except UnreadableFile as error:
            raise UnreadableFile(f"{file.name}: {error}") from None
    return submission.receipt


def catch_up(desk: Desk, report: Report) -> None:
    """Wait for all that is stored to be applied, and for the cutoffs and closes that are due."""
    timekeeper = Timekeeper(desk)
    while True:
        if not wait_until_done(desk.store, desk.bus, _PATIENCE_SECONDS, lambda n: report(f"Applying: {n:,} to go")):
            raise Refused("the files are stored, but the services are not applying them; are they all running?")
        if not timekeeper.step(patient=False):
            return


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if not (files := [*path.glob("settings.toml"), *folder_files(path)]):
        raise UnreadableFile(f"{path} has no input files, such as readings.csv")
    return files
