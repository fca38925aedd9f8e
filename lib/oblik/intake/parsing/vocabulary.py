"""The words that people use for our columns and values, in English, Ukrainian and Russian."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

_LOOK_ALIKES = str.maketrans("асеікморхуї−–—", "aceikmopxyi---")


def key(text: str) -> str:
    """A word without its case, punctuation, or the choice between look-alike letters. A last + or - stays."""
    folded = unicodedata.normalize("NFKC", text[:200]).casefold().replace("№", "no").translate(_LOOK_ALIKES)
    return re.sub(r"[^\w+-]|[_ʼ]|[+-](?=.*\w)", "", folded)


def _words(table: Mapping[str, str]) -> dict[str, frozenset[str]]:
    return {name: frozenset(map(key, [name, *words.split(", ")])) for name, words in table.items()}


_POINT = (
    "metering point, точка, точка обліку, точка комерційного обліку, тко, точки, точки обліку, точка вимірювання, "
    "точка учета, точки учета"
)
_SITE = (
    "площадка, площадки, площадка вимірювання, площадки вимірювання, площадка комерційного обліку, майданчик, "
    "майданчика, об'єкт, об'єкта, объект"
)
# A word for an id may also follow "код", "EIC" and the like.
COLUMNS = _words(
    {
        "site": _SITE,
        "point": _POINT,
        "supplier": "постачальник, постачальника, електропостачальник, електропостачальника, поставщик",
        "group": "група, група обліку, група площадки, группа",
        "consumer": "споживач, назва споживача, найменування споживача, потребитель, customer",
        "from": "з, від, дата з, діє з, початок, дата початку, початок дії, початок договору, start, valid from",
        "to": "по, до, дата по, діє до, діє по, кінець, дата закінчення, закінчення, кінець договору, end, valid to",
        "hourly_from": "погодинний облік з, аское з, дата впровадження аское, погодинно з",
        "mandatory": "обов'язкова, обов'язково, обов'язкова група а, обов'язковий",
        "demoted": "понижена, понижено, переведена, переведено",
        "parent": "основна площадка, основний споживач, батьківська площадка, основної площадки",
        "capacity_kw": "потужність, дозволена потужність, договірна потужність, мощность",
        "category": "категорія, категорія споживача",
        "hourly_billing": "погодинні розрахунки, погодинна оплата",
        "metering_operator": "ппко, оператор обліку, постачальник послуг комерційного обліку",
        "edrpou": "єдрпоу, едрпоу, егрпоу",
        "voltage_class": "клас напруги, клас, класс напряжения",
        "pays_via_supplier": "оплата через постачальника, платить через постачальника",
        "withdrawn": "відкликано, скасовано",
        "boundary": "межа, тип межі, вид межі",
        "channels": "канали",
        "buyer": "покупець, покупця",
        "month": "місяць, розрахунковий місяць, період, месяц",
        "kwh": "value, volume, energy, обсяг, об'єм, значення, енергія, обсяг споживання, объем, значение",
        "mwh": "volume, обсяг, об'єм",
        "period": "період, місяць, дата, период",
        "coefficient": "коефіцієнт, коэффициент",
        "group_b_kwh": "група б, обсяг групи б",
        "group_a_kwh": "група а, обсяг групи а",
        "registered_on": "дата реєстрації, зареєстровано",
        "year": "рік",
        "hour": "година, год, години, номер години, hours",
        "day": "date, дата, доба, день, число, число місяця, дні, сутки",
        "uah_per_mwh": "price, ціна, ціна рдн, цена",
        "party": "учасник, учасника, сторона",
        "name": "назва, найменування",
        "direction": "channel, напрям, напрямок, канал, направление",
        "what": "що",
        "reason": "причина, підстава",
        "act": "акт",
        "application": "заява",
        "kind": "вид, тип",
        "zone": "зона",
        "tariff": "тариф",
        "rate": "ставка",
        "received_at": "received, отримано, час отримання, дата отримання, получено",
        "minutes": "хвилин, хвилини, тривалість, interval minutes",
        "unit": "units, одиниця, одиниці, од. вим., од. виміру, одиниця виміру, одиниці виміру, одиниця вимірювання",
        "time": "timestamp, timestamp utc, time utc, datetime, stamp, "
        "час, дата і час, дата та час, дата час, мітка часу, інтервал, время",
        "start": "from, start time, interval start, початок, початок інтервалу, час початку, з",
        "end": "to, end time, interval end, кінець, кінець інтервалу, час закінчення, по, до",
    }
)
ID_WORDS = frozenset(map(key, ["eic", "eic код", "код eic", "код", "id", "code", "eic code", "номер", "№"]))

VALUES = _words(
    {
        "yes": "y, true, 1, +, так, т, да, істина, истина",
        "no": "n, false, 0, ні, н, нет, хибність, ложь",
        "a": "група а, group a",
        "a1": "група а1, group a1, а без аское, група а без аское",
        "b": "б, група б, група b, group b",
        "in": "import, consumption, a+, прийом, приймання, споживання, надходження, відбір, імпорт, прием",
        "out": "export, a-, віддача, експорт, отдача",
        "in+out": "out+in, both, прийом+віддача, прийом і віддача, обидва, a+a-",
        "reactive": "r+, r-, q+, q-, реактивна",
        "transmission": "осп, система передачі",
        "adjacent": "суміжний, суміжний оср, суміжна мережа",
        "generator": "виробник, генератор",
        "household_res": "сес домогосподарств, вде домогосподарств",
        "local_generator": "місцевий виробник, локальний генератор",
        "direct_line": "пряма лінія",
        "household": "побутовий, населення",
        "apartment_building": "багатоквартирний будинок",
        "other": "інше, інший, непобутовий",
        "forecast": "прогноз",
        "actual": "факт",
        "night": "ніч, нічна, нічний",
        "day": "день, денна, денний",
        "half_peak": "напівпік, напівпікова, напівпіковий",
        "peak": "пік, пікова, піковий",
    }
)

BLANKS = frozenset({"", "-", "--", "–", "—", "−", "null", "none", "n/a", "н/д", "\\n"})
GAPS = BLANKS | {
    "missing",
    "#n/a",
    "#н/д",
    "na",
    "nan",
    "немає",
    "немає даних",
    "нема",
    "відсутні",
    "нет",
    "нет данных",
}

is_total = re.compile(
    r"\s*((grand |sub)?totals?|sum|разом|всього|усього|итого|всего|сума|підсумок)( (за|по|for) .*|,.*| \(.*)?[:\s]*",
    re.IGNORECASE,
).fullmatch

# Each unit as a power of ten of the kWh.
UNITS = {"Wh": -3, "kWh": 0, "MWh": 3}
_PREFIXES = {"": -3, "k": 0, "к": 0, "m": 3, "м": 3, "g": 6, "г": 6, "тис": 3, "тыс": 3, "thousand": 3, "млн": 6}
_UNIT = re.compile(
    r"(?<![^\W\d_])(?:(тис|тыс|thousand|млн)\.? ?)?([kmgкмг]?)(?:w|вт)"
    r"([ ·⋅∙•*×xх./-]{0,3}(?:h|год(?:ин[аи]?)?|г|ч))?(?![^\W_])"
)
_MONEY = re.compile(r"(грн|uah)\.?[ _]*(/|per|за)?")


@dataclass(frozen=True)
class Label:
    """A header, taken apart. `power` is that of its unit, if it names one."""

    words: tuple[str, ...]
    power: int | None
    is_energy: bool
    is_price: bool


@lru_cache(maxsize=4096)
def label(header: str) -> Label:
    text = header[:200].casefold()
    unit = _UNIT.search(text)
    bare = _MONEY.sub("", _UNIT.sub("", text))
    words = (key(text), key(bare), key(re.split(r"[(\[,]", bare)[0]))
    if not unit:
        return Label(words, None, False, False)
    return Label(words, _power(unit), bool(unit[3]), bool(_MONEY.search(text)))


def energy_units(text: str) -> set[int]:
    """The powers of the units of energy that a title names, apart from those of prices."""
    text = re.sub(r"(грн|uah)\.? ?(/|per|за) ?\S+", "", text.casefold())
    return {_power(unit) for unit in _UNIT.finditer(text) if unit[3]}


def _power(unit: re.Match[str]) -> int:
    return _PREFIXES[unit[2]] + (_PREFIXES[unit[1]] if unit[1] else 0)


@lru_cache(maxsize=1024)
def spellings(column: str) -> frozenset[str]:
    words = COLUMNS.get(column, frozenset()) | {key(column), label(column).words[1]} - {""}
    if column in ("site", "point", "supplier", "party", "parent", "buyer", "edrpou", "metering_operator"):
        return words | {both for word in words for mark in ID_WORDS for both in (mark + word, word + mark)}
    return words


def choose(text: str, choices: tuple[str, ...]) -> str | None:
    word = key(text)
    if text.startswith(("-", "−")) or re.search(r"\d[.,]\d", text):
        return None
    return next((choice for choice in choices if word in VALUES.get(choice, (key(choice),))), None)


def without_unit(header: str) -> str:
    return " ".join(_UNIT.sub("", header[:200].casefold()).split()).strip(" ,()[]_")


_DIRECTION_SIGNS = {
    "reactive": r"реактив|reactive|[кмkm](вар|var)|(?<!\w)[rq] ?[+-](?!\w)",
    "out": r"віддач|отдач|(?<![^\W_])(export|експорт|out)(?![^\W_])|(?<!\w)[aа][-−–](?!\w)",
    "in": r"прий(ом|ман)|при[её]м|споживання|надходження|відбір|імпорт|consumption"
    r"|(?<![^\W_])(import|in$)|(?<!\w)[aа]\+",
    # For a site these are `out`, and for a generator at the boundary `in`.
    "either": r"генерац|відпуск|generation",
}


def directions_in(text: str) -> set[str]:
    """The directions that a header or a title speaks of."""
    found = {name for name, sign in _DIRECTION_SIGNS.items() if re.search(sign, text[:500].casefold())}
    return {"reactive"} if found >= {"reactive"} and not re.search(r"(?<!\w)(актив|active)", text.casefold()) else found
