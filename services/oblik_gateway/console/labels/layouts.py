"""The names of what can be marked in a layout, and of what a preview finds."""

from oblik.intake.preview import outcome
from oblik_schemas.phrases import labels

CHANGE = outcome.CHANGE_NAMES
NEWCOMER = outcome.NEWCOMER_NAMES

SETTING = labels(
    "layout setting",
    {
        "unit": "The values are in",
        "direction": "Direction",
        "autumn_hour": "In autumn the repeated hour stands",
        "spring_hour": "In spring the absent hour stands",
        "quantity": "If the values look like power or running totals",
        "minutes": "One value covers",
        "stamp": "A time marks",
        "time_zone": "The clock of the file",
        "date_from": "The month or day is taken from",
        "date_order": "03/04/2026 is",
        "decimal": "1,234 is",
    },
)
# By the setting and its value.
CHOICE = labels(
    "layout choice",
    {
        "unit kWh": "kWh",
        "unit MWh": "MWh, or thousands of kWh",
        "unit Wh": "Wh",
        "unit kW": "kW of mean power",
        "unit MW": "MW of mean power",
        "direction in": "import (A+)",
        "direction out": "export (A−)",
        "autumn_hour fifth": "fifth, in time order",
        "autumn_hour last": "last, as the 25th",
        "spring_hour fourth": "fourth, as a zero or empty",
        "spring_hour last": "last, as a zero or empty",
        "quantity energy": "they are energy as they stand",
        "minutes 60": "an hour",
        "minutes 30": "30 minutes",
        "minutes 15": "15 minutes",
        "stamp start": "the start of its interval",
        "stamp end": "the end of its interval",
        "time_zone Kyiv": "Kyiv time",
        "time_zone UTC": "UTC",
        "time_zone UTC+2": "winter time all year (UTC+2)",
        "time_zone UTC+3": "summer time all year (UTC+3)",
        "time_zone CET": "Central European time",
        "date_from title": "the title",
        "date_from sheet": "the sheet's name",
        "date_from file": "the file's name",
        "date_order DMY": "3 April",
        "date_order MDY": "4 March",
        "decimal ,": "a fraction: the comma is decimal",
        "decimal .": "a thousand and more: the point is decimal",
    },
)
# A column of a register has the name of its field.
COLUMN = labels(
    "layout column",
    {
        "point": "Metering point",
        "day": "Date",
        "hours": "Hours: first and last",
        "days": "Days: first and last",
        "hour": "Number of the hour",
        "time": "Time, or date and time",
        "start": "Start of the interval",
        "end": "End of the interval",
        "kwh": "Value",
        "in": "Import (A+)",
        "out": "Export (A−)",
        "direction": "Direction",
        "unit": "Unit",
        "minutes": "Minutes in an interval",
        "received_at": "Time of receipt",
        "status": "Status of the value",
        "total": "Total",
        "ignore": "Do not read",
    },
)
