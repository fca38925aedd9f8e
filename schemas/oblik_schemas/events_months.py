"""The events of a month's run."""

from typing import Literal

from oblik_schemas.events import Event
from oblik_schemas.months import FinalGraph, FinalSites


class FinalGraphEvent(FinalGraph, Event):
    type: Literal["final-graph"] = "final-graph"


class FinalSitesEvent(FinalSites, Event):
    type: Literal["final-sites"] = "final-sites"


CHANNELS: dict[str, list[type[Event]]] = {
    "supplier.{supplier}.graphs": [FinalGraphEvent],
    "supplier.{supplier}.sites": [FinalSitesEvent],
}
