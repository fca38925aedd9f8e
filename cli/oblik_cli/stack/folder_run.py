"""Running a folder through the services on a throwaway stack."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from oblik.installation.handle import Installation
from oblik.installation.tokens import Principal
from oblik.intake.chunks import Chunk, Context, SeenDays, UnreadableFile
from oblik.intake.examples import reject_examples
from oblik.intake.reader import folder_files, read_file
from oblik.intake.settings_file import read_settings
from oblik.intake.submission import KnownPoints, Submission
from oblik.month_close.blockers import too_early
from oblik.queries.waiting import waiting
from oblik.rules.time.days import DAY, days_between, moment_of, month_of
from oblik.runtime.inline import Inline
from oblik.runtime.transaction import slices
from oblik.tables.metering import BOUNDARY
from oblik.tables.registry import id_of_boundary
from oblik_schemas.facts import Close, Fact, Reading, Readings, Tick
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import joined, message
from oblik_schemas.settings import Settings

_OPERATOR = Principal(name="oblik settle", role="operator")
_REQUIRED = ("sites", "points", "readings")


def folder_settings(folder: Path) -> Settings:
    if not folder.is_dir():
        raise UnreadableFile(message("not-a-folder", "{folder} is not a folder", folder=folder))
    if not (path := folder / "settings.toml").is_file():
        raise UnreadableFile(message("settings-missing", "{folder} has no settings.toml", folder=folder))
    return read_settings(path.read_bytes())


@dataclass
class FolderRun:
    installation: Installation
    stack: Inline
    as_of: int
    report: Callable[[str], None] = lambda doing: None
    # Tests shuffle the order in which the workers run.
    shuffle: random.Random | None = None
    rejected: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # Readings that came after their month had closed.
    held: list[Reading] = field(default_factory=list)
    # For each point, the last day that it has a reading for.
    _last_days: dict[str, date] = field(default_factory=dict)

    def run(self, folder: Path) -> list[date]:
        """Load the folder, settle it, and return the settled days."""
        self.configure(folder)
        for fact in self.facts(folder):
            self.apply(fact)
        self._reject_waiting(folder)
        return self.settle()

    def configure(self, folder: Path) -> None:
        self.installation.configure(folder_settings(folder), _OPERATOR.name)
        self.stack.drain()

    def apply(self, *facts: Fact) -> None:
        self.installation.append(facts)
        self.stack.step(self.shuffle)

    def facts(self, folder: Path) -> Iterator[Fact]:
        """What was known by `as_of`, in the order of the files."""
        submission = Submission(
            KnownPoints(self.installation.view, boundary_wins=True),
            self.installation.situation(),
            _OPERATOR,
            self.as_of,
            in_time=True,
        )
        self.rejected = submission.receipt.rejected
        self.warnings = submission.receipt.warnings
        kinds = set()
        for chunk in self._chunks(folder):
            kinds.add(chunk.kind)
            self._leave_out_unknown(chunk)
            for fact in submission.facts(chunk):
                if isinstance(fact, Readings):
                    fact.rows = self._in_time_for_the_close(fact.rows)
                yield fact
        if missing := [kind for kind in _REQUIRED if kind not in kinds]:
            raise UnreadableFile(
                message(
                    "input-missing", "{folder} has no {kind} file, such as {kind}.csv", folder=folder, kind=missing[0]
                )
            )

    def settle(self) -> list[date]:
        self.stack.drain(self.shuffle)
        situation = self.installation.situation()
        boundary = self.installation.view.keys(BOUNDARY)
        # An operator with no residual may have no boundary either.
        counted = boundary if boundary or situation.settings.residual else self._last_days
        last_day = max(filter(None, map(self._last_days.get, counted)), default=situation.law.first_day - DAY)
        self.installation.append([Tick(at=self.as_of, last_day=last_day)])
        self.stack.drain(
            self.shuffle, lambda: self.report(f"Settled {self.installation.situation().calendar.cutoff_through}")
        )
        for month in situation.months:
            if situation.law.closes_at(month) <= self.as_of and not too_early(self.installation.situation(), month):
                self.report(f"Closing {month}")
                self.installation.append(
                    [Close(at=situation.law.closes_at(month), author=_OPERATOR.name, month=month, run=1)]
                )
                self.stack.drain(self.shuffle)
        self.installation.append(Readings(at=self.as_of, rows=batch) for batch in slices(self.held))
        self.stack.drain(self.shuffle)
        return days_between(situation.law.first_day, self.installation.situation().calendar.released_through)

    def _chunks(self, folder: Path) -> Iterator[Chunk]:
        senders = self.installation.situation().settings.senders
        context = Context(moment_of(self.as_of).date(), senders, seen=SeenDays())
        for path in folder_files(folder):
            try:
                for chunk in read_file(path.name, path.read_bytes(), context):
                    self.report(f"Reading {chunk.file}, line {max(chunk.lines, default=0):,}")
                    yield reject_examples(chunk)
            except UnreadableFile as error:
                raise UnreadableFile(joined(path.name, str(error), by=": ")) from None

    def _leave_out_unknown(self, chunk: Chunk) -> None:
        """Drop the readings that were received after `as_of`."""
        if chunk.readings:
            law = self.installation.situation().law
            pairs = zip(chunk.readings, chunk.lines, strict=True)
            known = [(r, line) for r, line in pairs if (r.received_at or law.cutoff(r.day)) <= self.as_of]
            chunk.readings = [r for r, _ in known]
            chunk.lines = [line for _, line in known]

    def _in_time_for_the_close(self, readings: list[Reading]) -> list[Reading]:
        law = self.installation.situation().law
        in_time = []
        for reading in readings:
            month = month_of(reading.day)
            if month >= law.first_month and (reading.received_at or 0) >= law.closes_at(month):
                self.held.append(reading)
            else:
                in_time.append(reading)
            if any(wh is not None for wh in reading.wh):
                self._last_days[reading.point] = max(reading.day, self._last_days.get(reading.point, date.min))
        return in_time

    def _reject_waiting(self, folder: Path) -> None:
        """Reject the rows that wait for their site, since no more will come. Their lines are found by reading again."""
        self.stack.drain(self.shuffle)
        causes: dict[str, dict[str, str]] = defaultdict(dict)
        for entry in waiting(self.installation.view):
            causes[entry.kind][entry.id] = entry.cause
        for chunk in self._chunks(folder) if causes else ():
            name = {"readings": "point", "sites": "parent"}.get(chunk.kind, "site")
            for line, row in zip(chunk.lines, chunk.readings or chunk.rows, strict=True):
                site = getattr(row, "site", "")
                if chunk.kind == "sites" and causes["sites"].get(site) == id_of_boundary(site):
                    self.rejected.append(Problem(file=chunk.file, row=line, field="site", cause=id_of_boundary(site)))
                elif cause := causes[chunk.kind].get(getattr(row, name, "")):
                    # A site whose parent is unknown is settled all the same.
                    problems = self.warnings if chunk.kind == "sites" else self.rejected
                    problems.append(Problem(file=chunk.file, row=line, field=name, cause=cause))
