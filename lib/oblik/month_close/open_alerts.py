"""A month's worklist with its losses judged, and accepting its items."""

from collections import defaultdict
from contextlib import suppress

import msgspec

from oblik.installation.errors import Refused
from oblik.installation.handle import Installation, records
from oblik.month_close.figures import Busy, month_figures
from oblik.queries.worklist import Selection, Worklist, digest, worklist
from oblik.rules.time.days import days_of, moment_of
from oblik.runtime.store import View
from oblik.runtime.transaction import slices
from oblik.tables.checks import ACCEPTED, Accepted, Spell
from oblik.tables.ledger import BOOKS, Situation
from oblik_schemas.alerts import AlertOrder
from oblik_schemas.phrases import message

# A later day of an accepted fault may have this many times as much at stake as its worst day so far.
_ONWARD_TIMES = 2


def month_worklist(view: View, situation: Situation, month: str, rate_limited: bool = False) -> Worklist:
    """Once the month is over, its losses are judged. Until the close that takes a draft, which reads every site."""
    run = None
    if situation.operational(days_of(month)[-1]) and month in situation.months:
        with suppress(Busy):
            run = month_figures(view, situation, month, rate_limited).run
    return worklist(view, situation, month, run)


def chosen(spells: list[Spell], order: AlertOrder) -> list[Spell]:
    """The items that an order names. It is refused unless it names some, and each id stands as it was read."""
    if not (order.ids or order.metering_operator or order.code):
        raise Refused(
            message("alerts-not-named", "name the alerts by their ids, their metering operator or their code")
        )
    if order.ids:
        by_id = {digest([spell]): spell for spell in spells}
        if not by_id.keys() >= set(order.ids):
            raise alerts_changed()
        spells = [by_id[item] for item in dict.fromkeys(order.ids)]
    if found := Selection(order.code or "", order.metering_operator or "", order.first, order.last).of(spells):
        return found
    raise Refused(message("no-such-alerts", "no alert matches that"))


def alerts_changed() -> Refused:
    return Refused(message("alerts-changed", "the alert has changed or ended since it was read; read the list again"))


def accept(installation: Installation, spells: list[Spell], author: str, reason: str, onward: bool = False) -> None:
    """Record what was seen on each day, so that the acceptance hides nothing else."""
    word = Accepted(seen=0, stake_wh=0, author=author, at=moment_of(installation.clock.now()), reason=reason)
    entries: dict[str, dict[str, Accepted | None]] = defaultdict(dict)
    for spell in spells if onward else ():
        limit_wh = _ONWARD_TIMES * max(doubt.suspicion.stake_wh for doubt in spell.doubts)
        later = word.model_copy(update={"stake_wh": limit_wh, "since": spell.doubts[-1].day})
        month = spell.doubts[0].month
        keys = _later_keys(spell)
        taken = installation.view.many(BOOKS, keys, ACCEPTED + month)
        entries[month] |= {key: later for key in keys if key not in taken}
    for spell in spells:
        for doubt in spell.doubts:
            figures = {"seen": doubt.suspicion.seen, "stake_wh": doubt.suspicion.stake_wh}
            entries[doubt.month][doubt.key] = word.model_copy(update=figures)
    _write(installation, entries, author, reason)


def take_back(installation: Installation, spells: list[Spell], author: str, reason: str) -> None:
    """Open accepted items again, and the days to come that were accepted with them."""
    entries: dict[str, dict[str, Accepted | None]] = defaultdict(dict)
    for spell in spells:
        last = spell.doubts[-1]
        entries[last.month] |= dict.fromkeys(doubt.key for doubt in spell.doubts)
        for key, text in installation.view.many(BOOKS, _later_keys(spell), ACCEPTED + last.month).items():
            since = Accepted.model_validate_json(text).since
            if since and last.day and since <= last.day:
                entries[last.month][key] = None
    _write(installation, entries, author, reason)


def _later_keys(spell: Spell) -> list[str]:
    last = spell.doubts[-1]
    later = days_of(last.month)[last.day.day :] if last.day else ()
    return [msgspec.structs.replace(last, day=day).key for day in later]


def _write(
    installation: Installation, entries: dict[str, dict[str, Accepted | None]], author: str, reason: str
) -> None:
    at = installation.clock.now()
    installation.append(
        records(ACCEPTED + month, dict(batch), at, author, reason)
        for month, by_key in entries.items()
        for batch in slices(list(by_key.items()), 500)
    )
    installation.wait_for_ledger()
