"""The registry's short way stores what its general way does."""

import random
import re
from collections import Counter
from datetime import date, timedelta

import pytest

from oblik.runtime.tables import TABLES
from oblik.runtime.topology import REGISTRY
from oblik.tables.checks import SITE_COUNT_CHANGES
from oblik.tables.registry import DOSSIERS, SITE_LINES, TOTALS, totals
from oblik_registry.plain_sites import PlainSites
from tests.harness.rig import site

MONTHS = ["2025-11", "2025-12", "2026-01", "2026-02", "2026-03"]
COUNT = 30


def batches(seed):
    """Rows about the sites `{}0`, `{}1` and so on, mostly in time order."""
    dice = random.Random(seed)
    for number in range(COUNT):
        fields = {"category": dice.choice(["household", "other"]), "capacity_kw": dice.choice([None, None, 1, 200])}
        fields["from"] = dice.choice([None, None, "2025-12-10", "2026-02-01"])
        yield "sites", site(f"{{}}{number}", f"{{}}P{number % 3}", "b", **fields)
    shown = [0] * COUNT
    for month in [*MONTHS, dice.choice(MONTHS)]:
        for number in dice.choices(range(COUNT), k=COUNT):
            kwh = dice.choice([100, 110, 120, 130, 0, 900, 60_000])
            if number % 3 == 0 or dice.random() < 0.1:
                yield "volumes", {"site": f"{{}}{number}", "month": month, "kwh": kwh}
                continue
            shown[number] += kwh
            at = date.fromisoformat(f"{month}-01") + timedelta(dice.choice([0, 0, -3, -2, -1, 1, 2, 9]))
            for zone in ("day", "night") if number % 2 else ("",):
                row = {"point": f"{{}}{number}", "at": str(at), "reading": shown[number], "zone": zone}
                yield "registers", row | {"withdrawn": dice.random() < 0.03}
        yield None, None


def send(rig, prefix, seed):
    waiting = {}
    for kind, row in batches(seed):
        if kind:
            named = {name: value.format(prefix) if isinstance(value, str) else value for name, value in row.items()}
            waiting.setdefault(kind, []).append(named)
        else:
            for table, rows in waiting.items():
                rig.send(table, *rows)
            waiting.clear()


def stored(rig, prefix):
    """All that the registry holds of the sites and suppliers with this prefix, without the prefix and the times."""
    found = set()
    for table in (table for table in TABLES if table.service == REGISTRY and table not in (TOTALS, SITE_COUNT_CHANGES)):
        for bucket in ["", *MONTHS]:
            found |= {(table.name, bucket, key, repr(value)) for key, value in rig.view.scan(table, bucket)}
    for month in ("2026-03", "2026-04", "2026-05"):
        found |= {("totals", month, key[1], repr((key, wh))) for key, wh in totals(rig.view, month).items() if wh}
    counts = Counter()
    for supplier, steps in rig.view.scan(SITE_COUNT_CHANGES):
        counts.update({(supplier, day): step for day, step in steps.items()})
    found |= {("counts", str(day), supplier, step) for (supplier, day), step in counts.items()}
    found |= {("lines", "", line, "") for line in rig.view.search(SITE_LINES, limit=1000)}
    return {re.sub(rf"{prefix}|at=\d+", "", repr(entry)) for entry in found if entry[2].startswith(prefix)}


@pytest.mark.parametrize("seed", range(3))
def test_both_ways_store_the_same(rig, monkeypatch, seed):
    rig.start("2026-03-11T09:00")
    rig.send("sites", site("FIRST"))
    send(rig, "SHORT", seed)
    for name in ("record", "note_registers"):
        monkeypatch.setattr(PlainSites, name, lambda _, message: message)
    send(rig, "GENERAL", seed)
    assert any(dossier.register_wh for _, dossier in rig.view.scan(DOSSIERS))
    assert stored(rig, "SHORT") ^ stored(rig, "GENERAL") == set()
