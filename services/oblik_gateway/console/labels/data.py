"""The names of files and what became of them."""

from oblik_schemas.phrases import labels

PROBLEM = labels(
    "problem",
    {
        "deliveries": "Failed deliveries",
        "rejected": "Rejected rows",
        "waiting": "Waiting for a site",
        "dead": "Dead letters",
    },
)
NO_PROBLEM = labels(
    "no-problem",
    {
        "deliveries": "No webhook or e-mail is stuck.",
        "rejected": "Every row that was sent is accepted.",
        "waiting": "All data name a known site.",
        "dead": "The services have applied every message.",
    },
)
KIND = labels(
    "kind",
    {
        "readings": "readings",
        "parties": "parties",
        "sites": "sites",
        "points": "points",
        "switches": "switches",
        "defaults": "defaults",
        "volumes": "certified volumes",
        "coefficients": "loss coefficients",
        "declarations": "declarations",
        "incentive": "incentive coefficients",
        "prices": "day-ahead prices",
        "acceptances": "acceptances",
        "excuses": "excused days",
        "confirmations": "confirmations of moves",
        "registers": "register readings",
        "outages": "outages",
        "forecast": "delivery forecast",
        "declared-losses": "declared losses",
        "agreed-k": "agreed K",
        "agreed-forecasts": "agreed forecasts",
    },
)
RECEIPT = labels(
    "receipt",
    {"read": "Read", "duplicate": "Duplicate", "unreadable": "Unreadable", "ignored": "Ignored", "undone": "Undone"},
)
WAY = labels("way", {"upload": "upload", "import": "the import command", "folder": "folder", "mail": "mail"})
UNDERSTOOD = labels(
    "understood",
    {
        "comma": "comma",
        "semicolon": "semicolon",
        "tab": "tab",
        "bar": "bar",
        "start": "start",
        "end": "end",
        "format": "format",
        "encoding": "encoding",
        "delimiter": "delimiter",
        "layout": "layout",
        "header": "header",
        "columns": "columns",
        "stamp": "a time marks the",
        "point": "point",
        "day": "day",
        "sheet": "sheet",
        "maket": "maket",
        "sender": "sender",
        "sender's code": "sender's code",
        "a row for each day": "a row for each day",
        "a column for each day": "a column for each day",
        "a row for each numbered hour": "a row for each numbered hour",
        "a row for each time": "a row for each time",
        "table": "table",
        "workbook": "workbook",
    },
)
