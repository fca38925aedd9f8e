"""A real Prometheus, and a real stack with its courier."""

import json
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
import yaml

from oblik.monitoring.health import SERVICES, running
from tests.harness.delivery import Receiver
from tests.harness.live import Live
from tests.harness.ports import eventually, free_port, listening
from tests.harness.rig import reading, site

pytestmark = pytest.mark.servers
DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules alerts.test.yml"])
def test_promtool_accepts(command):
    done = subprocess.run(["promtool", *command.split()], cwd=DEPLOY / "prometheus", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def prometheus(folder, ports):
    """With the shipped configuration, but for its pace and its targets."""
    config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    del config["scrape_configs"][0]["dns_sd_configs"]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{port}" for port in ports]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{(port := free_port())}"
    with (
        subprocess.Popen(["prometheus", "--config.file=prometheus.yml", f"--web.listen-address={address}",
                          "--storage.tsdb.path=series", "--log.level=warn"], cwd=folder) as process,
        httpx.Client(base_url=f"http://{address}", trust_env=False, timeout=30) as http,
    ):  # fmt: skip
        try:
            eventually(lambda: listening(port) and http.get("/-/ready").is_success, "Prometheus")
            yield lambda path, **params: http.get(f"/api/v1/{path}", params=params).raise_for_status().json()["data"]
        finally:
            process.kill()


def settle_a_day(live, receiver):
    live.http.put("/v1/settings", json={"operator": "OP", "name": "ОСР", "first_month": "2026-03"}).raise_for_status()
    for path, body in {
        "subscriptions": {"kind": "webhook", "recipient": "supplier", "party": "P", "address": receiver.url},
        "sites": [site("S1")],
        "points": [{"point": "GRID", "boundary": "transmission"}],
        "coefficients": [{"period": "2026-03", "coefficient": "0.1"}],
        "readings": [reading("GRID", "2026-03-01", 100), reading("S1", "2026-03-01")],
    }.items():
        live.http.post(f"/v1/{path}", json=body).raise_for_status()
    live.move_clock("2026-03-02T08:30:01")
    eventually(lambda: any(b'"operational"' in body for _, body in receiver.requests), "the day's webhook")


def test_prometheus_scrapes_every_process_and_every_query_finds_its_series(tmp_path):
    dashboard = json.loads((DEPLOY / "grafana" / "dashboards" / "oblik.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries = [query.replace("$area", "main").replace("$__rate_interval", "1m") for query in queries]
    with Live(tmp_path / "live", rehearse_from="2026-03-02T06:00", partitions=1) as live, Receiver() as receiver:
        eventually(
            lambda: sum(not process.unready for process in running(live.installation.store)) == len(SERVICES),
            "the processes",
        )
        with prometheus(tmp_path, [process.port for process in running(live.installation.store)]) as ask:
            settle_a_day(live, receiver)
            eventually(lambda: len(ask("query", query="oblik_process_ready == 1")["result"]) == len(SERVICES))
            for query in queries:
                eventually(lambda query=query: ask("query", query=query)["result"], query, timeout=30)
            assert ask("query", query="oblik_loss_ratio")["result"][0]["value"][1] == "0.1"
            rules = [rule for group in ask("rules")["groups"] for rule in group["rules"]]
            texts = [*queries, *(entry["query"] for entry in (*rules, *dashboard["templating"]["list"]))]
            # Labels too, but for the statuses of errors, which there have not been.
            selectors = set(re.findall(r"oblik_\w+(?:\{[^}~]*\})?", " ".join(texts)))
            assert [selector for selector in selectors if not ask("query", query=selector)["result"]] == []
            assert {rule["health"] for rule in rules} == {"ok"}
            assert [rule["name"] for rule in rules if rule["state"] == "firing"] == []
        live.wait()
        shown = live.oblik("status")
        assert shown.returncode == 0, shown.stdout + shown.stderr
    printed = ("The", "Oblik", "Щоб", "    http")
    lines = [line for line in live.log.read_text().splitlines() if line and not line.startswith(printed)]
    assert [line for line in lines if json.loads(line)["level"] == "error"] == []
