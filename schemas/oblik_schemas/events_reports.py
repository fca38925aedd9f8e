"""The event that announces a report to its recipient."""

from typing import Literal

from oblik_schemas.events import Event
from oblik_schemas.reports import Report


class ReportEvent(Report, Event):
    type: Literal["report"] = "report"


CHANNELS: dict[str, list[type[Event]]] = {
    "supplier.{supplier}.notices": [ReportEvent],
    "metering.{metering_operator}.notices": [ReportEvent],
    "administrator.notices": [ReportEvent],
    "transmission.notices": [ReportEvent],
    "operator.notices": [ReportEvent],
}
