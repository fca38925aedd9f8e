"""The codes of notices in Ukrainian, so that a letter and a report word them alike."""

SUBSTITUTION_REASONS = {
    "not-received": "дані не отримано",
    "above-capacity": "дані перевищують потужність",
    "late-data-unconfirmed": "пізні дані не підтверджено",
    "too-many-bad-days": "перевищено допустиму кількість діб без даних",
}
METHODS = {
    "like-days": "за тими самими днями попередніх тижнів",
    "adjusted-days": "за попередніми добами з поправкою",
    "recent-day": "за останньою добою з даними",
    "average": "за середньодобовим обсягом",
    "profile-inflow": "за графіком надходження",
    "profile-incentive": "за стимулюючими коефіцієнтами",
    "profile-day-night": "за коефіцієнтами 1,35 і 0,3",
}
MOVE_REASONS = {
    "entry": "погодинні дані надходять без збоїв",
    "return": "надходження даних відновлено",
    "bad-days": "перевищено допустиму кількість діб без даних",
    "mismatch": "оперативні дані не відповідають фактичним",
    "mandatory": "погодинний облік обов’язковий",
}
GROUPS = {"a": "«а»", "a1": "«а» без АСКОЕ", "b": "«б»", "total": "усього"}
