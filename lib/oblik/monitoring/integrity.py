"""The metrics that say whether the figures can be believed: lost state, the clock, and the audit."""

from collections.abc import Iterator

from oblik.installation.audit_result import read_result
from oblik.installation.handle import Installation
from oblik.monitoring.health import running
from oblik.monitoring.metrics import Sample
from oblik.runtime.lost_state import recorded_loss, signs_of_loss


def integrity_samples(installation: Installation) -> Iterator[Sample]:
    store = installation.store
    yield Sample("oblik_state_lost", int(bool(recorded_loss(store) or any(signs_of_loss(store)))))
    doubted = installation.clock.doubt() or any(process.clock_doubt for process in running(store))
    yield Sample("oblik_clock_in_doubt", int(bool(doubted)))
    yield Sample("oblik_calendar_ahead_seconds", installation.clock.calendar_lead() / 10**6)
    audited = read_result(store.config)
    yield Sample("oblik_audit_differences", sum(audited.differences.values()))
    yield Sample("oblik_audit_failures", audited.failures)
    yield Sample("oblik_audit_end_time_seconds", audited.ended_at / 10**6)
