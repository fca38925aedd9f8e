"""From a file's bytes to rows."""

import csv
import io
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from pydantic import ValidationError

from oblik.formats.chunks import Chunk, Context, UnreadableFile
from oblik.formats.problems import from_validation
from oblik.rules.days import stamp
from oblik.rules.readings import to_hours
from oblik_schemas.facts import Reading
from oblik_schemas.inputs import ROWS, Problem, Row

KINDS = (*ROWS, "readings")


def folder_files(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return [path for kind in KINDS for path in files if path.name.lower().startswith(kind)]


def read_file(name: str, data: bytes, context: Context) -> Iterator[Chunk]:
    kind = context.kind or next((kind for kind in KINDS if Path(name).name.lower().startswith(kind)), None)
    if kind is None:
        raise UnreadableFile("the file's name does not say what it holds")
    return _read(name, data, kind, ROWS.get(kind))


def read_table(name: str, data: bytes, model: type[Row], context: Context) -> Iterator[Chunk]:
    return _read(name, data, model.__name__.lower(), model)


def _read(name: str, data: bytes, kind: str, model: type[Row] | None) -> Iterator[Chunk]:
    chunk = Chunk(name, kind)
    for line, cells in enumerate(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))), 2):
        row = {key: value for key, value in cells.items() if value}
        try:
            if model:
                chunk.rows.append(model.model_validate(row))
            else:
                day = date.fromisoformat(row["day"])
                wh = to_hours(day, [Decimal(row[f"h{n}"]) if f"h{n}" in row else None for n in range(1, 26)])
                at = stamp(datetime.fromisoformat(row["received_at"])) if "received_at" in row else None
                chunk.readings.append(
                    Reading(row["point"], day, "out" if row.get("direction") == "out" else "in", wh, at)
                )
            chunk.lines.append(line)
        except (ValueError, ArithmeticError, KeyError) as error:
            field, cause = from_validation(error) if isinstance(error, ValidationError) else ("", str(error))
            chunk.rejected.append(Problem(file=name, row=line, field=field, cause=cause, kind=kind, content=row))
        if len(chunk.lines) + len(chunk.rejected) == 2000:
            yield chunk
            chunk = Chunk(name, kind)
    yield chunk
