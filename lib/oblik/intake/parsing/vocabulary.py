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


def _first_ukrainian(table: Mapping[str, str]) -> dict[str, str]:
    """The first Ukrainian word of an entry is the one that is fit to be shown."""
    words = {name: [word for word in entry.split(", ") if not word.isascii()] for name, entry in table.items()}
    return {name: found[0] for name, found in words.items() if found}


_POINT = (
    "metering point, точка обліку, точка, точка комерційного обліку, тко, точки, точки обліку, точка вимірювання, "
    "точка учета, точки учета"
)
_SITE = (
    "площадка, площадки, площадка вимірювання, площадки вимірювання, площадка комерційного обліку, майданчик, "
    "майданчика, об'єкт, об'єкта, объект"
)
# A word for an id may also follow "код", "EIC" and the like.
_COLUMN_WORDS = {
    "site": _SITE,
    "point": _POINT,
    "supplier": "постачальник, постачальника, електропостачальник, електропостачальника, поставщик, поставщика",
    "group": "група, група обліку, група площадки, группа",
    "consumer": "споживач, назва споживача, найменування споживача, потребитель, customer",
    "from": "з, від, дата з, діє з, початок, дата початку, початок дії, початок договору, start, valid from, "
    "дата початку договору, дата початку дії договору, початок дії договору, дата початку дії, договір з, "
    "дата початку постачання, початок постачання, дата начала, дата начала договора, start date, contract start",
    "to": "по, до, дата по, діє до, діє по, кінець, дата закінчення, закінчення, кінець договору, end, valid to, "
    "дата закінчення договору, дата закінчення дії договору, закінчення дії договору, закінчення договору, "
    "дата кінця договору, дата завершення, дата завершення договору, дата розірвання договору, договір до, "
    "дата закінчення постачання, дата припинення постачання, дата окончания, дата окончания договора, end date, "
    "contract end",
    "hourly_from": "погодинний облік з, аское з, дата впровадження аское, погодинно з",
    "mandatory": "обов'язкова, обов'язково, обов'язкова група а, обов'язковий",
    "demoted": "понижена, понижено, переведена, переведено",
    "parent": "основна площадка, основний споживач, батьківська площадка, основної площадки",
    "capacity_kw": "потужність, дозволена потужність, договірна потужність, мощность",
    "category": "категорія, категорія споживача",
    "hourly_billing": "погодинні розрахунки, погодинна оплата",
    "metering_operator": "ппко, оператор обліку, постачальник послуг комерційного обліку",
    "signatory": "підписант",
    "edrpou": "єдрпоу, едрпоу, егрпоу",
    "voltage_class": "клас напруги, клас, класс напряжения",
    "pays_via_supplier": "оплата через постачальника, платить через постачальника",
    "withdrawn": "відкликано, скасовано",
    "boundary": "межа, тип межі, вид межі",
    "channels": "канали",
    "multiplier": "розрахунковий коефіцієнт, коефіцієнт трансформації",
    "digits": "розрядність, значність",
    "loss_percent": "відсоток втрат",
    "no_load_kw": "втрати холостого ходу, втрати неробочого ходу",
    "backup_for": "дублює точку, основна точка",
    "queue": "черга, черга відключень, підчерга",
    "at": "станом на, дата показів, дата зняття показів",
    "reading": "покази лічильника, покази",
    "buyer": "покупець, покупця",
    "month": "місяць, розрахунковий місяць, період, месяц",
    "kwh": "value, volume, energy, обсяг, об'єм, значення, енергія, обсяг споживання, "
    "обсяг електроенергії, електроенергія, энергия, объем, значение",
    "mwh": "volume, обсяг, об'єм",
    "period": "період, місяць, дата, период",
    "coefficient": "коефіцієнт, коэффициент",
    "group_b_kwh": "група б, обсяг групи б",
    "group_a_kwh": "група а, обсяг групи а",
    "registered_on": "дата реєстрації, зареєстровано",
    "year": "рік",
    "hour": "година, год, години, номер години, № години, hours",
    "day": "date, дата, доба, день, число, число місяця, дні, сутки",
    "uah_per_mwh": "price, ціна, ціна рдн, ціна вдр, цена",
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
    "час, дата і час, дата та час, дата час, мітка часу, інтервал, время, дата и время, дата время",
    "start": "from, start time, interval start, початок, початок інтервалу, час початку, з, начало, начало интервала",
    "end": "to, end time, interval end, кінець, кінець інтервалу, час закінчення, по, до, конец, конец интервала",
}
COLUMNS = _words(_COLUMN_WORDS)
HEADINGS = _first_ukrainian(_COLUMN_WORDS)
ID_WORDS = frozenset(map(key, ["eic", "eic код", "код eic", "код", "id", "code", "eic code", "номер", "№"]))

_VALUE_WORDS = {
    "yes": "y, true, 1, +, так, т, да, істина, истина",
    "no": "n, false, 0, ні, н, нет, хибність, ложь",
    "a": "група а, group a",
    "a1": "група а1, group a1, а без аское, група а без аское",
    "b": "б, група б, група b, group b",
    "in": "import, consumption, a+, прийом, приймання, споживання, надходження, відбір, імпорт, прием, приём, "
    "потребление",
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
VALUES = _words(_VALUE_WORDS)
VALUE_WORDS = _first_ukrainian(_VALUE_WORDS)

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

OPEN_ENDED = re.compile(
    r"безстроков\w*|бессрочн\w*|(на )?невизначен\w+( (строк|термін))?|не (визначено|обмежено)"
    r"|без (строку|терміну|обмежень)"
    r"|(по|до) (теперішн|цей|тепер|даний|сьогодні|настоящ).*|діючий|діє|чинний|indefinite\w*|open([ -]ended)?|∞",
    re.IGNORECASE,
)
_TOTAL = r"(?:(?:grand |sub)?totals?|sum|разом|всього|усього|итого|всего|сума|сумма|підсумок)"
is_total = re.compile(
    rf"\s*{_TOTAL}( (за|по|for|спожи[тв]\w*|потреблен\w*|відпущено)\b.*|,.*| \(.*)?[:\s]*", re.IGNORECASE
).fullmatch
_ROW_TOTAL = re.compile(
    rf"(?:{_TOTAL}|σ|(?:daily|day) total|за добу|за сутки"
    r"|(?:добов|суточн)\w+ (?:обсяг|сума|споживання|объем|потребление)|(?:обсяг|споживання|потребление)(?= за ))"
    r"(?: (?:за|for) (?:the )?\w+(?: \w+)?)?:?"
)
# The label of a figure that is derived from a table: a part of its total, or a statistic.
is_summary = re.compile(
    r"\W*(?:(?:[ув] (?:т\. ?ч|тому числі|том числе)|з них|из них|of which|including)\b"
    r"|(?:ніч|день|пік|напівпік|ночь|пик|полупик|night|peak)\W*$"
    r"|(?:макс|мін|мин|max|min|середнє|середня|среднее|average|mean)(?:[иіi]м\w+|imum)?(?![\w-]))",
    re.IGNORECASE,
).match
is_signature = re.compile(
    r"\W*(?:(?:головний|гол\.|главный|гл\.|генеральний|технічний|chief) ?)?(?:директор|керівник|руководитель|начальник"
    r"|енергетик|энергетик|інженер|инженер|бухгалтер|диспетчер|виконавець|исполнитель|відповідальн\w+|ответственн\w+"
    r"|представник|представитель|склав|склала|составил|перевірив|проверил|погоджено|затверджую|здав|прийняв"
    r"|підпис|подпись|м\. ?п|тел"
    r"|director|engineer|signature|signed|(?:prepared|approved|checked) by)(?![\w-])|[^_]*___",
    re.IGNORECASE,
).match

# Each unit as a power of ten of the kWh.
UNITS = {"Wh": -3, "kWh": 0, "MWh": 3}
_PREFIXES = {"": -3, "k": 0, "к": 0, "m": 3, "м": 3, "g": 6, "г": 6, "тис": 3, "млн": 6}
# These two are for text that `with_short_units` has been through.
UNIT = re.compile(
    r"(?<![^\W\d_])(?:(?P<times>тис|млн) ?)?(?P<prefix>[kmgкмг]?)(?:w|вт)"
    r"(?P<hours>[ ·⋅∙•*×xх./-]{0,3}(?:hours?|h|год(?:ин\w{0,3})?|г|час(?:ов|ах|ы)?|ч))?(?![^\W_])"
)
UNIT_PATTERN = re.sub(r"\?P<\w+>", "?:", UNIT.pattern)
_SPELT_OUT = {
    "тис ": r"(?<![^\W\d_])(?:тисяч\w*|тысяч\w*|тис\b|тыс\b|thousands?\b|ths\b)\.?(?: of)? ?",
    "млн ": r"(?<![^\W\d_])(?:мільйон\w*|миллион\w*|млн\b|millions?\b)\.?(?: of)? ?",
    "квт": r"(?:к[іи]ловат+(?:ах|ів|и|ы)?|kilowatts?)",
    "мвт": r"(?:мегават+(?:ах|ів|и|ы)?|megawatts?)",
    "вт": r"\b(?:ват+|watt)(?=[ -]?(?:год|час|hour))",
}
_MONEY = re.compile(r"(грн|uah)\.?[ _]*(/|per|за)?")


def with_short_units(text: str) -> str:
    """«У тисячах кіловат-годин» as «у тис квт-годин». The text is in small letters."""
    for short, spelt in _SPELT_OUT.items():
        text = re.sub(spelt, short, text)
    return text


def is_row_total(header: str) -> bool:
    """Whether a column sums its row, and not only a zone of it, or money."""
    return not _MONEY.search(header.casefold()) and bool(_ROW_TOTAL.fullmatch(without_unit(header)))


@dataclass(frozen=True)
class Label:
    """A header, taken apart. `power` is that of its unit, if it names one."""

    words: tuple[str, ...]
    power: int | None
    is_energy: bool
    is_price: bool


@lru_cache(maxsize=4096)
def label(header: str) -> Label:
    text = with_short_units(header[:200].casefold())
    unit = UNIT.search(text)
    bare = _MONEY.sub("", UNIT.sub("", text))
    words = (key(header), key(bare), key(re.split(r"[(\[,]", bare)[0]))
    if not unit:
        return Label(words, None, False, False)
    return Label(words, unit_power(unit), bool(unit["hours"]), bool(_MONEY.search(text)))


def unit_power(unit: re.Match[str]) -> int:
    """Of a match of `UNIT`."""
    return _PREFIXES[unit["prefix"]] + (_PREFIXES[unit["times"]] if unit["times"] else 0)


@lru_cache(maxsize=1024)
def spellings(column: str) -> frozenset[str]:
    words = COLUMNS.get(column, frozenset()) | {key(column), label(column).words[1]} - {""}
    if column in ("site", "point", "supplier", "party", "parent", "buyer", "backup_for", "edrpou", "metering_operator"):
        return words | {both for word in words for mark in ID_WORDS for both in (mark + word, word + mark)}
    return words


def choose(text: str, choices: tuple[str, ...]) -> str | None:
    word = key(text)
    if text.startswith(("-", "−")) or re.search(r"\d[.,]\d", text):
        return None
    return next((choice for choice in choices if word in VALUES.get(choice, (key(choice),))), None)


def without_unit(header: str) -> str:
    return " ".join(UNIT.sub("", with_short_units(header[:200].casefold())).split()).strip(" ,()[]_")


# The OBIS code of a register or of a load profile, after its first number, which gives the flow.
_OBIS = r"\.(8|9|29)\.0(?![.\d]*\d)"
_DIRECTION_SIGNS = {
    "reactive": rf"реактив|reactive|[кмkm](вар|var)|(?<!\w)[rq] ?[+-](?!\w)|(?<![\w.])[3-8]{_OBIS}",
    "out": r"віддач|отдач|(?<![^\W_])(export|експорт|экспорт|out)(?![^\W_])|(?<!\w)[aаp][-−–](?!\w)"
    rf"|vidd?ach|otdach|(?<![\w.])2{_OBIS}",
    "in": r"прий(ом|ман)|при[её]м|споживання|надходження|відбір|імпорт|потреблени|consumption"
    rf"|(?<![^\W_])(import|in$)|(?<!\w)[aаp]\+|(?<![\w.])1{_OBIS}",
    # For a site these are `out`, and for a generator at the boundary `in`.
    "either": r"генерац|відпуск|отпуск|generation|genera(ts|c)i|виробіт|выработк|вироблен\w+ (електро)?енерг"
    r"|(відпущ|отпущ|вида[чн]|выда[чн]|переда[чн])\w* (\w+ )?(в|у|до) (мереж|сет)|^\W*в[иы]дача\b"
    r"|(зворотн|обратн)\w+ напр[яа]",
}


def directions_in(text: str) -> set[str]:
    """The directions that a header or a title speaks of."""
    found = {name for name, sign in _DIRECTION_SIGNS.items() if re.search(sign, text[:500].casefold())}
    return {"reactive"} if found >= {"reactive"} and not re.search(r"(?<!\w)(актив|active)", text.casefold()) else found
