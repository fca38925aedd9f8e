"""The figures of the reports that prepare a month."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

from oblik.plan.computing import compute_plan, plan_inputs
from oblik.queries import declarations as declared
from oblik.queries.shares import month_shares
from oblik.queries.sites import outlooks
from oblik.reports.drafts import Drafts
from oblik.reports.editions import read_edition, report_content, report_ids
from oblik.reports.gather.source import NotYet, Source
from oblik.reports.schedule import DutySlot
from oblik.rules.arithmetic import rounded, to_wh
from oblik.rules.daily.shares import UNALLOCATED
from oblik.rules.groups.dossier import Dossier
from oblik.rules.plan.declared_losses import estimated_losses, inflow_days
from oblik.rules.time.days import add_months, days_of
from oblik.runtime.transaction import slices
from oblik.tables.balances import day_balance
from oblik.tables.registry import DOSSIERS, STANDINGS, TRACKED
from oblik.tables.runs import k_month
from oblik_schemas.phrases import message

# A site, its group, and if it moves, the group that it leaves and why.
Placed = tuple[str, str, str | None, str | None]


def plan(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    whole = compute_plan(source.view, source.situation, plan_inputs(source.view, slot.month))
    drafts.of("operator").facts["plan"] = whole.model_dump(mode="json")
    for line in whole.suppliers:
        drafts.of("supplier", line.supplier)
    for supplier in (party for role, party in drafts if role == "supplier"):
        lines = [line for line in whole.suppliers if line.supplier == supplier]
        flags = [flag for flag in whole.flags if flag.supplier in ("", supplier)]
        part = whole.model_copy(update={"suppliers": lines, "flags": flags})
        drafts.of("supplier", supplier).facts["plan"] = part.model_dump(mode="json")


def group_a_list(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    """The operator's copy has a notice for each consumer that has a change to be told of."""
    view, situation = source.view, source.situation
    month = slot.month
    decided = situation.operational(days_of(add_months(month, -1))[-1])
    listed = _listed(source, month) if slot.kind == "group-a-changes" else None
    rows = defaultdict(list)
    notices = []
    for batch in slices(sorted(_decided(source, month) if decided else _expected(source, month))):
        dossiers = view.many(DOSSIERS, (site for site, *_ in batch))
        for site, group, before, reason in batch:
            was = None if listed is None or listed.get(site, "b") == group else listed.get(site, "b")
            if (group != "b" or before or was) and site in dossiers:
                for first, last, supplier, consumer, edrpou in _holders(source, dossiers[site], month):
                    row = (site, consumer, edrpou, first, last, group, before, reason, was)
                    rows[supplier].append(row)
                    if before if listed is None else was:
                        notices.append(row)
    for supplier, supplier_rows in rows.items():
        drafts.of("supplier", supplier).add("sites", supplier_rows)
    if notices:
        drafts.of("operator").add("sites", notices)
    for draft in drafts.values():
        draft.facts = {"expected": not decided, "compared": listed is not None}


def share(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    applied = source.situation.settings.share_list
    listed = "25th" if slot.kind == "share-announced" else applied
    for supplier, periods in month_shares(source.view, source.situation, slot.month, listed).items():
        if supplier != UNALLOCATED:
            draft = drafts.of("supplier", supplier)
            rows = ((p.first_day, p.last_day, p.basis, p.share.numerator, p.share.denominator) for p in periods)
            draft.add("periods", rows)
            draft.facts = {"list": listed, "restated": listed != applied}


def declarations(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    for entry in declared.declarations(source.view, source.situation, slot.month):
        row = (entry.supplier, entry.state, entry.registered_on, entry.group_a_wh, entry.group_b_wh)
        for draft in (drafts.of("supplier", entry.supplier), drafts.of("operator")):
            draft.add("declarations", [row])


def declared_losses(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    """As the operator states them; else from its forecast of useful delivery; else from this month's inflow."""
    month = slot.month
    inputs = plan_inputs(source.view, month)
    draft = drafts.of("administrator")
    if inputs.declared_losses:
        draft.facts = {"basis": "stated", "wh": to_wh(inputs.declared_losses.kwh)}
        return
    days = filter(source.situation.operational, inflow_days(month, source.situation.law.terms(month)))
    balances = [balance for day in days if (balance := day_balance(source.view, day)) and balance.inflow.measured]
    # With no coefficient for the month itself, the one in use now stands in.
    k = k_month(source.view, month) or Fraction(*balances[-1].k_month if balances else (0, 1))
    delivery_wh = to_wh(inputs.forecast.kwh) if inputs.forecast else None
    losses = estimated_losses(month, k, delivery_wh, [sum(balance.inflow.wh) for balance in balances])
    if losses is None:
        raise NotYet(
            message(
                "losses-not-estimable",
                "losses in {month} cannot be estimated: send them as declared-losses, or load k_month",
                month=month,
            )
        )
    draft.facts = {"basis": losses.basis, "wh": losses.wh, "base_wh": losses.base_wh, "k": [rounded(k * 10**9), 10**9]}


def _holders(source: Source, dossier: Dossier, month: str) -> Iterator[tuple[int, int, str, str, str]]:
    """The first and last day of each stretch with one supplier and one consumer, and who they are."""
    for first, last, supplier in source.situation.last_resort.spans(dossier.spans(month), month):
        periods = dossier.periods_in(month, first, last)
        for (consumer, edrpou), alike in groupby(periods, lambda period: (period[2].consumer, period[2].edrpou)):
            same = list(alike)
            yield same[0][0], same[-1][1], supplier, consumer, edrpou


def _decided(source: Source, month: str) -> Iterator[Placed]:
    for site, standing in source.view.scan(STANDINGS, month):
        move = (
            standing.move if standing.move and standing.move.after == standing.group != standing.move.before else None
        )
        yield site, standing.group, move.before if move else None, move.reason if move else None


def _expected(source: Source, month: str) -> Iterator[Placed]:
    for sites in slices(source.view.keys(TRACKED)):
        for outlook in outlooks(source.view, source.situation, sites, add_months(month, -1)):
            moves = outlook.next_group != outlook.group
            yield (
                outlook.site,
                outlook.next_group,
                outlook.group if moves else None,
                outlook.next_reason if moves else None,
            )


def _listed(source: Source, month: str) -> dict[str, str] | None:
    """Each site's group in the lists of the 23rd, if there were any."""
    editions = (read_edition(source.view, report) for report in report_ids(source.view, None, month, "group-a-list"))
    contents = (
        report_content(source.view, edition) for edition in editions if edition and edition.recipient == "supplier"
    )
    return {row["site"]: row["group"] for content in contents for row in content["tables"]["sites"]} or None
