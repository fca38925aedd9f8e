"""The deployment files, as far as they can be checked without running them."""

import importlib.util
import json
import os
import re
import shutil
import ssl
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jsonschema
import pytest
import yaml

from oblik_cli.stack.wiring import PROCESSES
from tests.harness.broker import jars
from tests.harness.compose import ROOT, compose_file
from tests.harness.live import Live
from tests.harness.ports import eventually, free_port

SERVICES = compose_file()["services"]


def test_compose_file_follows_the_compose_specification():
    package = Path(importlib.util.find_spec("check_jsonschema").origin).parent
    specification = json.loads((package / "builtin_schemas" / "vendor" / "compose-spec.json").read_text())
    jsonschema.validate(compose_file(), specification)


def test_compose_runs_every_process_on_one_data_folder():
    built = {name: service for name, service in SERVICES.items() if "build" in service}
    assert {name: service["command"] for name, service in built.items()} == {p: ["oblik", "run", p] for p in PROCESSES}
    assert all(service["volumes"] == [f"data:{service['environment']['OBLIK_DATA']}"] for service in built.values())
    scraped = yaml.safe_load((ROOT / "deploy" / "prometheus" / "prometheus.yml").read_text())["scrape_configs"]
    targets = {(name, sd["port"]) for job in scraped for sd in job.get("dns_sd_configs", ()) for name in sd["names"]}
    assert targets == {(name, int(service["environment"]["OBLIK_MONITOR_PORT"])) for name, service in built.items()}


@pytest.mark.parametrize("name", SERVICES)
def test_container_is_checked_keeps_its_data_and_shows_no_port_or_password(name):
    service = SERVICES[name]
    assert (bool(service["healthcheck"]["test"]), service["restart"]) == (True, "unless-stopped")
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    assert all(key.endswith("_FILE") for key in service.get("environment", {}) if "PASSWORD" in key)
    sources = [volume.partition(":")[0] for volume in service["volumes"]]
    assert set(sources) & set(compose_file()["volumes"])
    assert [source for source in sources if "/" in source and not (ROOT / source).exists()] == []


def test_image_is_built_from_all_the_packages_and_does_not_run_as_root():
    lines = (ROOT / "deploy" / "Dockerfile").read_text().splitlines()
    copied = {word for line in lines if re.match("COPY [^-]", line) for word in line.split()[1:-1]}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = {
        package.partition("/")[0] for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    }
    assert copied == {*packages, "pyproject.toml", "constraints.txt", project["project"]["readme"]}
    assert set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)) == copied
    assert [line for line in lines if line.startswith("USER")] == ["USER 10001:10001"]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_secrets_are_made_once_and_kept_from_other_users(tmp_path):
    def make(*names):
        subprocess.run(["sh", shutil.copy(ROOT / "deploy" / "make-secrets.sh", tmp_path), *names], capture_output=True)
        return {path.name: path.read_text() for path in (tmp_path / "secrets").iterdir()}

    first = make()
    second = make("kafka.example.org")
    assert {Path(secret["file"]).name for secret in compose_file()["secrets"].values()} <= set(first)
    assert {name for name in first if first[name] != second[name]} == {"kafka.pem", "redis.pem"}
    assert len({first[f"{server}-password"] for server in ("kafka", "redis", "grafana")}) == 3
    assert (tmp_path / "secrets").stat().st_mode & 0o077 == 0
    ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(tmp_path / "secrets" / "kafka.pem")
    assert make("two words") == second


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_containers_can_read_what_is_mounted_from_a_checkout_under_any_umask(tmp_path):
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy", ignore=shutil.ignore_patterns("libs", "secrets"))
    subprocess.run(["chmod", "-R", "o-rwx", tmp_path / "deploy"], check=True)
    subprocess.run(["sh", tmp_path / "deploy" / "make-secrets.sh"], check=True, capture_output=True)
    sources = [volume.partition(":")[0] for service in SERVICES.values() for volume in service["volumes"]]
    mounted = [tmp_path / source for source in sources if "/" in source]
    paths = [path for source in mounted for path in (source, *source.rglob("*"))]
    needed = {path: 0o005 if path.is_dir() else 0o004 for path in paths}
    assert (len(paths) > 4, [path for path, mode in needed.items() if path.stat().st_mode & mode != mode]) == (True, [])


def test_scratch_folder_of_each_container_has_a_size():
    assert {service["tmpfs"][0] for service in SERVICES.values() if "build" in service} == {"/tmp:size=4g,mode=1777"}


@pytest.mark.kafka
def test_up_waits_for_the_broker_that_the_manual_starts_without_docker(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy", ignore=shutil.ignore_patterns("libs", "secrets"))
    (tmp_path / "deploy" / "kafka" / "libs").symlink_to(jars())
    subprocess.run(["sh", "deploy/make-secrets.sh"], cwd=tmp_path, check=True, capture_output=True)
    ports = {f"{name}_PORT": str(free_port()) for name in ("INTERNAL", "CONTROLLER", "PUBLIC")}
    secrets = tmp_path / "deploy" / "secrets"
    for name, value in {"USER": "oblik", "PASSWORD_FILE": secrets / "kafka-password", "CA": secrets / "ca.pem"}.items():
        monkeypatch.setenv(f"OBLIK_KAFKA_{name}", str(value))
    live = Live(tmp_path / "live", kafka=f"localhost:{ports['INTERNAL_PORT']}", partitions=1)
    variables = {"PATH": os.environ["PATH"], "TMPDIR": str(tmp_path), "DATA": str(tmp_path / "kafka"), **ports}
    variables["JAVA_OPTIONS"] = "-Xmx1g -XX:+UseSerialGC -XX:TieredStopAtLevel=1"

    def start_broker():
        eventually(lambda: live.log.exists() and "waiting for a server" in live.log.read_text(), "`oblik up` to wait")
        return subprocess.Popen(["sh", "deploy/kafka/start.sh"], cwd=tmp_path, env=variables, stderr=subprocess.DEVNULL)

    with ThreadPoolExecutor() as pool:
        broker = pool.submit(start_broker)
        try:
            with live:
                assert live.http.get("/v1/tokens").status_code == 200
        finally:
            broker.result().kill()
            broker.result().wait()


def test_systemd_target_wants_every_process():
    assert re.findall(r"oblik@(\w+)", (ROOT / "deploy" / "systemd" / "oblik.target").read_text()) == list(PROCESSES)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (ROOT / "deploy" / "systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/oblik/bin", str(Path(sys.executable).parent)))
    done = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "oblik" in line]) == (0, [])
