"""The real services on a real Valkey, in this process, with a clock that the test moves."""

import json
import threading
import time
from contextlib import contextmanager
from datetime import date, datetime

from fastapi.testclient import TestClient

from oblik.installation import tokens
from oblik.installation.tokens import Principal
from oblik.intake.json_rows import read_json
from oblik.intake.submission import KnownPoints, Submission
from oblik.rules.time.days import days_between, hours_in, stamp
from oblik.runtime.inline import Inline
from oblik.runtime.topology import WORKERS
from oblik.tables.balances import day_balance
from oblik.tables.graphs import GRAPHS
from oblik.tables.registry import STANDINGS
from oblik_cli.stack.wiring import service, workers
from oblik_gateway.app import create_app
from oblik_schemas.facts import Close, Tick
from oblik_schemas.settings import Settings

OPERATOR = Principal(name="test", role="operator")


def days(first, last):
    return [str(day) for day in days_between(date.fromisoformat(first), date.fromisoformat(last))]


def reading(point, day, kwh=1, **fields):
    """A number stands for every hour. With no `received_at`, it came in time."""
    values = kwh if isinstance(kwh, list) else [kwh] * hours_in(date.fromisoformat(day))
    return {"point": point, "day": day, "kwh": values, **fields}


def site(name, supplier="P", group="a", **fields):
    return {"site": name, "supplier": supplier, "group": group, **fields}


class Rig:
    def __init__(self, installation):
        self.installation = installation
        self.view = installation.view
        self.stack = Inline(map(service, WORKERS), installation.store, installation.bus)
        self._turn = threading.Lock()

    def start(self, now, first_month="2026-03", **settings):
        """Configure an operator with one boundary point, GRID, and set the clock without telling the services."""
        self.set_clock(now)
        self.installation.configure(
            Settings(operator="OP", name="Оператор", first_month=first_month, **settings), "test"
        )
        self.drain()
        self.send("points", {"point": "GRID", "boundary": "transmission"})
        return self

    def set_clock(self, now):
        self.installation.clock.move_to(stamp(datetime.fromisoformat(now)))

    def drain(self):
        with self._turn:
            self.stack.drain()

    def send(self, kind, *rows, **options):
        receipt = self.submit(kind, *rows, **options)
        self.drain()
        return receipt

    def submit(self, kind, *rows, sender=OPERATOR, expect_rejected=0):
        """Store rows, and leave them unapplied."""
        submission = Submission(
            KnownPoints(self.view), self.installation.situation(), sender, self.installation.clock.now(), in_time=True
        )
        self.installation.append(submission.facts(read_json(kind, json.dumps(rows).encode())))
        assert len(submission.receipt.rejected) == expect_rejected, submission.receipt.rejected
        return submission.receipt

    def tick(self, now=None, duties=False):
        """Tell the services the time, and so settle what is due. Reports are produced only with `duties`."""
        if now:
            self.set_clock(now)
        self.installation.append([Tick(at=self.installation.clock.now(), last_day=None if duties else date.max)])
        self.drain()

    def close(self, month, run=1, reason=""):
        self.installation.append(
            [Close(at=self.installation.clock.now(), author="test", reason=reason, month=month, run=run)]
        )
        self.drain()

    def balance(self, day, version=None):
        return day_balance(self.view, date.fromisoformat(day), version)

    def graph(self, name, day):
        return self.view.get(GRAPHS, name, date.fromisoformat(day))

    def standing(self, name, month):
        return self.view.get(STANDINGS, name, month)

    def events(self, supplier, feed, **fields):
        """Those on a supplier's topic that have these fields."""
        found = topic_events(self.installation.bus, self.installation.store.topology.supplier_topic(supplier, feed))
        return [event for event in found if fields.items() <= event.items()]

    def token(self, role, party=None):
        token, _ = tokens.issue(
            self.installation, Principal(name=f"{role} {party or ''}", role=role, party=party), "test"
        )
        self.drain()
        return token

    @contextmanager
    def serving(self):
        """The HTTP API as the operator, with the services working behind it."""
        stop = threading.Event()
        failures = []

        def work():
            try:
                while not stop.is_set():
                    self.drain()
                    time.sleep(0.005)
            except BaseException as error:
                failures.append(error)

        headers = {"Authorization": f"Bearer {self.token('operator')}"}
        (thread := threading.Thread(target=work)).start()
        try:
            with TestClient(create_app(self.installation, workers()), headers=headers) as client:
                yield client
        finally:
            stop.set()
            thread.join()
            if failures:
                raise failures[0]
        # The thread may have stopped before the last request's facts.
        self.drain()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def topic_events(bus, topic):
    events = []
    while records := bus.read({(topic, 0): len(events)}, limit=1000).get((topic, 0)):
        events += [json.loads(record.value) for record in records]
    return events
