"""Whether a party's code is one that the register uses."""

from oblik.runtime.store import View
from oblik.runtime.topology import REGISTRY
from oblik.runtime.transaction import slices
from oblik.tables.ledger import CALENDAR, read_situation
from oblik.tables.metering import BOUNDARY
from oblik.tables.registry import DOSSIERS
from oblik_schemas.phrases import message


def unknown_party_warning(view: View, role: str, party: str | None) -> str:
    """What to tell someone who gives access for a code that no site has, which is usually mistyped. Otherwise empty."""
    if party is None or _is_used(view, role, party):
        return ""
    return message(
        "party-has-no-sites",
        "no site has the code {party}, so this access gives nothing yet; check it against the register",
        party=party,
    )


def _is_used(view: View, role: str, party: str) -> bool:
    if view.get(CALENDAR, "") is None:
        return False
    if role == "supplier" and party == read_situation(view).settings.last_resort_supplier:
        return True
    if role == "metering" and any(point.attachment.metering_operator == party for _, point in view.scan(BOUNDARY)):
        return True
    for partition in view.topology.partitions_of(REGISTRY):
        for sites in slices(view.keys(DOSSIERS, partition=partition)):
            for dossier in view.many(DOSSIERS, sites, partition=partition).values():
                if role == "supplier":
                    codes = [period.supplier for period in dossier.periods]
                    codes += [switch.text for switch in dossier.switches if not switch.withdrawn]
                else:
                    codes = [period.metering_operator or "" for period in dossier.periods]
                    codes += [point.metering_operator or "" for point in dossier.points]
                if party in codes:
                    return True
    return False
