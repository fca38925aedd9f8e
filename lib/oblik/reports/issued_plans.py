"""Planned distribution volumes, as they were published."""

from oblik.reports.editions import Recipient, latest_edition, report_content
from oblik.runtime.store import View
from oblik_schemas.plan import IssuedPlan


def issued_plan(view: View, month: str, supplier: str | None = None) -> IssuedPlan | None:
    """The operator's whole plan, or one supplier's. None until it is made, on the 15th of the month before."""
    recipient = Recipient("operator") if supplier is None else Recipient("supplier", supplier)
    if (edition := latest_edition(view, month, "plan", recipient)) is None:
        return None
    compared = latest_edition(view, month, "plan-actual", recipient)
    return IssuedPlan(
        **report_content(view, edition)["facts"]["plan"],
        report=edition.report,
        edition=edition.edition,
        issued_at=edition.issued_at,
        against_actual=report_content(view, compared)["facts"]["compared"] if compared else None,
    )
