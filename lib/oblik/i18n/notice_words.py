"""The codes of notices in Ukrainian, so that an e-mail and a report word them alike."""

from oblik.i18n.translation import ukrainian

SUBSTITUTION_REASONS = {
    "not-received": ukrainian("the data did not come"),
    "above-capacity": ukrainian("the data are above the capacity"),
    "late-data-unconfirmed": ukrainian("late data are not confirmed"),
    "too-many-bad-days": ukrainian("more days without data than are allowed"),
}
METHODS = {
    "like-days": ukrainian("by the same days of earlier weeks"),
    "adjusted-days": ukrainian("by earlier days, adjusted"),
    "recent-day": ukrainian("by the latest day with data"),
    "backup": ukrainian("by the backup meter"),
    "outage": ukrainian("by the record of outages"),
    "register": ukrainian("by the meter's registers"),
    "average": ukrainian("by the average day"),
    "profile-inflow": ukrainian("by the inflow's graph"),
    "profile-incentive": ukrainian("by the incentive coefficients"),
    "profile-day-night": ukrainian("by the day and night coefficients"),
}
MOVE_REASONS = {
    "entry": ukrainian("hourly data come without fail"),
    "return": ukrainian("data are coming again"),
    "bad-days": ukrainian("more days without data than are allowed"),
    "mismatch": ukrainian("the operational data do not match the actual"),
    "mandatory": ukrainian("hourly metering is mandatory"),
}
GROUPS = {
    "a": ukrainian("a"),
    "a1": ukrainian("a without hourly data"),
    "b": ukrainian("b"),
    "total": ukrainian("total"),
}
