import json
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from oblik.installation.connection import connected
from oblik.installation.handle import Installation
from oblik.intake.topics import TopicIntake
from oblik.monitoring import process, survey, unread
from oblik.monitoring.health import SERVICES
from oblik.monitoring.metrics import METRICS
from oblik.monitoring.process import Monitor, usual_port
from oblik.monitoring.status import LIMITS, status
from oblik.runtime import heartbeat, valkey
from oblik.runtime.buses.bus import Outgoing
from oblik.runtime.buses.kafka_bus import KafkaBus
from oblik.runtime.buses.stream_bus import StreamBus
from oblik.runtime.config import Config
from oblik.runtime.store import Store
from oblik_cli.main import app
from oblik_cli.stack.wiring import PROCESSES
from oblik_intake.watcher import Watcher
from tests.harness.delivery import Receiver, post, settled
from tests.harness.ports import free_port
from tests.harness.rig import reading

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def fresh_process(monkeypatch):
    monkeypatch.setattr(heartbeat, "_due", {})


@contextmanager
def monitored(name, installation):
    monitor = Monitor(name, 1, installation)
    threading.Thread(target=monitor.server.serve_forever, args=(0.01,)).start()
    with monitor.server, httpx.Client(base_url=f"http://127.0.0.1:{monitor.port}", trust_env=False) as http:
        try:
            yield http
        finally:
            monitor.server.shutdown()


def announce(installation, services=SERVICES):
    heartbeat.beat("test")
    for service in services:
        with (monitor := Monitor(service, 1, installation)).server:
            monitor.announce()


def alerts(installation):
    return {problem.alert for problem in status(installation).problems}


def test_figures_of_the_awaited_and_the_operational_day(rig):
    settled(rig)
    rig.send("readings", reading("S1", "2026-03-03"), reading("S2", "2026-03-03", -1), expect_rejected=1)
    value = status(rig.installation).value
    assert (value("oblik_expected_sites", day="awaited"), value("oblik_rejected_rows")) == (3, 1)
    assert [value("oblik_completeness_ratio", day=day) for day in ("awaited", "operational")] == [1 / 3, 2 / 3]
    assert (value("oblik_substituted_ratio"), value("oblik_loss_ratio")) == (1 / 3, 0.1)
    assert 23 * 3600 < value("oblik_cutoff_in_seconds") <= 24 * 3600 - 60


def test_each_trouble_is_named_and_goes_with_its_cause(rig, courier, monkeypatch):
    rig.start("2026-03-02T06:00").tick(duties=True)
    announce(rig.installation, SERVICES[:-1])
    assert [problem.message for problem in status(rig.installation).problems] == ["the courier is not running"]
    announce(rig.installation)
    assert alerts(rig.installation) == set()
    rig.set_clock("2026-03-02T09:30")
    assert alerts(rig.installation) == {"OblikCutoffOverdue"}
    rig.set_clock("2026-03-02T18:00")
    assert alerts(rig.installation) == {"OblikCutoffOverdue", "OblikDutyOverdue"}
    rig.tick(duties=True)
    # A day with no data gets no reports, so they stay overdue.
    assert alerts(rig.installation) == {"OblikDutyOverdue"}
    rig.send("readings", reading("GRID", "2026-03-01"))
    rig.tick("2026-03-02T19:00", duties=True)
    rig.installation.bus.append([Outgoing(rig.installation.store.topology.inbox("balance"), 1, "", b"not a message")])
    failing, _ = courier.subscribe(Receiver().url)
    post(rig.installation, "P", "a")
    courier.failure(failing)
    assert alerts(rig.installation) == {"OblikDeadLetters", "OblikDeliveryFailing"}
    rig.submit("readings", reading("GRID", "2026-03-02"))
    later = survey.wall_time() + 301 * 10**6
    monkeypatch.setattr(survey, "wall_time", lambda: later)
    assert "OblikLagging" in alerts(rig.installation)
    rig.drain()
    assert "OblikLagging" not in alerts(rig.installation)


def test_process_is_ready_once_it_turns_and_dead_once_it_stops(installation):
    with monitored("balance", installation) as http:
        assert [http.get(path).text for path in ("/healthz", "/readyz")] == ["ok\n", "starting\n"]
        heartbeat.beat("worker")
        assert [http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
        heartbeat.beat("worker", pause=-1000)
        assert [http.get(path).status_code for path in ("/healthz", "/readyz")] == [503, 503]
        assert http.get("/healthz").text.startswith("stuck: worker for 10")
        assert 'oblik_process_live{area="main",service="balance"} 0.0' in http.get("/metrics").text
        announce(installation)
        assert alerts(installation) == {"OblikProcessStuck"}


def test_outage_of_the_store_makes_a_process_unready_but_not_dead(tmp_path):
    store = Store(Config(data=tmp_path))
    heartbeat.beat("http")
    with monitored("gateway", Installation(store, StreamBus(store))) as http:
        assert [http.get(path).text for path in ("/healthz", "/readyz")] == ["ok\n", "cannot reach the store\n"]
        assert 'oblik_process_ready{area="main",service="gateway"} 0.0' in http.get("/metrics").text


def test_scrape_is_answered_while_the_bus_is_silent(installation, monkeypatch):
    monkeypatch.setattr(process, "_READY_SECONDS", 0.05)
    heartbeat.beat("http")
    # It takes connections, and never answers.
    with socket.create_server(("127.0.0.1", 0)) as silent:
        bus = KafkaBus(Config(kafka=f"127.0.0.1:{silent.getsockname()[1]}"))
        with monitored("gateway", Installation(installation.store, bus)) as http:
            assert 'oblik_process_ready{area="main",service="gateway"} 0.0' in http.get("/metrics").text
            assert http.get("/readyz").text == "the store or the bus does not answer\n"


def test_input_that_waits_on_any_way_in_fails_the_status(rig, tmp_path, monkeypatch):
    def waiting():
        problems = status(rig.installation).problems
        return [problem.message.split()[2] for problem in problems if problem.alert == "OblikInputUnread"]

    store = rig.start("2026-03-02T06:00").installation.store
    unread.expect_reports(store, ["folder", "mail"])
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "sites.csv").write_text("site,supplier,group\nS,P,a\n")
    look = unread.reporting(store, "folder", Watcher(rig.installation, tmp_path / "in", 0).step, 0)
    look()
    rig.installation.bus.append([Outgoing(store.topology.readings, 0, "", b"[]")])
    assert waiting() == []
    later = unread.wall_time() + 120 * 10**6
    monkeypatch.setattr(unread, "wall_time", lambda: later)
    assert sorted(waiting()) == ["folder", "mail", "topic"]
    look()
    TopicIntake(rig.installation).step(wait=0)
    rig.drain()
    assert waiting() == ["mail"]
    unread.expect_reports(store, ["folder"])
    assert waiting() == []


def test_ports_can_be_moved_or_turned_off(installation, monkeypatch):
    monkeypatch.setenv("OBLIK_MONITOR_FIRST_PORT", str((port := free_port()) - SERVICES.index("ledger")))
    with monitored("ledger", installation) as http:
        assert http.base_url.port == port
    monkeypatch.setenv("OBLIK_MONITOR_ENABLED", "false")
    Monitor("ledger", 1, installation).announce()
    assert [running.port for running in status(installation).processes] == [None]


def test_taken_port_does_not_stop_a_process(installation, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setenv("OBLIK_MONITOR_PORT", str(taken.getsockname()[1]))
        with monitored("ledger", installation) as first, monitored("ledger", installation) as second:
            assert first.get("/healthz").text == second.get("/healthz").text == "ok\n"
            assert len({first.base_url.port, second.base_url.port, taken.getsockname()[1]}) == 3


def test_workers_and_neighbouring_stacks_have_ports_of_their_own():
    ports = [usual_port(name, n, api) for api in (8118, 8119) for n in range(1, 11) for name in PROCESSES]
    assert (ports[0], len(set(ports))) == (21800, len(ports))


def test_scrape_has_every_listed_metric_and_names_no_supplier_or_site(rig):
    settled(rig, missing="SITE-X")
    rig.installation.store.config.data.mkdir(exist_ok=True)
    with rig.serving() as api, monitored("gateway", rig.installation) as http:
        assert [api.get(path, headers={"Authorization": ""}).text for path in ("/healthz", "/readyz")] == ["ok\n"] * 2
        for path in ("/v1/suppliers/SUPPLIER-X/graphs", "/v1/sites/SITE-X/graphs/2026-03-01", "/SITE-X", "/metrics"):
            api.get(path)
        text = http.get("/metrics").text
    names = {
        family.name + ("_total" if family.type == "counter" else "") for family in text_string_to_metric_families(text)
    }
    assert names == set(METRICS)
    assert '/suppliers/{supplier}/graphs",status="200"}' in text
    assert "-X" not in text


def test_status_command_exits_by_its_verdict(rig, valkey_url, tmp_path):
    settled(rig)
    rig.tick(duties=True)
    environment = {"OBLIK_REDIS": valkey_url, "OBLIK_DATA": str(rig.installation.store.config.data)}
    down = CliRunner().invoke(app, ["status", "--json"], env=environment)
    assert (down.exit_code, len(json.loads(down.stdout)["problems"])) == (1, len(SERVICES))
    announce(rig.installation)
    well = CliRunner().invoke(app, ["status"], env=environment)
    assert (well.exit_code, well.stdout.splitlines()[-1]) == (0, "All is well.")
    assert "Last operational day     2 of 3 sites complete" in well.stdout
    assert CliRunner().invoke(app, ["status", "--data", str(tmp_path / "none")]).exit_code == 2


def test_status_alert_rules_and_manual_agree():
    folder = ROOT / "deploy" / "prometheus"
    manual = (ROOT / "docs/admin/monitoring.md").read_text()
    groups = yaml.safe_load((folder / "alerts.yml").read_text())["groups"]
    rules = {rule["alert"]: rule["expr"] for group in groups for rule in group["rules"]}
    for limit in LIMITS:
        expression, sign, bound = rules[limit.alert].rsplit(" ", 2)
        assert (limit.metric in expression, sign, float(bound)) == (True, limit.sign, limit.bound)
    assert [name for name in (*rules, *METRICS) if f"`{name}`" not in manual] == []
    tests = yaml.safe_load((folder / "alerts.test.yml").read_text())["tests"]
    assert {case["alertname"] for test in tests for case in test["alert_rule_test"] if "exp_alerts" in case} == set(
        rules
    )
    [job] = yaml.safe_load((folder / "prometheus.yml").read_text())["scrape_configs"]
    assert tuple(job["dns_sd_configs"][0]["names"]) == SERVICES == PROCESSES


def test_idle_processes_write_nothing_to_disk(tmp_path):
    config = Config(data=tmp_path)
    with valkey.running(config), connected(config) as installation:
        installation.clock.renew()
        written = installation.store.client.info("persistence")["aof_current_size"]
        announce(installation)
        installation.clock.renew()
        unread.reporting(installation.store, "folder", lambda: None, 0)()
        assert len(status(installation).processes) == len(SERVICES)
        assert installation.store.client.info("persistence")["aof_current_size"] == written
