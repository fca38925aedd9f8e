"""Events about the time before `live_from`, which are not sent by webhook or e-mail."""

import json
from datetime import date

_OF_A_DAY = ("graph", "site-graphs", "substitution")
_OF_A_MONTH = ("group-move", "share")


def is_about_history(event: bytes, live_from: date | None) -> bool:
    """Reports and final graphs never are: those of the past exist only on the operator's word."""
    if live_from is None:
        return False
    try:
        fields = json.loads(event)
        if fields["type"] in _OF_A_DAY:
            return date.fromisoformat(fields["day"]) < live_from
        return fields["type"] in _OF_A_MONTH and date.fromisoformat(f"{fields['month']}-01") < live_from
    except (ValueError, KeyError, TypeError):
        return False
