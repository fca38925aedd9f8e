# promtool test rules alerts.test.yml
# Each alert is quiet at one minute, and fires at the next.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'oblik_process_live{area="main", service="balance"}', values: 1x30}
      - {series: 'oblik_processes{area="main", service="balance"}', values: 1x9 stale}
    alert_rule_test:
      - {alertname: OblikUnwatched, eval_time: 11m}
      - alertname: OblikUnwatched
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No gateway reports on the installation"}
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "No gateway reports on the installation"}
  - interval: 1m
    input_series:
      - {series: 'oblik_processes{area="main", service="balance"}', values: 1 0 1x7 0x20}
    alert_rule_test:
      - {alertname: OblikServiceDown, eval_time: 11m}
      - alertname: OblikServiceDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {area: main, service: balance, severity: critical}
            exp_annotations: {summary: "The balance is not running"}
  - interval: 1m
    input_series:
      - {series: 'oblik_process_live{area="main", service="balance"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: OblikProcessStuck, eval_time: 10m}
      - alertname: OblikProcessStuck
        eval_time: 11m
        exp_alerts:
          - exp_labels: {area: main, service: balance, severity: critical}
            exp_annotations: {summary: "The balance is stuck"}
  - interval: 1m
    input_series:
      - {series: 'oblik_process_ready{area="main", service="balance"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: OblikProcessNotReady, eval_time: 14m}
      - alertname: OblikProcessNotReady
        eval_time: 15m
        exp_alerts:
          - exp_labels: {area: main, service: balance, severity: critical}
            exp_annotations: {summary: "The balance is not ready"}
  - interval: 1m
    input_series:
      - {series: 'oblik_process_start_time_seconds{area="main", service="balance"}', values: 0+60x20}
    alert_rule_test:
      - {alertname: OblikProcessRestarting, eval_time: 3m}
      - alertname: OblikProcessRestarting
        eval_time: 4m
        exp_alerts:
          - exp_labels: {area: main, service: balance, severity: warning}
            exp_annotations: {summary: "The balance keeps restarting"}
  - interval: 1m
    input_series:
      - {series: 'oblik_lag_seconds{area="main", service="balance"}', values: 0+60x30}
    alert_rule_test:
      - {alertname: OblikLagging, eval_time: 10m}
      - alertname: OblikLagging
        eval_time: 11m
        exp_alerts:
          - exp_labels: {area: main, service: balance, severity: warning}
            exp_annotations: {summary: "The balance is behind"}
  - interval: 1m
    input_series:
      - {series: 'oblik_dead_letters{area="main", service="balance"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikDeadLetters, eval_time: 9m}
      - alertname: OblikDeadLetters
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, service: balance, severity: critical}
            exp_annotations: {summary: "The balance has set messages aside"}
  - interval: 1m
    input_series:
      - {series: 'oblik_http_requests_total{area="main", status="200"}', values: 0+100x40}
      - {series: 'oblik_http_requests_total{area="main", status="503"}', values: 0+4x19 176+100x20}
    alert_rule_test:
      - {alertname: OblikApiErrors, eval_time: 24m}
      - alertname: OblikApiErrors
        eval_time: 25m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "Over 5% of the API's answers are errors"}
  - interval: 1m
    input_series:
      - {series: 'oblik_delivery_failures{area="main", kind="email"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikDeliveryFailing, eval_time: 24m}
      - alertname: OblikDeliveryFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {area: main, kind: email, severity: warning}
            exp_annotations: {summary: "Deliveries by email are failing"}
  - interval: 1m
    input_series:
      - {series: 'oblik_disk_free_bytes{area="main"}', values: 1000000000x9 999999999x20}
    alert_rule_test:
      - {alertname: OblikDiskLow, eval_time: 14m}
      - alertname: OblikDiskLow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "Less than 1 GB is free for the data folder"}
  - interval: 1m
    input_series:
      - {series: 'oblik_cutoff_overdue_seconds{area="main"}', values: 0+60x20}
    alert_rule_test:
      - {alertname: OblikCutoffOverdue, eval_time: 5m}
      - alertname: OblikCutoffOverdue
        eval_time: 6m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "The day is not operational 5 minutes after its cutoff"}
  - interval: 1m
    input_series:
      - {series: 'oblik_overdue_duties{area="main", owed_by="operator"}', values: 0x9 1x20}
      - {series: 'oblik_overdue_duties{area="main", owed_by="others"}', values: 3x30}
    alert_rule_test:
      - {alertname: OblikDutyOverdue, eval_time: 14m}
      - alertname: OblikDutyOverdue
        eval_time: 15m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "A duty of the operator is overdue"}
  - interval: 1m
    input_series:
      - {series: 'oblik_completeness_ratio{area="main", day="awaited"}', values: 0.9x30}
      - {series: 'oblik_cutoff_in_seconds{area="main"}', values: 2400-60x30}
    alert_rule_test:
      - {alertname: OblikReadingsMissing, eval_time: 10m}
      - alertname: OblikReadingsMissing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "Over 5% of sites are incomplete half an hour before the cutoff"}
  - interval: 1m
    input_series:
      - {series: 'oblik_rejected_rows{area="main"}', values: 500x69 700x20}
    alert_rule_test:
      - {alertname: OblikRowsRejected, eval_time: 69m}
      - alertname: OblikRowsRejected
        eval_time: 70m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "Over 100 rows were rejected in an hour"}
  - interval: 1m
    input_series:
      - {series: 'oblik_substituted_ratio{area="main"}', values: 0.1x9 0.11x20}
    alert_rule_test:
      - {alertname: OblikMuchSubstituted, eval_time: 24m}
      - alertname: OblikMuchSubstituted
        eval_time: 25m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "Over 10% of the last day's hourly energy is substituted"}
  - interval: 1m
    input_series:
      - {series: 'oblik_loss_ratio{area="main"}', values: 0.12x9 0.4x9 -0.1x20}
    alert_rule_test:
      - {alertname: OblikLossesUnusual, eval_time: 24m}
      - alertname: OblikLossesUnusual
        eval_time: 25m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "The last day's losses are negative, or over 30% of the inflow"}
  - interval: 1m
    input_series:
      - {series: 'oblik_balance_alerts{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikBalanceDoubtful, eval_time: 24m}
      - alertname: OblikBalanceDoubtful
        eval_time: 25m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "The last day's balance has alerts"}
  - interval: 1m
    input_series:
      - {series: 'oblik_close_overdue_seconds{area="main"}', values: 3600x9 3601x20}
    alert_rule_test:
      - {alertname: OblikCloseHeld, eval_time: 9m}
      - alertname: OblikCloseHeld
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "A month has not closed by itself"}
  - interval: 1m
    input_series:
      - {series: 'oblik_failed_runs{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikRunFailed, eval_time: 9m}
      - alertname: OblikRunFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "A close or a re-run has failed"}
  - interval: 1m
    input_series:
      - {series: 'oblik_months_awaiting_rerun{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikRerunAwaited, eval_time: 9m}
      - alertname: OblikRerunAwaited
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "A closed month awaits a re-run"}
  - interval: 1m
    input_series:
      - {series: 'oblik_alerts_holding_close{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikAlertsHoldClose, eval_time: 24m}
      - alertname: OblikAlertsHoldClose
        eval_time: 25m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "Open alerts would stop an automatic close"}
  - interval: 1m
    input_series:
      - {series: 'oblik_objections{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikSupplierObjects, eval_time: 9m}
      - alertname: OblikSupplierObjects
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "A supplier objects to its volumes"}
  - interval: 1m
    input_series:
      - {series: 'oblik_unread_seconds{area="main", way="topic"}', values: 60x9 61x20}
    alert_rule_test:
      - {alertname: OblikInputUnread, eval_time: 14m}
      - alertname: OblikInputUnread
        eval_time: 15m
        exp_alerts:
          - exp_labels: {area: main, way: topic, severity: critical}
            exp_annotations: {summary: "Input by topic is not being read"}
  - interval: 1m
    input_series:
      - {series: 'oblik_state_lost{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikStateLost, eval_time: 9m}
      - alertname: OblikStateLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "Redis has lost state"}
  - interval: 1m
    input_series:
      - {series: 'oblik_clock_in_doubt{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikClockInDoubt, eval_time: 9m}
      - alertname: OblikClockInDoubt
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "A clock has jumped, and nothing is stored meanwhile"}
  - interval: 1m
    input_series:
      - {series: 'oblik_calendar_ahead_seconds{area="main"}', values: 300x9 301x20}
    alert_rule_test:
      - {alertname: OblikCalendarAhead, eval_time: 9m}
      - alertname: OblikCalendarAhead
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "The calendar is ahead of the clock"}
  - interval: 1m
    input_series:
      - {series: 'oblik_audit_differences{area="main"}', values: 0x9 1x20}
    alert_rule_test:
      - {alertname: OblikAuditDiffers, eval_time: 9m}
      - alertname: OblikAuditDiffers
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: critical}
            exp_annotations: {summary: "The audit found figures that the facts do not give"}
  - interval: 1m
    input_series:
      - {series: 'oblik_audit_failures{area="main"}', values: 2x9 3x20}
    alert_rule_test:
      - {alertname: OblikAuditFailing, eval_time: 9m}
      - alertname: OblikAuditFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {area: main, severity: warning}
            exp_annotations: {summary: "The daily audit comes to no result"}
