"""The consequences of a file, as a dry run gives them. Rows are all counted, and only the first are listed."""

from collections.abc import Iterator
from typing import Literal

from pydantic import BaseModel, Field, computed_field

from oblik_schemas.phrases import Caused, joined, labels, phrase

LISTED_CHANGES = 20
LISTED_NEWCOMERS = 30
COUNT_NAMES = labels(
    "consequence",
    {
        "new": "new",
        "changed": "changed",
        "same": "unchanged",
        "withdrawn": "taken back",
        "losing": "lose to later rows",
        "erasing": "erase values",
        "late": "late",
        "held": "wait for a re-run",
    },
)
CHANGE_NAMES = labels("change", {"new": "New", "changed": "Changes", "erased": "Erases", "late": "Late"})
NEWCOMER_NAMES = labels("newcomer", {"supplier": "New supplier", "site": "New site", "point": "Unknown point"})


class RowCounts(BaseModel):
    """Each accepted row is new, changed, the same, withdrawn or losing. It may also be erasing, late or held."""

    new: int = 0
    changed: int = 0
    same: int = 0
    withdrawn: int = 0
    losing: int = Field(0, description="A row that counts as received later is stored.")
    erasing: int = Field(0, description="It leaves empty a column that has a value now.")
    late: int = Field(0, description="A new or changed reading that counts as received after its cutoff.")
    held: int = Field(0, description="A new or changed reading or volume of a closed month.")


class ExpectedChange(BaseModel):
    what: Literal["new", "changed", "erased", "late"]
    kind: str
    line: int
    key: dict[str, str]
    field: str = Field("", description="For a reading, `kwh` is the day's sum.")
    before: str = ""
    after: str = ""
    hours: int = Field(0, description="How many of a reading's hours change.")


class Newcomer(Caused):
    """An id that is not known yet. `cause` says what it looks like, if anything."""

    role: Literal["supplier", "site", "point"]
    id: str
    like: str = Field("", description="The known id that may be meant.")


class Consequences(BaseModel):
    counts: dict[str, RowCounts] = Field({}, description="By table.")
    changes: list[ExpectedChange] = Field([], description=f"The first {LISTED_CHANGES} of each `what`.")
    newcomers: list[Newcomer] = Field(
        [], description=f"The first {LISTED_NEWCOMERS} of each role; doubtful ones first."
    )

    @property
    def erases(self) -> bool:
        return any(counts.erasing for counts in self.counts.values())

    @computed_field(description="Most of its readings would be late, so the operator may mean `history=true`.")  # type: ignore[prop-decorator]
    @property
    def looks_like_history(self) -> bool:
        counts = self.counts.get("readings", RowCounts())
        return 2 * counts.late > counts.new + counts.changed + counts.same + counts.withdrawn + counts.losing

    def lines(self) -> Iterator[str]:
        """For a terminal."""
        for kind, counts in self.counts.items():
            named = (joined(COUNT_NAMES[name], f"{number:,}", by=" ") for name, number in counts if number)
            yield joined(kind, joined(*named, by=", "), by=": ")
        for change in self.changes:
            where = joined(phrase("line {line}", line=change.line), *change.key.values(), by=", ")
            values = f"{change.before or '—'} → {change.after or '—'}" if change.field else ""
            yield joined(CHANGE_NAMES[change.what], where, change.field, values, by=": ")
        for newcomer in self.newcomers:
            yield joined(NEWCOMER_NAMES[newcomer.role], newcomer.id, newcomer.cause, by=": ")
