"""How `miscalculated-0.1.0.zip` was made: an installation with a closed month that release 0.1.0 got wrong.

It needs that release's code, so it is run in a checkout of it: `PYTHONPATH=. .venv/bin/python PATH/TO/THIS/FILE`.

- PLANT's capacity is cut from 16 March. The release applied that to the 1st to the 15th, and ignored their readings.
- SHOP's March was first split at the 10th, then at the 12th. The release counted the days between twice.
- MILL's capacity is cut from June, which spoiled the open days of April in the same way.
- MILL's reading of 3 April has passed the ledger and no further, and PLANT's has not been taken at all.
"""

import json
import tempfile
from pathlib import Path

from oblik.runtime import valkey
from oblik.runtime.config import Config
from oblik.runtime.inline import Inline
from oblik_cli import locks
from oblik_cli.backups import back_up
from oblik_cli.checks import prepare
from oblik_cli.wiring import connected, service
from tests.harness.live import kyiv
from tests.harness.month import figures
from tests.harness.rig import Rig, days, reading, site
from tests.kept.make import digests


def volume(name, kwh, month="2026-03", first=None, last=None):
    return {"site": name, "month": month, "kwh": kwh, "from": first, "to": last}


def day_of_readings(day):
    plant_kwh = 8 if day < "2026-03-16" else 2
    return [reading("GRID", day, 20), reading("PLANT", day, plant_kwh), reading("MILL", day, 4)]


def play(rig):
    rig.start("2026-04-03T12:00", close="manual", duties_from="2026-04-03")
    rig.send(
        "sites",
        site("PLANT", "P", capacity_kw=10, consumer="Завод", to="2026-03-15"),
        site("PLANT", "P", capacity_kw=2, consumer="Завод", **{"from": "2026-03-16"}),
        site("MILL", "Q", capacity_kw=5, consumer="Млин"),
        site("SHOP", "P", "b", consumer="Крамниця"),
        site("HOME", "Q", "b", consumer="Оселя"),
    )
    rig.send("coefficients", *({"period": month, "coefficient": "0.1"} for month in ("2026-03", "2026-04")))
    earlier = {"PLANT": 2800, "MILL": 2800, "SHOP": 3000, "HOME": 3000}
    rig.send(
        "volumes", *(volume(name, kwh, month) for name, kwh in earlier.items() for month in ("2026-01", "2026-02"))
    )
    rig.send("volumes", volume("MILL", 2972), volume("HOME", 3000))
    rig.send("volumes", volume("SHOP", 1000, last="2026-03-10"), volume("SHOP", 2100, first="2026-03-11"))
    rig.send("volumes", volume("SHOP", 1200, last="2026-03-12"), volume("SHOP", 1900, first="2026-03-13"))
    rig.send("readings", *(row for day in days("2026-03-01", "2026-04-02") for row in day_of_readings(day)))
    rig.tick()
    rig.close("2026-03")
    rig.send("sites", site("MILL", "Q", capacity_kw=1, consumer="Млин", **{"from": "2026-06-01"}))
    rig.tick("2026-04-03T13:00", duties=True)
    rig.set_clock("2026-04-04T06:00")
    rig.submit("readings", reading("MILL", "2026-04-03", 3))
    Inline([service("ledger")], rig.desk.store, rig.desk.bus).drain()
    rig.submit("readings", reading("PLANT", "2026-04-03", 1))


def main():
    target = Path(__file__).with_name("miscalculated-0.1.0.zip")
    target.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        config = Config.model_construct(data=Path(folder), partitions=2, rehearse_from=kyiv("2026-03-01T05:00"))
        with locks.owning(config), valkey.running(config), connected(config) as installation:
            prepare(installation)
            play(Rig(installation))
            installation.bus.spill_all()
            back_up(config, target)
            files = figures(installation)
    march = {
        name: "\n".join(line for line in files[name].splitlines() if line.startswith("2026-03"))
        for name in ("daily.csv", "final.csv")
    }
    target.with_suffix(".json").write_text(json.dumps(digests(march), indent=2) + "\n")
    target.chmod(0o644)


if __name__ == "__main__":
    main()
