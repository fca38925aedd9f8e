"""Rows as columns, which polars writes with no Python object for a cell."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Self

import polars
from xlsxwriter.utility import xl_col_to_name

from oblik.reports.workbook.batches import MAX_CHARACTERS, NUMBER_TAGS, TEXT_TAGS, Batch, Cell, day_number, text_xml
from oblik.reports.workbook.plain_csv import guarded

_TEXTS = polars.col(polars.String)
# Each finds at least the texts that its function changes, so the rule itself is written once. Both find empty ones.
_MAY_BE_GUARDED = ~_TEXTS.str.contains(r"^[\p{L}\p{N}]")
_MAY_NOT_FIT_XML = _TEXTS.str.contains(r"^$|[&<>\x00-\x1f\x{fffe}\x{ffff}]|_x") | (
    _TEXTS.str.len_bytes() > MAX_CHARACTERS
)
_UNIX_DAY_ZERO = int(day_number(date(1970, 1, 1)))


@dataclass(frozen=True)
class FrameBatch(Batch):
    """It gives the same files as a `RowBatch` of the same cells."""

    frame: polars.DataFrame

    @classmethod
    def of(cls, *columns: polars.Series) -> Self:
        """Two or more columns of text, whole numbers, decimals, or dates from March 1900 on."""
        for column in columns:
            if column.dtype not in (polars.String, polars.Int64, polars.Decimal, polars.Date):
                raise TypeError(f"a column is text, whole numbers, decimals or dates, not {column.dtype}")
        return cls(polars.DataFrame([column.alias(str(place)) for place, column in enumerate(columns)]))

    def __len__(self) -> int:
        return self.frame.height

    @property
    def width(self) -> int:
        return self.frame.width

    def part(self, first: int, count: int) -> Self:
        return type(self)(self.frame.slice(first, count))

    def column(self, place: int) -> Sequence[Cell]:
        return self.frame.to_series(place).to_list()

    def sums(self, places: Sequence[int]) -> list[Decimal]:
        return [Decimal(self.frame.to_series(place).sum()) for place in places]

    def csv(self) -> bytes:
        frame = self._with_texts(_MAY_BE_GUARDED, guarded)
        frame.write_csv(out := io.BytesIO(), include_header=False, line_terminator="\r\n")
        return out.getvalue()

    def json(self, keys: Sequence[str]) -> bytes:
        frame = self.frame.clone()
        frame.columns = list(keys)
        frame.write_json(out := io.BytesIO())
        return out.getvalue()[1:-1]

    def xml(self, first_number: int, styles: Sequence[int], attributes: Mapping[int, str]) -> bytes:
        frame = self._with_texts(_MAY_NOT_FIT_XML, text_xml)
        numbers = range(first_number, first_number + len(self))
        columns = zip(styles, frame.dtypes, map(bool, frame.null_count().row(0)), strict=True)
        frame = frame.hstack(
            [
                polars.Series("number", list(map(str, numbers))),
                polars.Series("attributes", [attributes.get(number, "") for number in numbers]),
            ]
        )
        frame.select(_row_xml(tuple(columns))).write_csv(out := io.BytesIO(), include_header=False, quote_style="never")
        return out.getvalue()

    def _with_texts(self, unusual: polars.Expr, rewrite: Callable[[str], str]) -> polars.DataFrame:
        """The frame with its unusual texts rewritten, and with null for the empty ones."""
        rewritten = [
            polars.col(found.name).replace({text: rewrite(text) or None for text in set(texts)})
            for found in self.frame.select_seq(_TEXTS.filter(unusual).implode())
            if (texts := found.to_list()[0])
        ]
        return self.frame.with_columns_seq(rewritten) if rewritten else self.frame


@lru_cache(maxsize=64)
def _row_xml(columns: tuple[tuple[int, polars.DataType, bool], ...]) -> polars.Expr:
    """A row's markup, given each column's style, its type, and whether it has blanks."""
    number = polars.col("number")
    pieces = [polars.lit('<row r="'), number, polars.lit('"'), polars.col("attributes"), polars.lit(">")]
    for place, (style, dtype, has_blanks) in enumerate(columns):
        value = polars.col(str(place))
        if dtype == polars.Date:
            value = value.cast(polars.Int64) + _UNIX_DAY_ZERO
        before, after = TEXT_TAGS if dtype == polars.String else NUMBER_TAGS
        cell = [polars.lit(f'" s="{style}"{before}'), value, polars.lit(after)]
        if has_blanks:
            cell = [polars.concat_str(cell).fill_null(f'" s="{style}"/>')]
        pieces += [polars.lit(f'<c r="{xl_col_to_name(place)}'), number, *cell]
    return polars.concat_str([*pieces, polars.lit("</row>")])
