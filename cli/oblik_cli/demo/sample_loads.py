"""How the demo's invented consumers use energy. Floats here make input, never a settled figure."""

import math
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from oblik.rules.time.days import wall_hours


@dataclass(frozen=True)
class Trade:
    title: str  # `{}` takes an invented name
    opens: int
    closes: int
    idle: float  # the load when closed, as a part of the peak
    weekend: float  # how much of the working load remains on Saturday and Sunday
    winter: float  # how far January is above the year's mean
    peak_kw: tuple[int, int]
    category: str = "other"


PLANT = Trade("ПрАТ «Завод {}»", 6, 22, 0.4, 0.3, 0.05, (200, 1600))
WATER_WORKS = Trade("КП «Водоканал {}»", 5, 23, 0.65, 1, -0.08, (120, 600))
BAKERY = Trade("ТОВ «Хлібзавод {}»", 1, 11, 0.35, 0.8, 0.03, (60, 350))
COLD_STORE = Trade("ТОВ «Холодокомбінат {}»", 9, 19, 0.75, 0.7, -0.25, (90, 500))
SHOP = Trade("ТОВ «Маркет {}»", 8, 22, 0.35, 1.05, -0.05, (15, 110))
SCHOOL = Trade("КЗ «Ліцей {}»", 8, 17, 0.15, 0.05, 0.45, (15, 80))
OFFICE = Trade("ТОВ «Діловий центр {}»", 8, 19, 0.25, 0.1, 0.15, (10, 90))
HOUSING = Trade("ОСББ «{}»", 17, 23, 0.45, 1.1, 0.22, (90, 380), "apartment_building")


@lru_cache(maxsize=4096)
def load(trade: Trade, day: date) -> tuple[float, ...]:
    """Each hour's load as a part of the peak."""
    working = (1 - trade.idle) * (trade.weekend if day.weekday() >= 5 else 1)
    level = (1 + trade.winter * _winter(day)) / (1 + abs(trade.winter)) * (1 + 0.03 * math.sin(day.toordinal() * 0.9))
    return tuple(level * (trade.idle + working * _busy(trade, hour)) for hour in wall_hours(day))


@lru_cache(maxsize=512)
def sunshine(day: date) -> tuple[float, ...]:
    """Each hour's solar output as a part of the panels' rating."""
    half_day_hours = 6.1 - 2 * _winter(day)
    height = (0.55 - 0.25 * _winter(day)) * (0.75 + 0.25 * math.sin(day.toordinal() * 1.7))
    return tuple(height * max(0, 1 - ((hour - 12) / half_day_hours) ** 2) for hour in wall_hours(day))


def _winter(day: date) -> float:
    """1 in mid-January, -1 in mid-July."""
    return math.cos(2 * math.pi * (day.timetuple().tm_yday - 15) / 365)


def _busy(trade: Trade, hour: int) -> float:
    morning = 0.5 * math.exp(-(((hour - 8) / 2) ** 2)) if trade is HOUSING else 0
    return morning + 1 / (1 + math.exp(1.5 * (trade.opens - hour - 0.5)) + math.exp(1.5 * (hour + 0.5 - trade.closes)))
