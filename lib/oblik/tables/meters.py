"""The tables of registers and outages, and what is doubted of meters. They stay empty where none is used."""

from datetime import date

from oblik.rules.daily.channel import MeterDoubt
from oblik.rules.meters.outages import Cut
from oblik.rules.meters.registers import Fall, Total
from oblik.runtime.store import View
from oblik.runtime.tables import Table
from oblik.runtime.topology import LEDGER, METERING

# By point, in the order of their keys.
REGISTERS = Table(METERING, "registers", list[Total])
REGISTER_FALLS = Table(METERING, "register-falls", list[Fall])
# By month, then day, direction and point.
METER_DOUBTS = Table(METERING, "meter-doubts", list[MeterDoubt], "month")
# By what was cut off, as `outage_subject` names it.
OUTAGES = Table(LEDGER, "outages", list[Cut])
# The same by day, and then subject: the start and end of each outage that stands.
DAY_OUTAGES = Table(LEDGER, "day-outages", list[tuple[int, int]])


def outage_subject(queue: str, site: str | None = None) -> str:
    """A spreadsheet saves the queue 2.1 as 2,1."""
    return f"site/{site}" if site else f"queue/{queue.casefold().replace(',', '.')}"


def day_outages(view: View, day: date) -> dict[str, list[tuple[int, int]]]:
    return dict(view.scan(DAY_OUTAGES, str(day)))
