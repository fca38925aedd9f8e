"""Where each supplier stands on its volumes [6.8, 6.9]."""

from oblik.month_close.finals import supplier_totals
from oblik.rules.time.days import moment_of
from oblik.runtime.store import View
from oblik.tables.ledger import BOOKS
from oblik.tables.runs import Run
from oblik_schemas.months import Agreement, Answer


def answers_book(month: str) -> str:
    return f"answers-{month}"


def answers(view: View, month: str) -> dict[str, Answer]:
    """By supplier, as given. This computes nothing, so it cannot say whether one is outdated."""
    return {supplier: Answer.model_validate_json(text) for supplier, text in view.scan(BOOKS, answers_book(month))}


def agreements(view: View, run: Run) -> dict[str, Agreement]:
    """For every supplier that has volumes in a run or a draft, or has answered."""
    given = answers(view, run.month)
    return {supplier: _agreement(run, supplier, given.get(supplier)) for supplier in sorted({*run.suppliers, *given})}


def _agreement(run: Run, supplier: str, answer: Answer | None) -> Agreement:
    volumes = run.of(supplier)
    state = "unanswered" if answer is None else answer.verdict if answer.figures == volumes.figures else "outdated"
    fields = {"month": run.month, "run": run.number or None, "figures": volumes.figures, "as_of": moment_of(run.at)}
    return Agreement.model_validate(supplier_totals(supplier, volumes) | fields | {"state": state, "answer": answer})
