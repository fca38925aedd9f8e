"""The figures of the reports that prepare a month."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from oblik.plan.computing import compute_plan, plan_inputs
from oblik.queries import declarations as declared
from oblik.queries.shares import month_shares
from oblik.queries.sites import outlooks
from oblik.reports.drafts import Drafts
from oblik.reports.editions import read_edition, report_content, report_ids
from oblik.reports.gather.source import NotYet, Source
from oblik.rules.arithmetic import divide, rounded, to_wh
from oblik.rules.daily.shares import UNALLOCATED
from oblik.rules.time.days import add_months, days_of
from oblik.rules.time.duties import DutySlot
from oblik.runtime.transaction import slices
from oblik.tables.balances import day_balance
from oblik.tables.ledger import coefficient
from oblik.tables.registry import DOSSIERS, STANDINGS, TRACKED
from oblik.tables.runs import ACTUAL_LOSSES

# A site, its group, and if it moves, the group that it leaves and why.
Placed = tuple[str, str, str | None, str | None]


def plan(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    whole = compute_plan(source.view, source.situation, plan_inputs(source.view, slot.month))
    drafts.of("operator").facts["plan"] = whole.model_dump(mode="json")
    for own in whole.suppliers:
        drafts.of("supplier", own.supplier)
    for supplier in (party for role, party in drafts if role == "supplier"):
        lines = [own for own in whole.suppliers if own.supplier == supplier]
        flags = [flag for flag in whole.flags if flag.supplier in ("", supplier)]
        part = whole.model_copy(update={"suppliers": lines, "flags": flags})
        drafts.of("supplier", supplier).facts["plan"] = part.model_dump(mode="json")


def group_a_list(source: Source, slot: DutySlot, drafts: Drafts) -> None:
    """The operator's copy has a notice for each consumer that has a change to be told of."""
    view, situation, month = source.view, source.situation, slot.month
    decided = situation.operational(days_of(add_months(month, -1))[-1])
    listed = _listed(source, month) if slot.kind == "group-a-changes" else None
    rows, notices = defaultdict(list), []
    for batch in slices(sorted(_decided(source, month) if decided else _expected(source, month))):
        dossiers = view.many(DOSSIERS, (site for site, *_ in batch))
        for site, group, before, reason in batch:
            was = None if listed is None or listed.get(site, "b") == group else listed.get(site, "b")
            if (group != "b" or before or was) and (contract := dossiers[site].contract):
                for first, last, supplier in situation.last_resort.spans(dossiers[site].spans(month), month):
                    row = (site, contract.consumer, contract.edrpou, first, last, group, before, reason, was)
                    rows[supplier].append(row)
                    notices += [row] * bool(before if listed is None else was)
    for supplier, own in rows.items():
        drafts.of("supplier", supplier).add("sites", own)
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
    inputs, month, draft = plan_inputs(source.view, slot.month), slot.month, drafts.of("administrator")
    if inputs.declared_losses:
        draft.facts = {"basis": "stated", "wh": to_wh(inputs.declared_losses.kwh)}
        return
    days = filter(source.situation.operational, days_of(add_months(month, -1))[:24])
    balances = [own for day in days if (own := day_balance(source.view, day)) and own.inflow.measured]
    k = _loss_ratio(source, month) or Fraction(*balances[-1].k_month if balances else (0, 1))
    if not 0 < k < 1 or not (balances or inputs.forecast):
        raise NotYet(f"losses in {month} cannot be estimated: send them as declared-losses, or load k_month")
    if inputs.forecast:
        basis, base_wh, factor = "forecast", to_wh(inputs.forecast.kwh), k / (1 - k)
    else:
        inflow_wh = sum(sum(own.inflow.wh) for own in balances)
        basis, base_wh, factor = "inflow", divide(inflow_wh * len(days_of(month)), len(balances)), k
    wh = 1000 * max(0, rounded(base_wh * factor / 1000))
    draft.facts = {"basis": basis, "wh": wh, "base_wh": base_wh, "k": [rounded(k * 10**9), 10**9]}


def _loss_ratio(source: Source, month: str) -> Fraction | None:
    if (stated := coefficient(source.view, month)) is not None:
        return Fraction(stated)
    actual = source.view.get(ACTUAL_LOSSES, add_months(month, -12))
    return Fraction(*actual) if actual and actual[1] else None


def _decided(source: Source, month: str) -> Iterator[Placed]:
    for site, standing in source.view.scan(STANDINGS, month):
        move = (
            standing.move if standing.move and standing.move.after == standing.group != standing.move.before else None
        )
        yield site, standing.group, move.before if move else None, move.reason if move else None


def _expected(source: Source, month: str) -> Iterator[Placed]:
    for sites in slices(source.view.keys(TRACKED)):
        for own in outlooks(source.view, source.situation, sites, add_months(month, -1)):
            moves = own.next_group != own.group
            yield own.site, own.next_group, own.group if moves else None, own.next_reason if moves else None


def _listed(source: Source, month: str) -> dict[str, str] | None:
    """Each site's group in the lists of the 23rd, if there were any."""
    editions = (read_edition(source.view, own) for own in report_ids(source.view, None, month, "group-a-list"))
    contents = (report_content(source.view, own) for own in editions if own and own.recipient == "supplier")
    return {row["site"]: row["group"] for content in contents for row in content["tables"]["sites"]} or None
