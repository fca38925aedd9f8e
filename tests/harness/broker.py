"""Apache Kafka: from OBLIK_TEST_KAFKA, else in Docker, else from Maven's jars. Having none is a failure."""

import base64
import os
import shutil
import subprocess
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.harness.ports import eventually, free_port, listening
from tests.harness.relay import Relay

POM = Path(__file__).parents[2] / "deploy" / "kafka" / "pom.xml"


@contextmanager
def any_kafka(folder):
    """Yields the bootstrap address."""
    if given := os.environ.get("OBLIK_TEST_KAFKA"):
        yield given
    elif _docker_runs():
        with _in_docker() as address:
            yield address
    else:
        with KafkaCluster(folder) as cluster:
            yield cluster.address


def jars():
    libs = POM.parent / "libs"
    if not any(libs.glob("kafka_2.13-*.jar")):
        if not (shutil.which("mvn") and shutil.which("java")):
            raise RuntimeError("Kafka needs OBLIK_TEST_KAFKA, or Docker, or Java 17 with Maven")
        subprocess.run(
            ["mvn", "-q", "-B", "-f", POM, "dependency:copy-dependencies", "-DoutputDirectory=libs"], check=True
        )
    return libs


class KafkaCluster:
    """Brokers in KRaft mode on loopback. Each is a controller too."""

    def __init__(self, folder, brokers=1, properties=None, format_arguments=(), relayed=False):
        """`properties(number, port)` gives settings that replace the plain ones.

        If `relayed`, clients reach each broker through one of `relays`, and brokers reach one another directly.
        """
        self.folder = Path(folder)
        self.processes = {}
        self._format_arguments = format_arguments
        self.ports = [free_port() for _ in range(brokers)]
        controllers = [free_port() for _ in range(brokers)]
        self.relays = [Relay(free_port()) for _ in range(brokers if relayed else 0)]
        self._relaying = ExitStack()
        self.folder.mkdir(parents=True, exist_ok=True)
        for number, (port, controller) in enumerate(zip(self.ports, controllers, strict=True)):
            settings = {
                "process.roles": "broker,controller",
                "node.id": number,
                "controller.quorum.voters": ",".join(
                    f"{n}@127.0.0.1:{controller_port}" for n, controller_port in enumerate(controllers)
                ),
                "listeners": f"CLIENT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}",
                "advertised.listeners": f"CLIENT://127.0.0.1:{port}",
                "listener.security.protocol.map": "CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT",
                "inter.broker.listener.name": "CLIENT",
                "controller.listener.names": "CONTROLLER",
                "log.dirs": self.folder / f"data-{number}",
                "auto.create.topics.enable": "false",
                "offsets.topic.replication.factor": brokers,
                "transaction.state.log.replication.factor": brokers,
                "transaction.state.log.min.isr": 1,
                "transaction.state.log.num.partitions": 1,
                "offsets.topic.num.partitions": 2,
                "group.initial.rebalance.delay.ms": 0,
                "log.cleaner.dedupe.buffer.size": 2 * 2**20,
                **(properties(number, port) if properties else {}),
            }
            if relayed:
                settings["listeners"] += f",RELAYED://127.0.0.1:{self.relays[number].target}"
                settings["advertised.listeners"] += f",RELAYED://127.0.0.1:{self.relays[number].port}"
                settings["listener.security.protocol.map"] += ",RELAYED:PLAINTEXT"
            self._file(number).write_text("".join(f"{name}={value}\n" for name, value in settings.items()))

    @property
    def address(self):
        return ",".join(f"127.0.0.1:{port}" for port in [relay.port for relay in self.relays] or self.ports)

    def __enter__(self):
        cluster = base64.urlsafe_b64encode(b"\x10" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        for number in range(len(self.ports)):
            command = ["kafka.tools.StorageTool", "format", "-t", cluster, "-c", self._file(number)]
            subprocess.run(_java(*command, *self._format_arguments), check=True, stdout=subprocess.DEVNULL)
        try:
            for relay in self.relays:
                self._relaying.enter_context(relay)
            self.start(*range(len(self.ports)))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for number in list(self.processes):
            self.kill(number)
        self._relaying.close()

    def start(self, *numbers):
        for number in numbers:
            with (self.folder / f"broker-{number}.log").open("ab") as log:
                command = _java("kafka.Kafka", self._file(number))
                self.processes[number] = subprocess.Popen(command, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
        for number in numbers:
            eventually(lambda number=number: self._is_up(number), f"broker {number}")

    def kill(self, number):
        process = self.processes.pop(number)
        process.kill()
        process.wait()

    def _is_up(self, number):
        if self.processes[number].poll() is not None:
            raise RuntimeError(f"Kafka stopped:\n{(self.folder / f'broker-{number}.log').read_text()[-3000:]}")
        return listening(self.ports[number])

    def _file(self, number):
        return self.folder / f"broker-{number}.properties"


def _java(*arguments):
    # The quick compiler and the simple collector leave two cores to the services.
    options = ["-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
    return ["java", *options, "-cp", f"{jars()}/*", *map(str, arguments)]


def _docker_runs():
    return bool(shutil.which("docker")) and subprocess.run(["docker", "info"], capture_output=True).returncode == 0


@contextmanager
def _in_docker():
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.waiting_utils import wait_for_logs

    port = free_port()
    settings = {
        "NODE_ID": "1",
        "PROCESS_ROLES": "broker,controller",
        "LISTENERS": f"PLAINTEXT://:{port},CONTROLLER://:9093",
        "ADVERTISED_LISTENERS": f"PLAINTEXT://127.0.0.1:{port}",
        "CONTROLLER_LISTENER_NAMES": "CONTROLLER",
        "CONTROLLER_QUORUM_VOTERS": "1@localhost:9093",
        "OFFSETS_TOPIC_REPLICATION_FACTOR": "1",
        "TRANSACTION_STATE_LOG_REPLICATION_FACTOR": "1",
        "TRANSACTION_STATE_LOG_MIN_ISR": "1",
        "GROUP_INITIAL_REBALANCE_DELAY_MS": "0",
    }
    container = DockerContainer("apache/kafka:4.1.1")
    container.ports[f"{port}/tcp"] = ("127.0.0.1", port)
    for name, value in settings.items():
        container.with_env(f"KAFKA_{name}", value)
    with container:
        wait_for_logs(container, "Kafka Server started")
        yield f"127.0.0.1:{port}"
