"""Each process's own small server: `/healthz`, `/readyz` and `/metrics`."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

import structlog

from oblik.installation.clock import wall_time
from oblik.installation.handle import Installation
from oblik.monitoring import health
from oblik.monitoring.deadline import Question
from oblik.monitoring.metrics import Sample
from oblik.runtime.buses.bus import BusError
from oblik.runtime.heartbeat import silences
from oblik.runtime.store import STORE_ERRORS

log = structlog.get_logger()

# Below the ports that the kernel gives to outgoing connections.
_FIRST_PORT = 20_000
_PORTS_A_STACK = 100
# Prometheus waits 10 s for a scrape, and without one cannot tell what is wrong.
_SCRAPE_SECONDS = 8
_READY_SECONDS = 4


def start_monitoring(name: str, number: int, installation: Installation) -> None:
    monitor = Monitor(name, number, installation)
    if monitor.server:
        threading.Thread(target=monitor.server.serve_forever, args=(3600,), name="monitor", daemon=True).start()
    threading.Thread(target=monitor.keep_announcing, name="heartbeat", daemon=True).start()


def usual_port(name: str, number: int, api_port: int, first_port: int | None = None) -> int:
    """A process's default monitoring port: 21800 for the gateway of an API on 8118, and on from there."""
    first_port = first_port or _FIRST_PORT + api_port % 100 * _PORTS_A_STACK
    return first_port + (number - 1) * 10 + health.SERVICES.index(name)


class Monitor:
    def __init__(self, name: str, number: int, installation: Installation) -> None:
        self.name = name
        self._number = number
        self._installation = installation
        self._settings = health.MonitorSettings()
        self._started_at = time.time()
        self._unreachable = Question(lambda: health.unreachable(installation))
        self._survey = Question(self._installation_samples)
        self.server = self._listen() if self._settings.enabled else None
        self.port = self.server.server_address[1] if self.server else None

    def stuck(self) -> str | None:
        return health.stuck(self._settings)

    def unready(self) -> str | None:
        try:
            return self.stuck() or self._unreachable.answer(_READY_SECONDS) if silences() else "starting"
        except TimeoutError:
            return "the store or the bus does not answer"

    def metrics(self) -> bytes:
        # Imported late: a process that nobody scrapes does not pay for it.
        from oblik.monitoring.exposition import exposition

        deadline = time.monotonic() + _SCRAPE_SECONDS
        unready = self.unready()
        samples = list(self._own_samples(ready=not unready))
        if self.name == "gateway" and not unready:
            try:
                samples += self._survey.answer(deadline - time.monotonic())
            except (TimeoutError, BusError, *STORE_ERRORS) as error:
                log.warning("a scrape lacks the installation's figures", cause=str(error) or "they took too long")
        return exposition(samples, self._installation.store.config.area)

    def announce(self) -> str | None:
        unready = self.unready()
        state = (self.port, self.stuck(), unready, wall_time() / 10**6, self._installation.clock.doubt())
        health.announce(
            self._installation.store, health.Heartbeat(self.name, self._number, socket.gethostname(), *state)
        )
        return unready

    def keep_announcing(self) -> None:
        with suppress(*STORE_ERRORS):
            health.remove_old_heartbeats(self._installation.store)
        while True:
            unready = None
            try:
                unready = self.announce()
            except Exception as error:
                log.warning("cannot store a heartbeat", cause=str(error))
            time.sleep(0.5 if unready == "starting" else health.HEARTBEAT_SECONDS)

    def _installation_samples(self) -> list[Sample]:
        from oblik.monitoring.survey import survey

        return survey(self._installation)

    def _own_samples(self, ready: bool) -> Iterator[Sample]:
        from oblik.monitoring.exposition import resident_bytes

        labels = {"service": self.name}
        yield Sample("oblik_process_live", not self.stuck(), labels)
        yield Sample("oblik_process_ready", ready, labels)
        yield Sample("oblik_process_start_time_seconds", self._started_at, labels)
        yield Sample("oblik_process_cpu_seconds_total", time.process_time(), labels)
        yield from (Sample("oblik_process_memory_bytes", size, labels) for size in resident_bytes())

    def _listen(self) -> "_Server | None":
        """Open the monitoring port. If it is taken, use a free one, which `oblik status` shows."""
        host = self._settings.host
        usual = usual_port(self.name, self._number, self._installation.store.config.port, self._settings.first_port)
        for port in (*filter(None, [self._settings.port]), usual, 0):
            try:
                return _Server(host, port, self)
            except (OSError, OverflowError) as error:
                log.warning("cannot serve metrics there", host=host, port=port, cause=str(error))
        return None


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, host: str, port: int, monitor: Monitor) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.monitor = monitor
        super().__init__((host, port), _Handler)

    def handle_error(self, *_: object) -> None:
        log.exception("a monitoring request failed")


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        monitor = self.server.monitor
        path = self.path.partition("?")[0]
        if path == "/metrics":
            self._answer(200, monitor.metrics())
        elif check := {"/healthz": monitor.stuck, "/readyz": monitor.unready}.get(path):
            fault = check()
            self._answer(503 if fault else 200, f"{fault or 'ok'}\n".encode())
        else:
            self._answer(404, b"there are /healthz, /readyz and /metrics\n")

    def log_message(self, *_: object) -> None:
        """Do not log requests."""

    def _answer(self, status: int, body: bytes) -> None:
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)
