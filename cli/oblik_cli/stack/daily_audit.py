"""Running `oblik audit` once a day, as a process that yields the processor to the services."""

import subprocess
import sys
import time
from datetime import datetime, timedelta

import structlog
from pydantic import Field
from pydantic_settings import SettingsConfigDict

from oblik.installation.audit_result import AuditResult, read_result, write_result
from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.rules.time.days import DAY, moment_of
from oblik.runtime.config import Variables
from oblik.tables.ledger import CALENDAR

log = structlog.get_logger()

# After a start, catching up comes first.
_FIRST_WAIT_SECONDS = 600
_RETRY = timedelta(hours=1)


class AuditSettings(Variables):
    """The audit that the settlement's process starts."""

    model_config = SettingsConfigDict(env_prefix="OBLIK_AUDIT_")

    daily: bool = Field(True, description="Turn it off to run `oblik audit` yourself, as on another machine.")
    hour: int = Field(1, ge=0, le=23, description="The hour at which it starts, in Kyiv time.")


def is_due(result: AuditResult, now: datetime, hour: int) -> bool:
    ended = moment_of(result.ended_at)
    start = now.replace(hour=hour, minute=0, second=0, microsecond=0)
    latest_start = start if start <= now else start - DAY
    return ended < latest_start or ended > now or (result.failures > 0 and now - ended >= _RETRY)


class DailyAudit:
    def __init__(self, installation: Installation, hour: int, first_wait: float = _FIRST_WAIT_SECONDS) -> None:
        self._installation = installation
        self._hour = hour
        self._not_before = time.monotonic() + first_wait
        self._began_at = 0
        self.process: subprocess.Popen[bytes] | None = None

    def step(self) -> None:
        config = self._installation.store.config
        if self.process:
            if self.process.poll() is not None:
                self._note_end(self.process)
        elif (
            time.monotonic() >= self._not_before
            and is_due(read_result(config), moment_of(wall_time()), self._hour)
            and self._installation.view.count(CALENDAR)
        ):
            self._began_at = wall_time()
            # It ends when this pipe closes.
            command = [sys.executable, "-m", "oblik_cli", "audit", "--supervised"]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, env=config.environment())

    def _note_end(self, process: "subprocess.Popen[bytes]") -> None:
        config = self._installation.store.config
        result = read_result(config)
        if not self._began_at <= result.ended_at <= wall_time():
            log.error("the audit came to no result, and will be tried again", status=process.returncode)
            write_result(config, AuditResult(result.differences, wall_time(), result.failures + 1))
        if process.stdin:
            process.stdin.close()
        self.process = None
