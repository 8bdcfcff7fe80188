# Alerts on FlowGuard itself: each means that an attack could pass unseen or unreported.
# They expect the workers to be scraped in a job whose name starts with "flowguard", one job for each group of workers.
groups:
  - name: flowguard
    rules:
      - alert: FlowGuardDown
        expr: up{job=~"flowguard.*"} == 0 or absent(up{job=~"flowguard.*"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: FlowGuard {{ $labels.instance }} is not being scraped
      - alert: FlowGuardNotReady
        expr: flowguard_ready == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: FlowGuard {{ $labels.instance }} is not ready; /readyz says why
      - alert: FlowGuardNobodyDetects
        expr: sum by (job) (flowguard_streams) == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No worker of {{ $labels.job }} has a stream
      - alert: FlowGuardFeedSilent
        expr: flowguard_feed_silent == 1
        labels: { severity: critical }
        annotations:
          summary: No flows are arriving at {{ $labels.instance }}
      - alert: FlowGuardInputProblem
        expr: sum without (fault) (flowguard_input_problems) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Something sent to {{ $labels.input }} of {{ $labels.instance }} gives no flows; its live page says what
      - alert: FlowGuardWorkersDiffer
        expr: flowguard_settings_mismatches > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The sharded workers of {{ $labels.job }} have different models or settings
      - alert: FlowGuardExporterSilent
        expr: flowguard_exporter_silent == 1
        labels: { severity: warning }
        annotations:
          summary: Exporter {{ $labels.exporter }} has stopped sending flows
      - alert: FlowGuardExporterClockWrong
        expr: flowguard_exporter_clock_skew_seconds != 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The clock of {{ $labels.exporter }} is off by {{ $value }} s
      - alert: FlowGuardFallingBehind
        expr: flowguard_lag > 0 and deriv(flowguard_lag[30m]) > 0 and min_over_time(flowguard_lag[30m]) > 100000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} messages wait for {{ $labels.instance }}, and their number grows"
      # One scrape's worth of loss is in the window for 5 minutes, so only loss that goes on lasts 15.
      - alert: FlowGuardLosingInput
        expr: >-
          increase(flowguard_flows_dropped_total[5m]) > 0
          or increase(flowguard_packets_dropped_by_kernel_total[5m]) > 0
          or increase(flowguard_messages_expired_total[5m]) > 0
          or increase(flowguard_messages_unreadable_total[5m]) > 0
          or increase(flowguard_files_unreadable_total[5m]) > 0
          or increase(flowguard_export_sets_without_template_total[5m]) > 0
          or increase(flowguard_records_skipped_total[5m]) > 0.01 * increase(flowguard_flows_received_total[5m])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: FlowGuard {{ $labels.instance }} keeps dropping or rejecting input; its live page says which
      - alert: FlowGuardOutputFailing
        expr: increase(flowguard_output_failures_total[5m]) > 0 and increase(flowguard_alerts_delivered_total[5m]) == 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Alerts are not reaching the {{ $labels.output }} output of {{ $labels.instance }}
      - alert: FlowGuardAlertsRefused
        expr: flowguard_table_size{name="refused_alerts"} > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} alerts of {{ $labels.instance }} were refused; see /refused"
      - alert: FlowGuardCheckpointsFailing
        expr: increase(flowguard_checkpoints_failed_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: FlowGuard {{ $labels.instance }} cannot save its state
