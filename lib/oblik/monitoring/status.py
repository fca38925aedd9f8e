"""The metrics as a verdict, for someone at a terminal."""

from collections.abc import Iterator
from typing import NamedTuple

from oblik.installation.handle import Installation
from oblik.monitoring.health import Heartbeat, running
from oblik.monitoring.metrics import Sample
from oblik.monitoring.survey import survey


class Limit(NamedTuple):
    """The bound on a metric past which an alert is raised. A test holds it to deploy/prometheus/alerts.yml."""

    alert: str
    metric: str
    sign: str
    bound: float
    message: str
    labels: dict[str, str] = {}  # noqa: RUF012

    def broken_by(self, sample: Sample) -> bool:
        beyond = sample.value > self.bound if self.sign == ">" else sample.value < self.bound
        return beyond and sample.name == self.metric and self.labels.items() <= sample.labels.items()


LIMITS = (
    Limit("OblikServiceDown", "oblik_processes", "<", 1, "the {service} is not running"),
    Limit("OblikLagging", "oblik_lag_seconds", ">", 300, "a message has waited {value:,.0f} s for the {service}"),
    Limit("OblikDeadLetters", "oblik_dead_letters", ">", 0, "messages that the {service} has set aside: {value:,}"),
    Limit("OblikInputUnread", "oblik_unread_seconds", ">", 60, "input by {way} has not been read for {value:,.0f} s"),
    Limit("OblikStateLost", "oblik_state_lost", ">", 0, "Redis has lost state; it needs `oblik rebuild`"),
    Limit(
        "OblikClockInDoubt",
        "oblik_clock_in_doubt",
        ">",
        0,
        "nothing is stored until the clock is corrected, or confirmed with `oblik clock confirm`",
    ),
    Limit(
        "OblikCalendarAhead",
        "oblik_calendar_ahead_seconds",
        ">",
        300,
        "the calendar is {value:,.0f} s ahead of the clock; if the clock is right, run `oblik clock repair`",
    ),
    Limit("OblikAuditDiffers", "oblik_audit_differences", ">", 0, "figures that `oblik audit` found wrong: {value:,}"),
    Limit("OblikAuditFailing", "oblik_audit_failures", ">", 2, "the last {value:,} audits came to no result"),
    Limit("OblikCutoffOverdue", "oblik_cutoff_overdue_seconds", ">", 300, "the cutoff is {value:,.0f} s overdue"),
    Limit(
        "OblikCloseHeld", "oblik_close_overdue_seconds", ">", 3600, "a month has not closed; see `oblik month check`"
    ),
    Limit("OblikRunFailed", "oblik_failed_runs", ">", 0, "months whose last run failed: {value:,}"),
    Limit("OblikDutyOverdue", "oblik_overdue_duties", ">", 0, "overdue duties: {value:,}", {"owed_by": "operator"}),
    Limit("OblikDeliveryFailing", "oblik_delivery_failures", ">", 0, "failing {kind} subscriptions: {value:,}"),
    Limit("OblikDiskLow", "oblik_disk_free_bytes", "<", 10**9, "only {value:,} bytes are free for the data folder"),
)


class Symptom(NamedTuple):
    alert: str
    message: str


class Status(NamedTuple):
    problems: list[Symptom]
    processes: list[Heartbeat]
    samples: list[Sample]

    def value(self, metric: str, **labels: str) -> float | None:
        return next(
            (sample.value for sample in self.samples if sample.name == metric and sample.labels == labels), None
        )


def status(installation: Installation) -> Status:
    processes = running(installation.store)
    samples = survey(installation)
    return Status(list(_problems(processes, samples)), processes, samples)


def _problems(processes: list[Heartbeat], samples: list[Sample]) -> Iterator[Symptom]:
    for process in processes:
        if process.stuck:
            yield Symptom("OblikProcessStuck", f"the {process.service} is {process.stuck}")
        elif process.unready:
            yield Symptom("OblikProcessNotReady", f"the {process.service} is not ready: {process.unready}")
    for machine, doubt in {process.machine: process.clock_doubt for process in processes}.items():
        if doubt:
            yield Symptom("OblikClockInDoubt", f"the clock of {machine} has jumped: {doubt}")
    for limit in LIMITS:
        for sample in filter(limit.broken_by, samples):
            yield Symptom(limit.alert, limit.message.format(value=sample.value, **sample.labels))
