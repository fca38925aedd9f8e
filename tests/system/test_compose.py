"""The stack of docker-compose.yml, over TLS and with passwords, as the operator and its parties meet it."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest
import redis
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.admin import ACL, ACLOperation, ACLPermissionType, NewTopic, ResourcePattern, ResourceType
from kafka.errors import GroupAuthorizationFailedError, TopicAuthorizationFailedError
from kafka.net.transport import KafkaSSLTransport

from oblik.runtime.buses import kafka_bus
from oblik.runtime.buses.bus import SignInRefused
from oblik.runtime.config import Config
from oblik.runtime.topology import Topology
from oblik_cli.stack.wiring import PROCESSES
from tests.harness.compose import Compose
from tests.harness.live import kyiv
from tests.harness.ports import eventually
from tests.harness.rig import bearer, reading, site

pytestmark = pytest.mark.kafka

DAY = "2026-03-01"
# An id that cannot be part of a topic's name, and one that begins with another.
METERING = "Облік №1"
SUPPLIERS = ("P", "P-2")
DOTENV = {
    "OBLIK_REHEARSE_FROM": "2026-03-02T09:00+02:00",
    "OBLIK_PARTITIONS": "2",
    "OBLIK_COALESCE_SECONDS": "0.1",
    "KAFKA_JAVA_OPTIONS": "-Xmx1g -XX:+UseSerialGC -XX:TieredStopAtLevel=1",
}


def oblik(compose, *arguments):
    done = compose.exec("gateway", "oblik", *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def login(compose, user, password, **changes):
    return {
        "bootstrap_servers": f"{compose.hosts['kafka']}:9094",
        "security_protocol": "SASL_SSL",
        "ssl_cafile": str(compose.secrets / "ca.pem"),
        "sasl_mechanism": "SCRAM-SHA-512",
        "sasl_plain_username": user,
        "sasl_plain_password": password,
    } | changes


def login_of(stack, party, **changes):
    kafka = stack.given[party]["kafka"]
    return login(stack.compose, kafka["user"], kafka["password"], **changes)


def administering(compose):
    return closing(KafkaAdminClient(**login(compose, "oblik", secret(compose, "kafka"))))


def secret(compose, server):
    return (compose.secrets / f"{server}-password").read_text().strip()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Compose(tmp_path_factory.mktemp("compose"), ["kafka", "redis", *PROCESSES], DOTENV) as compose:
        # As where the broker's own staff make the topics: its writer could choose a record's time.
        with administering(compose) as admin:
            topic = Topology("main", 2).metering_topic(METERING, "readings")
            admin.create_topics([NewTopic(topic, 1, 1, topic_configs={"message.timestamp.type": "CreateTime"})])
        commands = [("token", "create", "administrator", "--role", "operator"), ("metering", "add", METERING)]
        commands += [("supplier", "add", party) for party in SUPPLIERS]
        with ThreadPoolExecutor(4) as pool:
            token, *admissions = pool.map(lambda command: oblik(compose, *command), commands)
        given = {admission["party"]: admission for admission in map(json.loads, admissions)}
        address = f"http://{compose.hosts['gateway']}:8118/v1"
        with httpx.Client(base_url=address, headers=bearer(token), timeout=120, trust_env=False) as http:
            http.put("/settings", json={"operator": "OP", "name": "Оператор", "first_month": "2026-03"})
            sites = [site("S1", "P", metering_operator=METERING), site("S2", "P-2", metering_operator="N")]
            http.post("/sites", json=sites).raise_for_status()
            http.post("/points", json={"point": "GRID", "boundary": "transmission"}).raise_for_status()
            http.post("/readings", json=[reading("GRID", DAY, 100), reading("S2", DAY, 5)]).raise_for_status()
            eventually(lambda: http.get(f"/sites/S2/graphs/{DAY}").json().get("wh") == [5000] * 24, "the sites")
            yield SimpleNamespace(compose=compose, http=http, token=token, given=given)


def assert_refused(error, options, topic):
    with closing(KafkaConsumer(topic, **options, auto_offset_reset="earliest")) as consumer, pytest.raises(error):
        eventually(lambda: consumer.poll(100), "an answer")


def test_reading_goes_by_topic_to_a_suppliers_graph_and_cannot_be_backdated_or_foreign(stack):
    in_time = kyiv("2026-03-02T06:00")
    [topic] = stack.given[METERING]["kafka"]["writes"]
    rows = [reading(point, DAY, 7, received_at=in_time.isoformat()) for point in ("S1", "S2")]
    with closing(KafkaProducer(**login_of(stack, METERING), compression_type="gzip")) as producer:
        producer.send(topic, json.dumps(rows).encode(), timestamp_ms=int(in_time.timestamp() * 1000)).get(30)

    given = stack.given["P"]["kafka"]
    group = {"group_id": f"{given['group_prefix']}billing", "auto_offset_reset": "earliest"}
    with closing(KafkaConsumer(*given["reads"], **login_of(stack, "P"), **group, consumer_timeout_ms=90_000)) as feed:
        events = (json.loads(record.value) for record in feed)
        graph = next(e for e in events if e["type"] == "graph" and e["day"] == DAY and e["total_wh"] == 24 * 7000)
        feed.commit()
    assert (graph["supplier"], [hour["a_wh"] for hour in graph["hours"]]) == ("P", [7000] * 24)

    channel = stack.http.get(f"/points/S1/readings/{DAY}").json()
    assert not channel["good"]
    assert channel["received"][0]["received_at"].startswith("2026-03-02T09:0")
    [rejected] = stack.http.get("/rejected").json()["items"]
    assert rejected["problem"]["cause"] == "S2 belongs to another metering operator"
    answer = stack.http.get(f"/suppliers/P-2/graphs/{DAY}", headers=bearer(stack.given["P-2"]["token"]))
    assert answer.json()["total_wh"] == 24 * 5000


@pytest.mark.parametrize("party", ["P", METERING])
def test_party_sees_and_reads_only_its_own_topics(stack, party):
    given = stack.given[party]["kafka"]
    options = login_of(stack, party)
    with closing(KafkaConsumer(**options)) as consumer:
        assert consumer.topics() == {*given["reads"], *given["writes"]}
    # A client asks only for topics that it can see, so show it these, and let the broker refuse the fetch itself.
    foreign = ["oblik.main.supplier.P-2.graphs", "oblik.main.facts", "oblik.main.internal.balance"]
    right = (f"User:{given['user']}", "*", ACLOperation.DESCRIBE, ACLPermissionType.ALLOW)
    with administering(stack.compose) as admin:
        admin.create_acls([ACL(*right, ResourcePattern(ResourceType.TOPIC, topic)) for topic in foreign])
    with closing(KafkaConsumer(**options)) as consumer:
        eventually(lambda: set(foreign) <= consumer.topics(), "the broker to apply the ACLs")
    for topic in foreign:
        assert_refused(TopicAuthorizationFailedError, options, topic)


@pytest.mark.parametrize(
    ("party", "topic"), [("P", "supplier.P.graphs"), ("P", "facts"), (METERING, "facts"), (METERING, "readings")]
)
def test_party_cannot_write_elsewhere(stack, party, topic):
    producer = KafkaProducer(**login_of(stack, party), enable_idempotence=False)
    with closing(producer), pytest.raises(TopicAuthorizationFailedError):
        producer.send(f"oblik.main.{topic}", b"{}").get(30)


@pytest.mark.parametrize("group", ["oblik.main.supplier.P-2.billing", "oblik.main.ledger"])
def test_supplier_cannot_join_anothers_consumer_group(stack, group):
    assert_refused(GroupAuthorizationFailedError, login_of(stack, "P", group_id=group), "oblik.main.supplier.P.graphs")


def test_new_password_must_be_asked_for_and_removing_ends_all_access(stack):
    again = stack.compose.exec("gateway", "oblik", "supplier", "add", "P-2")
    assert (again.returncode, "has a Kafka user already" in again.stderr) == (2, True)
    stack.given["P-2"] = json.loads(oblik(stack.compose, "supplier", "add", "P-2", "--renew"))
    topic = "oblik.main.supplier.P-2.graphs"
    with closing(KafkaConsumer(topic, **login_of(stack, "P-2"), auto_offset_reset="earliest")) as connected:
        eventually(lambda: connected.poll(100), "its own events")
        oblik(stack.compose, "supplier", "remove", "P-2")
        with pytest.raises(TopicAuthorizationFailedError):
            eventually(lambda: connected.poll(100) and None, "the refusal")
    with administering(stack.compose) as admin:
        users = set(admin.describe_user_scram_credentials())
    assert users == {"oblik", *(stack.given[party]["kafka"]["user"] for party in ("P", METERING))}
    headers = bearer(stack.given["P-2"]["token"])
    eventually(lambda: stack.http.get("/suppliers/P-2/graphs", headers=headers).status_code == 401, "the token's end")


def test_redis_needs_its_password_and_keeps_all_it_acknowledges(stack):
    options = {"host": stack.compose.hosts["redis"], "ssl": True, "ssl_ca_certs": stack.compose.secrets / "ca.pem"}
    with redis.Redis(**options, protocol=2, retry=None) as client, pytest.raises(redis.AuthenticationError):
        client.dbsize()
    wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction", "port": "0"}
    with redis.Redis(**options, password=secret(stack.compose, "redis")) as client:
        assert client.config_get(*wanted) == wanted


def test_wrong_password_or_unknown_authority_is_a_plain_error(stack):
    mistakes = [
        ({"OBLIK_KAFKA_PASSWORD_FILE": "", "OBLIK_KAFKA_PASSWORD": "mistyped"}, "Authentication"),
        ({"OBLIK_REDIS_PASSWORD_FILE": "", "OBLIK_REDIS_PASSWORD": "mistyped"}, "password"),
        ({"OBLIK_KAFKA_CA": ""}, "certificate verify failed"),
        ({"OBLIK_REDIS_CA": ""}, "certificate verify failed"),
    ]
    with ThreadPoolExecutor(4) as pool:
        runs = pool.map(
            lambda mistake: stack.compose.exec("gateway", "oblik", "supplier", "add", "R", **mistake[0]), mistakes
        )
    for done, (_, cause) in zip(runs, mistakes, strict=True):
        assert (done.returncode, cause in done.stderr, "mistyped" in done.stderr) == (2, True, False), done.stderr


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [({"PASSWORD": "mistyped"}, "Authentication failed"), ({"MECHANISM": "PLAIN"}, "does not offer PLAIN")],
)
def test_refusal_is_named_on_a_machine_so_busy_that_the_broker_hangs_up_first(stack, monkeypatch, mistake, cause):
    compose = stack.compose
    right = {"USER": "oblik", "PASSWORD": secret(compose, "kafka"), "CA": str(compose.secrets / "ca.pem")}
    for name, value in (right | mistake).items():
        monkeypatch.setenv(f"OBLIK_KAFKA_{name}", value)
    receive = KafkaSSLTransport._sock_recv
    monkeypatch.setattr(KafkaSSLTransport, "_sock_recv", lambda transport: time.sleep(0.4) or receive(transport))
    monkeypatch.setattr(kafka_bus, "_PATIENCE_MS", 3000)
    config = Config(kafka=f"{compose.hosts['kafka']}:9092", redis="redis://127.0.0.1")
    with closing(kafka_bus.KafkaBus(config)) as bus, pytest.raises(SignInRefused, match=cause):
        bus.create({})


def test_every_process_still_runs_and_no_secret_reached_a_log_or_a_volume(stack):
    compose = stack.compose
    assert [name for name, process in compose.processes.items() if process.poll() is not None] == []
    secrets = [stack.token, secret(compose, "kafka"), secret(compose, "redis")]
    secrets += [secret for given in stack.given.values() for secret in (given["token"], given["kafka"]["password"])]
    # Kafka's index files are large and empty.
    files = [*compose.folder.glob("*.log"), *(p for p in (compose.folder / "volumes").rglob("*") if p.is_file())]
    kept = b"".join(path.read_bytes() for path in files if not path.suffix.endswith("index"))
    assert b"administrator" in kept
    assert [secret for secret in secrets if secret.encode() in kept] == []
