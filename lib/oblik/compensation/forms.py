"""Annexes 1-4 of the 2018 procedure for time-of-use compensation. Their wording is the regulator's."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import count

from oblik.i18n.document_words import in_month, in_quarter, month_name, uah_in_figures, uah_in_words
from oblik.reports.workbook.writer import (
    CODE,
    ENERGY,
    MONEY,
    Block,
    Cell,
    Column,
    Line,
    ReportTable,
    Sheet,
    Signature,
    party,
)
from oblik_schemas.compensation import ZONES, Compensation, ConsumerMonth, Kind, Licensee

_BY_TIME = "диференційованими за періодами часу"
_LOSSES = "компенсації втрат від постачання електричної енергії споживачам (крім населення)"
_WHO_PAY = f"споживачам (крім населення), які розраховуються за тарифами, {_BY_TIME}"
_PROCEDURE = (
    "до Порядку розрахунку суми компенсації втрат ліцензіатів, що здійснюють господарську діяльність з постачання "
    "електричної енергії на закріпленій території, від постачання електроенергії споживачам (крім населення) "
    f"за тарифами, {_BY_TIME}"
)
_VOLUME = (
    "Обсяг електричної енергії, спожитої i-тою категорією у j-тому місяці розрахункового/звітного кварталу "
    "за періодами часу"
)
_TARIFF = (
    "Роздрібний тариф на електричну енергію на відповідному класі напруги на розрахунковий квартал (або останній "
    "роздрібний тариф на дату прийняття постанови про врахування суми дотаційних сертифікатів при розрахунку "
    "оптової ринкової ціни на електричну енергію)*"
)
_PERIODS = {"night": "нічний", "day": "денний", "half_peak": "напівпіковий", "peak": "піковий"}
_DATE = "«___» ______________ 20___ року"
_HEAD = "Керівник ліцензіата"
_MWH, _UAH, _PRICE = "МВт·год", "грн", "грн/МВт·год"


def forms(result: Compensation, licensee: Licensee) -> dict[int, list[Sheet]]:
    """Each form's sheets, by the number of its annex."""
    return {
        1: [_claim(result, licensee), _statement(result, licensee)],
        2: _calculations(result, licensee, zones=3),
        3: _calculations(result, licensee, zones=2),
        4: [_request_for_conclusion(result, licensee)],
    }


def _claim(result: Compensation, licensee: Licensee) -> Sheet:
    asks = (
        f"просить надати компенсацію втрат від постачання електричної енергії {_WHO_PAY}, {in_quarter(result.quarter)}"
    )
    months = _month_sums([(month.month, month.total) for month in result.months])
    body: list[Block] = [f"{asks} {_in_all(result.total)}.", "", "У тому числі:", *months[:-1], months[-1][:-1] + "."]
    return _application(1, f"щодо надання {_LOSSES} за тарифами, {_BY_TIME}", body, [], result, licensee)


def _request_for_conclusion(result: Compensation, licensee: Licensee) -> Sheet:
    sums = [(month.reported_month, month.reported_actual) for month in result.months]
    months = _month_sums(sums)
    asks = (
        "просить надати висновок щодо фактичної суми компенсації втрат від постачання електричної енергії "
        f"{_WHO_PAY}, {in_quarter(result.reported_quarter)} {_in_all(sum((uah for _, uah in sums), Decimal()))}"
    )
    subject = f"для отримання висновку щодо фактичної суми {_LOSSES} за тарифами, {_BY_TIME}, у звітному кварталі"
    duty = (
        "вести детальний облік фактичного споживання електричної енергії споживачами, які розраховуються "
        f"за тарифами, {_BY_TIME};"
    )
    body = [asks, "", "(у тому числі:", *months[:-1], months[-1][:-1] + ")."]
    return _application(4, subject, body, [duty], result, licensee)


def _in_all(uah: Decimal) -> str:
    return f"на загальну суму {uah_in_figures(uah)}\u00a0грн ({uah_in_words(uah)})"


def _month_sums(sums: Sequence[tuple[str, Decimal]]) -> list[str]:
    return [f"{in_month(month)} на суму {uah_in_figures(uah)}\u00a0грн;" for month, uah in sums]


def _application(
    annex: int, subject: str, body: Sequence[Block], duties: list[str], result: Compensation, licensee: Licensee
) -> Sheet:
    closing: list[Block] = [
        "",
        "Зобов'язуємося:",
        "виконувати вимоги Ліцензійних умов;",
        *duties,
        "надавати на вимогу НКРЕКП додаткову інформацію і документацію.",
        "",
        "Своїм підписом підтверджую, що наведена у цій заяві та документах, що до неї додаються, інформація "
        "є достовірною.",
        "",
        Signature(_HEAD, licensee.signatory),
        _DATE,
    ]
    heading: list[Block] = [Line(subject, "centre"), *_draft(result), "", *_licensee(licensee), "", *body]
    return Sheet("Заява", "ЗАЯВА", heading, closing=closing, corner=f"Додаток {annex}\n{_PROCEDURE}")


def _licensee(licensee: Licensee) -> list[Block]:
    named = party("", licensee.name, licensee.eic, licensee.edrpou)
    # Without a name the line stays tall enough to write on.
    return [Line(named or " ", "field"), Line("(назва ліцензіата)", "caption")]


def _draft(result: Compensation) -> list[Block]:
    """A form made without some of the rows must not be filed by mistake."""
    text = f"ЧЕРНЕТКА, не для подання. Відхилено рядків вхідних даних: {len(result.rejected)}"
    return [Line(text, "title")] if result.rejected else []


def _statement(result: Compensation, licensee: Licensee) -> Sheet:
    """Not an annex: it leads from forms 2 and 3 to the sums of form 1, which include the correction."""
    reported, carried = "Звітний квартал", "Перенесено за рішеннями НКРЕКП"
    columns = [
        Column("month", "Місяць розрахункового кварталу", CODE, width=20),
        _money("forecast", "Прогнозована сума\n(формула 7)"),
        Column("reported_month", (reported, "місяць"), CODE, width=20),
        _money("reported_actual", (reported, "фактична сума\n(формула 10)")),
        _money("reported_forecast", (reported, "прогнозована сума\n(формула 17)")),
        _money("correction", "Коригування\n(формула 9)"),
        _money("total", "Загальна сума\n(формули 8, 24)"),
    ]
    if result.carry_overs:
        columns += [
            _money("carried_in", (carried, "з попередніх місяців")),
            _money("carried_out", (carried, "на наступні місяці")),
            _money("payable", "Сума з урахуванням перенесень"),
        ]
    rows = [
        [month_name(value) if isinstance(value := getattr(month, c.key), str) else value for c in columns]
        for month in result.months
    ]
    moves = [
        Line(
            f"Перенесено {uah_in_figures(row.uah)} грн: {month_name(row.start)} → {month_name(row.end)}"
            + (f" ({row.decision})." if row.decision else "."),
            "note",
        )
        for row in result.carry_overs
    ]
    subject = Line(f"про складові суми компенсації втрат {in_quarter(result.quarter)}", "centre")
    heading = [subject, *_draft(result), "", *_licensee(licensee), ""]
    closing: list[Block] = [Line("Суми наведено без урахування ПДВ.", "note"), *moves]
    closing += [Signature(_HEAD, licensee.signatory), _DATE]
    return Sheet("Довідка", "ДОВІДКА", heading, ReportTable(columns, rows), closing, landscape=True)


def _money(key: str, heading: str | tuple[str, ...], number: str = "") -> Column:
    return Column(key, heading, MONEY, 15, total=True, unit=_UAH, number=number)


def _calculations(result: Compensation, licensee: Licensee, zones: int) -> list[Sheet]:
    """Forecast months go with form 1 [12], and actual months with form 4 [13]."""
    periods: list[tuple[str, Kind]] = [(month.month, "forecast") for month in result.months]
    periods += [(month.reported_month, "actual") for month in result.months]
    return [_calculation(result, licensee, zones, month, kind) for month, kind in periods]


def _calculation(result: Compensation, licensee: Licensee, zones: int, month: str, kind: Kind) -> Sheet:
    annex, tariffs = (2, "тризонними") if zones == 3 else (3, "двозонними")
    name, volumes = ("Прогноз", "прогнозованими") if kind == "forecast" else ("Факт", "фактичними")
    subject = f"суми {_LOSSES}, які розраховуються за спожиту електричну енергію за {tariffs} тарифами, {_BY_TIME},"
    lines = [line for line in result.lines if (line.month, line.kind, len(line.zones)) == (month, kind, zones)]
    return Sheet(
        f"{name} {month}",
        "РОЗРАХУНОК",
        [
            Line(f"{subject}\n{in_month(month)} (за {volumes} обсягами)", "centre"),
            *_draft(result),
            *_licensee(licensee),
        ],
        ReportTable(_columns(zones), [_row(line) for line in _by_consumer(lines)]),
        [
            Line("Примітка: * без урахування ПДВ.", "note"),
            Signature(_HEAD, licensee.signatory),
            _DATE,
            "",
            Line(f"{'_' * 45} (прізвище виконавця і телефон)", "note"),
            "",
            Line(f"{'_' * 45} (прізвище контролюючого виконавця ТО НКРЕКП і телефон)", "note"),
        ],
        corner=f"Додаток {annex}\n{_PROCEDURE}",
        page_header=f"Додаток {annex}, {name.lower()}, {month_name(month)}. {licensee.name}",
        landscape=True,
    )


def _by_consumer(lines: Sequence[ConsumerMonth]) -> list[ConsumerMonth]:
    """In the user's order, with a consumer's classes together."""
    order = {consumer: place for place, consumer in enumerate(dict.fromkeys(line.consumer for line in lines))}
    return sorted(lines, key=lambda line: (order[line.consumer], line.voltage_class))


def _columns(zones: int) -> list[Column]:
    numbers = map(str, count(1))
    periods = [(zone, f"у {_PERIODS[zone]} період") for zone in ZONES[zones]]
    tariff, at_tariff, at_rates = zones + 2, zones + 3, 2 * zones + 4
    products = " + ".join(f"ст.{2 + n} × ст.{at_tariff + 1 + n}" for n in range(zones))
    rates, differentiated = ("по періодах", "диференційованим") if zones == 3 else ("за періодами", "диф.")
    return [
        Column("consumer", "Найменування споживачів", width=26, number="А"),
        Column("voltage_class", "Клас споживача", CODE, 10, number="Б"),
        *(
            Column(f"{zone}_mwh", (_VOLUME, period), ENERGY, 12, total=True, unit=_MWH, number=next(numbers))
            for zone, period in [("all", "усього"), *periods]
        ),
        Column("tariff", _TARIFF, MONEY, 20, unit=_PRICE, number=next(numbers)),
        _money("at_tariff", f"Товарна продукція за роздрібним тарифом (ст.1 × ст.{tariff})", next(numbers)),
        *(
            Column(
                f"{zone}_rate", (f"Ставки тарифу {rates} часу", period), MONEY, 12, unit=_PRICE, number=next(numbers)
            )
            for zone, period in periods
        ),
        _money("at_rates", f"Товарна продукція за {differentiated} тарифом ({products})", next(numbers)),
        _money("compensation", f"Сума компенсації втрат (ст.{at_tariff} − ст.{at_rates})", next(numbers)),
    ]


def _row(line: ConsumerMonth) -> list[Cell]:
    volumes, rates = [zone.mwh for zone in line.zones], [zone.rate for zone in line.zones]
    sums = [line.tariff, line.at_tariff, *rates, line.at_rates, line.compensation]
    return [line.consumer, f"{line.voltage_class} клас", line.mwh, *volumes, *sums]
