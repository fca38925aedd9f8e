"""Suppliers' declared volumes, marked when late [2.1, 2.4]."""

from oblik.rules.daily.shares import Declared
from oblik.rules.time.days import moment_of, stamp_at
from oblik.rules.time.duties import monthly_deadlines
from oblik.runtime.store import View
from oblik.tables.ledger import DECLARATIONS, Situation
from oblik.tables.registry import totals
from oblik_schemas.reports import DeclarationEntry


def declarations(view: View, situation: Situation, month: str) -> list[DeclarationEntry]:
    """By supplier, oldest first. One is awaited from each supplier that has sites."""
    entries: dict[str, list[DeclarationEntry]] = {}
    due_at = monthly_deadlines(situation.law, month)["declarations"]
    for declared in view.get(DECLARATIONS, month) or ():
        earlier = entries.setdefault(declared.supplier, [])
        first = "late" if _registered_at(declared) > due_at else "in-time"
        fields = {name: getattr(declared, name) for name in ("supplier", "registered_on", "group_a_wh", "group_b_wh")}
        earlier.append(DeclarationEntry(month=month, state="correction" if earlier else first, **fields))
    for supplier in suppliers_in(view, min(month, situation.months[-1])) - entries.keys():
        entries[supplier] = [DeclarationEntry(supplier=supplier, month=month, state="missing")]
    return [entry for supplier in sorted(entries) for entry in entries[supplier]]


def suppliers_in(view: View, month: str) -> set[str]:
    """Those with sites in group a or a share of group b."""
    return {supplier for kind, supplier, _, _ in totals(view, month) if supplier and kind != "25th"}


def _registered_at(declared: Declared) -> int:
    """Its arrival, unless the operator dated it otherwise. One loaded with no date counts as known in time."""
    if declared.registered_on is None:
        return 0
    return declared.at if moment_of(declared.at).date() == declared.registered_on else stamp_at(declared.registered_on)
