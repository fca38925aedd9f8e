from datetime import UTC, datetime

import pytest

from oblik.installation.connection import connected
from oblik.runtime import valkey
from oblik.runtime.config import Config
from tests.harness.rig import Rig
from tests.services.gateway.console.world import Visitor, build

PARTIES = {"operator": None, "viewer": None, "supplier": "P", "metering": "M"}


class World:
    def __init__(self, rig, app):
        self.rig, self.app = rig, app
        self.tokens = {role: rig.token(role, party) for role, party in PARTIES.items()}

    def visitor(self, role=None, language="en"):
        return Visitor(self.app, self.tokens.get(role), language)


@pytest.fixture(scope="module")
def world(request, tmp_path_factory):
    """One for all the tests of a module, which may name its `SETTINGS`. Each test changes things of its own."""
    config = Config(data=tmp_path_factory.mktemp("world"), partitions=2, rehearse_from=datetime(2026, 1, 1, tzinfo=UTC))
    with valkey.running(config, durable=False), connected(config) as installation:
        rig = build(Rig(installation), **getattr(request.module, "SETTINGS", {}))
        with rig.serving() as api:
            yield World(rig, api.app)
