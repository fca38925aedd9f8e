"""Facts that are stored but not applied: those that name something unknown, and those about a closed month."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from oblik.rules.time.days import moment_of
from oblik.runtime.store import View
from oblik.tables import ledger, metering, registry
from oblik_schemas.phrases import Caused, message


class Waiting(Caused):
    """It is applied by itself when the site or point comes."""

    id: str
    kind: str


class HeldFact(BaseModel):
    """It is applied by the month's next run."""

    kind: str
    subject: str
    day: date | None
    received_at: datetime
    old: list[dict[str, str]] = Field(description="The rows that the run used and a re-run would not, by column.")
    new: list[dict[str, str]] = Field(description="The rows that a re-run would use instead.")


def waiting(view: View) -> list[Waiting]:
    points = view.keys(metering.WAITING)
    ids = view.keys(registry.UNKNOWN)
    states = view.many(metering.POINTS, points)
    owners = {point: next((row.site for row in state.periods if row.site), point) for point, state in states.items()}
    sites = {site for site, dossier in view.many(registry.DOSSIERS, set(owners.values())).items() if dossier.periods}
    found = [
        Waiting(id=point, kind="readings", cause=_cause(point, site))
        for point, site in owners.items()
        if site not in sites
    ]
    boundary = set(view.keys(metering.BOUNDARY))
    found += [
        Waiting(id=site, kind="sites", cause=registry.id_of_boundary(site))
        for site, dossier in view.many(registry.DOSSIERS, boundary).items()
        if dossier.id_is_disputed
    ]
    for site, dossier in view.many(registry.DOSSIERS, [site for site in ids if site not in boundary]).items():
        named = {"volumes": dossier.volumes, "points": dossier.points, "registers": dossier.read_points}
        named["switches"] = [switch for switch in dossier.switches if not switch.withdrawn]
        named["sites"] = dossier.children
        found += [
            Waiting(id=site, kind=kind, cause=message("unknown-site", "there is no site {site}", site=site))
            for kind, facts in named.items()
            if facts
        ]
    return sorted(found, key=lambda entry: (entry.id, entry.kind))


def held(view: View, month: str) -> list[HeldFact]:
    facts = [fact for table in (ledger.HELD, metering.HELD, registry.HELD) for _, fact in view.scan(table, month)]
    return [
        HeldFact(
            kind=fact.kind,
            subject=fact.subject,
            day=fact.day,
            received_at=moment_of(fact.at),
            old=[row for row in fact.old if row not in fact.new],
            new=[row for row in fact.new if row not in fact.old],
        )
        for fact in sorted(facts, key=lambda fact: (fact.at, fact.kind, fact.subject))
    ]


def _cause(point: str, site: str) -> str:
    return (
        message("unknown-point", "there is no point or site {point}", point=point)
        if site == point
        else message("unknown-site-of-point", "there is no site {site} for the point {point}", site=site, point=point)
    )
