"""Two suppliers and two metering operators on one grid, with a closed March and an April that has begun.

Everything of the second pair has a name or a figure that can be searched for. The site MOVER leaves the supplier
OURS for THEIRS on 25 March, and uses another amount from then on.
"""

from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from oblik.installation.connection import connected
from oblik.runtime.config import Config
from tests.harness.live import kyiv
from tests.harness.rig import Rig, bearer, days, reading, site

OURS = "OURS"
THEIRS = "RIVAL"
OUR_METERING = "METERS"
THEIR_METERING = "STRANGER"
BEFORE = "2026-03-23"
SWITCH = "2026-03-25"
AFTER = "2026-03-27"
THEIR_NAMES = {THEIRS, "Суперник", "ALIEN", "Чужий", THEIR_METERING, "Незнайомець"}
THEIR_WH = {"ALIEN-A": 7_777_123, "MOVER": 4_321_987, "ALIEN-B": 9_182_736_455}
_MASTER = {
    "parties": [{"party": THEIRS, "name": "Суперник"}, {"party": THEIR_METERING, "name": "Незнайомець"}],
    "sites": [
        site("OWN-A", OURS, metering_operator=OUR_METERING),
        site("OWN-B", OURS, "b"),
        site("MOVER", OURS, metering_operator=THEIR_METERING),
        site("ALIEN-A", THEIRS, consumer="Чужий завод", metering_operator=THEIR_METERING),
        site("ALIEN-B", THEIRS, "b", consumer="Чужий дім"),
    ],
    "switches": [{"site": "MOVER", "from": SWITCH, "supplier": THEIRS}],
    "volumes": [
        {"site": name, "month": month, "kwh": wh / 1000}
        for name, wh in (("OWN-B", 5 * 10**9), ("ALIEN-B", THEIR_WH["ALIEN-B"]))
        for month in ("2026-01", "2026-02", "2026-03")
    ],
    "declarations": [{"supplier": party, "month": "2026-04", "group_b_kwh": 1} for party in (OURS, THEIRS)],
    "coefficients": [{"period": month, "coefficient": "0.1"} for month in ("2026-03", "2026-04")],
}


def _readings():
    """Each site misses 23 and 27 March."""
    for day in days("2026-03-01", "2026-04-14"):
        yield reading("GRID", day, 50_000)
        if day not in (BEFORE, AFTER):
            yield reading("OWN-A", day, 100)
            yield reading("ALIEN-A", day, THEIR_WH["ALIEN-A"] / 1000)
            yield reading("MOVER", day, THEIR_WH["MOVER"] / 1000 if day >= SWITCH else 200)


@contextmanager
def rivals(valkey_url, folder, duties):
    """Yields the `rig`, `http` as the operator, and the `tokens` of the first pair and of the staff, by role."""
    config = Config(data=folder, redis=valkey_url, partitions=2, rehearse_from=kyiv("2026-01-01T00:00"))
    with pytest.MonkeyPatch.context() as patch, connected(config) as installation:
        patch.setenv("OBLIK_FAILURES_PER_MINUTE", "1000000")
        rig = Rig(installation).start("2026-04-15T12:00", duties_from=BEFORE)
        for kind, rows in _MASTER.items():
            rig.send(kind, *rows)
        rig.send("readings", *_readings())
        rig.tick()
        rig.close("2026-03")
        rig.send("readings", reading("OWN-A", AFTER, 101), reading("ALIEN-A", AFTER, 1))
        rig.close("2026-03", run=2, reason="late readings")
        parties = {"operator": None, "viewer": None, "supplier": OURS, "metering": OUR_METERING}
        tokens = {role: rig.token(role, party) for role, party in parties.items()}
        try:
            with rig.serving() as http:
                for token, point in ((tokens["metering"], "OWN-A"), (rig.token("metering", THEIR_METERING), "ALIEN-A")):
                    # One with a bad row, and one that cannot be read and so is kept.
                    for text in (f"point,day,h1\n{point},2026-04-15,-1\n", point):
                        http.post("/v1/files?name=readings.csv", content=text, headers=bearer(token))
                hook = {"kind": "webhook", "recipient": "supplier", "party": THEIRS, "address": "http://127.0.0.1/"}
                http.post("/v1/subscriptions", json=hook).raise_for_status()
                http.post("/v1/plans/inputs/forecast", json={"month": "2026-05", "kwh": 3 * 10**7}).raise_for_status()
                rig.tick(duties=duties)
                yield SimpleNamespace(rig=rig, http=http, tokens=tokens)
        finally:
            installation.store.client.flushall()
