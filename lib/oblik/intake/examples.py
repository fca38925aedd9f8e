"""The example row of each table's template, and keeping one that was left in from becoming a fact."""

from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache

from oblik.i18n.translation import ukrainian
from oblik.intake.chunks import Chunk
from oblik.intake.parsing.model_rows import FieldColumn, columns_of
from oblik_schemas.inputs import ROWS, Problem, Row
from oblik_schemas.phrases import message

EXAMPLE_ID = ukrainian("EXAMPLE")
# No settled period is so early, so no real row equals an example.
EXAMPLE_DAY = date(2000, 3, 15)
EXAMPLE_HOURS = [Decimal(f"{10 + hour}.5") for hour in range(24)]
_BY_TYPE: dict[str, object] = {
    "id": EXAMPLE_ID,
    "text": ukrainian("An example; replace it"),
    "day": EXAMPLE_DAY,
    "month": "2000-03",
    "period": "2000-03",
    "number": Decimal("1250.5"),
    "int": 1,
    "bool": False,
}
_BY_NAME: dict[str, object] = {
    "coefficient": Decimal("0.105"),
    "year": 2000,
    "capacity_kw": Decimal(150),
    "at": EXAMPLE_DAY,
    "start": datetime.combine(EXAMPLE_DAY, time(8)),
    "end": datetime.combine(EXAMPLE_DAY, time(12)),
}
# The optional columns that an example fills in.
_SHOWN = ("site", "consumer", "from", "capacity_kw")


def example_cells(kind: str) -> dict[str, object]:
    """The example's value in each column that it fills."""
    columns = columns_of(ROWS[kind]).items()
    return {name: _value(name, column) for name, column in columns if column.required or name in _SHOWN}


@cache
def example_row(kind: str) -> Row:
    return ROWS[kind].model_validate(example_cells(kind))


def reject_examples(chunk: Chunk) -> Chunk:
    """Move to the chunk's rejected rows those that still have an example's id, or are the example itself."""
    if chunk.readings:
        places = [place for place, reading in enumerate(chunk.readings) if reading.point == EXAMPLE_ID]
    elif chunk.rows:
        is_example = _test_for(chunk.kind)
        places = [place for place, row in enumerate(chunk.rows) if is_example(row)]
    else:
        return chunk
    cause = message("example-row", "this is the template's example: replace it with real data, or delete the row")
    for place in reversed(places):
        content = None if chunk.readings else chunk.rows[place].model_dump(mode="json", exclude_defaults=True)
        del (chunk.readings or chunk.rows)[place]
        line = chunk.lines.pop(place)
        chunk.rejected.append(Problem(file=chunk.file, row=line, cause=cause, kind=chunk.kind, content=content))
    return chunk


def _test_for(kind: str) -> Callable[[Row], bool]:
    example = example_row(kind)
    ids = [name for name, value in example if value == EXAMPLE_ID]
    if not ids:
        return lambda row: row.__dict__ == example.__dict__
    return lambda row: EXAMPLE_ID in map(row.__dict__.get, ids)


def _value(name: str, column: FieldColumn) -> object:
    return column.choices[0] if column.choices else _BY_NAME.get(name, _BY_TYPE.get(column.type))
