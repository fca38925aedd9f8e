"""The words of explanations, by code."""

from oblik.i18n.translation import in_both_languages
from oblik_schemas.months import Words
from oblik_schemas.phrases import Phrase, labels

_TEXTS = labels(
    "explanation",
    {
        "inflow": "Inflow to the grid",
        "k_month": "Last year's loss ratio for the month",
        "k_day": "The day's correction of losses",
        "grid_a": "Group a of the whole grid",
        "grid_a1": "Group a without hourly data, of the whole grid",
        "share": "The supplier's share of group b",
        "bought": "Bought from local generators",
        "hourly_sites": "The supplier's sites with a graph",
        "substituted_sites": "Of them, with substituted hours that day",
        "computed_losses": "Computed losses",
        "residual": "Residual graph",
        "residual_before": "The residual of the day's earlier hours",
        "b_before": "Group b of the earlier hours, as rounded",
        "b_day": "The average days of its sites in group b",
        "hour": "The hour's number",
        "hours": "Hours in the day",
        "sites_a": "The own graphs of its sites in group a",
        "sites_a1": "The profiles of its sites without hourly data",
        "a": "Group a",
        "a1": "Group a without usable hourly data",
        "b": "Group b, in whole kWh",
        "total": "The supplier's total",
        "wholesale": "To buy on the wholesale market",
        "a_daily": "The daily graphs of its reliable sites",
        "a_adjustment": "Their differences from the certified volumes, each spread by the site's own hours",
        "adjustment": "Which hours take those differences first",
        "a1_out": "The measured export of its unreliable sites, which is not profiled",
        "a1_month": "The month's volumes of its unreliable sites",
        "profile": "The profile of unreliable sites",
        "profile_weight": "The hour's weight in that profile",
        "estimated_sites": "Its sites with no certified volume",
        "b_weight": "The hour's weight for group b",
        "volume": "Volumes of group b supplied on days {first}–{last}",
        "weights": "The weights of all hours of days {first}–{last}",
        "weights_before": "The weights of the earlier hours of days {first}–{last}",
        "b_part": "This hour's part of the volumes of days {first}–{last}",
        "b_exact": "Group b before rounding",
        "b_exact_before": "The same for the month's earlier hours",
        "total_month": "The supplier's total for the month",
        "bought_month": "Bought from local generators in the month",
        "wholesale_month": "The month's wholesale purchase",
        "substituted-first": "the substituted ones",
        "like-days": "the mean of the same weekday in earlier weeks",
        "adjusted-days": "like days, adjusted to the recent level",
        "recent-day": "the latest day that has this hour",
        "backup": "measured by the backup meter",
        "boundary-losses": "losses between the meter and the boundary",
        "outage": "the usual value, for the part of the hour that had power",
        "register": "the registers' difference, less the measured hours",
        "average": "the average day, spread by the inflow",
        "profile-inflow": "a profile that follows the inflow",
        "profile-incentive": "the incentive profile",
        "profile-day-night": "the day and night profile",
    },
)
# What a formula calls them.
_TERMS = labels(
    "term",
    {
        "inflow": "inflow",
        "k_month": "the month's coefficient",
        "k_day": "the day's coefficient",
        "grid_a": "the grid's group a",
        "grid_a1": "the grid's profiled group a",
        "share": "share",
        "bought": "bought locally",
        "computed_losses": "computed losses",
        "residual": "residual",
        "residual_before": "earlier hours' residual",
        "b_before": "earlier hours' group b",
        "b_day": "the day's group b",
        "hour": "the hour's number",
        "hours": "hours in the day",
        "sites_a": "the sum of the sites' graphs",
        "sites_a1": "the sum of the sites' profiles",
        "a": "group a",
        "a1": "profiled group a",
        "b": "group b",
        "total": "total",
        "a1_out": "measured export",
        "a_daily": "daily graphs",
        "a_adjustment": "adjustment to the volumes",
        "b_weight": "the hour's weight",
        "volume": "volume of days {first}–{last}",
        "weights": "all hours' weight",
        "weights_before": "earlier hours' weight",
        "b_part": "part of days {first}–{last}",
        "b_exact": "unrounded group b",
        "b_exact_before": "earlier hours' unrounded group b",
        "total_month": "the month's total",
        "bought_month": "bought locally in the month",
    },
)


def words(code: str) -> Words:
    return in_both_languages(_text(_TEXTS, code))


def choice_name(value: str) -> str:
    """The words for an input that is no number: a profile, or a way of adjusting."""
    return _TEXTS.get(f"profile-{value}") or _text(_TEXTS, value)


def short_name(code: str) -> str:
    return _text(_TERMS, code)


def _text(texts: dict[str, Phrase], code: str) -> str:
    """A code may end in the days that it is for, as `volume_1_31` does."""
    if code in texts:
        return texts[code]
    name, *days = code.rsplit("_", 2)
    return texts[name].filled(first=days[0], last=days[1]) if name in texts and len(days) == 2 else code
