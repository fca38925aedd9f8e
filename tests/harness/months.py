"""A small month to close, and checks that the tests of closing share."""

import math
from contextlib import contextmanager
from fractions import Fraction
from re import sub

from oblik.installation.connection import connected
from oblik.verify.events import verify
from oblik.verify.sources import from_bus
from tests.harness.rig import Rig, days, reading, site

MARCH = days("2026-03-01", "2026-03-31")
APRIL = days("2026-04-01", "2026-04-30")


def volume(name, kwh, month="2026-03", **fields):
    return {"site": name, "month": month, "kwh": kwh, **fields}


def settled_march(rig, without=(), **settings):
    """March 2026 has 743 hours. The inflow is 10 kWh in each, and the losses come to 687 kWh.

    PETRO has P-A (1 kWh an hour, with no reading of the 10th) and P-B. QUEEN has Q-A (2 kWh an hour) and Q-B.
    `without` lists further points and days that have no reading.
    """
    rig.start("2026-04-02T12:00", **settings)
    sites = (site("P-A", "PETRO"), site("P-B", "PETRO", "b"), site("Q-A", "QUEEN"), site("Q-B", "QUEEN", "b"))
    rig.submit("sites", *sites)
    rig.submit("coefficients", {"period": "2026-03", "coefficient": "0.1"})
    volumes = {"P-A": 757, "P-B": 3000, "Q-A": 1486, "Q-B": 1500}
    rig.send(
        "volumes", *(volume(name, kwh, month) for name, kwh in volumes.items() for month in ("2026-01", "2026-03"))
    )
    absent = {("P-A", "2026-03-10"), *without}
    rig.send("readings", *(row for row in readings(MARCH) if (row["point"], row["day"]) not in absent))
    rig.tick()
    return rig


def readings(on):
    return [reading(point, day, kwh) for day in on for point, kwh in (("GRID", 10), ("P-A", 1), ("Q-A", 2))]


@contextmanager
def another_rig(rig, folder):
    """An empty installation beside the first, in another database of the same server."""
    config = rig.installation.store.config
    secret = type(config.redis)(f"{config.redis_url}?db=1")
    with connected(config.model_copy(update={"data": folder, "redis": secret})) as installation:
        yield Rig(installation)


def verified(rig, supplier):
    return verify(from_bus(rig.installation.bus, rig.installation.store.topology, supplier))


def worked_out(text):
    """What a person with a calculator gets from a step of an explanation."""
    exact = sub(r"[0-9.]+", r'F("\g<0>")', text.replace("×", "*").replace("−", "-"))
    return eval(
        exact, {"__builtins__": {}, "F": Fraction, "max": max, "round": lambda x: math.floor(x + Fraction(1, 2))}
    )
