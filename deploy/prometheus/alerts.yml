# docs/admin/monitoring.md says what to do about each.
# Every gateway reports the installation's figures, hence `max by`.
groups:
  - name: oblik-services
    rules:
      - alert: OblikUnwatched
        # The second half tells of one area among several.
        expr: >-
          absent(oblik_processes)
          or max by (area) (oblik_process_live) unless max by (area) (oblik_processes)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No gateway reports on the installation"}
      - alert: OblikServiceDown
        expr: max by (area, service) (oblik_processes) < 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.service }} is not running"}
      - alert: OblikProcessStuck
        expr: min by (area, service) (oblik_process_live) < 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.service }} is stuck"}
      - alert: OblikProcessNotReady
        expr: min by (area, service) (oblik_process_ready) < 1
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.service }} is not ready"}
      - alert: OblikProcessRestarting
        expr: max by (area, service) (changes(oblik_process_start_time_seconds[15m])) > 3
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.service }} keeps restarting"}
      - alert: OblikLagging
        expr: max by (area, service) (oblik_lag_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.service }} is behind"}
      - alert: OblikDeadLetters
        expr: max by (area, service) (oblik_dead_letters) > 0
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.service }} has set messages aside"}
      - alert: OblikInputUnread
        expr: max by (area, way) (oblik_unread_seconds) > 60
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Input by {{ $labels.way }} is not being read"}
      - alert: OblikStateLost
        expr: max by (area) (oblik_state_lost) > 0
        labels: {severity: critical}
        annotations: {summary: "Redis has lost state"}
      - alert: OblikClockInDoubt
        expr: max by (area) (oblik_clock_in_doubt) > 0
        labels: {severity: critical}
        annotations: {summary: "A clock has jumped, and nothing is stored meanwhile"}
      - alert: OblikCalendarAhead
        expr: max by (area) (oblik_calendar_ahead_seconds) > 300
        labels: {severity: critical}
        annotations: {summary: "The calendar is ahead of the clock"}
      - alert: OblikAuditDiffers
        expr: max by (area) (oblik_audit_differences) > 0
        labels: {severity: critical}
        annotations: {summary: "The audit found figures that the facts do not give"}
      - alert: OblikAuditFailing
        expr: max by (area) (oblik_audit_failures) > 2
        labels: {severity: warning}
        annotations: {summary: "The daily audit comes to no result"}
      - alert: OblikApiErrors
        expr: >-
          sum by (area) (rate(oblik_http_requests_total{status=~"5.."}[5m]))
          / sum by (area) (rate(oblik_http_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 5% of the API's answers are errors"}
      - alert: OblikDeliveryFailing
        expr: max by (area, kind) (oblik_delivery_failures) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Deliveries by {{ $labels.kind }} are failing"}
      - alert: OblikDiskLow
        expr: min by (area) (oblik_disk_free_bytes) < 1e9
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Less than 1 GB is free for the data folder"}

  - name: oblik-settlement
    rules:
      - alert: OblikCutoffOverdue
        expr: max by (area) (oblik_cutoff_overdue_seconds) > 300
        labels: {severity: critical}
        annotations: {summary: "The day is not operational 5 minutes after its cutoff"}
      - alert: OblikCloseHeld
        expr: max by (area) (oblik_close_overdue_seconds) > 3600
        labels: {severity: critical}
        annotations: {summary: "A month has not closed by itself"}
      - alert: OblikRunFailed
        expr: max by (area) (oblik_failed_runs) > 0
        labels: {severity: critical}
        annotations: {summary: "A close or a re-run has failed"}
      - alert: OblikRerunAwaited
        expr: max by (area) (oblik_months_awaiting_rerun) > 0
        labels: {severity: warning}
        annotations: {summary: "A closed month awaits a re-run"}
      - alert: OblikAlertsHoldClose
        expr: max by (area) (oblik_alerts_holding_close) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Open alerts would stop an automatic close"}
      - alert: OblikSupplierObjects
        expr: max by (area) (oblik_objections) > 0
        labels: {severity: warning}
        annotations: {summary: "A supplier objects to its volumes"}
      - alert: OblikDutyOverdue
        expr: max by (area) (oblik_overdue_duties{owed_by="operator"}) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "A duty of the operator is overdue"}
      - alert: OblikReadingsMissing
        expr: >-
          max by (area) (oblik_completeness_ratio{day="awaited"}) < 0.95
          and max by (area) (oblik_cutoff_in_seconds) < 1800
        labels: {severity: warning}
        annotations: {summary: "Over 5% of sites are incomplete half an hour before the cutoff"}
      - alert: OblikRowsRejected
        expr: max by (area) (delta(oblik_rejected_rows[1h])) > 100
        labels: {severity: warning}
        annotations: {summary: "Over 100 rows were rejected in an hour"}
      - alert: OblikMuchSubstituted
        expr: max by (area) (oblik_substituted_ratio) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Over 10% of the last day's hourly energy is substituted"}
      - alert: OblikLossesUnusual
        expr: max by (area) (oblik_loss_ratio) > 0.3 or min by (area) (oblik_loss_ratio) < 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The last day's losses are negative, or over 30% of the inflow"}
      - alert: OblikBalanceDoubtful
        expr: max by (area) (oblik_balance_alerts) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The last day's balance has alerts"}
