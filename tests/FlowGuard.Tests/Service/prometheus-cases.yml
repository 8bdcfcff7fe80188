# Cases for "promtool test rules": each rule fires on its fault, and none on a healthy worker or a passing fault.
rule_files: [../../../deploy/prometheus/rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="flowguard",instance="well"}', values: 1x10 0 0 1x50 }
      - { series: 'flowguard_ready{job="flowguard",instance="well"}', values: 0x3 1x60 }
      - { series: 'flowguard_streams{job="flowguard",instance="well"}', values: 1x60 }
      - { series: 'flowguard_streams{job="flowguard",instance="standby"}', values: 0x60 }
      - { series: 'flowguard_feed_silent{instance="well"}', values: 0x60 }
      - { series: 'flowguard_input_problems{instance="well",fault="no_flows"}', values: 0x10 1x5 0x45 }
      - { series: 'flowguard_settings_mismatches{instance="well"}', values: 0x10 1x5 0x45 }
      - { series: 'flowguard_exporter_silent{instance="well"}', values: 0x60 }
      - { series: 'flowguard_exporter_clock_skew_seconds{instance="well"}', values: 0x60 }
      - { series: 'flowguard_lag{instance="catching-up"}', values: 9000000-100000x60 }
      - { series: 'flowguard_flows_dropped_total{instance="well"}', values: 0x10 500x50 }
      - { series: 'flowguard_records_skipped_total{instance="well"}', values: 0+1x60 }
      - { series: 'flowguard_flows_received_total{instance="well"}', values: 0+1000x60 }
      - { series: 'flowguard_output_failures_total{instance="well"}', values: 0+1x60 }
      - { series: 'flowguard_alerts_delivered_total{instance="well"}', values: 0+1x60 }
      - { series: 'flowguard_table_size{instance="well",name="refused_alerts"}', values: 0x60 }
      - { series: 'flowguard_checkpoints_failed_total{instance="well"}', values: 0x10 1x50 }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 1h, exp_samples: [] }
  - interval: 1m
    input_series:
      - { series: 'up{job="flowguard",instance="down"}', values: 0x60 }
      - { series: 'flowguard_ready{job="flowguard",instance="ill"}', values: 0x60 }
      - { series: 'flowguard_streams{job="flowguard",instance="ill"}', values: 0x60 }
      - { series: 'flowguard_feed_silent{instance="ill"}', values: 1x60 }
      - { series: 'flowguard_input_problems{instance="ill",fault="no_flows"}', values: 1x60 }
      - { series: 'flowguard_settings_mismatches{instance="ill"}', values: 1x60 }
      - { series: 'flowguard_exporter_silent{instance="ill"}', values: 1x60 }
      - { series: 'flowguard_exporter_clock_skew_seconds{instance="ill"}', values: 600x60 }
      - { series: 'flowguard_lag{instance="ill"}', values: 0+100000x60 }
      - { series: 'flowguard_flows_dropped_total{instance="ill"}', values: 0+5x60 }
      - { series: 'flowguard_records_skipped_total{instance="rejecting"}', values: 0+100x60 }
      - { series: 'flowguard_flows_received_total{instance="rejecting"}', values: 0+1000x60 }
      - { series: 'flowguard_output_failures_total{instance="ill"}', values: 0+4x60 }
      - { series: 'flowguard_alerts_delivered_total{instance="ill"}', values: 7x60 }
      - { series: 'flowguard_table_size{instance="ill",name="refused_alerts"}', values: 2x60 }
      - { series: 'flowguard_checkpoints_failed_total{instance="ill"}', values: 0+2x60 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - { labels: '{alertname="FlowGuardDown"}', value: 1 }
          - { labels: '{alertname="FlowGuardNotReady"}', value: 1 }
          - { labels: '{alertname="FlowGuardNobodyDetects"}', value: 1 }
          - { labels: '{alertname="FlowGuardFeedSilent"}', value: 1 }
          - { labels: '{alertname="FlowGuardInputProblem"}', value: 1 }
          - { labels: '{alertname="FlowGuardWorkersDiffer"}', value: 1 }
          - { labels: '{alertname="FlowGuardExporterSilent"}', value: 1 }
          - { labels: '{alertname="FlowGuardExporterClockWrong"}', value: 1 }
          - { labels: '{alertname="FlowGuardFallingBehind"}', value: 1 }
          - { labels: '{alertname="FlowGuardLosingInput"}', value: 2 }
          - { labels: '{alertname="FlowGuardOutputFailing"}', value: 1 }
          - { labels: '{alertname="FlowGuardAlertsRefused"}', value: 1 }
          - { labels: '{alertname="FlowGuardCheckpointsFailing"}', value: 1 }
  - interval: 1m
    input_series:
      - { series: 'up{job="other"}', values: 1x10 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: [{ labels: '{alertname="FlowGuardDown"}', value: 1 }]
