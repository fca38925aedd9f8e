"""The demo's invented operator: its parties and sites, what they really use, and whose meters fail."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import product
from random import Random

from stdnum.eu import eic
from stdnum.ua import edrpou

from oblik.rules.time.days import DAY, add_months, days_between, days_of, hours_in, month_of, wall_hours
from oblik_cli.demo import sample_loads as loads
from oblik_schemas.fields import Direction

LOSS_RATIO = 0.1
OUTAGE_HOURS = range(14, 17)

Channel = tuple[str, Direction]

_HOURLY = {
    loads.PLANT: 14,
    loads.WATER_WORKS: 6,
    loads.BAKERY: 6,
    loads.COLD_STORE: 6,
    loads.SHOP: 32,
    loads.SCHOOL: 18,
    loads.OFFICE: 18,
}
_MONTHLY = {loads.HOUSING: 110, loads.SHOP: 45, loads.SCHOOL: 15, loads.OFFICE: 30}
_SUPPLIERS = ("Ясенець Енергозбут", "Вітрограй Трейд", "Струмограй Постач", "Левадня Енерго", "Зорепад Електрик")
_METERING_OPERATORS = ("Лічба-Сервіс", "Точномір", "Мірило Телеметрія")
_NAME_STARTS = "Ясно Тихо Вербо Липо Криво Біло Зелено Добро Світло Дубо Терно Калино Сосно Кленово Медо Срібно"
_NAME_ENDS = "бережжя долина луччя поле гір'я ставок яр брід води гай"


@dataclass
class InventedParty:
    code: str
    name: str
    edrpou: str


@dataclass
class Consumer:
    party: InventedParty
    trade: loads.Trade
    peak_kw: int
    supplier: str
    metering_operator: str
    group: str
    hourly_from: date | None = None
    solar_kw: int = 0
    parent: str = ""
    silent_days: set[date] = field(default_factory=set)
    # Sites with a story get no chance faults, which could change its end.
    has_story: bool = False

    @property
    def site(self) -> str:
        return self.party.code

    @property
    def hourly(self) -> bool:
        return self.group == "a" or self.hourly_from is not None


class Grid:
    def __init__(self, today: date, seed: int) -> None:
        self.today = today
        self.seed = seed
        self._random = Random(seed)
        self.months = [add_months(month_of(today), n) for n in (-2, -1, 0)]
        self.days = days_between(days_of(self.months[0])[0], today - DAY)
        self.operator = self._party("X", "АТ «Зразокобленерго»")
        self.suppliers = [self._party("X", f"ТОВ «{name}»") for name in _SUPPLIERS]
        self.metering_operators = [self._party("X", f"ТОВ «{name}»") for name in _METERING_OPERATORS]
        self.consumers = self._consumers(_HOURLY, "a") + self._consumers(_MONTHLY, "b")
        self.substations = [self._eic("Z"), self._eic("Z")]
        self.solar_farm = self._eic("Z")
        self.switches: list[tuple[str, date, str]] = []
        self._own_wh: dict[tuple[str, date], list[int]] = {}
        self._tell_stories()
        self.backup = self._eic("Z")
        self.behind_transformer = self._cast(loads.PLANT, "a")
        self.read_monthly = self._cast(loads.SHOP, "b")
        self.cut_off = [self._cast(loads.SHOP, "a") for _ in range(3)]
        self.outage_day = today - 4 * DAY
        self.gap_day = today - 5 * DAY

    def own_wh(self, consumer: Consumer, day: date) -> list[int]:
        """What the site itself takes in each hour, less what its panels give."""
        if (consumer.site, day) not in self._own_wh:
            noise = Random(f"{self.seed} {consumer.site} {day}").random
            peak_wh = 1000 * consumer.peak_kw * (0.88 + 0.1 * noise())
            self._own_wh[consumer.site, day] = [
                int(peak_wh * load * (0.94 + 0.12 * noise()) - 1000 * consumer.solar_kw * sun) // 10 * 10
                for load, sun in zip(loads.load(consumer.trade, day), loads.sunshine(day), strict=True)
            ]
            if day == self.outage_day and consumer in self.cut_off:
                hours = zip(wall_hours(day), self._own_wh[consumer.site, day], strict=True)
                self._own_wh[consumer.site, day] = [0 if hour in OUTAGE_HOURS else wh for hour, wh in hours]
        return self._own_wh[consumer.site, day]

    def volume_wh(self, consumer: Consumer, month: str) -> int:
        if consumer.hourly and month in self.months:
            volume_wh = sum(sum(self.own_wh(consumer, day)) for day in days_of(month))
            return volume_wh * 9 // 8 if consumer is self.mismatched and month == self.months[1] else volume_wh
        load = sum(sum(loads.load(consumer.trade, day)) for day in days_of(month))
        drift = Random(f"{self.seed} {consumer.site} {month}").uniform(0.93, 1.07)
        return 1000 * round(consumer.peak_kw * load * drift)

    def meters(self, day: date) -> dict[Channel, list[int]]:
        """What every hourly meter truly registers on the day, boundary points first."""
        flows: dict[str, list[list[float]]] = defaultdict(list)
        monthly_kw: dict[loads.Trade, int] = defaultdict(int)
        used: list[list[float]] = []
        for consumer in self.consumers:
            if consumer.hourly:
                used.append([*self.own_wh(consumer, day)])
                flows[consumer.site].append(used[-1])
                flows[consumer.parent].append(used[-1])
            else:
                monthly_kw[consumer.trade] += consumer.peak_kw
                if consumer.parent:
                    flows[consumer.parent].append(_scaled(consumer.peak_kw, consumer.trade, day))
        used += [_scaled(kw, trade, day) for trade, kw in monthly_kw.items()]
        meters = self._boundary(day, [sum(hour) for hour in zip(*used, strict=True)])
        for consumer in self.consumers:
            if consumer.hourly and (consumer.hourly_from or day) <= day:
                flow = [int(sum(hour)) for hour in zip(*flows[consumer.site], strict=True)]
                meters[consumer.site, "in"] = [wh if wh > 0 else 0 for wh in flow]
                if consumer.solar_kw:
                    meters[consumer.site, "out"] = [max(-wh, 0) for wh in flow]
        return meters

    def _boundary(self, day: date, used_wh: list[float]) -> dict[Channel, list[int]]:
        solar = [round(1500 * sun) * 1000 for sun in loads.sunshine(day)]
        bought = [used_wh[hour] / (1 - LOSS_RATIO) - solar[hour] for hour in range(hours_in(day))]
        return {
            (self.substations[0], "in"): [round(0.6 * wh / 1000) * 1000 for wh in bought],
            (self.substations[1], "in"): [round(0.4 * wh / 1000) * 1000 for wh in bought],
            (self.solar_farm, "in"): solar,
        }

    def _tell_stories(self) -> None:
        first, second, current = (days_of(month) for month in self.months)
        # Demoted in the first month, and back in group a now.
        self._cast(loads.SHOP, "a").silent_days = set(first[5:18])
        # A mandatory site, profiled from its 11th bad day, and in a1 now.
        self._cast(loads.PLANT, "a").silent_days = set(second[8:21])
        # Demoted last month, and now collecting its 20 good days.
        self._cast(loads.SCHOOL, "a").silent_days = set(second[2:14])
        self.mismatched = self._cast(loads.OFFICE, "a")
        past = [day for day in current if day < self.today - DAY]
        # At risk, but a day short of an alert.
        for trade in (loads.BAKERY, loads.SHOP, loads.WATER_WORKS):
            self._cast(trade, "a").silent_days = set(past[-7:])
        # One entered group a this month; the other is on its way.
        self._cast(loads.SHOP, "b").hourly_from = second[9]
        self._cast(loads.OFFICE, "b").hourly_from = max(current[0], self.today - 9 * DAY)
        self._cast(loads.COLD_STORE, "a").group = "a1"
        exporter = self._cast(loads.COLD_STORE, "a")
        landlord = self._cast(loads.PLANT, "a")
        exporter.solar_kw = 4 * exporter.peak_kw
        for trade, group in ((loads.OFFICE, "a"), (loads.SHOP, "a"), (loads.SHOP, "b")):
            self._cast(trade, group).parent = landlord.site
        for trade, group, day in ((loads.PLANT, "a", second[15]), (loads.SHOP, "b", second[10])):
            mover = self._cast(trade, group)
            rivals = [party.code for party in self.suppliers if party.code != mover.supplier]
            self.switches.append((mover.site, day, self._random.choice(rivals)))

    def _cast(self, trade: loads.Trade, group: str) -> Consumer:
        consumer = next(one for one in self.consumers if (one.trade, one.group, one.has_story) == (trade, group, False))
        consumer.has_story = True
        return consumer

    def _consumers(self, counts: dict[loads.Trade, int], group: str) -> list[Consumer]:
        names = ["".join(parts) for parts in product(_NAME_STARTS.split(), _NAME_ENDS.split())]
        return [
            Consumer(
                self._party("Z", trade.title.format(name)),
                trade,
                # Monthly sites other than housing stay below the size at which hourly metering is mandatory.
                self._random.randint(*trade.peak_kw) // (2 if group == "b" and trade is not loads.HOUSING else 1),
                self._random.choices(self.suppliers, (4, 3, 3, 2, 2) if group == "a" else (10, 3, 2, 1, 1))[0].code,
                self._random.choices(self.metering_operators, (5, 3, 2))[0].code,
                group,
            )
            for trade, count in counts.items()
            for name in self._random.sample(names, count)
        ]

    def _party(self, kind: str, name: str) -> InventedParty:
        number = str(self._random.randrange(3_000_000, 4_500_000))
        return InventedParty(self._eic(kind), name, number + edrpou.calc_check_digit(number))

    def _eic(self, kind: str) -> str:
        code = f"62{kind}{self._random.randrange(10**12):012}"
        check: str = eic.calc_check_digit(code)
        return self._eic(kind) if check == "-" else code + check


def _scaled(peak_kw: int, trade: loads.Trade, day: date) -> list[float]:
    return [1000 * peak_kw * load for load in loads.load(trade, day)]
