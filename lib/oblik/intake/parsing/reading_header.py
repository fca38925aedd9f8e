"""Which layout of readings a header stands for."""

import re

from oblik.i18n.validation import quote
from oblik.intake.parsing.axes import slot
from oblik.intake.parsing.dates import Dates
from oblik.intake.parsing.tables import Header, match_columns, single
from oblik.intake.parsing.taught import taught_roles
from oblik.intake.parsing.vocabulary import directions_in, label
from oblik_schemas.ids import is_eic
from oblik_schemas.phrases import code_of, phrase
from oblik_schemas.senders import Sender

WIDE = "a row for each day"
DAYS_ACROSS = "a column for each day"
HOURS_DOWN = "a row for each numbered hour"
STAMPED = "a row for each time"

_NAMES = ("point", "day", "direction", "received_at", "minutes", "unit", "hour", "time", "start", "end", "site", "kwh")
_LIKE_AN_HOUR = re.compile(r"[hн]?[0-9]{1,3}(?![0-9]).{0,12}", re.IGNORECASE).fullmatch


def reading_header(cells: list[str], sender: Sender) -> Header:
    roles = taught_roles(cells, sender)
    cells = _relabelled(cells, roles)
    found = match_columns(cells, _NAMES, sender)
    # A site with no row in `points` is its own point.
    if (sites := found.pop("site", None)) and "point" not in found:
        found["point"] = sites
    named = found.pop("kwh", [])
    columns, twice = single(found, cells)
    header = Header("readings", cells, columns, lacks=twice)
    free = [place for place, cell in enumerate(cells) if cell and place not in columns.values()]
    free = [place for place in free if roles.get(place) not in ("ignore", "total", "status")]
    if not _as_grid(header, free):
        _as_list(header, free, named, sender)
    elif any(re.search(r"UTC|GMT", cells[columns[name]].upper()) for name in columns.keys() & {"day", "hour"}):
        header.lacks.append(phrase("days and hours in Kyiv time"))
    return header


def _relabelled(cells: list[str], roles: dict[int, str]) -> list[str]:
    """With the labels that the sender's settings give to hours, days and directions."""
    cells = cells + [""] * (max(roles, default=-1) + 1 - len(cells))
    for run, is_label in (("hours", slot), ("days", _is_date)):
        places = sorted(place for place, role in roles.items() if role == run)
        if not all(cells[place] and (is_label(cells[place]) or cells[place].isdigit()) for place in places):
            for number, place in enumerate(places, 1):
                cells[place] = str(number)
    for place, role in roles.items():
        if role in ("in", "out"):
            cells[place] = "A+" if role == "in" else "A-"
        elif slot(role):
            cells[place] = role
    return cells


def _as_grid(header: Header, free: list[int]) -> bool:
    cells, columns = header.cells, header.columns
    slots = {place: found for place in free if (found := slot(cells[place]))}
    numbers = [found.value for found in slots.values() if found.form == "numbered"]
    counted = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    dates = [place for place in free if place not in slots and _is_date(cells[place])]
    down = columns.get("hour", columns.get("time"))
    if counted and (down is not None or ("day" not in columns and 28 <= len(numbers) <= 31)) and numbers[-1] <= 31:
        dates = list(slots)
    corner = min([*slots, *dates], default=0) - 1
    if dates and (down is not None or (len(dates) > 1 and dates[0] == corner + 1 and corner >= 0)):
        if down is None and corner in columns.values() and columns.get("day") != corner:
            return False
        columns.pop("day", None)
        columns.pop("time", None)
        columns["hour"] = corner if down is None else down
        header.layout, header.series = DAYS_ACROSS, dates
        return True
    ordered = any(found.form == "ordered" for found in slots.values())
    if not ordered and not (
        len({found.value for found in slots.values()}) >= 23 and (counted or not numbers or columns)
    ):
        return False
    if (
        "day" not in columns
        and corner >= 0
        and not ordered
        and corner not in (columns.get("point"), columns.get("direction"))
    ):
        columns["day"] = corner
    for name in ("hour", "time", "start", "end"):
        columns.pop(name, None)
    header.layout, header.series = WIDE, list(slots)
    if not columns.keys() & {"day", "point"}:
        header.lacks.append(phrase("a column `day`"))
    header.lacks += [
        phrase("a known label for the hour {value}", value=quote(cells[place]))
        for place in free
        if place not in slots and place not in columns.values() and _LIKE_AN_HOUR(cells[place])
    ]
    return True


def _as_list(header: Header, free: list[int], named: list[int], sender: Sender) -> None:
    cells, columns = header.cells, header.columns
    points = [
        place for place in free if "point" not in columns and (is_eic(cells[place]) or cells[place] in sender.codes)
    ]
    directed = [place for place in free if _is_flow(cells[place])]
    values = points or sorted({*named, *directed})
    header.series = [place for place in values if directions_in(cells[place]) != {"reactive"}]
    header.layout = STAMPED
    if not header.series:
        header.lacks.append(phrase("columns `h1` … `h25`, or a column `kwh` beside a time"))
    elif not columns.keys() & {"hour", "time", "start", "end", "day"}:
        header.lacks.append(phrase("a column `time`"))


def _is_flow(header: str) -> bool:
    """Such as `A+`, `Віддача, кВт·год` or `kwh_out`, but not `Дата прийому`."""
    about = label(header)
    words = re.findall(r"[^\W_]+", re.split(r"[,(]", header)[0])
    if about.is_price or (about.power is not None and not about.is_energy):
        return False
    return bool(directions_in(header) or directions_in(about.words[1])) and (about.is_energy or len(words) == 1)


def _is_date(text: str) -> bool:
    try:
        return text[0].isdigit() and (bool(re.fullmatch(r"[0-3][0-9]\.[01][0-9]", text)) or bool(Dates().day(text)))
    except ValueError as error:
        return code_of(str(error)) == "date-order-ambiguous"
