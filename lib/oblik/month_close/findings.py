"""The words for what a dry run finds."""

from collections.abc import Sequence
from datetime import date

from oblik_schemas.months import Finding, Words

EXAMPLES = 10
_TEXTS = {
    "no-boundary-reading": ("{day} has no boundary reading", "{day}: немає жодного показу на межі мережі"),
    "boundary-incomplete": (
        "{day} lacks hours of the boundary point {subject}",
        "{day}: бракує годин точки на межі мережі {subject}",
    ),
    "dead-letters": (
        "the {subject} has failed on {count} messages; retry or discard its dead letters",
        "служба {subject} не опрацювала повідомлень: {count}; повторіть або відкиньте їх",
    ),
    "estimated-volumes": (
        "sites with no certified volume, estimated at {kwh} kWh in all: {count}",
        "площадок без сертифікованого обсягу, оцінених разом у {kwh} кВт·год: {count}",
    ),
    "mismatches": (
        "sites whose hourly data do not match their certified volume: {count}",
        "площадок, погодинні дані яких не збігаються із сертифікованим обсягом: {count}",
    ),
    "boundary-substituted": (
        "{day} has substituted hours of the boundary point {subject}",
        "{day}: є заміщені години точки на межі мережі {subject}",
    ),
    "loss-ratio": (
        "the losses are {actual}% of the inflow, against {expected}% last year",
        "втрати становлять {actual}% надходження, а торік було {expected}%",
    ),
    "negative-losses": (
        "the suppliers' volumes exceed the inflow by {kwh} kWh",
        "обсяги постачальників перевищують надходження на {kwh} кВт·год",
    ),
    "withheld": (
        "channel-days with data that wait to be accepted: {count}",
        "діб за каналами з даними, що чекають на підтвердження: {count}",
    ),
    "held": (
        "facts that came after the close, and wait for a re-run: {count}",
        "фактів, що надійшли після закриття й чекають на перерахунок: {count}",
    ),
    "earlier-rerun": (
        "{subject} has been re-run since this month's latest run; re-run this one too, since it builds on that",
        "{subject} перераховано після останнього розрахунку цього місяця; перерахуйте й цей, бо він залежить від того",
    ),
    "objected": ("{subject} objects: {comment}", "{subject} заперечує: {comment}"),
    "unanswered": ("{subject} has not answered", "{subject} не надав відповіді"),
    "outdated": (
        "the volumes of {subject} have changed since it answered",
        "обсяги {subject} змінилися після його відповіді",
    ),
}


def finding(
    code: str, day: date | None = None, subject: str = "", examples: Sequence[str] = (), **values: object
) -> Finding:
    en, uk = (text.format(day=day, subject=subject, **values) for text in _TEXTS[code])
    return Finding(code=code, text=Words(en=en, uk=uk), day=day, subject=subject, examples=list(examples[:EXAMPLES]))
