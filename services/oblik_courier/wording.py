"""The subjects and texts of letters, in Ukrainian."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from oblik.i18n.document_words import month_name
from oblik.i18n.notice_words import GROUPS, METHODS, MOVE_REASONS, SUBSTITUTION_REASONS
from oblik.rules.arithmetic import to_kwh
from oblik_schemas.events import MoveEvent, SubstitutionEvent
from oblik_schemas.reports import Report, ReportFile

SUBSTITUTION_STATES = {"issued": "дані заміщено", "updated": "заміщення змінено", "withdrawn": "заміщення скасовано"}
MOVE_STATES = {"awaiting-confirmation": "чекає на підтвердження", "made": "переведено", "withdrawn": "скасовано"}
TITLES = {
    "missing-data": "Звіт про неотримані дані",
    "substitutions": "Повідомлення про заміщення даних",
    "daily-graph": "Добовий графік постачальника",
    "daily-balance": "Добові надходження, втрати та графіки",
    "ten-day": "Декадний звіт",
    "corrections": "Коригування заміщених даних",
    "plan": "Планові обсяги розподілу",
    "plan-actual": "Планові та фактичні обсяги розподілу",
    "group-a-list": "Перелік площадок групи «а»",
    "group-a-changes": "Перелік площадок групи «а» зі змінами",
    "actual-a-list": "Фактичний перелік площадок групи «а»",
    "declarations": "Заявлені обсяги постачальників",
    "declared-losses": "Заявлені втрати",
    "share-announced": "Оголошена частка в групі «б»",
    "share": "Застосована частка в групі «б»",
    "physical-balance": "Фізичний баланс",
    "b-profile": "Профіль і добові частки групи «б»",
    "site-volumes": "Фактичні обсяги за площадками",
    "supplier-month": "Місячні обсяги постачальника на погодження",
    "volumes-and-losses": "Фактичні обсяги та втрати",
    "hourly-set": "Погодинні обсяги мережі",
}


def digest(operator: str, notices: Sequence[SubstitutionEvent | MoveEvent]) -> tuple[str, str]:
    """Of several versions of a notice, only the highest is worded."""
    ordered = sorted(notices, key=lambda notice: notice.version)
    substitutions = {(own.day, own.site): own for own in ordered if isinstance(own, SubstitutionEvent)}
    moves = {(own.month, own.site): own for own in ordered if isinstance(own, MoveEvent)}
    sections = {
        "Заміщення даних": [_substitution(own) for _, own in sorted(substitutions.items())],
        "Зміна групи": [_move(own) for _, own in sorted(moves.items())],
    }
    counts = ", ".join(f"{title.lower()} ({len(entries)})" for title, entries in sections.items() if entries)
    parts = [part for title, entries in sections.items() if entries for part in (title.upper(), *entries)]
    return f"{operator}: {counts}", _text(operator, f"Повідомлення для постачальника {notices[0].supplier}.", *parts)


def report_letter(
    operator: str, report: Report, attached: Iterable[str], left_out: list[ReportFile]
) -> tuple[str, str]:
    period = month_name(report.period) if len(report.period) == 7 else ".".join(reversed(report.period.split("-")))
    heading = f"{TITLES.get(report.kind, report.title)}, {period}" + (
        f", редакція {report.edition}" if report.edition > 1 else ""
    )
    parts = [
        f"{heading}." + (f"\nОдержувач: {report.party}." if report.party else ""),
        "Ця редакція замінює попередні." if report.edition > 1 else "",
        _listed("У вкладенні:", attached),
        _listed("Завеликі для пошти; їх можна отримати в консолі або через API:", (file.path for file in left_out)),
    ]
    return f"{operator}: {heading}", _text(operator, *parts)


def other_letter(operator: str, event: str) -> tuple[str, str]:
    """For a type of event that a later release publishes."""
    return f"{operator}: повідомлення", _text(operator, event)


def _substitution(notice: SubstitutionEvent) -> str:
    state = SUBSTITUTION_STATES[notice.state]
    reason = "" if notice.state == "withdrawn" else f" ({SUBSTITUTION_REASONS[notice.reason]})"
    by_method = defaultdict(list)
    for hour in notice.hours:
        by_method[METHODS.get(hour.method, hour.method)].append(f"{hour.hour}: {to_kwh(hour.wh).replace('.', ',')}")
    lines = [f"Площадка {notice.site}, {notice.day:%d.%m.%Y}, версія {notice.version}: {state}{reason}."]
    lines += [f"  {method.capitalize()} (година: кВт·год): {'; '.join(own)}" for method, own in by_method.items()]
    if notice.large_correction:
        lines.append("  Запізнілі дані суттєво змінили добовий обсяг (пункт 13 додатка до Порядку).")
    return "\n".join(lines)


def _move(move: MoveEvent) -> str:
    groups = f"з групи {GROUPS[move.before]} до групи {GROUPS[move.after]}"
    since = f"з 01.{move.month[5:]}.{move.month[:4]}"
    return f"Площадка {move.site}, {since}, {groups}: {MOVE_STATES[move.state]} ({MOVE_REASONS[move.reason]})."


def _listed(heading: str, names: Iterable[str]) -> str:
    lines = [f"  {name}" for name in names]
    return "\n".join([heading, *lines]) if lines else ""


def _text(operator: str, *parts: str) -> str:
    return "\n\n".join([*filter(None, parts), f"-- \n{operator}\nЛист надіслано автоматично.\n"])
