"""The words of alerts. An alert lasts until its cause is corrected, or the operator accepts it."""

from collections.abc import Callable

from oblik.queries.worklist import digest
from oblik.rules.arithmetic import divide, to_kwh
from oblik.rules.parameters import Terms
from oblik.tables.checks import Accepted, Doubt, Spell
from oblik_schemas.alerts import Alert, AlertAcceptance, Unit, WorkItem
from oblik_schemas.phrases import Phrase, labels, phrase

MESSAGES = labels(
    "alert message",
    {
        "negative-inflow": "The inflow is negative in some hour; computed losses are 0 there.",
        "negative-residual": "Group a and losses exceed the inflow in some hour; the residual is 0 there.",
        "no-k-month": "No loss coefficient is known for the month; computed losses are 0.",
        "unallocated": "No supplier has a volume or a declaration; the residual goes to `unallocated`.",
        "wholesale-clipped": "A wholesale purchase would be negative in some hour; it is 0 there.",
        "boundary-incomplete": "A boundary point has hours that are neither measured nor substituted; they count as 0.",
        "no-average-day": "The site has no certified volume for either of the last two months; its estimate is 0.",
        "exporter-profiled": "The site is a net exporter, and gets a consumer's profile.",
        "no-incentive": "No incentive coefficients or prices are loaded; the profile follows the inflow.",
        "children-exceed-parent": "Sub-consumers take more than their parent's meter shows.",
        "parent-cycle": "The site is in a cycle of parents; until that is corrected, none is subtracted from another.",
        "large-correction": "Late data moved the site's day by more than {percent}%; the administrator must be told.",
        "withheld-value": "An hour is above {times} times the site's capacity, and counts as empty until accepted.",
        "withheld-late": "Late data wait to be accepted.",
        "volume-overdue": "The certified volumes of last month are overdue for {count} sites in group a or a1.",
        "boundary-substituted": "Hours of the boundary point that are substituted, not measured: {seen}.",
        "boundary-zero": "The boundary point shows zero while the sites consume; about {expected} kWh were expected.",
        "boundary-low": "The boundary point shows {seen} kWh in hours for which about {expected} kWh were expected.",
        "spike": "An hour shows {seen} kWh, where at most about {expected} kWh were expected.",
        "jump": "The day shows {seen} kWh, against a usual {expected} kWh. Check the unit and the transformers' ratio.",
        "stuck-at-zero": "The meter shows zero all day, against a usual {expected} kWh.",
        "constant": "Every hour shows {seen} kWh, day after day. The channel used to vary, at {expected} kWh a day.",
        "repeated-day": "The day repeats an earlier one exactly, though the channel used to vary. Days back: {seen}.",
        "register": "The values only grow, as a register's do. They sum to {seen} kWh, against about {expected} kWh.",
        "backup-differs": "The main meter's day is {seen} kWh, but its backup's is {expected} kWh.",
        "register-differs": "The day's hours sum to {seen} kWh, but its registers give {expected} kWh.",
        "register-below-hours": "The measured hours alone are {seen} kWh, but the registers give only {expected} kWh.",
        "register-fell": "The register fell from {expected} to {seen}, and the point's digits make that no rollover.",
        "volume-unusual": "The certified volume is {seen} kWh, against about {expected} kWh by the other months.",
        "volume-above-capacity": "The certified volume is {seen} kWh, but the capacity allows at most {expected} kWh.",
        "volume-against-hours": "The certified volume is {seen} kWh, but the point's hours sum to {expected} kWh.",
        "unowned-reading": "Readings of {seen} kWh enter no figure: no contract or period of the point covers them.",
        "unowned-channel": "Readings of {seen} kWh enter no figure: the point has no `out` channel.",
        "readings-not-due": "Readings of {seen} kWh are not used: the register gives the site no hourly metering.",
        "unowned-volume": "A certified volume of {seen} kWh enters no figure: the site has no contract for its days.",
        "volume-parts-incomplete": "Parts of a volume, {seen} kWh, enter no figure: they do not cover the whole month.",
        "negative-losses": "The month's losses are negative: {seen} kWh, against about {expected} kWh expected.",
        "loss-ratio": "The month's losses are {seen}% of the inflow, against a loss ratio of {expected}% last year.",
        "share-without-sites": "The supplier has a share of {seen}%, but no site in group b.",
        "sites-without-share": "The supplier has no share, though it has sites in group b: {seen}.",
        "share-jump": "The supplier's share of group b jumps from {expected}% to {seen}%.",
        "many-bad-days": "The site's bad days this month: {seen}. More than {expected} move it out of group a.",
        "mandatory-overrides-b": "The register says group b, but hourly metering is mandatory, so the site is in a1.",
        "last-resort-overdue": "This is day {seen} of supply by the last resort; the law allows {expected} days.",
    },
)
# Of `seen` and `expected`, where they are not Wh.
_UNITS: dict[str, Unit] = {
    "boundary-substituted": "hours",
    **dict.fromkeys(("repeated-day", "many-bad-days", "last-resort-overdue"), "days"),
    **dict.fromkeys(("volume-overdue", "sites-without-share"), "sites"),
    **dict.fromkeys(("loss-ratio", "share-without-sites", "share-jump"), "millionths"),
}


def percent(millionths: int, thousandths: Callable[[int], str] = to_kwh) -> str:
    """To two decimals."""
    return thousandths(10 * divide(millionths, 100))


def alert_message(doubt: Doubt, terms: Terms, thousandths: Callable[[int], str] = to_kwh) -> Phrase:
    """`thousandths` writes a number that is given in thousandths."""
    suspicion = doubt.suspicion

    def shown(value: int) -> str:
        match _UNITS.get(suspicion.code):
            case None:
                return thousandths(value)
            case "millionths":
                return percent(value, thousandths)
        return str(value)

    return MESSAGES[suspicion.code].filled(
        seen=shown(suspicion.seen),
        expected=shown(suspicion.expected),
        count=suspicion.seen,
        percent=f"{(100 * terms.large_correction).normalize():f}",
        times=phrase("three") if terms.capacity_multiple == 3 else terms.capacity_multiple,
    )


def alert(doubt: Doubt, terms: Terms) -> Alert:
    suspicion = doubt.suspicion
    return Alert(
        code=suspicion.code,
        message=alert_message(doubt, terms),
        month=doubt.month,
        day=doubt.day,
        subject=doubt.subject,
        direction=doubt.direction,
        seen=suspicion.seen,
        expected=suspicion.expected,
        unit=_UNITS.get(suspicion.code, "Wh"),
        stake_wh=suspicion.stake_wh,
        suppliers=doubt.suppliers,
    )


def worst(spell: Spell) -> Doubt:
    """The day with the most at stake; of equal ones, the first."""
    return max(spell.doubts, key=lambda doubt: doubt.suspicion.stake_wh)


def work_item(spell: Spell, terms: Terms, accepted: Accepted | None = None) -> WorkItem:
    shown = worst(spell)
    fields = dict(alert(shown, terms)) | {
        "stake_wh": spell.stake_wh,
        "suppliers": sorted({supplier for doubt in spell.doubts for supplier in doubt.suppliers}),
    }
    return WorkItem(
        **fields,
        id=digest([spell]),
        first_day=spell.doubts[0].day,
        last_day=spell.doubts[-1].day,
        site=shown.site,
        metering_operator=shown.metering_operator,
        holds_close=spell.holds_close,
        accepted=accepted and AlertAcceptance(author=accepted.author, at=accepted.at, reason=accepted.reason),
    )
