"""Writing makets 30817 and 30900. `oblik.intake.reader` reads them."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

from oblik.rules.arithmetic import Rounding, whole
from oblik.rules.time.days import hours_in

_DATES = {"30817": "%m%d", "30900": "%y%m%d"}


def write_maket(
    maket: Literal["30817", "30900"],
    day: date,
    sender: str,
    graphs: Mapping[str, Sequence[int | None]],
    rounding: Rounding = "carry",
) -> bytes:
    """One day's envelope in whole kWh, with the hours in time order. `graphs` has each code's Wh; None is missing.

    Raises ValueError for what the maket cannot hold.
    """
    lines = [f"((//{maket}:{day.strftime(_DATES[maket])}:{_code(sender)}:++"]
    for code, wh in graphs.items():
        if len(wh) != hours_in(day):
            raise ValueError(f"{code} has {len(wh)} values, but {day} has {hours_in(day)} hours")
        known = [value for value in wh if value is not None]
        kwh = [part // 1000 for part in whole(known, rounding=rounding)] if known else []
        if maket == "30900" and min(kwh, default=0) < 0:
            raise ValueError(f"{code} has a negative hour on {day}, which only maket 30817 can hold")
        parts = iter(kwh)
        lines.append(
            f"({_code(code)}):{sum(kwh)}:{''.join(':' if value is None else f'{next(parts)}:' for value in wh)}"
        )
    return "\r\n".join([*lines, "==))", ""]).encode()


def _code(text: str) -> str:
    if not text or text != text.strip() or re.search(r"[():=+\x00-\x1f]", text):
        raise ValueError(f"{text!r} cannot be a code in a maket: it is empty, or has one of ( ) : = +")
    return text
