"""Which fields say what a row is about. Of two rows with one key, the one received last wins."""

from collections.abc import Mapping

KEYS: dict[str, tuple[str, ...]] = {
    "readings": ("point", "day", "direction"),
    "parties": ("party",),
    "sites": ("site", "from"),
    "points": ("point", "from"),
    "switches": ("site", "from"),
    "defaults": ("supplier", "from"),
    "volumes": ("site", "month", "from", "direction", "zone"),
    "coefficients": ("period",),
    "declarations": ("supplier", "month", "registered_on"),
    "incentive": ("year", "hour"),
    "prices": ("day", "hour"),
    "acceptances": ("point", "day", "direction", "what"),
    "excuses": ("site", "day"),
    "confirmations": ("site", "month"),
    "registers": ("point", "at", "direction", "zone"),
    "outages": ("queue", "site", "start"),
}
_DEFAULTS = {"direction": "in", "what": "value"}


def key_of(kind: str, row: Mapping[str, object]) -> list[str]:
    """The key of a row in the API's form, even if the row is not valid."""
    defaults = _DEFAULTS if kind in ("readings", "acceptances", "registers") else {}
    return [str(row.get(name) or defaults.get(name, "")) for name in KEYS[kind]]


def routing_field(kind: str) -> str | None:
    """The field by which a row is sent to its owner. The ledger itself keeps the rows that have none."""
    return KEYS[kind][0] if KEYS[kind][0] in ("site", "point") else None
