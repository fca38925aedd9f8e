import os
from datetime import UTC, datetime

import pytest

from oblik.installation.connection import connected
from oblik.runtime import valkey
from oblik.runtime.config import Config
from tests.harness.broker import any_kafka
from tests.harness.rig import Rig

# No test may reach an installation that the developer's shell points at.
for name in Config.model_fields:
    os.environ.pop(f"OBLIK_{name.upper()}", None)

# Each core takes a whole file at a time. A long file that starts last would leave the other core idle.
SLOW_FIRST = tuple(f"tests/{name}/" for name in ("scenarios", "system", "operations", "reports", "month_close", "cli"))


def pytest_configure(config):
    # A test and its Valkey only take turns. On a virtual machine, waking another core for each turn doubles the time.
    if hasattr(config, "workerinput") and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(config.workerinput["workerid"].removeprefix("gw")) % len(cores)]})


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW_FIRST))


@pytest.fixture(scope="session")
def valkey_url(tmp_path_factory):
    config = Config(data=tmp_path_factory.mktemp("valkey"))
    with valkey.running(config, durable=False):
        yield config.redis_url


@pytest.fixture
def installation(valkey_url, tmp_path):
    """An empty embedded installation of two partitions, whose rehearsal clock starts in 2018."""
    start = datetime(2018, 1, 1, tzinfo=UTC)
    with connected(Config(data=tmp_path / "data", redis=valkey_url, partitions=2, rehearse_from=start)) as opened:
        yield opened
        opened.store.client.flushall()


@pytest.fixture
def rig(installation):
    return Rig(installation)


@pytest.fixture(scope="session")
def kafka_address(tmp_path_factory):
    with any_kafka(tmp_path_factory.mktemp("kafka")) as address:
        yield address
