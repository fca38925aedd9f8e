"""docker-compose.yml's own commands, settings and health checks, as plain processes.

Each container becomes a loopback address of its own, and each of its mounts a path in one folder.
"""

import os
import random
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import yaml

from tests.harness.broker import jars
from tests.harness.ports import eventually

ROOT = Path(__file__).parents[2]


def compose_file(variables=None):
    """With `${NAME:-default}` and `$$` filled in as Compose does."""

    def value(match):
        return "$" if match[0] == "$$" else (variables or {}).get(match[1]) or match[2]

    return yaml.safe_load(re.sub(r"\$\$|\$\{(\w+):-([^}]*)\}", value, (ROOT / "docker-compose.yml").read_text()))


class Compose:
    """`dotenv` is what the user's .env would hold."""

    def __init__(self, folder, names, dotenv):
        if not shutil.which("redis-server"):
            raise RuntimeError("this needs a redis-server with TLS, such as Debian's")
        network = "127.{}.{}".format(*random.SystemRandom().sample(range(1, 255), 2))
        self.hosts = {name: f"{network}.{number}" for number, name in enumerate(names, 1)}
        self.folder = Path(folder)
        self.processes = {}
        self._seen_healthy = set()
        self._dotenv = {"KAFKA_PUBLIC_NAME": self.hosts["kafka"], **dotenv}
        self._file = compose_file(self._dotenv)
        self.secrets = self.folder / "deploy" / "secrets"

    def __enter__(self):
        self.secrets.parent.mkdir(parents=True)
        script = shutil.copy(ROOT / "deploy" / "make-secrets.sh", self.secrets.parent)
        subprocess.run(["sh", script, self.hosts["kafka"], self.hosts["redis"]], check=True, capture_output=True)
        try:
            for name in sorted(self.hosts, key=lambda name: "depends_on" in self._file["services"][name]):
                self._start(name)
            for name in self.hosts:
                self.wait_until_healthy(name)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            process.kill()
        for process in self.processes.values():
            process.wait()

    def exec(self, name, *command, **variables):
        """As `docker compose exec`."""
        environment = self._environment(name) | variables
        return subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True)

    def healthy(self, name):
        kind, *words = [self._local(name, word) for word in self._file["services"][name]["healthcheck"]["test"]]
        return self.exec(name, *(words if kind == "CMD" else ["sh", "-c", *words])).returncode == 0

    def wait_until_healthy(self, name):
        def check():
            assert self.processes[name].poll() is None, self.log(name)[-3000:]
            # Each check is a process, and too many would slow the start.
            return self.healthy(name) or time.sleep(0.5)

        eventually(check, f"the health of {name}")
        self._seen_healthy.add(name)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def _start(self, name):
        service = self._file["services"][name]
        for other in service.get("depends_on", {}).keys() - self._seen_healthy:
            self.wait_until_healthy(other)
        self._mount(name)
        command = [self._local(name, word) for word in service["command"]]
        environment = self._environment(name)
        with (self.folder / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                command, env=environment, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def _mounts(self, name):
        """Each path in the container, with its source and what stands for it here."""
        for volume in self._file["services"][name]["volumes"]:
            source, target = volume.split(":")[:2]
            local = self.folder / name / Path(source).name if "/" in source else self.folder / "volumes" / source
            yield target, source, local

    def _mount(self, name):
        """A process finds only the secrets that its container is given."""
        (secrets := self.folder / name / "secrets").mkdir(parents=True)
        for secret in self._file["services"][name]["secrets"]:
            shutil.copy(self.folder / self._file["secrets"][secret]["file"], secrets / secret)
        for _, source, local in self._mounts(name):
            if "/" in source:
                local.write_text(self._local(name, (ROOT / source).read_text()))
            else:
                local.mkdir(parents=True, exist_ok=True)

    def _environment(self, name):
        service = self._file["services"][name]
        variables = {variable: self._local(name, value) for variable, value in service.get("environment", {}).items()}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return {"PATH": path, "TMPDIR": str(self.folder)} | (self._dotenv if "env_file" in service else {}) | variables

    def _local(self, name, text):
        swaps = {target: local for target, _, local in self._mounts(name)}
        swaps |= {"/run/secrets": self.folder / name / "secrets", "/opt/kafka/libs": jars()}
        swaps |= dict.fromkeys(["0.0.0.0", "127.0.0.1"], self.hosts[name])
        swaps |= {f"{other}:": f"{host}:" for other, host in self.hosts.items()}
        return re.sub(rf"(?<![\w.])(?:{'|'.join(map(re.escape, swaps))})", lambda match: str(swaps[match[0]]), text)
