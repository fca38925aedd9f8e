"""One installation under faults, and the load on it."""

import json
import os
import random
import shutil
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import redis

from oblik.intake.topics import first_unread
from oblik.runtime.buses.bus import BusError, Outgoing
from oblik.runtime.progress import wait_until_done
from oblik.tables.ledger import NotConfigured
from oblik_cli.stack.wiring import PROCESSES
from tests.harness.live import OBLIK, Live, kyiv
from tests.harness.month import SETTINGS, START, after
from tests.harness.ports import eventually
from tests.harness.redis_servers import Server
from tests.harness.relay import Relay

OUTAGES = (redis.RedisError, BusError, httpx.TransportError, NotConfigured)
PATIENCE_SECONDS = 300
_SHIFTED_CLOCK = Path(__file__).parents[1] / "harness" / "shifted_clock"


def insist(action, what):
    """The first true result of an action that outages may interrupt."""

    def attempt():
        with suppress(*OUTAGES):
            return action()
        time.sleep(0.2)

    return eventually(attempt, what, PATIENCE_SECONDS)


@contextmanager
def paused(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


class Trial:
    def __init__(self, folder, disk, month, seed, cluster=None, kafka=None, partitions=4):
        """`cluster` is given if its brokers may be killed and cut off. Redis is then a server behind a relay too."""
        self.month = month
        self.disk = disk
        self.cluster = cluster
        self.random = random.Random(seed)
        options = {"kafka": kafka, "area": f"chaos-{os.getpid()}-{seed}", "partitions": partitions}
        self._servers = ExitStack()
        self.redis = None
        if cluster:
            self.redis = self.new_redis()
            self.redis_relay = self._servers.enter_context(Relay(self.redis.port))
            options["redis"] = f"redis://127.0.0.1:{self.redis_relay.port}"
        # Small commits, so that faults also strike between the parts of a large result.
        self.live = Live(disk.folder / "data", rehearse_from=START, coalesce_seconds=0.2, commit_bytes=2**17, **options)
        self.clock_file = folder / "clock"
        self.clock_file.write_bytes(bytes(8))
        self.live.variables = {"PYTHONPATH": str(_SHIFTED_CLOCK), "OBLIK_TEST_CLOCK": str(self.clock_file)}
        self.reading_partitions = 1
        self.slowest_beside_flood = 0.0
        self._moving_clock = threading.Lock()
        self.live.log = folder / "stack.log"
        self.acknowledged = set()
        self.refusals = 0
        self.poison = 0
        self.last_day = None
        self.unkilled = []
        self.slowest_refusal = 0.0
        self._running = ExitStack()
        self._extras = []

    @property
    def installation(self):
        return self.live.installation

    def __enter__(self):
        try:
            self.start()
            self.request("PUT", "/v1/settings", SETTINGS)
            for kind, rows in self.month.master.items():
                assert self.request("POST", f"/v1/{kind}", rows).json()["accepted"] == len(rows)
            self.settle()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        with self._servers:
            self.stop()

    def start(self):
        self._running.enter_context(self.live)

    def stop(self):
        self.remove_workers()
        self._running.close()

    def children(self):
        """The supervisor's living children, by name. Only these, and what it starts itself, does a trial signal."""
        found = {}
        parent = self.live.process.pid
        for name, pid in self.live.pids().items():
            with suppress(OSError):
                state, own_parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
                if int(own_parent) == parent and state != "Z":
                    found[name] = pid
        return found

    def child(self, name):
        return eventually(lambda: self.children().get(name), f"the {name} to be restarted")

    @contextmanager
    def supervisor_paused(self):
        with paused(self.live.process.pid):
            yield

    def leader_of_facts(self):
        with self.installation.bus.administering() as admin:
            return admin.describe_topics([self.installation.store.topology.facts])[0]["partitions"][0]["leader_id"]

    def new_redis(self):
        return self._servers.enter_context(Server(self.disk.folder))

    def replace_redis(self, replica):
        """The rehearsal's clock is in Redis, and is carried over: real time does not go back in a failover."""
        key = f"oblik:{self.live.config.area}:rehearsal"
        with self._moving_clock:
            replica.client.set(key, self.redis.client.get(key))
            self.redis.kill()
            self.redis_relay.target = replica.port
        shutil.rmtree(self.redis.folder)
        self.redis = replica

    @contextmanager
    def recovering(self):
        """Afterwards, wait until the stack has rebuilt its state."""
        seen = self.live.log.stat().st_size
        yield
        insist(lambda: b"the state is recovered" in self.live.log.read_bytes()[seen:], "the stack to recover its state")

    def add_worker(self, service):
        with self.live.log.open("ab") as log:
            command = [*OBLIK, "run", service, "--supervised"]
            environment = self.live.config.environment()
            self._extras.append(subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stderr=log))

    def remove_workers(self):
        while self._extras:
            with self._extras.pop() as process:
                process.terminate()

    def request(self, method, path, body):
        """As a good client does: again and again, until it is acknowledged."""

        def attempt():
            answer = self.live.http.request(method, path, json=body)
            if answer.status_code != 503:
                assert answer.is_success, f"{path}: {answer.status_code} {answer.text}"
                return answer
            assert int(answer.headers["Retry-After"]) > 0
            self.refusals += 1
            time.sleep(0.2)

        return insist(attempt, f"{path} to be acknowledged")

    def move_clock(self, moment):
        def moved():
            with self._moving_clock:
                if self.installation.clock.now() < moment:
                    self.installation.clock.move_to(moment + 10**6)
            return True

        insist(moved, "the clock")

    def send_day(self, day, pause=0.0, cutoff=True):
        """Its readings in small requests, some twice; the late ones by topic; then its cutoff."""
        self.move_clock(int(kyiv(f"{after(day)}T07:00").timestamp()) * 10**6)
        rows = self.month.posted[day]
        size = max(1, len(self.month.posted[day]) // 8)
        for number, first in enumerate(range(0, len(rows), size)):
            batch = rows[first : first + size]
            for _ in range(2 if number == 3 else 1):
                assert self.request("POST", "/v1/readings", batch).json()["accepted"] == len(batch)
            time.sleep(pause)
        late = self.month.pushed[day]
        count = self.reading_partitions
        for partition in range(min(count, len(late))):
            values = [json.dumps(row).encode() for row in late[partition::count]]
            self.append(self.installation.store.topology.readings, values, partition)
        self.acknowledged |= {(row["point"], row["day"]) for row in (*rows, *late)}
        if cutoff:
            self.move_clock(int(kyiv(f"{after(day)}T08:31").timestamp()) * 10**6)
            self.last_day = day

    def append(self, topic, values, partition=0):
        records = [Outgoing(topic, partition, "", value) for value in values]
        insist(lambda: self.installation.bus.append(records) or True, f"{topic} to take records")

    def settle(self):
        """Until every process is back, and all that was acknowledged, and every due cutoff, is published."""

        def settled():
            installation = self.installation
            unread = first_unread(installation.view, installation.bus.places([installation.store.topology.readings]))
            return (
                self.children().keys() >= set(PROCESSES)
                and all(offset >= installation.bus.end(*place) for place, offset in unread.items())
                and str(installation.situation().calendar.released_through) >= (self.last_day or "")
                and wait_until_done(installation.store, installation.bus, 5, published=True)
            )

        insist(settled, "the stack to recover")
