"""Small inputs for the tests of the law."""

from datetime import date

from oblik.rules.daily.channel import ChannelDay, Outcome, Received
from oblik.rules.groups.dossier import Certified, Contract, Dossier
from oblik.rules.groups.moves import Standing
from oblik.rules.law import Law
from oblik.rules.time.days import moment_of
from oblik_schemas.settings import Settings

SPRING, AUTUMN, PLAIN = date(2026, 3, 29), date(2025, 10, 26), date(2026, 3, 22)
# It has 30 days and 720 hours.
APRIL = "2026-04"


def settings(*amendments, **more):
    return Settings(operator="OP", name="", first_month="2025-01", amendments=amendments, **more)


def law(*amendments, **more):
    return Law(settings(*amendments, **more))


def amended(month, **values):
    """The law in force, with other values from a month on."""
    return law({"from": month, **values})


def clock(stamp):
    return f"{moment_of(stamp):%m-%d %H:%M}"


def april(number):
    return date(2026, 4, number)


def contract(supplier="P", group="b", **fields):
    return Contract(0, supplier, group, **fields)


def dossier(*contracts, wh=None, parts=(), **fields):
    """`wh` gives whole months' volumes; `parts` are Wh, first day and last day in April."""
    volumes = [Certified(0, month, volume) for month, volume in (wh or {}).items()]
    volumes += [Certified(0, APRIL, *part) for part in parts]
    return Dossier(list(contracts) or [contract()], volumes, **fields)


def standing(group="a", spans=((1, 30, "P"),), **fields):
    return Standing(group, list(spans), **{"earned": group, "hourly": True} | fields)


def in_time(*wh):
    return ChannelDay([Received(0, list(wh))])


def with_gaps(*wh, **outcome):
    return ChannelDay([Received(0, list(wh))], Outcome(list(wh), False, **outcome))
