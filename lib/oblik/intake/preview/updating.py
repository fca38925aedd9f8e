"""Pairing a row with the stored one that it follows, and filling its empty columns from that one."""

from collections.abc import Sequence
from datetime import date

from pydantic import ValidationError

from oblik.i18n.validation import from_validation
from oblik.intake.chunks import Chunk
from oblik.intake.parsing.sink import BadField
from oblik.intake.preview.stored_rows import stored_rows, subject
from oblik.intake.undo.standing import replaces
from oblik.runtime.store import View
from oblik_schemas.inputs import Point, Problem, Row, Site
from oblik_schemas.phrases import message

# In these an empty column is part of the row's meaning, and not a value that was left out.
WHOLE_ROWS = ("readings", "volumes", "acceptances", "registers")
_PARTS = ("direction", "zone")


def replaced_by(kind: str, row: Row, stored: Sequence[Row]) -> Row | None:
    """The stored row that this one replaces. Of several, the last."""
    if not stored:
        return None
    if same := next((old for old in stored if old.__dict__ == row.__dict__), None):
        return same
    content = api_form(row)
    # A month's volume may be split by direction and by zone, and each part stands apart.
    parts = [getattr(row, name, None) for name in _PARTS]
    alike = (old for old in reversed(stored) if [getattr(old, name, None) for name in _PARTS] == parts)
    return next((old for old in alike if replaces(kind, content, api_form(old))), None)


def period_before(row: Row, stored: Sequence[Row]) -> Row | None:
    """The period of a site that a new one follows. The site keeps nothing of it but what the new row repeats."""
    if not (isinstance(row, Site) and row.start):
        return None
    earlier = [old for old in stored if isinstance(old, Site) and (old.start or date.min) < row.start]
    return earlier[-1].model_copy(update={"start": row.start, "end": None}) if earlier else None


def left_out(row: Row, old: Row) -> list[str]:
    """The fields in which the stored row has a value and this one says nothing."""
    fields = [name for name, value in old.__dict__.items() if value != row.__dict__[name]]
    if isinstance(row, Point) and isinstance(old, Point) and row.boundary != old.boundary:
        # A point that changes its kind cannot keep these.
        fields = [name for name in fields if name not in ("site", "boundary", "buyer")]
    return [name for name in fields if name not in row.model_fields_set]


def fill_from_stored(view: View, chunk: Chunk) -> None:
    """Give each of the chunk's rows the stored values of the columns that it leaves empty."""
    if chunk.kind in WHOLE_ROWS or not chunk.rows:
        return
    stored = stored_rows(view, chunk.kind, chunk.rows)
    numbered = list(zip(chunk.lines, chunk.rows, strict=True))
    chunk.lines = []
    chunk.rows = []
    for line, row in numbered:
        try:
            chunk.rows.append(_filled(chunk.kind, row, stored.get(subject(chunk.kind, row), [])))
            chunk.lines.append(line)
        except (BadField, ValidationError) as error:
            field, cause = (error.field, str(error)) if isinstance(error, BadField) else from_validation(error)
            problem = Problem(file=chunk.file, row=line, field=field, cause=cause, kind=chunk.kind)
            chunk.rejected.append(problem.model_copy(update={"content": api_form(row)}))


def api_form(row: Row) -> dict[str, object]:
    return row.model_dump(mode="json", exclude_defaults=True)


def _filled(kind: str, row: Row, stored: list[Row]) -> Row:
    if not stored or getattr(row, "withdrawn", False):
        return row
    old: Row | None = stored[0]
    if not (isinstance(row, Site | Point) and row.start is None):
        old = replaced_by(kind, row, stored) or period_before(row, stored)
    elif len(stored) > 1:
        raise BadField(
            "from", message("period-unclear", "it has several periods; give the `from` of the one to update")
        )
    if old is None or not (kept := {name: getattr(old, name) for name in left_out(row, old)}):
        return row
    return type(row).model_validate({name: getattr(row, name) for name in row.model_fields_set} | kept)
