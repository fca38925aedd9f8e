"""What the tests of the readers share."""

from dataclasses import dataclass
from datetime import date

from oblik.intake.chunks import Context
from oblik.intake.reader import read_file
from oblik_schemas.senders import Sender

TODAY = date(2026, 4, 9)
EIC = "62Z475047643670B"
HOURS = ",".join(f"h{n}" for n in range(1, 26))


@dataclass
class Read:
    chunks: list

    def __getattr__(self, name):
        return [item for chunk in self.chunks for item in getattr(chunk, name)]

    @property
    def wh(self):
        assert self.rejected == []
        return [reading.wh for reading in self.readings]

    @property
    def channels(self):
        return [(r.point, str(r.day), r.direction) for r in self.readings]

    @property
    def fault(self):
        (problem,) = self.rejected
        return problem

    def warned(self, words):
        return any(words in warning.cause for warning in self.warnings)


def read(data, name="readings.csv", **sender):
    context = Context(TODAY, {"default": Sender(**sender)})
    return Read(list(read_file(name, data.encode() if isinstance(data, str) else data, context)))


def run(first, last, mark=","):
    return mark.join(map(str, range(first, last + 1)))


def kwh(first, last):
    return [1000 * n for n in range(first, last + 1)]
