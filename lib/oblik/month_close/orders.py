"""Ordering a month's run, and answering for a supplier's volumes."""

from pydantic import TypeAdapter

from oblik.installation.errors import Refused
from oblik.installation.handle import Desk
from oblik.month_close.agreements import agreements, answers_book
from oblik.month_close.blockers import blockers, too_early
from oblik.month_close.figures import Figures, month_figures
from oblik.rules.time.days import days_of, moment_of
from oblik.tables.ledger import Situation
from oblik_schemas.facts import Close
from oblik_schemas.fields import Text
from oblik_schemas.months import Agreement, Answer, Reply

_TEXT = TypeAdapter[str](Text)
_SHOWN_BLOCKERS = 5


def order_close(desk: Desk, month: str, author: str, reason: str = "", force: bool = False) -> int:
    """Returns the run's number once the order is stored; the run follows."""
    return _order(desk, month, 1, author, reason, force)


def order_rerun(desk: Desk, month: str, author: str, reason: str, force: bool = False, run: int | None = None) -> int:
    """With `run`, an order that is sent twice cannot make two runs."""
    latest = desk.situation().calendar.runs.get(month)
    if latest is None:
        raise Refused(f"{month} is not closed, so there is nothing to re-run")
    if not reason.strip():
        raise Refused("a re-run needs a reason")
    return _order(desk, month, run or latest + 1, author, reason, force)


def figures_to_agree(desk: Desk, now: Situation, month: str, rationed: bool = False) -> Figures:
    if month not in now.months or not now.operational(days_of(month)[-1]):
        raise Refused(f"there are no volumes of {month} to agree until its last day has been settled here")
    return month_figures(desk.view, now, month, rationed)


def list_agreements(desk: Desk, month: str, rationed: bool = False) -> dict[str, Agreement]:
    """By supplier."""
    return agreements(desk.view, figures_to_agree(desk, desk.situation(), month, rationed).run)


def answer(desk: Desk, month: str, supplier: str, reply: Reply, author: str, rationed: bool = False) -> Agreement:
    """Agree or object. A later answer takes the place of an earlier one, which stays among the facts."""
    if reply.verdict == "objected" and not reply.comment:
        raise Refused("an objection needs a comment that says what is wrong")
    standing = list_agreements(desk, month, rationed).get(supplier)
    if standing is None:
        raise Refused(f"{supplier} has no volumes in {month}")
    if reply.figures != standing.figures:
        raise Refused(f"the volumes of {supplier} are now the figures {standing.figures}; read them and answer again")
    if standing.answer and standing.answer.model_dump(include=set(Reply.model_fields)) == reply.model_dump():
        return standing
    given = Answer(**reply.model_dump(), author=author, at=moment_of(desk.clock.now()))
    desk.write(answers_book(month), {supplier: given}, author, reply.comment)
    desk.wait_for_ledger()
    return standing.model_copy(update={"state": reply.verdict, "answer": given})


def _order(desk: Desk, month: str, run: int, author: str, reason: str, force: bool) -> int:
    now, reason = desk.situation(), _TEXT.validate_python(reason)
    if cause := too_early(now, month):
        raise Refused(cause)
    if month in (now.calendar.running, now.calendar.reopened):
        raise Refused(f"a run of {month} is being made now")
    if run != (following := now.calendar.runs.get(month, 0) + 1):
        closed = f"{month} is closed already; order a re-run to apply later facts"
        raise Refused(closed if run == 1 else f"the next run of {month} is {following}, not {run}")
    if found := blockers(desk.view, now, month):
        if not force:
            more = f"; and {len(found) - _SHOWN_BLOCKERS} more" if len(found) > _SHOWN_BLOCKERS else ""
            raise Refused(f"{month} is blocked: {'; '.join(found[:_SHOWN_BLOCKERS])}{more}. Mend that, or force it")
        if not reason:
            raise Refused("forcing a run past its blockers needs a reason")
        reason += f" (forced past blockers: {len(found)})"
    desk.append([Close(at=desk.clock.now(), author=author, reason=reason, month=month, run=run)])
    return run
