"""Which layout of readings a header stands for."""

import re

from oblik.i18n.validation import quote
from oblik.intake.parsing.dates import Dates
from oblik.intake.parsing.evidence.wording import only_describes
from oblik.intake.parsing.headers import Header, match_columns, single
from oblik.intake.parsing.readings.axes import slot
from oblik.intake.parsing.taught import taught_roles
from oblik.intake.parsing.vocabulary import directions_in, label
from oblik_schemas.ids import is_eic
from oblik_schemas.phrases import code_of, phrase
from oblik_schemas.senders import Sender

WIDE = "a row for each day"
DAYS_ACROSS = "a column for each day"
HOURS_DOWN = "a row for each numbered hour"
STAMPED = "a row for each time"

_TIMES = ("hour", "time", "start", "end")
_NAMES = ("point", "day", "direction", "received_at", "minutes", "unit", *_TIMES, "site", "kwh", "withdrawn")
_PREFIXED = re.compile(r"([^\W\d]{1,8})[ ._-]?([0-9]{1,3})").fullmatch
_INTERVALS_IN_A_DAY = (23, 24, 25, 46, 48, 50, 92, 96, 100)
_HALF_A_DAY = 12
_LIKE_AN_HOUR = re.compile(r"[hн]?[0-9]{1,3}(?![0-9]).{0,12}", re.IGNORECASE).fullmatch


def reading_header(cells: list[str], sender: Sender) -> Header:
    roles = taught_roles(cells, sender)
    cells = _relabelled(cells, roles)
    found = match_columns(_without_weekdays(cells, sender), _NAMES, sender)
    if not found.keys() & _TIMES:
        cells = _without_prefix(cells)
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
    return header


def _without_weekdays(cells: list[str], sender: Sender) -> list[str]:
    """Beside «Дата», a column «День» holds the day of the week."""
    others = ["" if cell.casefold() in ("день", "day") else cell for cell in cells]
    return others if others != cells and match_columns(others, ["day"], sender) else cells


def _without_prefix(cells: list[str]) -> list[str]:
    """A whole day of labels such as П1 to П24 is its intervals, whatever the letters."""
    prefixed = {place: found for place, cell in enumerate(cells) if (found := _PREFIXED(cell)) and not slot(cell)}
    numbers = [int(found[2]) for found in prefixed.values()]
    is_a_day = len(numbers) in _INTERVALS_IN_A_DAY and numbers == list(range(1, len(numbers) + 1))
    if not is_a_day or len({found[1] for found in prefixed.values()}) > 1:
        return cells
    return [prefixed[place][2] if place in prefixed else cell for place, cell in enumerate(cells)]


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
    cells = header.cells
    columns = header.columns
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
        header.layout = DAYS_ACROSS
        header.series = dates
        return True
    ordered = any(found.form == "ordered" for found in slots.values())
    if not ordered and not (
        len({found.value for found in slots.values()}) >= 23 and (counted or not numbers or columns)
    ):
        if len(slots) >= _HALF_A_DAY and "day" in columns and down is None:
            header.lacks.append(phrase("all of a day's hours in one row, not {number}", number=len(slots)))
            header.series = list(slots)
            return True
        return False
    for name in _TIMES:
        columns.pop(name, None)
    if "day" not in columns and corner >= 0 and not ordered and corner not in columns.values():
        columns["day"] = corner
    header.layout = WIDE
    header.series = list(slots)
    if not columns.keys() & {"day", "point"}:
        header.lacks.append(phrase("a column `day`"))
    header.lacks += [
        phrase("a known label for the hour {value}", value=quote(cells[place]))
        for place in free
        if place not in slots and place not in columns.values() and _LIKE_AN_HOUR(cells[place])
    ]
    return True


def _as_list(header: Header, free: list[int], named: list[int], sender: Sender) -> None:
    cells = header.cells
    columns = header.columns
    points = [place for place in free if "point" not in columns and _names_a_point(cells[place], sender)]
    flows = [place for place in free if _is_flow(cells[place])]
    described = [place for place in free if only_describes(cells[place]) and label(cells[place]).power is not None]
    actual = [
        place for place in free if re.match(r"факт|actual", cells[place].casefold()) and only_describes(cells[place])
    ]
    # Only where nothing is named as energy may «Потужність, кВт» be the values.
    values = points or sorted({*named, *flows, *actual}) or described
    header.series = [place for place in values if directions_in(cells[place]) != {"reactive"}]
    header.layout = STAMPED
    if not header.series and {"withdrawn", "point", "day"} <= columns.keys():
        header.layout = WIDE
    elif not header.series:
        header.lacks.append(phrase("columns `h1` … `h25`, or a column `kwh` beside a time"))
    elif not columns.keys() & {"hour", "time", "start", "end", "day"}:
        header.lacks.append(phrase("a column `time`"))


def _names_a_point(header: str, sender: Sender) -> bool:
    """A code alone, or with a direction or a unit."""
    words = re.split(r"[\s,;()]+", header)
    rest = " ".join(word for word in words if word and not is_eic(word))
    return header in sender.codes or (any(map(is_eic, words)) and (not rest or only_describes(rest)))


def _is_flow(header: str) -> bool:
    """Such as `A+`, `Віддача, кВт·год` or `kwh_out`, but not `Дата прийому`."""
    about = label(header)
    words = re.findall(r"[^\W_]+", re.split(r"[,(]", header)[0])
    if about.is_price or not (directions_in(header) or directions_in(about.words[1])):
        return False
    return about.is_energy or len(words) == 1 or only_describes(header)


def _is_date(text: str) -> bool:
    try:
        return text[0].isdigit() and (bool(re.fullmatch(r"[0-3][0-9]\.[01][0-9]", text)) or bool(Dates().day(text)))
    except ValueError as error:
        return code_of(str(error)) == "date-order-ambiguous"
