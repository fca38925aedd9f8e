"""From a text in a file to its clues."""

import re
from collections.abc import Iterator
from functools import lru_cache

from oblik.intake.parsing.evidence.clues import Aspect, Clue, Grade, Origin, Place, row_place
from oblik.intake.parsing.evidence.harmless import AMOUNT, without_firms, without_other_dates, without_other_subjects
from oblik.intake.parsing.evidence.periods import DAY, Said, periods_in, zones_in
from oblik.intake.parsing.text import Line
from oblik.intake.parsing.vocabulary import UNIT, choose, directions_in, unit_power, with_short_units
from oblik_schemas.ids import clean_id, is_eic

_LONGEST = 500
_LIKE_A_CODE = re.compile(r"(?<![^\W_])\d\d[0-9A-Za-zА-Яа-яІі-]{14}(?![^\W_])")
_POINT = re.compile(
    r"(?:point|тко|точка(?: (?:комерційного )?обліку| учета)?)\s*[:№]\s*([^\s,;]+(?:,\d+)?)", re.IGNORECASE
)
_DIRECTION = re.compile(r"(?:direction|channel|напрям(?:ок)?|направление|канал)\s*:?\s+([^\s,;.]+)")
_MULTIPLIED = re.compile(
    r"\b(?:тис|тыс|млн|thous)\b|(?:[x×х*]|\b(?:у|в|in)) ?1 ?000\b|\b10(?:\^3|³)|'000|\b[mм][bв]т|\bm[вb]t|\bмbt"
    r"|гкал|[гм]дж"
)
_EXPORT = r"(?:export|експорт|экспорт)"
_EXPORTED = re.compile(
    rf"(?:active|актив\w+) {_EXPORT}|exported energy|{_EXPORT}\w* (?:to|into|в|у|до) (?:the )?(?:grid|мереж|сет)"
)
_MAYBE_EXPORTED = re.compile(
    rf"^\W*{_EXPORT}\W*(?:$|[kmкм]?(?:w|вт))|(?:energy|electricity|hourly|погодинний) {_EXPORT}"
    rf"|{_EXPORT} (?:energy|електроенерг|электроэнерг|е/е)|сальдо|\bfeed[ -]?in\b(?! tariff)|^injection\W*$"
)
_USE = re.compile(r"споживанн\w*|потреблени\w*|consumption")
_POWER = re.compile(r"потужн|мощност|\bpower\b|\bdemand\b")
_LOAD = re.compile(r"навантаж|нагрузк|\bload\b|(?<!\w)p[+−–-](?!\w)")
_MEAN = re.compile(r"середн|усередн|средн|профіл|профил|графік|график|mean|average|profile")
_CAVEATS = {
    "forecast": r"прогноз|\bплан\b|планов\w+ (?:обсяг|объем|спожив|потребл|графік|график|погодин|значен)|заявк[аи]\b"
    r"|заявлен\w+ (?:обсяг|объем|спожив|графік|график|погодин)|очікуван\w+ (?:обсяг|спожив)|forecast|\bplan(?:ned)?\b"
    r"|^(?:договірн\w+ (?:обсяг|величин)\w*|ліміти?) споживання$",
    "cumulative": r"наростаюч|нарастающ|накопич\w+ (?:підсум|значен|показ|енерг)|накопичувальн|накопительн|накопленн"
    r"|кумулятив|cumulative|accumulated|running total",
    "peak": r"(?:максим|пік|пик)\w* (?:\w+ )?(?:потужн|мощност|навантаж|нагрузк)|(?:max\w*|peak) (?:power|demand|load)",
    # Alone, so that a site's «Напруга, кВ: 10» does not count.
    "other": r"^(?:напруга|напряжение|voltage|струм|ток|current|частота)[ ,(]+(?:к?[ва]|k?[va]|гц)\)?$"
    r"|^(?!.*(?:вт|w)).*\b[kкmм](?:va|ва)[ ·*.-]?(?:h|год|ч)\b|\b(?:кількість|количество|в|у) [іи]мпульс(?:ів|ов|ах)$"
    r"|^[ув] (?:відсотках|процентах)$",
}
_INTERVAL = r"(?:інтервал|интервал|годин|півгодин|interval|hour)"
_MARK = r"(?:час|мітк|метк|врем|time|stamp)[^;]*"
_STAMPS = {
    "start": rf"{_MARK}(?:(?:почат[ок]\w+|начал\w|start of|beginning of) (?:the |each )?{_INTERVAL})",
    "end": rf"{_MARK}(?:(?:кін(?:ець|ц\w+)|закінченн\w|кон(?:ец|ц\w)|end of) (?:the |each )?{_INTERVAL})"
    rf"|{_INTERVAL}[ -]ending",
}
# A title that is about money alone. With an amount or a unit of energy it is only a remark.
_COST = re.compile(r"(?!.*(?:вт|wh|\d))(?:погодинна |hourly )?(?:вартість|стоимость|cost)\b.*(?:грн|uah)\)?")
_ACTUAL = re.compile(r"\bфакт|\bactual")
_REGISTERS = re.compile(r"показанн|показани|\bпокази?\b|показів|\bregisters?\b|meter reading|\bindex\b|\b[12]\.8\.0")
RATIO = (
    r"(?:(?:коеф|коэф)\S* (?:\w+ )?трансф\w*|(?:розрах|расч[её]т)\S* (?:коеф|коэф)\w*"
    r"|\bк ?тт\b|\bктр\b|\bкт(?=[ :=]+[1-9]\d)|\bк(?= ?= ?[1-9]\d)|коеф\S* обліку|коэф\S* уч[её]та|множник|множитель"
    r"|multiplier|(?:ct|vt|transformer|transformation) ratio)"
)
_ANY_RATIO = rf"(?:{RATIO}|(?:коеф|коэф)\w*\b(?! (?:втрат|потер|потужн|мощн))|\bratio)"
_UNAPPLIED = re.compile(
    rf"(?:без|without|before|excluding) (?:\w+ ){{0,2}}{_ANY_RATIO}|{_ANY_RATIO}\W+(?:\d+\W+)?(?:не |(?:is )?not )"
    r"|вторинн|вторичн|secondary|помножити|множити на|умнож(?:ить|ать)|multiply by"
)
_APPLIED = re.compile(
    rf"(?:урахуванням|врахуванням|с уч[её]том|including|after) (?:\w+ ){{0,2}}{_ANY_RATIO}"
    rf"|{_ANY_RATIO}\W+(?:\d+\W+)?(?:вже |уже |is |already )*(?:врахован|учт[её]н|applied|included)"
    r"|первинн\w+ (?:значен|величин)|первичн\w+ (?:значен|величин)|primary values"
)
_RATIO_GIVEN = re.compile(rf"{RATIO}\W*(?!1(?:[.,]0+)?(?![\d/]|[.,]\d))\d")
_PLAIN_SIGN = re.compile(r"вт|[km]w|віддач|отдач|реактив|reactive|\b[aа][−–-](?!\w)", re.IGNORECASE)
# All the words that a cell may have if it only describes its row's values.
_DESCRIBING = re.compile(
    r"[aаrqp][+−–-]|\b(?:(?:ре)?актив|(?:re)?active|енерг|энерг|електроенерг|energy|прий[ом]|при[её]м|віддач|отдач"
    r"|спожива(?=н)|потреблен|генерац|відпуск|отпуск|імпорт|експорт|import|export|consumption|generation|потужн|мощност"
    r"|power|demand|навантаж|нагрузк|load|середн|средн|mean|average|максим|факт|actual|прогноз|forecast|план|plan|заявк"
    r"|показан|наростаюч|нарастающ|підсумк|итог|cumulative|register|вторинн|вторичн|secondary|первинн|первичн|primary"
    r"|значен|value|обсяг|объем|дані|данные|[кмkm](?:вар|var))\w*|\b(?:in|out|год|ч|h|за|інтервал|interval)\b"
)


def clues_in(text: str, place: Place) -> list[Clue]:
    text = " ".join(text[:_LONGEST].split())
    return [Clue(aspect, values, grade, place, text) for aspect, values, grade in _said(text, place.source)]


def clues_in_cell(text: str, place: Place) -> list[Clue]:
    """Of a cell in a column that is not known. It may be a name, so other words leave only the plainest signs."""
    if only_describes(text):
        return clues_in(text, place)
    if not _PLAIN_SIGN.search(text):
        return []
    stated = [clue for clue in clues_in(text, Place(Origin.TITLE, "")) if clue.grade is Grade.STATED]
    return [
        clue._replace(place=place)
        for clue in stated
        if clue.aspect in (Aspect.UNIT, Aspect.QUANTITY) or clue.values in ({"out"}, {"reactive"})
    ]


def clues_of_rows(rows: list[Line], source: Origin) -> list[Clue]:
    return [clue for line, cells in rows for clue in clues_in(row_text(cells), row_place(source, line, cells))]


def row_text(cells: list[str]) -> str:
    """A cell that begins with a space was cut from the one before it at a comma."""
    return "".join(f",{cell}" if cell[0] == " " else f" {cell}" for cell in cells if cell.strip()).lstrip(", ")


@lru_cache(maxsize=4096)
def only_describes(text: str) -> bool:
    """True of «активна» or `mean power (kW)`, and not of a name that happens to have such a word."""
    plain = with_short_units(text[:100].casefold())
    rest = _DESCRIBING.sub("", UNIT.sub("", plain))
    return not re.search(r"\w", rest) and rest != plain and plain.strip() not in ("вт", "w")


@lru_cache(maxsize=4096)
def _said(text: str, source: Origin) -> tuple[tuple[Aspect, frozenset[str], Grade], ...]:
    said = list(_points(text, source))
    plain = _POINT.sub(" ; ", _LIKE_A_CODE.sub(" ; ", text)).casefold()
    if source > Origin.HEADER:
        plain = without_other_dates(without_firms(_name_as_words(plain) if source >= Origin.SHEET else plain))
    said += periods_in(plain, source)
    if zones := zones_in(plain):
        said.append((Aspect.ZONE, zones, Grade.STATED))
    elif re.search(r"\b(?:europe|america|asia)/\w", plain):
        said.append((Aspect.ZONE, set(), Grade.STATED))
    if sides := {side for side, words in _STAMPS.items() if re.search(words, plain)}:
        said.append((Aspect.STAMP, sides, Grade.STATED))
    plain = with_short_units(re.sub(r"(?<![\d.,])20\d\d(?![\d.,]\d)", " ; ", DAY.sub(" ; ", plain)))
    said += _ratios(plain)
    if source is Origin.TITLE and _COST.fullmatch(plain):
        said.append((Aspect.CAVEAT, {"other"}, Grade.STATED))
    if source > Origin.HEADER:
        plain = without_other_subjects(plain)
    said += [*_units(plain, source), *_directions(plain, source), *_caveats(plain, source)]
    return tuple((aspect, frozenset(values), grade) for aspect, values, grade in said)


def _name_as_words(name: str) -> str:
    name = re.sub(r"(?<=\d\d)_(?=\d\d)", ".", name)
    return re.sub(r"(?<=\d)_", ", ", name).replace("_", " ")


def _points(text: str, source: Origin) -> Iterator[Said]:
    codes = {clean_id(word) for word in _LIKE_A_CODE.findall(text) if is_eic(word)}
    labelled = set(_POINT.findall(text))
    points = {code for code in codes if code[2] == "Z"} or labelled
    if points and (source is not Origin.NOTE or labelled):
        yield Aspect.POINT, points, Grade.STATED


def names_a_point(text: str) -> bool:
    """Whether the text calls its code a point's, so that it cannot be a site's."""
    return bool(_POINT.search(text))


def _units(text: str, source: Origin) -> Iterator[Said]:
    if _MULTIPLIED.search(UNIT.sub(" ", text)):
        yield Aspect.UNIT, set(), Grade.STATED
    if source > Origin.HEADER:
        # An amount, such as a total, need not be in the table's unit.
        if amounts := {str(unit_power(unit)) for found in AMOUNT.finditer(text) for unit in UNIT.finditer(found[0])}:
            yield Aspect.UNIT, amounts, Grade.DOUBTED
        text = AMOUNT.sub(" ; ", text)
    units = list(UNIT.finditer(text))
    of_energy = {str(unit_power(unit)) for unit in units if unit["hours"]}
    # Alone in a title, «Вт» is Tuesday.
    of_power = {
        str(unit_power(unit))
        for unit in units
        if not unit["hours"] and (unit["prefix"] or "," in text or source <= Origin.HEADER)
    }
    if of_energy or of_power:
        yield Aspect.UNIT, of_energy or of_power, Grade.STATED
    named = _POWER.search(text)
    is_power = (named and (of_power or _MEAN.search(text) or source <= Origin.HEADER)) or (
        of_power and _LOAD.search(text)
    )
    if of_energy:
        yield Aspect.QUANTITY, {"energy", "power"} if is_power and of_power else {"energy"}, Grade.STATED
    elif is_power:
        yield Aspect.QUANTITY, {"power"}, Grade.STATED
    elif of_power or (source is not Origin.FILE and (named or _LOAD.search(text))):
        yield Aspect.QUANTITY, {"power"}, Grade.DOUBTED


def _directions(text: str, source: Origin) -> Iterator[Said]:
    signs = directions_in(text)
    is_active = re.search(r"(?<!\w)(?:актив|active|[aа][+−–-](?!\w))|(?:w|вт)\W{0,3}(?:h|г|ч)", text)
    if "reactive" in signs or re.search(r"реактив|reactive", text):
        yield Aspect.KIND, {"active", "reactive"} if is_active else {"reactive"}, Grade.STATED
    elif is_active:
        yield Aspect.KIND, {"active"}, Grade.STATED
    if source <= Origin.HEADER:
        signs = directions_in(UNIT.sub("", re.sub(r"реактив|reactive", "", text)).strip(" _,()"))
        if stated := signs & {"in", "out"}:
            yield Aspect.DIRECTION, stated, Grade.STATED
        elif "either" in signs or "сальдо" in text:
            yield Aspect.DIRECTION, set(), Grade.DOUBTED
    else:
        yield from _directions_in_prose(text, source)


def _directions_in_prose(text: str, source: Origin) -> Iterator[Said]:
    labelled = _DIRECTION.search(text)
    if labelled and (named := choose(labelled[1], ("in", "out"))):
        yield Aspect.DIRECTION, {named}, Grade.STATED
        return
    if source is Origin.SHEET and choose(text, ("in",)):
        yield Aspect.DIRECTION, {"in"}, Grade.STATED
        return
    # In running text these words are about files and firms.
    prose = re.sub(rf"\b(?:{_EXPORT}|import|out|in|імпорт)\w*|[«\"][^»\"]{{11,}}[»\"]", "", text)
    signs = directions_in(re.sub(r"реактив|reactive", "", _USE.sub("", prose)))
    stated = signs & {"in", "out"} | ({"out"} if _EXPORTED.search(text) else set())
    says_use = _USE.search(prose) or re.search(r"\b(?:import|імпорт)\b", text)
    if stated:
        by_sign = re.search(r"(?<!\w)[aа][+−–-]", prose)
        # «Споживання (А-)» is export, and «споживання та віддача» is both.
        both = {"in"} if says_use and not by_sign else set()
        is_aside = source is Origin.NOTE and not by_sign and not only_describes(text)
        yield Aspect.DIRECTION, stated | both, Grade.DOUBTED if is_aside else Grade.STATED
    elif "either" in signs or (source is not Origin.FILE and _MAYBE_EXPORTED.search(text)):
        yield Aspect.DIRECTION, set(), Grade.DOUBTED
    elif _USE.search(prose) or choose(text, ("in",)):
        yield Aspect.DIRECTION, {"in"}, Grade.HINTED


def _ratios(text: str) -> Iterator[Said]:
    if _UNAPPLIED.search(text):
        yield Aspect.RATIO, {"unapplied"}, Grade.STATED
    elif _APPLIED.search(text):
        yield Aspect.RATIO, {"applied"}, Grade.STATED
    elif _RATIO_GIVEN.search(text):
        yield Aspect.RATIO, {"unapplied"}, Grade.DOUBTED


def _caveats(text: str, source: Origin) -> Iterator[Said]:
    for caveat, words in _CAVEATS.items():
        if re.search(words, text) and not (caveat == "forecast" and _ACTUAL.search(text)):
            yield Aspect.CAVEAT, {caveat}, Grade.STATED
    if _ACTUAL.search(text) and source <= Origin.HEADER:
        yield Aspect.CAVEAT, {"actual"}, Grade.STATED
    if source <= Origin.HEADER and re.search(r"грн|\buah\b", text):
        yield Aspect.CAVEAT, {"price"}, Grade.STATED
    if _REGISTERS.search(text):
        yield Aspect.REGISTERS, {"named"}, Grade.HINTED
