"""An undo by the command, of a topic's record, and through a rebuild."""

import json

from typer.testing import CliRunner

from oblik.intake.topics import TopicIntake
from oblik.operations.rebuild import rebuild
from oblik.runtime.buses.bus import Outgoing
from oblik_cli.main import app
from oblik_cli.stack.wiring import workers
from tests.harness.rig import reading, site
from tests.intake.support import DAY, kwh, start, table, take
from tests.intake.test_undo import suppliers


def undo_by_api(rig, receipt_id):
    with rig.serving() as http:
        answer = http.post(f"/v1/files/{receipt_id}/undo", json={"reason": "a draft"})
    assert answer.status_code == 200, answer.text


def test_command_lists_files_asks_for_a_reason_and_undoes(rig, valkey_url):
    take(start(rig), table(E1=5))
    draft = take(rig, table(E1=10), "draft.csv")
    env = {"OBLIK_REDIS": valkey_url, "OBLIK_DATA": str(rig.installation.store.config.data), "COLUMNS": "200"}

    def oblik(*arguments):
        return CliRunner().invoke(app, ["undo", "--no-wait", *arguments], env=env, catch_exceptions=False)

    assert draft.id in oblik().output
    assert (oblik(draft.id).exit_code, oblik("mistyped", "--reason", "a draft").exit_code) == (2, 2)
    assert "From 240 to 120 kWh" in oblik(draft.id, "--dry-run").output
    assert kwh(rig) == 10
    assert (oblik(draft.id, "--reason", "a draft").exit_code, kwh(rig)) == (0, 5)


def test_record_of_a_topic_is_undone_by_its_offset(rig):
    start(rig, senders={}).send("sites", site("S"))
    topic = rig.installation.store.topology.readings
    for value in (5, 10):
        rig.installation.bus.append([Outgoing(topic, 0, "", json.dumps(reading("S", DAY, value)).encode())])
    TopicIntake(rig.installation).step(wait=0)
    assert kwh(rig, "S") == 10

    undo_by_api(rig, f"{topic}@1")

    assert kwh(rig, "S") == 5


def test_what_was_undone_stays_undone_through_a_rebuild(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")
    take(start(rig), table(E1=5))
    rig.send("sites", site("S", "P"))
    for receipt in (take(rig, table(E1=10)), rig.send("sites", site("S", "Q"))):
        undo_by_api(rig, receipt.id)
    rig.installation.store.client.delete(*rig.installation.store.client.keys("oblik:{*"))

    rebuild(rig.installation, workers())

    assert (kwh(rig), suppliers(rig, "S")) == (5, ["P"])
