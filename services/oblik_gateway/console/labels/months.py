"""The names of closes, duties, plans and compensation."""

from oblik_schemas.phrases import labels

MONTH_STATE = labels("month-state", {"open": "open", "running": "running", "closed": "closed"})
AGREEMENT = labels(
    "agreement", {"unanswered": "unanswered", "agreed": "agreed", "objected": "objected", "outdated": "outdated answer"}
)
DUTY = labels(
    "duty",
    {
        "readings": "Readings of the day",
        "missing-data": "Report of data not received",
        "substitutions": "Substitution notices",
        "daily-graph": "Supplier's daily graph",
        "daily-balance": "Daily inflow, losses and graphs",
        "ten-day": "Ten-day report",
        "plan": "Planned distribution volumes",
        "group-a-list": "List of group a, and moves",
        "declarations": "Suppliers' declared volumes",
        "declared-losses": "Declared losses",
        "share-announced": "Share of group b, as announced",
        "share": "Share of group b, as applied",
        "group-a-changes": "List of group a, with later changes",
        "corrections": "Large corrections of substituted data",
        "physical-balance": "Physical balance",
        "b-profile": "Profile and daily shares of group b",
        "site-volumes": "Actual volumes by site",
        "supplier-month": "Supplier's month, for agreement",
        "volumes-and-losses": "Actual volumes and losses",
        "agreement": "Agreement with each supplier",
        "close": "Close of the month",
        "hourly-set": "The grid's hourly volumes",
        "actual-a-list": "Actual list of group a",
        "plan-actual": "Plan against actual",
    },
)
DUTY_STATE = labels("duty-state", {"upcoming": "upcoming", "done": "done", "late": "done late", "overdue": "overdue"})
SIGNING = labels("signing", {"waiting": "to be signed", "failed": "signing failed", "signed": "signed"})
ITEM = labels(
    "item",
    {
        "contract": "contract, annex 2a",
        "annex": "Annex",
        "chapter": "chapter",
        "draft": "draft",
        "formula": "formula",
        "year": "of 2018",
    },
)
PLAN_INPUT = labels(
    "plan-input",
    {
        "forecast": "Forecast of useful delivery",
        "declared-losses": "Declared losses",
        "agreed-k": "Agreed K",
        "agreed-forecasts": "Agreed forecast",
    },
)
COMPENSATION_FILE = labels(
    "compensation-file",
    {
        "volumes": "Zone volumes",
        "zones": "Zone table",
        "sites": "Metered sites",
        "graphs": "Their graphs",
        "carry_overs": "The regulator's carry-overs",
    },
)
