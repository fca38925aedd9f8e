"""Ordering a month's run, and answering for a supplier's volumes."""

from pydantic import TypeAdapter

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation
from oblik.month_close.agreements import agreements, answers_book
from oblik.month_close.blockers import blockers, too_early
from oblik.month_close.figures import Figures, month_figures
from oblik.rules.time.days import days_of, moment_of
from oblik.runtime.worker import failure_causes
from oblik.tables.ledger import Situation
from oblik_schemas.facts import Close
from oblik_schemas.fields import Text
from oblik_schemas.months import Agreement, Answer, Reply
from oblik_schemas.phrases import joined, message, phrase

_TEXT = TypeAdapter[str](Text)
_SHOWN_BLOCKERS = 5


def order_close(installation: Installation, month: str, author: str, reason: str = "", force: bool = False) -> int:
    """Returns the run's number once the order is stored; the run follows."""
    return _order(installation, month, 1, author, reason, force)


def order_rerun(
    installation: Installation, month: str, author: str, reason: str, force: bool = False, run: int | None = None
) -> int:
    """With `run`, an order that is sent twice cannot make two runs."""
    latest = latest_run_number(installation.situation(), month)
    if not reason.strip():
        raise Refused(message("rerun-needs-reason", "a re-run needs a reason"))
    return _order(installation, month, run or latest + 1, author, reason, force)


def latest_run_number(situation: Situation, month: str) -> int:
    """The number of the run that a re-run would follow. Refuse if there is none."""
    if month not in situation.calendar.runs:
        raise Refused(message("rerun-not-closed", "{month} is not closed, so there is nothing to re-run", month=month))
    return situation.calendar.runs[month]


def refuse_while_running(situation: Situation, month: str) -> None:
    if month in (situation.calendar.running, situation.calendar.reopened):
        raise Refused(message("run-under-way", "a run of {month} is being made now", month=month))


def figures_to_agree(
    installation: Installation, situation: Situation, month: str, rate_limited: bool = False
) -> Figures:
    if month not in situation.months or not situation.operational(days_of(month)[-1]):
        raise Refused(
            message(
                "nothing-to-agree",
                "there are no volumes of {month} to agree until its last day has been settled here",
                month=month,
            )
        )
    return month_figures(installation.view, situation, month, rate_limited)


def list_agreements(installation: Installation, month: str, rate_limited: bool = False) -> dict[str, Agreement]:
    """By supplier."""
    return agreements(
        installation.view, figures_to_agree(installation, installation.situation(), month, rate_limited).run
    )


def answer(
    installation: Installation, month: str, supplier: str, reply: Reply, author: str, rate_limited: bool = False
) -> Agreement:
    """Agree or object. A later answer takes the place of an earlier one, which stays among the facts."""
    if reply.verdict == "objected" and not reply.comment:
        raise Refused(message("objection-needs-comment", "an objection needs a comment that says what is wrong"))
    standing = list_agreements(installation, month, rate_limited).get(supplier)
    if standing is None:
        raise Refused(
            message("supplier-has-no-volumes", "{supplier} has no volumes in {month}", supplier=supplier, month=month)
        )
    if reply.figures != standing.figures:
        raise Refused(
            message(
                "figures-changed",
                "the volumes of {supplier} are now the figures {figures}; read them and answer again",
                supplier=supplier,
                figures=standing.figures,
            )
        )
    if standing.answer and standing.answer.model_dump(include=set(Reply.model_fields)) == reply.model_dump():
        return standing
    given = Answer(**reply.model_dump(), author=author, at=moment_of(installation.clock.now()))
    installation.write(answers_book(month), {supplier: given}, author, reply.comment)
    installation.wait_for_ledger()
    return standing.model_copy(update={"state": reply.verdict, "answer": given})


def _order(installation: Installation, month: str, run: int, author: str, reason: str, force: bool) -> int:
    situation = installation.situation()
    reason = _TEXT.validate_python(reason)
    if cause := too_early(situation, month):
        raise Refused(cause)
    refuse_while_running(situation, month)
    if run != (following := situation.calendar.runs.get(month, 0) + 1):
        closed = message(
            "month-closed-already", "{month} is closed already; order a re-run to apply later facts", month=month
        )
        raise Refused(
            closed
            if run == 1
            else message(
                "run-number-wrong",
                "the next run of {month} is {following}, not {run}",
                month=month,
                following=following,
                run=run,
            )
        )
    if found := blockers(installation.view, situation, month):
        if not force:
            more = (
                phrase("; and {number} more", number=len(found) - _SHOWN_BLOCKERS)
                if len(found) > _SHOWN_BLOCKERS
                else ""
            )
            raise Refused(
                message(
                    "month-blocked",
                    "{month} is blocked: {blockers}{more}. Fix that, or force it",
                    month=month,
                    blockers=joined(*found[:_SHOWN_BLOCKERS], by="; "),
                    more=more,
                )
            )
        if not reason:
            raise Refused(message("force-needs-reason", "forcing a run past its blockers needs a reason"))
        reason += f" (forced past blockers: {len(found)})"
    order = Close(at=installation.clock.now(), author=author, reason=reason, month=month, run=run)
    if force:
        order.failed_messages = len(failure_causes(installation.view))
    installation.append([order])
    return run
