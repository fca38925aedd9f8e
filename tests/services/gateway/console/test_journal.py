"""The journal has every action, by any way in, once."""

import json

import pytest

from oblik.installation import tokens
from oblik.installation.tokens import Principal
from oblik.intake import files
from oblik.intake.topics import TopicIntake
from oblik.runtime.buses.bus import Outgoing
from oblik.tables.journal import ACTIVITIES
from tests.harness.rig import bearer, reading
from tests.services.gateway.console.world import YESTERDAY, text


def program(world, name, role="operator", party=None):
    token, _ = tokens.issue(
        world.rig.installation, Principal(name=name, role=role, party=party), "command line (olena)"
    )
    world.rig.drain()
    return token


def journal(world, search, language="en"):
    world.rig.drain()
    return text(world.visitor("viewer", language).page("actions", q=search))


def test_single_readings_share_one_entry_with_their_count(world):
    api, headers = world.visitor(), bearer(program(world, "Meter reader", "metering", "M"))
    before = world.rig.view.count(ACTIVITIES)
    for kwh in range(30):
        api.post("/v1/readings", json=reading("mine-silent", YESTERDAY, kwh), headers=headers).raise_for_status()
    assert "Meter reader Sent data mine-silent Kind: readings · Number: 30" in journal(world, "Meter reader")
    assert world.rig.view.count(ACTIVITIES) == before + 1


def test_action_in_the_console_is_listed_once_and_the_same_by_the_api_beside_it(world):
    world.visitor("operator").act("volume", site="mine-b", month="2026-03", kwh="5", reason="one act")
    assert "Entries: 1" in journal(world, "one act")
    volume = {"site": "mine-b", "month": "2026-03", "kwh": 6}
    world.visitor().post("/v1/volumes?reason=one act, again", json=volume, headers=bearer(world.tokens["operator"]))
    assert "Entries: 2" in journal(world, "one act")


def test_tokens_are_listed_by_their_holders_and_with_no_secret(world):
    token = program(world, "Short-lived")
    tokens.revoke(world.rig.installation, tokens.digest(token)[:12], "Taras")
    listed = journal(world, "Short-lived")
    assert "Taras Revoked a token Short-lived" in listed
    assert "command line (olena) Issued a token Short-lived" in listed
    assert token not in listed
    assert "командний рядок (olena)" in journal(world, "Short-lived", "uk")


@pytest.mark.parametrize("way", ["folder", "mail", "import"])
def test_file_is_listed_with_its_sender_and_its_way(world, way):
    sender = Principal(name=f"sender by {way}", role="operator")
    arrival = files.Arrival(name=f"{way}.csv", way=way, by=sender, at=world.rig.installation.clock.now())
    files.take(world.rig.installation, arrival, f"party,name\n{way},Name\n".encode())
    listed = journal(world, f"sender by {way}")
    assert f"Sent files {way}.csv" in listed
    assert f"Sent data {way} Kind:" in listed


def test_reading_from_a_topic_is_listed_with_the_topic(world):
    installation = world.rig.installation
    topic = installation.store.topology.metering_topic("M", "readings")
    installation.bus.append([Outgoing(topic, 0, "", json.dumps(reading("mine-silent", YESTERDAY)).encode())])
    TopicIntake(installation).step(0.01)
    assert f"{topic} Sent data mine-silent" in journal(world, topic)
