"""Sites whose meters have ratios, losses, backups, registers and outages, to add to a generated case."""

from datetime import timedelta
from decimal import Decimal

from tests.oracle.basics import DAY, KYIV, at, days_of, hours, shift, span


def add_metered_sites(case):
    """Their volumes are never certified, so that their registers give them."""
    if case.chance(0.5):
        case.settings["senders.default.secondary"] = True
    _add_hourly_site(case)
    _add_monthly_sites(case)
    case.add("points", point="GRID-B", backup_for="GRID")
    for day in case.random.sample(case.days[:40], 10):
        case.add_day(("GRID-B", "in", 400_000), day, case.pick(None, "late", "partial"))


def _text(moment):
    return moment.astimezone(KYIV).isoformat(timespec="minutes")


def _add_hourly_site(case):
    case.add("sites", site="M1", supplier="P", group="a", mandatory="no", queue="2.1")
    meter = {"multiplier": "2.5", "loss_percent": case.pick("2.5", "-1.3"), "no_load_kw": "0.1", "digits": 4}
    case.add("points", point="M1", site="M1", **meter)
    case.add("points", point="M1-B", backup_for="M1", multiplier="2.5", loss_percent="1")
    history = span(case.days[0] - 7 * DAY, case.days[0] - DAY)
    reading = Decimal(9000)
    for day in history + case.days:
        fault = case.pick("absent", "partial", "late") if day not in history and case.chance(0.25) else None
        case.add_day(("M1", "in", 2_000), day, fault)
        if day not in history and case.chance(0.4):
            case.add_day(("M1-B", "in", 2_000), day, case.pick(None, "late", "partial"))
        if case.chance(0.8):
            case.add("registers", point="M1", at=day, reading=reading % 10_000)
        reading += Decimal(len(hours(day)) * case.random.randint(1900, 2100) // case.pick(1, 1, 1, 3)) / 1000
        for subject in ({"queue": "2.1"}, {"site": "M1"}, {"queue": "3"}):
            if day not in history and case.chance(0.2):
                start = at(day) + timedelta(minutes=20 * case.random.randrange(72))
                end = start + timedelta(minutes=case.pick(20, 240, 270, 600))
                case.tables["outages"].append(subject | {"start": _text(start), "end": _text(end)})


def _add_monthly_sites(case):
    first = days_of(shift(case.months[0], -2))[0]
    replaced = f"{case.pick(*case.days[:40])}T12:00"
    case.add("sites", site="M2", supplier="Q", group="b", mandatory="no", category="household")
    case.add("sites", site="M3", supplier="R", group="b", mandatory="no")
    case.add("points", "", replaced, point="M3-1", site="M3", multiplier=40, digits=3, no_load_kw="0.5")
    case.add("points", replaced, point="M3-2", site="M3", channels="in+out", loss_percent="3")
    for months in range(5):
        day = days_of(shift(case.months[0], months - 2))[0] + case.random.randint(-4, 4) * DAY
        case.add("registers", point="M2", at=f"{day}T10:30", reading=300 * months + case.random.randrange(100))
    for count, day in enumerate(span(first, case.days[0] - DAY)[::20]):
        case.add("registers", point="M3-1", at=day, reading=(900 + 70 * count) % 1000)
    case.add("registers", point="M3-1", at=replaced, reading=(1000 + 70 * count) % 1000)
    for direction, kwh in (("in", 9000), ("out", 700)):
        case.add("registers", point="M3-2", at=replaced, reading=5, direction=direction)
        case.add("registers", point="M3-2", at=case.days[-1], reading=kwh, direction=direction)
