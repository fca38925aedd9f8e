"""The settlement's tables of duties. The reports themselves are on disk."""

import msgspec

from oblik.runtime.tables import Table
from oblik.runtime.topology import SETTLEMENT


class Done(msgspec.Struct):
    first_at: int
    at: int
    # What the latest editions follow, such as a run. When it changes, the duty is done again.
    basis: str
    reports: int


class Job(msgspec.Struct):
    """A duty whose figures are gathered in files, a part at a time, and then become reports."""

    key: str
    at: int
    basis: str
    parts_gathered: int = 0
    # Once all parts are gathered: the words of the recipients that have yet to get a report, the next one last.
    waiting: list[str] = []


class DutyFailure(msgspec.Struct):
    at: int
    cause: str
    # `cause` with its code and values, as the JSON of a `Caused`. Empty for an unexpected error.
    coded: str = ""


# By month, then slot.
DONE = Table(SETTLEMENT, "duties", Done, "month", lagging=True)
# Under the empty key.
JOB = Table(SETTLEMENT, "duty-job", Job)
# By slot.
FAILURES = Table(SETTLEMENT, "duty-failures", DutyFailure)
# By month: the run, and the settings' `duties_from`, for which all its duties are done.
FINISHED = Table(SETTLEMENT, "duties-finished", str)
