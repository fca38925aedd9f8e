"""Every metric. None is about one supplier, site or sender, so they need no token."""

from typing import Literal, NamedTuple


class Metric(NamedTuple):
    type: Literal["gauge", "counter", "histogram"]
    meaning: str


class Sample(NamedTuple):
    name: str
    value: float
    labels: dict[str, str] = {}  # noqa: RUF012


METRICS = {
    # Each process, about itself; by `service`.
    "oblik_process_live": Metric("gauge", "1 unless one of the process's loops is stuck."),
    "oblik_process_ready": Metric("gauge", "1 if it has started and reaches the store and the bus."),
    "oblik_process_start_time_seconds": Metric("gauge", "When it started, in Unix time."),
    "oblik_process_cpu_seconds_total": Metric("counter", "Processor time used."),
    "oblik_process_memory_bytes": Metric("gauge", "Resident memory."),
    # The gateway, about itself.
    "oblik_http_requests_total": Metric("counter", "Answers, by `route` and `status`."),
    "oblik_http_request_seconds": Metric("histogram", "The time until an answer begins."),
    # The gateway, about the installation.
    "oblik_processes": Metric("gauge", "Running processes, by `service`."),
    "oblik_lag_messages": Metric("gauge", "Messages that a `service` has yet to apply."),
    "oblik_lag_seconds": Metric("gauge", "How long the oldest of those has waited."),
    "oblik_applied_messages_total": Metric("counter", "Messages that a `service` has applied. One is a batch of rows."),
    "oblik_dead_letters": Metric("gauge", "Messages that a `service` has set aside."),
    "oblik_unread_seconds": Metric("gauge", "How long input has waited, by `way`: `topic`, `folder` or `mail`."),
    "oblik_state_lost": Metric("gauge", "1 if Redis has lost commits, or a backlog is negative."),
    "oblik_clock_in_doubt": Metric("gauge", "1 while a machine's clock has jumped, and is not confirmed."),
    "oblik_calendar_ahead_seconds": Metric("gauge", "How far the ledger's calendar is ahead of the clock."),
    "oblik_audit_differences": Metric("gauge", "Figures that differed when their day was last audited."),
    "oblik_audit_failures": Metric("gauge", "Daily audits in a row that came to no result."),
    "oblik_audit_end_time_seconds": Metric("gauge", "When the last audit ended, in Unix time; 0 if there was none."),
    "oblik_rejected_rows": Metric("gauge", "Rejected rows that are neither fixed nor dismissed."),
    "oblik_cutoff_in_seconds": Metric("gauge", "Time left to the cutoff of the awaited day."),
    "oblik_cutoff_overdue_seconds": Metric("gauge", "Time since that cutoff, while the day is not operational."),
    "oblik_expected_sites": Metric("gauge", "Sites in groups a and a1, by `day`: `awaited` or the last `operational`."),
    "oblik_completeness_ratio": Metric("gauge", "The part of them that needs no substitute, by `day`."),
    "oblik_substituted_ratio": Metric(
        "gauge", "Substituted energy over that of a and a1, on the last operational day."
    ),
    "oblik_loss_ratio": Metric("gauge", "Losses over inflow on that day."),
    "oblik_balance_alerts": Metric("gauge", "Alerts on that day's balance."),
    "oblik_open_alerts": Metric("gauge", "Items in the worklists of the open months."),
    "oblik_alerts_holding_close": Metric("gauge", "Those of them that stop an automatic close."),
    "oblik_alerts_at_stake_kwh": Metric("gauge", "The energy at stake in them all."),
    "oblik_close_overdue_seconds": Metric(
        "gauge", "Time since a month that is still open should have closed by itself."
    ),
    "oblik_failed_runs": Metric("gauge", "Months whose last close or re-run failed."),
    "oblik_months_awaiting_rerun": Metric("gauge", "Closed months that await a re-run."),
    "oblik_objections": Metric("gauge", "Suppliers' objections that stand."),
    "oblik_overdue_duties": Metric("gauge", "Duties past their deadline, by `owed_by`: `operator` or `others`."),
    "oblik_delivered_events_total": Metric("counter", "Events delivered, by `kind`: `webhook` or `email`."),
    "oblik_delivery_failures": Metric("gauge", "Subscriptions whose last delivery failed, by `kind`."),
    "oblik_store_memory_bytes": Metric("gauge", "Memory that Redis uses, over all its nodes."),
    "oblik_disk_free_bytes": Metric("gauge", "Free space on the disk of the data folder."),
}
