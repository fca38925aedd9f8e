"""The rows of maket 30818: a meter's total and its tariff zones, as of the day's end."""

from datetime import date

from pydantic import ValidationError

from oblik.i18n.validation import from_validation
from oblik.intake.parsing.numbers import Numbers
from oblik.intake.parsing.readings.energy import PartialReading
from oblik.intake.parsing.sink import BadField
from oblik.rules.time.days import DAY
from oblik_schemas.fields import Direction
from oblik_schemas.inputs import Register
from oblik_schemas.phrases import message

_NUMBERS = Numbers()
_ZONES = ("", "t1", "t2", "t3", "t4")


def register_rows(draft: PartialReading, day: date, direction: Direction, total: str) -> list[Register]:
    cells = [total, *draft.cells]
    if any(map(str.strip, cells[len(_ZONES) :])):
        raise BadField("", message("maket-too-many-zones", "a row of maket 30818 has a total and at most four zones"))
    rows = []
    for zone, cell in zip(_ZONES, cells, strict=False):
        try:
            if (kwh := _NUMBERS.read_or_gap(cell, draft.power)) is not None:
                fields = {"point": draft.point, "at": day + DAY, "reading": f"{kwh:f}", "direction": direction}
                rows.append(Register.model_validate(fields | {"zone": zone}))
        except ValidationError as error:
            raise BadField(*from_validation(error)) from None
        except ValueError as error:
            raise BadField("reading", str(error)) from None
    if not rows:
        raise BadField("", message("row-empty", "the row has no values"))
    return rows
