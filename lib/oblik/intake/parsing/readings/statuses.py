"""Columns that say whether a value was really metered."""

import re

from oblik.i18n.validation import quote
from oblik.intake.parsing.evidence.clues import column_place
from oblik.intake.parsing.evidence.wording import clues_in_cell
from oblik.intake.parsing.sink import BadField
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.taught import taught_roles
from oblik_schemas.phrases import message

_STATUS = re.compile(
    r"статус|\bстан\b|состояни|якість|качество|достовірн|достоверн"
    r"|ознака|признак|прапор|status|quality|flag|valid|повнота|полнота|completeness"
)
_REMARK = re.compile(r"приміт|примеч|комент|коммент|note|remark|comment|джерело|источник|source|^$")
_MISSING = re.compile(
    r"н(?:ема[єe]?|ет) (?:даних|данных|зв|связ)|(?:дані|данные) (?:відсутн|отсутств)"
    r"|^(?:відсутн|отсутств|немає$|н/д$|n/a$)"
    r"|не ?достов|не ?повн|не ?полн|недійсн|не отриман|не получен|помилк|ошибк|збій|сбой|пропуск"
    r"|не ?опитан|не ?опрошен|(?:відсутн|отсутств)\w+ (?:дан|зв.?яз|связ)|offline"
    r"|no data|missing|invalid|not valid|not available|incomplete|error|fail|^bad$"
)
_NOT_METERED = re.compile(
    r"(?:розрахунков|расч[её]тн)(?!\w* (?:лічил|сч[её]т|обл[іи]к|уч[её]т|пер[іи]од|коеф|коэф))"
    r"|заміщ|замещ|оцін|оценоч|відновл|восстановл|інтерпол|estimat|substitut|interpol"
)
_GOOD = re.compile(
    r"(?:дані |данные )?(?:достов|норм|дійсн|повн|полн|виміря|измер|факт|підтвердж|подтвержд|валід|valid|good|measured"
    r"|metered|actual|normal|real|ok$|ок$|100 ?%?$)"
).match


def _is_mostly_blank(table: InputTable, place: int) -> bool:
    """A mark on a few rows sets them apart."""
    return 2 * sum(bool("".join(cells[place : place + 1]).strip()) for _, cells in table.sample) < len(table.sample)


def _speaks_of_values(header: str, marks: set[str]) -> bool:
    """Of a column that is not named as one of statuses."""
    is_remark = bool(_REMARK.search(header))
    if any(map(_MISSING.search, marks)):
        return is_remark or any(map(_GOOD, marks))
    return is_remark and any(map(_NOT_METERED.search, marks))


class Statuses:
    """A value whose status says that there are no data is missing, though the cell holds a 0."""

    def __init__(self, table: InputTable) -> None:
        self._taught = {mark.strip().casefold(): meaning for mark, meaning in table.sender.statuses.items()}
        cells = table.header.cells
        marked = [place for place, role in taught_roles(cells, table.sender).items() if role == "status"]
        # The columns of statuses, each with the one mark that is usual in it. None lets every unknown mark pass.
        self._usual: dict[int, str | None] = {}
        for place in [*marked, *table.ignored()]:
            marks = {cell.strip().casefold() for cell in table.sampled([place])} - {""}
            name = cells[place].casefold()
            if place in marked or _STATUS.search(name):
                # A mark that is the same in every row tells none of them apart. «Стан договору» is not of the values.
                if re.search(r"догов|точки|площадки|об.[єе]кт|contract|site", name):
                    self._usual[place] = None
                else:
                    self._usual[place] = min(marks) if len(marks) == 1 and not _is_mostly_blank(table, place) else ""
            elif _speaks_of_values(name, marks):
                self._usual[place] = None
        self.places = sorted(self._usual)
        table.header.described |= set(self.places)

    def place_for(self, value: int, values: list[int]) -> int | None:
        """Where each column of values has a status of its own, they pair off in order."""
        if len(self.places) == len(values) > 1:
            return self.places[values.index(value)]
        return None

    def is_missing(self, cells: list[str], only: int | None = None) -> bool:
        return any(self._is_missing(cells[place], place) for place in (self.places if only is None else [only]))

    def _is_missing(self, cell: str, place: int) -> bool:
        mark = cell.strip().casefold()
        if mark in self._taught:
            return self._taught[mark] == "missing"
        if not mark or re.match(r"(?:без|немає|нет|no) (?:помил|ошиб|error)", mark):
            return False
        if _MISSING.search(mark):
            return True
        if _NOT_METERED.search(mark) or (
            self._usual[place] not in (None, mark) and not _GOOD(mark) and not clues_in_cell(mark, column_place(place))
        ):
            cause = message(
                "status-unknown",
                "the status {value} may mean that the value was not metered: add it to the sender's `statuses`",
                value=quote(cell),
            )
            raise BadField("status", cause)
        return False
