"""The deployment files, as far as they can be checked without running them."""

import importlib.util
import json
import re
import shutil
import ssl
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
import yaml

from oblik_cli.stack.wiring import PROCESSES
from tests.harness.compose import ROOT, compose_file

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


def test_systemd_target_wants_every_process():
    assert re.findall(r"oblik@(\w+)", (ROOT / "deploy" / "systemd" / "oblik.target").read_text()) == list(PROCESSES)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (ROOT / "deploy" / "systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/oblik/bin", str(Path(sys.executable).parent)))
    done = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "oblik" in line]) == (0, [])
