"""Public events. A field may be added within a schema version; none is changed or removed."""

from typing import Literal

from pydantic import BaseModel, Field

from oblik_schemas.results import GroupMove, Share, SiteGraphs, SubstitutionNotice, SupplierGraph


class Event(BaseModel):
    id: str = Field("", description="The same for a repeat, and never the same for other content.")
    schema_version: Literal[1] = 1
    area: str = Field("", description="The operator's area.")


class GraphEvent(SupplierGraph, Event):
    type: Literal["graph"] = "graph"


class SiteGraphsEvent(SiteGraphs, Event):
    type: Literal["site-graphs"] = "site-graphs"


class SubstitutionEvent(SubstitutionNotice, Event):
    type: Literal["substitution"] = "substitution"


class MoveEvent(GroupMove, Event):
    type: Literal["group-move"] = "group-move"


class ShareEvent(Share, Event):
    type: Literal["share"] = "share"


# By the topic's name after `oblik.{area}.`.
CHANNELS: dict[str, list[type[Event]]] = {
    "supplier.{supplier}.graphs": [GraphEvent, ShareEvent],
    "supplier.{supplier}.sites": [SiteGraphsEvent],
    "supplier.{supplier}.notices": [SubstitutionEvent, MoveEvent],
}
