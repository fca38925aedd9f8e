"""One sender's large request keeps no other waiting."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from oblik.intake import json_rows
from oblik.intake.submission import Submission
from oblik_gateway.routes import facts
from tests.harness.rig import reading


@pytest.mark.parametrize(("owner", "stage"), [(json_rows, "_read_fully"), (Submission, "kept"), (facts, "translated")])
def test_request_is_answered_while_anothers_bad_rows_are_read_stored_or_listed(rig, monkeypatch, owner, stage):
    reached = threading.Event()
    released = threading.Event()
    work = getattr(owner, stage)

    def slow_at_first(*arguments):
        if not reached.is_set():
            reached.set()
            assert released.wait(60), "the other request was kept waiting"
        return work(*arguments)

    with rig.start("2026-03-02T06:00").serving() as http, ThreadPoolExecutor() as pool:
        monkeypatch.setattr(owner, stage, slow_at_first)
        bad = pool.submit(http.post, "/v1/readings", json=[{}] * 2001)
        assert reached.wait(60)
        assert http.post("/v1/readings", json=reading("GRID", "2026-03-01")).status_code == 200
        released.set()
        assert len(bad.result().json()["rejected"]) == 2001
