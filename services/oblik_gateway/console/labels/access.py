"""The names of roles, pages and failures."""

from oblik_schemas.phrases import labels

ROLE = labels(
    "role", {"operator": "operator", "viewer": "viewer", "supplier": "supplier", "metering": "metering operator"}
)
RECIPIENT = labels(
    "recipient",
    {
        "supplier": "supplier",
        "metering": "metering operator",
        "administrator": "administrator",
        "transmission": "transmission operator",
        "operator": "operator",
    },
)
PARTY = labels("party", {"": "not named", "unallocated": "Unallocated"})
PAGE = labels(
    "page",
    {
        "supplier": "Day",
        "supplier/month": "Month",
        "supplier/sites": "Sites",
        "supplier/notices": "Notices",
        "supplier/agreement": "Agreement",
        "supplier/reports": "Reports",
        "supplier/plan": "Plan",
    },
)
DONE = labels("done", {"saved": "Saved.", "ordered": "The run is ordered."})
FAILURE = labels(
    "failure",
    {
        "400": "The request is not understood",
        "403": "No access",
        "404": "Not found",
        "413": "The file is too large",
        "503": "The store is unavailable",
        "forged": "The form is out of date",
        "refused": "That cannot be done now",
        "busy": "The figures are being computed",
        "not-configured": "Oblik has no settings yet",
    },
)
REMEDY = labels(
    "remedy",
    {
        "400": "Check the address: it has a day, a month or a number that cannot be.",
        "403": "Your token does not allow this page or action.",
        "404": "There is no such page, site or report.",
        "413": "The console takes up to 64 MiB. Split the file, or use oblik import.",
        "503": "Try again in a few seconds. It is safe to repeat an action.",
        "forged": "Nothing was changed. Go back, reload the page, and send the form again.",
        "busy": "Reload the page in a minute.",
        "not-configured": "Start it with oblik up --settings FILE.",
    },
)
SERVICE = labels(
    "service",
    {
        "ledger": "ledger",
        "metering": "metering",
        "registry": "registry",
        "aggregator": "aggregator",
        "balance": "balance",
        "settlement": "settlement",
        "notifier": "notifier",
    },
)
