"""`oblik up` as a real process tree."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import httpx

from oblik.installation.connection import connected
from oblik.rules.time.days import moment_of, stamp
from oblik.runtime.config import Config
from oblik.runtime.progress import wait_until_done
from tests.harness.ports import eventually, free_port

OBLIK = [sys.executable, "-m", "oblik_cli"]


def kyiv(text):
    return moment_of(stamp(datetime.fromisoformat(text)))


class Live:
    """`options` are `Config`'s. `installation` and `http`, with the operator's token, are there while it runs."""

    def __init__(self, folder, *arguments, rehearse_from=None, **options):
        start = rehearse_from and kyiv(rehearse_from)
        self.config = Config.model_validate({"data": folder, "port": free_port(), "rehearse_from": start, **options})
        self.log = Path(folder).with_suffix(".log")
        self._arguments = [str(argument) for argument in arguments]
        # Further variables, for the stack alone.
        self.variables = {}

    def __enter__(self):
        with ExitStack() as stack:
            seen = self.log.stat().st_size if self.log.exists() else 0
            log = stack.enter_context(self.log.open("ab"))
            command = [*OBLIK, "up", *self._arguments]
            environment = self.config.environment() | self.variables
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            stack.callback(self._stop)
            eventually(lambda: self._is_serving(seen), "oblik up")
            self.installation = stack.enter_context(connected(self.config))
            self.http = stack.enter_context(self.client((self.config.data / "operator.token").read_text().strip()))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    @property
    def address(self):
        return f"http://127.0.0.1:{self.config.port}"

    def client(self, token):
        headers = {"Authorization": f"Bearer {token}"}
        return httpx.Client(base_url=self.address, headers=headers, timeout=120, trust_env=False)

    def token(self, role, party=None):
        answer = self.http.post("/v1/tokens", json={"name": f"{role} {party or ''}", "role": role, "party": party})
        return answer.raise_for_status().json()["token"]

    def oblik(self, *arguments):
        command = [*OBLIK, *map(str, arguments)]
        return subprocess.run(command, env=self.config.environment(), capture_output=True, text=True)

    def move_clock(self, text):
        self.http.put("/v1/clock", json={"now": kyiv(text).isoformat()}).raise_for_status()

    def wait(self):
        """Until all that is stored has been applied and published."""
        assert wait_until_done(self.installation.store, self.installation.bus, 90, published=True), (
            self.log.read_text()[-3000:]
        )

    def pids(self):
        """The latest process id of each child, by name."""
        lines = [json.loads(line) for line in self.log.read_text().splitlines() if '"event": "started"' in line]
        return {line["process"]: line["pid"] for line in lines}

    def _is_serving(self, seen):
        assert self.process.poll() is None, self.log.read_text()[-3000:]
        return b"Oblik is serving" in self.log.read_bytes()[seen:]

    def _stop(self):
        self.process.terminate()
        self.process.wait()


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
