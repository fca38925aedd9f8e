"""What must hold when a trial is over."""

from datetime import UTC, date, datetime

from oblik.installation.connection import connected
from oblik.monitoring.status import status
from oblik.operations.audit.auditing import audit
from oblik.runtime import valkey
from oblik.runtime.config import Config
from oblik.runtime.worker import DEAD_LETTERS
from oblik.tables.balances import day_balance
from oblik.tables.graphs import GRAPHS
from oblik_cli.stack.wiring import workers
from oblik_schemas.facts import Tick
from tests.harness.month import figures
from tests.harness.rig import Rig
from tests.harness.subscriber import contradictions, public_records, standing

_UNTRUE = ("OblikStateLost", "OblikInputUnread", "OblikClockInDoubt", "OblikCalendarAhead")


def undisturbed(folder, month):
    """The same month in one process, with one partition: its figures, and what stands on its topics."""
    config = Config(data=folder, partitions=1, rehearse_from=datetime(2018, 1, 1, tzinfo=UTC))
    with valkey.running(config, durable=False), connected(config) as installation:
        rig = month.play(Rig(installation))
        installation.clock.move_to(installation.situation().law.closes_at("2026-03"))
        installation.append([Tick(at=installation.clock.now(), last_day=date.max)])
        rig.close("2026-03")
        return figures(installation), standing(public_records(installation))


def lost_readings(trial):
    view = trial.installation.view
    lost = []
    for day in sorted({day for _, day in trial.acknowledged}):
        points = [point for point, sent_day in trial.acknowledged if sent_day == day]
        found = {site: graph.wh for site, graph in view.many(GRAPHS, points, date.fromisoformat(day)).items()}
        found["GRID"] = day_balance(view, date.fromisoformat(day)).inflow.wh
        lost += [(point, day) for point in points if found.get(point) != trial.month.wh[point, day]]
    return lost


def broken_promises(trial, expected):
    """{promise: the cases that break it}"""
    files, stands = expected
    records = public_records(trial.installation)
    found = figures(trial.installation)
    told = standing(records)
    letters = [letter for table in DEAD_LETTERS.values() for _, letter in trial.installation.view.scan(table)]
    return {
        "acknowledged readings lost": lost_readings(trial),
        "lines of results that differ from an undisturbed run's": [
            line for name, text in files.items() for line in set(text.splitlines()) ^ set(found[name].splitlines())
        ],
        "ids or versions with two contents": contradictions(records),
        "final versions missing or different on the topics": [
            (subject, _difference(stands.get(subject), told.get(subject)))
            for subject in stands.keys() | told.keys()
            # A forecast is of what was known when it was made, which a fault changes.
            if subject[1] != "forecast" and stands.get(subject) != told.get(subject)
        ],
        "differences that the audit finds": audit(trial.installation, workers()).differences,
        "alerts of lost state, unread input or a wrong clock": [
            problem for problem in status(trial.installation).problems if problem.alert in _UNTRUE
        ],
        "messages that a handler failed on": [letter.cause for letter in letters if letter.readable],
        "poison messages not set aside": ["one"] * (trial.poison - sum(not letter.readable for letter in letters)),
    }


def _difference(wanted, found):
    if not (wanted and found):
        return "extra" if found else "missing"
    return {name: (value, found.get(name)) for name, value in wanted.items() if value != found.get(name)}
