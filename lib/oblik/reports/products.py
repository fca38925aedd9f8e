"""Which duties give reports, how each is gathered and laid out, and when it is issued again."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from oblik.plan.computing import inputs_digest
from oblik.queries.declarations import declarations
from oblik.reports.drafts import Drafts
from oblik.reports.forms import daily as forms_daily
from oblik.reports.forms import lists as forms_lists
from oblik.reports.forms import monthly as forms_monthly
from oblik.reports.forms import plan as forms_plan
from oblik.reports.forms.paper import Paper, Sheets
from oblik.reports.gather import ahead as gather_ahead
from oblik.reports.gather import daily as gather_daily
from oblik.reports.gather import monthly as gather_monthly
from oblik.reports.gather.source import Source
from oblik.reports.schedule import HOUR, DutySlot
from oblik.rules.time.duties import ten_days

RUN = "run-"


def _once(source: Source, slot: DutySlot) -> str:
    return ""


def _last_call(source: Source, slot: DutySlot) -> str:
    """It is gathered again in the last hour, for what has come since."""
    return "last-call" if source.at >= slot.due_at - HOUR else "first"


def _each_run(source: Source, slot: DutySlot) -> str:
    run = source.situation.calendar.runs.get(slot.month)
    return f"{RUN}{run}" if run else f"{RUN}0-{_last_call(source, slot)}"


def _only_runs(source: Source, slot: DutySlot) -> str | None:
    return _each_run(source, slot) if slot.month in source.situation.calendar.runs else None


def _each_input(source: Source, slot: DutySlot) -> str:
    return inputs_digest(source.view, slot.month)


def _each_declaration(source: Source, slot: DutySlot) -> str:
    entries = "".join(entry.model_dump_json() for entry in declarations(source.view, source.situation, slot.month))
    return hashlib.sha256(entries.encode()).hexdigest()[:16]


def _whole(slot: DutySlot) -> list[DutySlot]:
    return [slot]


def _day_by_day(slot: DutySlot) -> list[DutySlot]:
    return [replace(slot, period=str(day)) for day in ten_days(date.fromisoformat(slot.period))]


class Product(NamedTuple):
    gather: Callable[[Source, DutySlot, Drafts], None]
    form: Callable[[Paper], Sheets]
    # When this changes, the duty is gathered again; None is not yet.
    basis: Callable[[Source, DutySlot], str | None] = _once
    # What `gather` is called with. Other work may come between two parts, and only one is in memory.
    parts: Callable[[DutySlot], list[DutySlot]] = _whole


PRODUCTS = {
    "missing-data": Product(gather_daily.missing_data, forms_daily.missing_data),
    "substitutions": Product(gather_daily.substitutions, forms_daily.substitutions),
    "daily-graph": Product(gather_daily.daily_graph, forms_daily.daily_graph, _last_call),
    "daily-balance": Product(gather_daily.daily_balance, forms_daily.daily_balance, _last_call),
    "ten-day": Product(gather_daily.day_of_ten, forms_daily.ten_day, parts=_day_by_day),
    "corrections": Product(gather_daily.corrections, forms_daily.corrections, _each_run),
    "plan": Product(gather_ahead.plan, forms_plan.plan, _each_input),
    "group-a-list": Product(gather_ahead.group_a_list, forms_lists.group_a_list),
    "group-a-changes": Product(gather_ahead.group_a_list, forms_lists.group_a_list),
    "declarations": Product(gather_ahead.declarations, forms_lists.declarations, _each_declaration),
    "declared-losses": Product(gather_ahead.declared_losses, forms_lists.declared_losses, _each_input),
    "share-announced": Product(gather_ahead.share, forms_lists.share),
    "share": Product(gather_ahead.share, forms_lists.share),
    "physical-balance": Product(gather_monthly.physical_balance, forms_monthly.physical_balance, _each_run),
    "b-profile": Product(gather_monthly.b_profile, forms_monthly.b_profile, _each_run),
    "site-volumes": Product(gather_monthly.site_volumes, forms_monthly.site_volumes, _each_run),
    "supplier-month": Product(gather_monthly.supplier_month, forms_monthly.supplier_month, _each_run),
    "volumes-and-losses": Product(gather_monthly.volumes_and_losses, forms_monthly.volumes_and_losses, _each_run),
    "hourly-set": Product(gather_monthly.hourly_set, forms_monthly.hourly_set, _each_run),
    "actual-a-list": Product(gather_monthly.actual_a_list, forms_monthly.actual_a_list, _each_run),
    "plan-actual": Product(gather_monthly.plan_actual, forms_plan.plan_actual, _only_runs),
}
