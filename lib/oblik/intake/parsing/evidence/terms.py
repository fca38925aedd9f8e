"""The terms on which a value is read: its unit, quantity and direction, weighed from all that speaks of them."""

import re
from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import NamedTuple, cast

from oblik.i18n.validation import quote
from oblik.intake.chunks import UnreadableFile
from oblik.intake.parsing.evidence.clues import SENDER, Aspect, Clue, Grade, Origin, column_place
from oblik.intake.parsing.evidence.surroundings import header_clues, surroundings
from oblik.intake.parsing.evidence.weighing import Conclusion, Fallback, InDoubt, cited, weigh
from oblik.intake.parsing.evidence.wording import RATIO, clues_in, clues_in_cell
from oblik.intake.parsing.sink import BadField, Sink
from oblik.intake.parsing.tables import InputTable
from oblik.intake.parsing.vocabulary import BLANKS, UNITS, choose
from oblik_schemas.fields import Direction
from oblik_schemas.phrases import labels, message

_CAVEATS = labels(
    "caveat",
    {
        "forecast": "a forecast or a plan",
        "cumulative": "cumulative readings of a register",
        "peak": "peak power",
        "price": "prices",
        "other": "values of another quantity",
        "secondary": "values before the transformer ratio",
    },
)
_RATIO_HEADER = re.compile(rf"{RATIO}|^(?:коеф\w*\.?|коэф\w*\.?|кт|ratio|factor)$")
_NO_WORD = BLANKS - {"-", "−", "–"}
_REMEMBERED = 10_000


class Measure(NamedTuple):
    """What a value measures. `doubt` says why that is not known, which matters only for parts of an hour."""

    is_power: bool = False
    doubt: str = ""
    # The words that call the values a meter's readings, with their place.
    registers: str = ""


class ValueTerms(NamedTuple):
    """`power` is that of ten which turns a value into kWh."""

    power: int
    direction: Direction
    measure: Measure


class Fixed(NamedTuple):
    """What the sender's settings say of one code or one column. Only a row's cells and its header outweigh it."""

    direction: str | None = None
    power: int | None = None


class TableEvidence:
    """Of one table. `headers` has the clues in the header of each of its columns of values, or runs of them."""

    def __init__(self, table: InputTable, sink: Sink, headers: list[list[Clue]], default_power: int = 0) -> None:
        self._table = table
        self._sink = sink
        self._sender = table.sender
        self._headers = headers
        self._default_power = default_power
        self._ratios = [at for at in table.ignored() if _RATIO_HEADER.search(table.header.cells[at].casefold())]
        self.around = surroundings(table)
        self.places = self._describing_columns()
        table.header.described |= set(self.places)
        self._describing: Callable[[list[str]], object] = itemgetter(*self.places) if self.places else lambda _: ""
        within = [
            *headers,
            *(self._cell_clues_or_none(at, cell) for at in self.places for cell in table.sampled([at])),
        ]
        # Where rows or columns differ from each other, a title can speak only of some of them.
        self._varied = {
            aspect
            for aspect in Aspect
            if len({clue.values for clues in within for clue in clues if clue.aspect is aspect}) > 1
        }
        self._known: dict[tuple[int, object, Fixed], ValueTerms | None] = {}

    def terms(self, column: int, cells: list[str], fixed: Fixed) -> ValueTerms | None:
        """None for values that are left out. `column` is an index of `headers`."""
        known = column, self._describing(cells), fixed
        try:
            return self._known[known]
        except KeyError:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
        in_cells = [clue for place in self.places for clue in self._cell_clues(place, cells[place])]
        try:
            terms = self._known[known] = self._weigh(in_cells, self._headers[column], fixed)
        except InDoubt as doubt:
            if doubt.aspect in self._varied and any(clue.aspect is doubt.aspect for clue in in_cells):
                raise BadField("", str(doubt)) from None
            raise UnreadableFile(str(doubt)) from None
        return terms

    def _describing_columns(self) -> list[int]:
        """Whatever its header, a column counts if it says what its rows hold: else export would replace import."""
        table = self._table
        named = [place for name, place in table.header.columns.items() if name in ("direction", "unit")]
        unnamed = [
            place
            for place in table.other_columns()
            if any(clues_in_cell(cell, column_place(place)) for cell in table.sampled([place]))
        ]
        return sorted({*named, *unnamed, *self._ratios})

    def _cell_clues_or_none(self, place: int, cell: str) -> list[Clue]:
        try:
            return self._cell_clues(place, cell)
        except BadField:
            return []

    def _cell_clues(self, place: int, cell: str) -> list[Clue]:
        text = cell.strip()
        where = column_place(place)
        columns = self._table.header.columns
        if text.lower() in _NO_WORD:
            return []
        if place in self._ratios:
            is_one = re.fullmatch(r"1([.,]0*)?|[-−–]", text)
            quoted = f"{self._table.header.cells[place]}: {text}"
            return [] if is_one else [Clue(Aspect.RATIO, frozenset({"unapplied"}), Grade.DOUBTED, where, quoted)]
        clues = clues_in(text, where) if place == columns.get("unit") else clues_in_cell(text, where)
        if named := choose(text, ("in", "out")):
            clues = [*clues, Clue(Aspect.DIRECTION, frozenset({named}), Grade.STATED, where, text)]
        aspects = {
            Aspect.KIND if "reactive" in clue.values else clue.aspect for clue in clues if clue.values != {"active"}
        }
        if place == columns.get("direction") and not aspects & {Aspect.DIRECTION, Aspect.KIND}:
            raise BadField("direction", message("not-a-direction", "{value} is neither in nor out", value=quote(text)))
        if place == columns.get("unit") and not aspects & {Aspect.UNIT, Aspect.KIND}:
            cause = message(
                "not-an-energy-unit", "{value} is not a unit of energy, such as kWh or MWh", value=quote(text)
            )
            raise BadField("unit", cause)
        return clues

    def _weigh(self, in_cells: list[Clue], in_header: list[Clue], fixed: Fixed) -> ValueTerms | None:
        of_rows = {clue.aspect for clue in in_cells} & self._varied
        if "direction" in self._table.header.columns and len(self._headers) == 1:
            # Beside a column of directions, «Обсяг споживання» is only the name of the values.
            of_rows.add(Aspect.DIRECTION)
        within = [*in_cells, *(clue for clue in in_header if clue.aspect not in of_rows)]
        spoken = {clue.aspect for clue in within} & self._varied
        clues = [*within, *(clue for clue in self.around if clue.aspect not in spoken)]
        if self._is_reactive(clues, within) or self._is_left_out(clues, spoken):
            return None
        unit = self._unit(clues, in_cells, fixed)
        direction = self._direction(clues, within, fixed)
        self._sink.account.note(Aspect.UNIT, unit)
        self._sink.account.note(Aspect.DIRECTION, direction)
        return ValueTerms(int(unit.value), cast(Direction, direction.value), self._measure(clues))

    def _is_reactive(self, clues: list[Clue], within: list[Clue]) -> bool:
        if not any(clue.aspect is Aspect.KIND and clue.values == {"reactive"} for clue in within):
            kinds = [clue for clue in clues if len(clue.values) == 1]
            if weigh(Aspect.KIND, kinds, Fallback("active", self._sender.quantity and "active")).value == "active":
                return False
        self._sink.warn_once("direction", message("reactive-skipped", "reactive energy was skipped"))
        return True

    def _is_left_out(self, clues: list[Clue], spoken: set[Aspect]) -> bool:
        """Forecasts beside metered values are left out. Anything else that is not metered use is refused."""
        for clue in (clue for clue in clues if clue.aspect is Aspect.CAVEAT):
            if clue.values == {"forecast"} and self._sink.kind in ("readings", "volumes"):
                if Aspect.CAVEAT in spoken:
                    self._sink.warn_once("", message("forecast-skipped", "{clue} was skipped", clue=cited(clue)))
                    return True
                if "quantity" not in self._sender.overrule:
                    raise _not_metered(clue, "forecast", 'overrule = ["quantity"]')
            elif clue.values & {"cumulative", "peak", "price", "other"} and not self._sender.quantity:
                raise _not_metered(clue, min(clue.values), "quantity")
        is_open = not (self._sender.quantity or self._sender.secondary) and self._sink.kind == "readings"
        if is_open and weigh(Aspect.RATIO, clues, Fallback("applied")).value != "applied":
            stated = (clue for clue in clues if clue.aspect is Aspect.RATIO and clue.grade is Grade.STATED)
            raise _not_metered(next(stated), "secondary", "quantity")
        return False

    def _unit(self, clues: list[Clue], in_cells: list[Clue], fixed: Fixed) -> Conclusion:
        if fixed.power is not None and not any(clue.aspect is Aspect.UNIT for clue in in_cells):
            return Conclusion(str(fixed.power), SENDER)
        # A column with no unit beside one in MWh may be in either.
        beside = [clue._replace(grade=Grade.DOUBTED) for header in self._headers for clue in header]
        setting = str(UNITS[self._sender.unit]) if self._sender.unit else None
        fallback = Fallback(str(self._default_power), setting, "unit" in self._sender.overrule)
        found = weigh(Aspect.UNIT, [*clues, *beside], fallback)
        if Origin.TITLE <= found.place.source <= Origin.FILE and found.value != fallback.default:
            self._sink.warn_once("", message("unit-from-title", "the unit was taken from the title, a note or a name"))
        return found

    def _direction(self, clues: list[Clue], within: list[Clue], fixed: Fixed) -> Conclusion:
        stated_within = any(clue.aspect is Aspect.DIRECTION and clue.grade is Grade.STATED for clue in within)
        if fixed.direction and not stated_within:
            return Conclusion(fixed.direction, SENDER)
        if self._sink.kind != "readings":
            return self._net_direction(clues)
        overrules = "direction" in self._sender.overrule and not (stated_within and Aspect.DIRECTION in self._varied)
        found = weigh(Aspect.DIRECTION, clues, Fallback("in", self._sender.direction, overrules))
        if Origin.TITLE <= found.place.source <= Origin.FILE and found.value != "in":
            cause = message(
                "direction-from-title",
                "the direction {direction} was taken from the title, a note or a name",
                direction=found.value,
            )
            self._sink.warn_once("direction", cause)
        return found

    def _net_direction(self, clues: list[Clue]) -> Conclusion:
        """A volume with no column of directions is net use, which a table of export does not hold."""
        if self._sink.kind == "volumes" and "direction" not in self._table.header.columns:
            for clue in clues:
                if clue.aspect is Aspect.DIRECTION and clue.grade is Grade.STATED and clue.values == {"out"}:
                    cause = message(
                        "export-as-volume", "{clue} speaks of export: add a column `direction`", clue=cited(clue)
                    )
                    raise InDoubt(cause, Aspect.DIRECTION, clue)
        return Conclusion("", SENDER)

    def _measure(self, clues: list[Clue]) -> Measure:
        named = [cited(clue) for clue in clues if clue.aspect is Aspect.REGISTERS]
        try:
            found = weigh(Aspect.QUANTITY, clues, Fallback("energy", self._sender.quantity, overrules=True))
        except InDoubt as doubt:
            return Measure(doubt=str(doubt), registers=named[0] if named else "")
        self._sink.account.note(Aspect.QUANTITY, found)
        return Measure(found.value == "power", registers=named[0] if named else "")


def clues_of_columns(table: InputTable, places: Iterable[int]) -> list[Clue]:
    """Of the headers of a column of values, or of a run of them. Dates there label the columns."""
    clues = {clue[:3]: clue for place in reversed(list(places)) for clue in header_clues(table, place)}
    # Our own name for a column of values does not contradict a column of units.
    return [
        clue
        for clue in clues.values()
        if clue.aspect not in (Aspect.DAY, Aspect.MONTH) and not (clue.text == "kwh" and "unit" in table.header.columns)
    ]


def _not_metered(clue: Clue, caveat: str, setting: str) -> InDoubt:
    cause = message(
        "not-metered-use",
        "{clue} says that these are {what}, not the energy metered in each period: send that; if the words "
        "mislead, set the sender's `{setting}`",
        clue=cited(clue),
        what=_CAVEATS[caveat],
        setting=setting,
    )
    return InDoubt(cause, clue.aspect, clue)
