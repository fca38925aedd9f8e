"""A small operator whose reports can be worked out by hand."""

from datetime import date

from oblik.reports.calendar import duty_calendar
from oblik.reports.editions import Recipient, latest_edition, report_content, reports_folder
from tests.harness.rig import days, reading, site

P = Recipient("supplier", "P")
Q = Recipient("supplier", "QUASAR")


def small_grid(rig, now, last_day, duties_from, without=(), **settings):
    """Each hour: inflow 100 kWh, a tenth of it lost, 10 and 20 in group a. The shares of group b are 3 to 1."""
    rig.start(now, duties_from=duties_from, **settings)
    rig.send(
        "parties",
        {"party": "P", "name": "ТОВ «Промінь»", "edrpou": "11111111"},
        {"party": "QUASAR", "name": "ТОВ «Квазар»"},
    )
    rig.send(
        "sites",
        site("PA", consumer="=1+1", metering_operator="M", voltage_class=1),
        site("PB", group="b"),
        site("QUASAR-A", "QUASAR", consumer="Квазар-Ливарня"),
        site("QUASAR-B", "QUASAR", "b"),
    )
    volumes = {"PA": 7000, "PB": 30000, "QUASAR-A": 14000, "QUASAR-B": 10000}
    rig.send(
        "volumes", *({"site": s, "month": m, "kwh": v} for s, v in volumes.items() for m in ("2026-01", "2026-02"))
    )
    rig.send("coefficients", *({"period": month, "coefficient": "0.1"} for month in ("2026-03", "2026-04")))
    rig.send("readings", *(row for day in days("2026-03-01", last_day) for row in meters(day, without)))
    return rig


def meters(day, without=()):
    usual = {"GRID": 100, "PA": 10, "QUASAR-A": 20}
    return [reading(point, day, kwh) for point, kwh in usual.items() if (point, day) not in without]


def edition(rig, period, kind, recipient):
    return latest_edition(rig.view, period, kind, Recipient(recipient) if isinstance(recipient, str) else recipient)


def tables(rig, period, kind, recipient):
    return report_content(rig.view, edition(rig, period, kind, recipient))["tables"]


def calendar(rig, first="2026-03-01", last="2026-05-31"):
    span = map(date.fromisoformat, (first, last))
    return {
        (d.kind, d.period): d
        for d in duty_calendar(rig.view, rig.installation.situation(), rig.installation.clock.now(), *span)
    }


def files_on_disk(rig):
    return {path: path.read_bytes() for path in reports_folder(rig.view).glob("20*/*/*/*") if path.is_file()}
