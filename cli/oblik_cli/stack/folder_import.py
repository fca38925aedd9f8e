"""Loading files into a running installation."""

import os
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
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing import archives
from oblik.intake.parsing.kinds import is_litter
from oblik.intake.reader import SETTINGS, folder_files, load_order
from oblik.intake.receipts import FileReceipt
from oblik.intake.settings_file import read_settings
from oblik.runtime.config import Config
from oblik.runtime.progress import wait_until_done
from oblik.tables.ledger import CALENDAR, NotConfigured
from oblik_cli.terminal import user
from oblik_gateway.timekeeper import Timekeeper
from oblik_schemas.phrases import joined, message
from oblik_schemas.settings import Settings

Report = Callable[[str], None]
# With no progress for this long, a service must be down.
_PATIENCE_SECONDS = 300


@dataclass(frozen=True)
class Options:
    sender: str | None = None
    kind: str | None = None
    reason: str = ""


@dataclass(frozen=True)
class _Input:
    path: Path
    # From the folder that was named, so that a receipt tells files of one name apart.
    name: str

    def arrival(self, at: int, options: Options) -> files.Arrival:
        by = Principal(name=user(), role="operator")
        return files.Arrival(name=self.name, way="import", by=by, at=at, in_time=True, **vars(options))


def load(
    installation: Installation, paths: Iterable[Path], report: Report, options: Options | None = None
) -> list[FileReceipt]:
    """Store the files, and return once all is on disk. A file that cannot be read does not stop the others."""
    settings, inputs = _gather(paths)
    options = options or Options()
    files.check_options(options.sender, options.kind, (settings or installation.situation().settings).senders)
    if settings:
        installation.configure(settings, user())
        if not _has(installation, settings):
            installation.wait_for_ledger()
    receipts = []
    for source in inputs:
        arrival = source.arrival(installation.clock.now(), options)
        try:
            data = files.read_whole(source.path)
        except UnreadableFile as error:
            receipts.append(files.refuse(installation, arrival, str(error)))
        else:
            receipts.append(files.take(installation, arrival, data, report))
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


def rehearse(installation: Installation | None, paths: Iterable[Path], options: Options) -> Iterator[FileReceipt]:
    """What `load` would make of each file. Settings among the paths are used for their senders, and not stored."""
    settings, inputs = _gather(paths)
    senders = settings.senders if settings else installation.situation().settings.senders if installation else {}
    files.check_options(options.sender, options.kind, senders)
    for source in inputs:
        arrival = source.arrival(installation.clock.now() if installation else wall_time(), options)
        try:
            yield files.preview(installation, arrival, files.read_whole(source.path), senders)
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


def _gather(paths: Iterable[Path]) -> tuple[Settings | None, list[_Input]]:
    """Find the settings and the files. Unreadable settings stop everything, since they say how to read the rest."""
    inputs: list[_Input] = []
    for path in paths:
        if not path.is_dir():
            inputs.append(_Input(path, path.name))
        elif found := sorted(_in_folder(path), key=lambda file: (load_order(file.name), file)):
            inputs += (_Input(file, file.relative_to(path).as_posix()) for file in found)
        else:
            raise UnreadableFile(
                message("folder-empty", "{folder} has no input files, such as readings.csv", folder=path)
            )
    settings = None
    for source in inputs:
        try:
            if (text := _settings_in(source.path)) is not None:
                settings = read_settings(text)
        except UnreadableFile as error:
            raise UnreadableFile(joined(source.name, str(error), by=": ")) from None
    return settings, [source for source in inputs if source.path.suffix.lower() != ".toml"]


def _in_folder(top: Path) -> Iterator[Path]:
    """List a folder's input files. In one with settings, only those named for a table count, as for `settle`."""

    def fail(error: OSError) -> None:
        raise error

    for folder, folders, names in os.walk(top, onerror=fail):
        if SETTINGS in names:
            folders.clear()
            yield from (Path(folder, SETTINGS), *folder_files(Path(folder)))
        else:
            folders[:] = [name for name in folders if not is_litter(name) and name != "__MACOSX"]
            wanted = (Path(folder, name) for name in names if not is_litter(name) and not name.endswith(".toml"))
            yield from (path for path in wanted if path.is_file() or not path.exists())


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
