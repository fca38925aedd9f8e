"""Having an external command sign each file. It runs beside the service, which never waits for it."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import structlog
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from oblik.i18n.validation import from_validation
from oblik.reports.editions import SIGNATURES, read_edition, report_folder, signing_queue, unsigned
from oblik.runtime.background import keep_doing
from oblik.runtime.files import names_in, replacing
from oblik.runtime.store import View

log = structlog.get_logger()

_PAUSE_SECONDS = 2


class SignSettings(BaseSettings):
    """The command that signs reports."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_SIGN_", env_ignore_empty=True)

    command: list[str] = Field(
        [],
        description="A JSON list. The command gets a copy of each file as `{file}`, writes `{signature}`, and exits "
        "with 0. Unset: nothing is signed.",
    )
    suffix: str = Field(
        ".p7s", pattern=r"^(\.[A-Za-z0-9]{1,10}){1,2}$", description="Added to the file's name to name its signature."
    )
    timeout_seconds: float = Field(60, gt=0, description="How long one file may take.")
    retry_seconds: float = Field(300, ge=0, description="The pause after a failure.")

    @field_validator("command")
    @classmethod
    def _names_the_file(cls, command: list[str]) -> list[str]:
        if command and not any("{file}" in argument for argument in command):
            raise ValueError('it needs {file}, as in ["sign", "{file}", "{signature}"]')
        return command


class _Failed(Exception):
    pass


def start_signing(view: View) -> None:
    if _wanted():
        keep_doing("signing", lambda: sign_as_set(view), _PAUSE_SECONDS)


def sign_as_set(view: View) -> None:
    """A wrong setting fails the signing, not the service."""
    try:
        settings = SignSettings()
    except ValueError as error:
        wrong = from_validation(error) if isinstance(error, ValidationError) else ("command", "it is not a JSON list")
        cause = f"OBLIK_SIGN_{wrong[0].upper()}: {wrong[1]}"
        for report in (report for report, known in unsigned(view).items() if known != cause):
            log.error("signing failed", report=report, cause=cause)
            _queue(view, report, cause)
    else:
        sign_waiting(view, settings)


def ask_to_sign(view: View, report: str) -> None:
    if _wanted():
        _queue(view, report, "")


def sign_waiting(view: View, settings: SignSettings) -> None:
    """Try each report that waits, unless it has failed only just now."""
    for report in sorted(names_in(signing_queue(view))):
        entry = signing_queue(view) / report
        edition = read_edition(view, report)
        folder = report_folder(view, report)
        stat = entry.stat()
        if not (edition and folder) or (stat.st_size and time.time() < stat.st_mtime + settings.retry_seconds):
            continue
        try:
            for file in edition.files:
                if not (signature := folder / SIGNATURES / f"{file.name}{settings.suffix}").exists():
                    _sign(settings, folder / file.name, signature)
        except (_Failed, OSError) as error:
            log.error("signing failed, and will be tried again", report=report, cause=str(error))
            _queue(view, report, str(error))
        else:
            entry.unlink()


def _wanted() -> bool:
    return os.environ.get("OBLIK_SIGN_COMMAND", "").strip() not in ("", "[]")


def _queue(view: View, report: str, cause: str) -> None:
    with replacing(signing_queue(view) / report) as scratch:
        scratch.write_text(cause, "utf-8")


def _sign(settings: SignSettings, file: Path, signature: Path) -> None:
    """The command gets a copy, so that it cannot change what was announced."""
    with TemporaryDirectory(prefix="oblik-sign-") as folder:
        copy, made, errors = (Path(folder) / name for name in (file.name, signature.name, "errors"))
        shutil.copyfile(file, copy)
        arguments = [word.replace("{file}", str(copy)).replace("{signature}", str(made)) for word in settings.command]
        if status := _run(arguments, errors, settings.timeout_seconds):
            said = " ".join(errors.read_bytes()[-300:].decode(errors="replace").split())
            raise _Failed(f"the command ended with status {status} on {file.name}: {said}")
        if not (made.is_file() and made.stat().st_size):
            raise _Failed(f"the command wrote no signature of {file.name} to {{signature}}")
        with replacing(signature) as scratch:
            shutil.copyfile(made, scratch)


def _run(arguments: list[str], errors: Path, timeout_seconds: float) -> int:
    with errors.open("wb") as output:
        process = subprocess.Popen(
            arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
    try:
        return process.wait(timeout_seconds)
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        raise _Failed(f"the command did not end in {timeout_seconds:g} s") from None
