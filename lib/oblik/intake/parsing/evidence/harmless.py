"""Words in a title or a note that look like evidence, but are about something else."""

import re

from oblik.intake.parsing.vocabulary import UNIT_PATTERN

_NUMBER = r"(?<![\w.,/-])\d+(?: \d{3})*(?:[.,]\d+)?"
_UNIT = rf"(?:{UNIT_PATTERN})"
_POWER_UNIT = r"[kmкм](?:w|вт)(?![ ·⋅∙•*×xх./-]{0,3}(?:h|год|г|ч|час)(?![^\W_]))(?![^\W_])"
_POWER = r"(?:потужн|мощност|power|capacity|навантаж|нагруз|load)\w*"
_MONEY = r"(?:грн|uah|коп|eur|євро|usd|€)\.?"
_AGREED = (
    r"(?:договірн|договорн|дозволен|разрешен|встановлен|установлен|приєднан|присоедин|номінальн|номинальн|граничн"
    r"|ліміт|лимит|contract|permitted|installed|rated|agreed|limit)\w*"
)
_EXPECTED = r"(?:план|прогноз|заявлен|максим|мінім|миним|пік|пик|plan|forecast|max|min|peak)\w*"
_WORDS = r"(?:[ .]+[^\W\d]+){0,4}?"
_OTHER_ENERGY = r"(?:реактив|віддач|отдач|генерац|reactive|export|generation)\w*"

_FIRM = re.compile(
    r"\b(?:тов|тзов|прат|пат|ат|пп|кп|дп|фоп|фг|ооо|оао|зао|чп) +(?:[«\"“'][^»\"”]{0,80}[»\"”']|[\w-]+)"
    r"|\b(?:[\w-]+ ){1,2}(?:ltd|llc|jsc|inc)\b"
)
_OTHER_SUBJECTS = re.compile(
    "|".join(
        [
            r"при\w+[ -]{1,3}передач\w*",
            r"(?:коеф|коэф)\S* (?:потужн|мощност)\w*|power (?:factor|plant|station|company|grid|supply|line)",
            r"(?:відпуск|отпуск)(?=\w* (?:\w+ ){0,3}(?:споживач(?:у|еві|ам)|потребител(?:ю|ям))\b)",
            r"тариф\w* план\w*|tariff plan",
            rf"(?:(?:тис|тыс|млн) ?)?{_MONEY}(?: без пдв| з пдв)?(?: ?(?:/|per|за) ?(?:1 ?)?{_UNIT})?",
            rf"(?:за|per) 1 ?{_UNIT}",
            # A contract's figure, or a figure quoted for comparison.
            rf"\b(?:{_AGREED}|{_EXPECTED}){_WORDS}[ ,(]*(?:{_UNIT})?[ ):=–—-]*{_NUMBER}(?![\d:]| ?(?:хв|мин|min))"
            rf"(?: ?{_UNIT})?",
            rf"\b{_AGREED} {_POWER}(?:[ ,(]*{_POWER_UNIT})?",
            # A rating: of a transformer, of a solar plant.
            rf"(?:(?:генерац\w+ |сес )?{_POWER}{_WORDS}[ :=–—(-]*)?{_NUMBER} ?{_POWER_UNIT}",
            rf"{_POWER}[ ,(]*{_POWER_UNIT}[ ):=–—-]+{_NUMBER}(?![\d:]| ?(?:хв|мин|min))",
            # What the table says that it does not hold.
            rf"{_OTHER_ENERGY}{_WORDS}[ :–—-]+"
            r"(?:відсутн|отсутств|немає|нет\b|не |ні\b|(?:is |are )?not |excluded|none)",
            rf"(?:без|крім|excluding|without)(?: у?врахування| урахування| учета)? {_OTHER_ENERGY}",
        ]
    )
)
_DATE = r"(?:\d{1,2}[./]\d\d[./]\d{2,4}|\d{4}-\d\d-\d\d|[«\"]?\d{1,2}[»\"]? [^\W\d]+ \d{4}|[^\W\d]+ \d{4}|\d\d\.\d{4})"
_ITS_TIME = r"(?:[ t,]+\d\d?:\d\d(?::\d\d)?(?: ?\(?(?:utc|gmt|cet)\S*)?)?"
# The day on which a report was made, a contract signed or a meter tested is not the day that the table is about.
_OTHER_DATES = re.compile(
    rf"(?:сформ|створ|созда|друк|печат|вивантаж|выгруз|станом|складен|складан|составл|підпис|подпис|повір|поверк"
    rf"|дата звіту|дата отчета|(?:exported|generated|created|printed|signed|export date|report date))"
    rf"(?:(?! за | for )\D){{0,30}}?{_DATE}{_ITS_TIME}"
    rf"|(?:тариф|ціна|цена|tariff|діє|дії|действ|valid)(?:(?! за | for )[^;]){{0,30}}?{_DATE}(?: (?:по|до|to) {_DATE})?"
    rf"|\b(?:від|от|dated) {_DATE}(?!\d| ?(?:р\.? )?(?:до|по)\b)"
    rf"|(?:№|\bno\.) ?\S+(?: of {_DATE})?"
)
AMOUNT = re.compile(rf"{_NUMBER} ?{_UNIT}")


def without_firms(text: str) -> str:
    """A firm may be called anything, «Прогноз» included. Like the others here, it takes text in small letters."""
    return _FIRM.sub(" ; ", text)


def without_other_dates(text: str) -> str:
    return _OTHER_DATES.sub(" ; ", text)


def without_other_subjects(text: str) -> str:
    """Without capacities, tariffs, limits, and what the table is said not to hold."""
    return _OTHER_SUBJECTS.sub(" ; ", text)
