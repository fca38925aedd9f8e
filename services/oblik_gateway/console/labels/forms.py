"""The names of actions and their fields."""

from oblik_schemas.phrases import labels

ACTION = labels(
    "action",
    {
        "reading": "Enter readings",
        "accept": "Accept the values",
        "excuse": "Excuse the day",
        "confirm": "Confirm the move",
        "site": "Save the site",
        "switch": "Switch the supplier",
        "volume": "Enter a volume",
        "k-month": "Set the month's coefficient",
        "k-day": "Set the day's coefficient",
        "retry": "Send the row again",
        "dismiss": "Dismiss the row",
        "dead-letters": "Retry the dead letters",
        "upload": "Upload a file",
        "close": "Close the month",
        "re-run": "Re-run the month",
        "agree": "Agree the volumes",
        "object": "Object",
        "forecast": "Set the delivery forecast",
        "declared-losses": "Declare the losses",
        "agreed-k": "Enter an agreed K",
        "agreed-forecasts": "Enter an agreed forecast",
    },
)
FIELD = labels(
    "field",
    {
        "reason": "Reason",
        "site": "Site",
        "point": "Point",
        "day": "Day",
        "month": "Month",
        "period": "Period",
        "from": "From",
        "to": "To",
        "direction": "Direction",
        "kwh": "Energy, kWh",
        "what": "What to accept",
        "withdrawn": "Take back the earlier entry",
        "act": "Act",
        "application": "The supplier's application",
        "consumer": "Consumer",
        "edrpou": "EDRPOU",
        "supplier": "Supplier",
        "group": "Group",
        "hourly_from": "Hourly metering since",
        "mandatory": "Hourly metering is mandatory",
        "category": "Category",
        "capacity_kw": "Capacity, kW",
        "voltage_class": "Voltage class",
        "metering_operator": "Metering operator",
        "parent": "Parent site",
        "pays_via_supplier": "Pays for distribution through its supplier",
        "hourly_billing": "Is billed by the hour",
        "demoted": "Was demoted before its first month",
        "coefficient": "Coefficient",
        "k": "K",
        "entry": "Entry",
        "row": "Row (JSON)",
        "service": "Service",
        "discard": "Discard them instead",
        "force": "Even past blockers",
        "run": "Run",
        "figures": "Figures",
        "accepted": "Accepted",
        "rejected": "Rejected",
    },
)
DIRECTION = labels("direction", {"in": "in", "out": "out"})
WITHHELD = labels("withheld", {"value": "values above the capacity", "late": "late data"})
MANDATORY = labels("mandatory", {"": "by capacity and volumes", "yes": "yes", "no": "no"})
CATEGORY = labels(
    "category", {"other": "non-household", "household": "household", "apartment_building": "apartment building"}
)
VOLTAGE = labels("voltage", {"1": "Class 1", "2": "Class 2"})
