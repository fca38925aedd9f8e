"""The words of explanations, in English and Ukrainian, by code."""

from oblik_schemas.months import Words

_TEXTS = {
    "inflow": ("Inflow to the grid", "Надходження в мережу"),
    "k_month": ("Last year's loss ratio for the month", "Торішній коефіцієнт втрат за місяць"),
    "k_day": ("The day's correction of losses", "Добовий поправковий коефіцієнт втрат"),
    "grid_a": ("Group a of the whole grid", "Група «а» всієї мережі"),
    "grid_a1": ("Group a without hourly data, of the whole grid", "Група «а» без АСКОЕ всієї мережі"),
    "share": ("The supplier's share of group b", "Частка постачальника в групі «б»"),
    "bought": ("Bought from local generators", "Куплено в місцевих виробників"),
    "hourly_sites": ("The supplier's sites with a graph", "Площадок постачальника з графіком"),
    "substituted_sites": ("Of them, with substituted hours that day", "З них із заміщеними годинами за цю добу"),
    "computed_losses": ("Computed losses", "Розрахункові втрати"),
    "residual": ("Residual graph", "Залишковий графік"),
    "residual_before": ("The residual of the day's earlier hours", "Залишковий графік за попередні години доби"),
    "b_before": ("Group b of the earlier hours, as rounded", "Група «б» за попередні години, після округлення"),
    "b_day": ("The average days of its sites in group b", "Середньодобові обсяги його площадок групи «б»"),
    "hour": ("The hour's number", "Номер години"),
    "hours": ("Hours in the day", "Годин у добі"),
    "sites_a": ("The own graphs of its sites in group a", "Власні графіки його площадок групи «а»"),
    "sites_a1": ("The profiles of its sites without hourly data", "Профілі його площадок без погодинних даних"),
    "a": ("Group a", "Група «а»"),
    "a1": ("Group a without usable hourly data", "Група «а» без АСКОЕ"),
    "b": ("Group b, in whole kWh", "Група «б», у цілих кВт·год"),
    "total": ("The supplier's total", "Разом за постачальником"),
    "wholesale": ("To buy on the wholesale market", "Купівля на оптовому ринку"),
    "a_daily": ("The daily graphs of its reliable sites", "Добові графіки його площадок із достовірними даними"),
    "a_adjustment": (
        "Their differences from the certified volumes, each spread by the site's own hours",
        "Їхні відхилення від сертифікованих обсягів, розподілені за годинами кожної площадки",
    ),
    "a1_month": ("The month's volumes of its unreliable sites", "Місячні обсяги його площадок без достовірних даних"),
    "profile": ("The profile of unreliable sites", "Профіль площадок без достовірних даних"),
    "profile_weight": ("The hour's weight in that profile", "Вага години в цьому профілі"),
    "estimated_sites": ("Its sites with no certified volume", "Його площадок без сертифікованого обсягу"),
    "b_weight": ("The hour's weight for group b", "Вага години для групи «б»"),
    "volume": ("Volumes of group b supplied on days {0}–{1}", "Обсяги групи «б», поставлені з {0} по {1} число"),
    "weights": ("The weights of all hours of days {0}–{1}", "Ваги всіх годин з {0} по {1} число"),
    "weights_before": ("The weights of the earlier hours of days {0}–{1}", "Ваги попередніх годин з {0} по {1} число"),
    "b_part": ("This hour's part of the volumes of days {0}–{1}", "Частина обсягів з {0} по {1} число за цю годину"),
    "b_exact": ("Group b before rounding", "Група «б» до округлення"),
    "b_exact_before": ("The same for the month's earlier hours", "Те саме за попередні години місяця"),
    "total_month": ("The supplier's total for the month", "Разом за постачальником за місяць"),
    "bought_month": ("Bought from local generators in the month", "Куплено в місцевих виробників за місяць"),
    "wholesale_month": ("The month's wholesale purchase", "Купівля на оптовому ринку за місяць"),
    "like-days": ("the mean of the same weekday in earlier weeks", "середнє за той самий день попередніх тижнів"),
    "adjusted-days": ("like days, adjusted to the recent level", "подібні дні, скориговані до поточного рівня"),
    "recent-day": ("the latest day that has this hour", "остання доба, що має цю годину"),
    "average": ("the average day, spread by the inflow", "середньодобовий обсяг, розподілений за надходженням"),
    "profile-inflow": ("a profile that follows the inflow", "профіль за формою надходження"),
    "profile-incentive": ("the incentive profile", "стимулюючий профіль"),
    "profile-day-night": ("the 1.35 / 0.3 profile", "профіль 1,35 / 0,3"),
}


def words(code: str) -> Words:
    """A code may end in the days that it is for, as `volume_1_31` does."""
    name = code.rstrip("0123456789_") if code[-1].isdigit() and code not in _TEXTS else code
    en, uk = (text.format(*code[len(name) + 1 :].split("_")) for text in _TEXTS.get(name, (code, code)))
    return Words(en=en, uk=uk)
