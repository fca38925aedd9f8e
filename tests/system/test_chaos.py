"""The short form of `make chaos`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    "bus", [pytest.param("embedded", marks=pytest.mark.long), pytest.param("kafka", marks=pytest.mark.kafka)]
)
def test_month_under_faults_ends_as_an_undisturbed_one(bus, request, tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    if bus == "kafka":
        environment["OBLIK_TEST_KAFKA"] = request.getfixturevalue("kafka_address")
    command = [sys.executable, "-m", "tests.chaos", "--short", "--bus", bus]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], env=environment, stdout=subprocess.PIPE) as trial:
        try:
            printed = trial.communicate()[0].decode()
        finally:
            trial.terminate()
    assert trial.returncode == 0, printed
    assert "acknowledged readings lost: 0" in printed
