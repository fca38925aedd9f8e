"""A generated case as an operator lives it: in many files, with mistakes among them that are put right later."""

import csv
import io
import random
from datetime import date, datetime

from oblik.intake import files
from oblik.intake.row_keys import key_of
from oblik.intake.settings_file import read_settings
from oblik.intake.undo.undoing import undo
from oblik.rules.time.days import DAY, add_months, stamp
from oblik.runtime.worker import DEAD_LETTERS
from oblik_schemas.facts import Close, Tick
from tests.harness.rig import OPERATOR
from tests.oracle.closing import Closing
from tests.oracle.facts import read_rows
from tests.scenarios.generate import write

# A wrong row of these kinds is also put right without an undo: withdrawn, or replaced by the right one.
KEYED = ("sites", "switches", "defaults", "coefficients", "excuses", "confirmations")
# Changing these would make a right row that comes later invalid.
UNCHANGED = {"points": ("point", "boundary"), "sites": ("site",), "readings": ("received_at",)}


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


class Life:
    """`folder` holds the facts that stand in the end, for the oracle."""

    def __init__(self, rig, folder, seed):
        self.rig, self.folder, self.random = rig, folder, random.Random(seed)
        self.as_of = write(folder, seed)
        self.at = stamp(datetime.fromisoformat(self.as_of))
        self.settings = read_settings((folder / "settings.toml").read_bytes())
        self.tables = {path.stem: read_rows(folder, path.stem, "") for path in sorted(folder.glob("*.csv"))}
        self._choose_readings(Closing(folder, self.as_of))
        self.oracle = Closing(folder, self.as_of)
        rig.installation.clock.move_to(self.at)

    def _choose_readings(self, case):
        """The oracle knows no re-run, so none comes after its close. Some that came in time will be withdrawn."""
        sent = [
            row
            for row in self.tables["readings"]
            if case.arrived(row) and case.received(row) < case.closes_at(max(row["day"][:7], case.first_month))
        ]
        late = {self.key(row) for row in sent if case.received(row) > case.cutoff(date.fromisoformat(row["day"]))}
        self.withdrawn = self.random.sample(sorted({self.key(row) for row in sent} - late), 12)
        self.tables["readings"] = sent
        (self.folder / "readings.csv").write_bytes(as_csv([row for row in sent if self.key(row) not in self.withdrawn]))

    def key(self, row, kind="readings"):
        return tuple(key_of(kind, row))

    def configure(self, months_off=0):
        first_month = add_months(self.settings.first_month, months_off)
        self.rig.installation.configure(self.settings.model_copy(update={"first_month": first_month}), "test")
        self.drain()

    def drain(self):
        self.rig.stack.drain(self.random)

    def send(self, kind, rows, right=True):
        now = self.rig.installation.clock.now()
        arrival = files.Arrival(name=f"{kind}.csv", way="import", by=OPERATOR, at=now, in_time=True)
        # Blank lines make it no duplicate of an earlier file.
        data = as_csv(rows) + b"\r\n" * self.rig.installation.bus.end(self.rig.installation.store.topology.facts)
        receipt = files.take(self.rig.installation, arrival, data)
        assert not right or (receipt.accepted, receipt.rejected) == (len(rows), []), receipt
        self.rig.stack.step(self.random)
        return receipt

    def pieces(self):
        """The right rows as files, with the kinds mixed and each kind's rows in their order."""
        waiting = {}
        for kind, rows in self.tables.items():
            cuts = sorted(self.random.sample(range(1, len(rows)), min(2, len(rows) - 1)))
            waiting[kind] = [rows[first:end] for first, end in zip([0, *cuts], [*cuts, None], strict=True)]
        turns = [kind for kind, parts in waiting.items() for _ in parts]
        self.random.shuffle(turns)
        return [(kind, waiting[kind].pop(0)) for kind in turns]

    def wrong_rows(self, kind):
        rows = self.tables[kind]
        count = min(len(rows), 25 if kind == "readings" else 3)
        return [self._spoiled(kind, dict(row)) for row in self.random.sample(rows, count)]

    def _spoiled(self, kind, row):
        """With another row's values in some columns, another period, or as a withdrawal."""
        chance = self.random.random
        for column, value in self.random.choice(self.tables[kind]).items():
            if chance() < 0.4 and column not in UNCHANGED.get(kind, ()):
                row[column] = value
        if (kind == "sites" and row.get("parent") not in ("", "S01")) or row.get("parent") == row.get("site", 0):
            row["parent"] = ""
        if kind in ("sites", "points", "switches", "defaults") and chance() < 0.6:
            first, last = sorted(self.random.sample(self.oracle.days, 2))
            row |= {"from": str(first)} | ({} if kind == "switches" else {"to": self.random.choice(["", str(last)])})
        if kind == "readings" and chance() < 0.5:
            row["received_at"] = self.random.choice(["", self.as_of])
        if kind in ("readings", "points", "volumes", *KEYED) and chance() < 0.2:
            row["withdrawn"] = "yes"
        return row

    def undo(self, receipt):
        if receipt.accepted or receipt.rejected_count:
            undo(self.rig.installation, receipt.id, OPERATOR, "a mistake")

    def correct(self, kind, rows):
        """Put wrong rows right with more rows."""
        right = {self.key(row, kind): row for row in self.tables[kind]}
        self.send(kind, [right.get(self.key(row, kind)) or row | {"withdrawn": "yes"} for row in rows], right=False)

    def withdraw_readings(self):
        columns = ("point", "day", "direction")
        self.rig.submit("readings", *(dict(zip(columns, key, strict=True), withdrawn=True) for key in self.withdrawn))

    def tick(self, days_early=0):
        self.rig.installation.append([Tick(at=self.at, last_day=self.oracle.days[-1] - days_early * DAY)])

    def run(self, months):
        """Close each month, or run it again."""
        self.drain()
        runs = self.rig.installation.situation().calendar.runs
        orders = [Close(at=self.at, author="test", month=month, run=runs.get(month, 0) + 1) for month in months]
        self.rig.installation.append(orders)
        self.drain()

    def dead_letters(self):
        return [letter.cause for table in DEAD_LETTERS.values() for _, letter in self.rig.view.scan(table)]
