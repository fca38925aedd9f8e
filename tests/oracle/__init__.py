"""A second, slow calculation of everything `oblik settle` writes. It shares no code with the product.

It reads clean CSV files only, and knows only the default substitution method.
"""

from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

from tests.oracle.closing import Closing
from tests.oracle.facts import read_rows

_OWN_SERIES = {"daily": {"inflow", "losses", "residual"}, "final": {"inflow", "losses"}}
_SUPPLIER_SERIES = {"daily": {"a", "a1", "b", "total", "wholesale"}, "final": {"a", "a1", "b", "total"}}
_COLUMNS = ["kwh", *(f"h{hour}" for hour in range(1, 26))]


def settle(folder, as_of):
    """The four tables, by name. `as_of` is a datetime or ISO text; with no offset it is Kyiv time.

    daily, final: {(day, series, supplier): [the day's Wh, hour 1's, ...]}, without rows of zeros
    groups: {(site, month): group}
    substitutions: {(site, day): "bad day"}
    """
    case = Closing(folder, as_of)
    daily = {day: case.daily(day) for day in case.days}
    final = {day: table for month in case.closed for day, table in case.final(month).items()}
    groups = {
        (site, month): case.group(site, month)
        for site in case.sites
        for month in case.months
        if case.supplied_days(site, month)
        and (case.has_hourly_metering(site, month) or case.group(site, month) == "a1")
    }
    bad_days = {
        (site, str(day)): "bad day"
        for (site, month), group in groups.items()
        if group == "a"
        for day in case.bad_days(site, month)
    }
    return {"daily": _rows(daily), "final": _rows(final), "groups": groups, "substitutions": bad_days}


def read_results(out_folder):
    """The product's output files, in the form that `settle` gives."""
    tables = {
        "groups": {(row["site"], row["month"]): row["group"] for row in read_rows(out_folder, "groups", "")},
        "substitutions": {(row["site"], row["day"]): "bad day" for row in read_rows(out_folder, "substitutions", "")},
    }
    for name in ("daily", "final"):
        graphs = {
            (row["day"], row["series"], row["supplier"]): [Decimal(row[c]) * 1000 for c in _COLUMNS if row[c]]
            for row in read_rows(out_folder, name, "")
            if row["series"] in (_SUPPLIER_SERIES if row["supplier"] else _OWN_SERIES)[name]
        }
        tables[name] = {key: graph for key, graph in graphs.items() if any(graph)}
    return tables


def differences(folder, as_of, out_folder):
    """One line for each row in which the results in `out_folder` differ from the oracle's, groups first."""
    wanted, found, lines = settle(folder, as_of), read_results(Path(out_folder)), []
    for name in ("substitutions", "groups", "daily", "final"):
        for key in sorted(wanted[name].keys() | found[name].keys()):
            want, got = wanted[name].get(key), found[name].get(key)
            if want != got:
                lines.append(f"{name} {' '.join(key)}: {_describe(want, got)}")
    return lines


def _rows(tables):
    return {
        (str(day), *key): [sum(graph), *graph]
        for day, table in tables.items()
        for key, graph in table.items()
        if any(graph)
    }


def _describe(want, got):
    if not isinstance(want or got, list):
        return f"expected {want}, got {got}"
    cells = zip(_COLUMNS, zip_longest(want or [], got or []), strict=False)
    wrong = [f"{column} expected {a} Wh, got {b}" for column, (a, b) in cells if a != b]
    return "; ".join(wrong[:3]) + (f"; and {len(wrong) - 3} more" if len(wrong) > 3 else "")
