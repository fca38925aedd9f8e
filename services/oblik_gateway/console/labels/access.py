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
        "supplier/forecast": "Forecast",
        "supplier/month": "Month",
        "supplier/consumers": "Consumers",
        "supplier/declarations": "Declarations",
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
        "403": "Your role does not allow this page or action.",
        "404": "There is no such page, site or report.",
        "413": "The console takes up to 64 MiB. Split the file, or use oblik import.",
        "503": "Try again in a few seconds. It is safe to repeat an action.",
        "forged": "Nothing was changed. Go back, reload the page, and send the form again.",
        "busy": "Reload the page in a minute.",
        "not-configured": "The operator has yet to set it up.",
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
RIGHTS = labels(
    "rights",
    {
        "viewer": "reads everything",
        "operator": "reads and changes everything",
        "supplier": "sees only its own data",
        "metering": "sends readings",
    },
)
ACCOUNT = labels(
    "account", {"invited": "invited", "expired": "link expired", "active": "active", "disabled": "disabled"}
)
DECLARATION = labels("declaration", {"in-time": "in time", "late": "late", "correction": "correction"})
ACTIVITY = labels(
    "activity",
    {
        "rows": "Sent data",
        "files": "Sent files",
        "undone": "Undid data",
        "settings": "Changed the settings",
        "close": "Closed the month",
        "re-run": "Re-ran the month",
        "retry-letters": "Retried dead letters",
        "discard-letters": "Discarded dead letters",
        "rejected-removed": "Cleared rejected rows",
        "password": "Set a password",
        "plan-inputs": "Entered inputs of a plan",
        "answer": "Answered a month's volumes",
        "delivery-order": "Retried or skipped a delivery",
        "token-issued": "Issued a token",
        "token-revoked": "Revoked a token",
        "subscribed": "Added a subscription",
        "unsubscribed": "Removed a subscription",
        "alerts-decided": "Accepted or reopened alerts",
        "entries": "Changed records",
        "person-invited": "Invited a person",
        "person-reset": "Gave a person a new link",
        "person-disabled": "Disabled a person",
    },
)
