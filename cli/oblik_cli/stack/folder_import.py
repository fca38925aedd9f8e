"""Loading files into a running installation."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from oblik.installation.clock import wall_time
from oblik.installation.connection import connected
from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake import files, limits
from oblik.intake.chunks import SeenDays, UnreadableFile
from oblik.intake.parsing import archives
from oblik.intake.reader import SETTINGS, load_order
from oblik.intake.receipts import FileReceipt
from oblik.intake.settings_file import read_settings
from oblik.runtime.config import Config
from oblik.runtime.progress import wait_until_done
from oblik.tables.ledger import CALENDAR, NotConfigured
from oblik_cli.stack.folder_listing import Skipped, listing_for_import
from oblik_cli.stack.given_settings import store_settings
from oblik_cli.terminal import user
from oblik_gateway.timekeeper import Timekeeper
from oblik_schemas.phrases import joined, message
from oblik_schemas.settings import Settings

Report = Callable[[str], None]
OnSkipped = Callable[[list[Skipped]], None]
# With no progress for this long, a service must be down.
_PATIENCE_SECONDS = 300


@dataclass(frozen=True)
class Options:
    sender: str | None = None
    kind: str | None = None
    reason: str = ""
    only_given: bool = False
    correction: bool = False


@dataclass(frozen=True)
class _Input:
    path: Path
    # From the folder that was named, so that a receipt tells files of one name apart.
    name: str

    def arrival(self, at: int, options: Options) -> files.Arrival:
        by = Principal(name=user(), role="operator")
        return files.Arrival(name=self.name, way="import", by=by, at=at, in_time=True, **vars(options))


def load(
    installation: Installation,
    paths: Iterable[Path],
    report: Report,
    options: Options | None = None,
    on_skipped: OnSkipped = lambda skipped: None,
) -> list[FileReceipt]:
    """Store the files, and return once all is on disk. A file that cannot be read does not stop the others."""
    settings, inputs = _gather(paths, on_skipped)
    options = options or Options()
    files.check_options(options.sender, options.kind, (settings or installation.situation().settings).senders)
    if settings:
        unchanged = _has(installation, settings)
        store_settings(installation, settings)
        if not unchanged:
            installation.wait_for_ledger()
    receipts = []
    seen = SeenDays()
    for source in inputs:
        arrival = source.arrival(installation.clock.now(), options)
        try:
            data = files.read_whole(source.path)
        except UnreadableFile as error:
            receipts.append(files.refuse(installation, arrival, str(error)))
        else:
            receipts.append(files.take(installation, arrival, data, report, seen))
    return receipts


@contextmanager
def installation_if_running(config: Config) -> Iterator[Installation | None]:
    """Connect to the installation, or give None if it does not answer or has no settings."""
    with ExitStack() as stack:
        installation: Installation | None
        try:
            installation = stack.enter_context(connected(config))
            installation.situation()
        except (Refused, NotConfigured):
            installation = None
        yield installation


def rehearse(
    installation: Installation | None, paths: Iterable[Path], options: Options, on_skipped: OnSkipped
) -> Iterator[FileReceipt]:
    """What `load` would make of each file. Settings among the paths are used for their senders, and not stored."""
    settings, inputs = _gather(paths, on_skipped)
    senders = settings.senders if settings else installation.situation().settings.senders if installation else {}
    files.check_options(options.sender, options.kind, senders)
    seen = SeenDays()
    for source in inputs:
        arrival = source.arrival(installation.clock.now() if installation else wall_time(), options)
        try:
            yield files.preview(installation, arrival, files.read_whole(source.path), senders, seen=seen)
        except UnreadableFile as error:
            yield files.unread(arrival, str(error))


def catch_up(installation: Installation, report: Report) -> None:
    """Wait for all that is stored to be applied, and for the cutoffs and closes that are due."""
    timekeeper = Timekeeper(installation)
    while True:
        if not wait_until_done(
            installation.store, installation.bus, _PATIENCE_SECONDS, lambda n: report(f"Applying: {n:,} to go")
        ):
            raise Refused(
                message(
                    "services-stalled",
                    "the files are stored, but the services are not applying them; are they all running?",
                )
            )
        if not timekeeper.step(patient=False):
            return


def _has(installation: Installation, settings: Settings) -> bool:
    return installation.view.get(CALENDAR, "") is not None and installation.situation().settings == settings


def _gather(paths: Iterable[Path], on_skipped: OnSkipped) -> tuple[Settings | None, list[_Input]]:
    """Find the settings and the files. Unreadable settings stop everything, since they say how to read the rest."""
    inputs: list[_Input] = []
    for path in paths:
        if not path.is_dir():
            inputs.append(_Input(path, path.name))
            continue
        listing = listing_for_import(path)
        on_skipped(listing.skipped)
        if not listing.taken:
            raise UnreadableFile(
                message("folder-empty", "{folder} has no input files, such as readings.csv", folder=path)
            )
        found = sorted(listing.taken, key=lambda file: (load_order(file.name), file))
        inputs += (_Input(file, file.relative_to(path).as_posix()) for file in found)
    settings = None
    settings_path = None
    for source in inputs:
        try:
            if (text := _settings_in(source.path)) is not None:
                if settings_path:
                    cause = message("skipped-settings", "its settings give way to those of {file}", file=source.path)
                    on_skipped([Skipped(settings_path, cause)])
                settings = read_settings(text)
                settings_path = source.path
        except UnreadableFile as error:
            raise UnreadableFile(joined(source.name, str(error), by=": ")) from None
    return settings, [source for source in inputs if source.path.suffix.lower() != ".toml"]


def _settings_in(path: Path) -> bytes | None:
    if path.suffix.lower() == ".toml":
        return files.read_whole(path)
    if path.suffix.lower() == ".zip":
        # An archive that cannot be opened gets its receipt later.
        with suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if (
                    PurePosixPath(archives.member_name(member)).name == SETTINGS
                    and member.file_size <= limits.SETTINGS_BYTES
                ):
                    return archives.unpack(archive, member)
    return None
