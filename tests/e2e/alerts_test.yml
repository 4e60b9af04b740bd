# For `promtool test rules`. Node "a" is well. Node "b" has every trouble, and "c" is down.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="ebb",instance="a"}', values: 1x10}
      - {series: 'up{job="ebb",instance="c"}', values: 0x10}
      - {series: 'ebb_primary{instance="a"}', values: 1x10}
      - {series: 'ebb_primary{instance="b"}', values: 1x10}
      - {series: 'ebb_group_has_primary{instance="a",group="well"}', values: 1x10}
      - {series: 'ebb_group_has_primary{instance="cut-off",group="well"}', values: 0x10}
      - {series: 'ebb_group_has_primary{instance="b",group="ill"}', values: 0x10}
      - {series: 'ebb_group_in_sync{instance="a",group="well"}', values: 3x10}
      - {series: 'ebb_group_in_sync{instance="b",group="ill"}', values: 2x10}
      - {series: 'ebb_group_min_in_sync{instance="a",group="well"}', values: 2x10}
      - {series: 'ebb_group_min_in_sync{instance="b",group="ill"}', values: 2x10}
      - {series: 'ebb_group_etcd_reachable{instance="a"}', values: 1x10}
      - {series: 'ebb_group_etcd_reachable{instance="b"}', values: 0x10}
      - {series: 'ebb_failovers_total{instance="a"}', values: 9x10}
      - {series: 'ebb_failovers_total{instance="b"}', values: 0+1x10}
      - {series: 'ebb_replication_lag_seconds{instance="a"}', values: 0.1x10}
      - {series: 'ebb_replication_lag_seconds{instance="b"}', values: 30x10}
      - {series: 'ebb_expiry_overdue_seconds{instance="a"}', values: 0x10}
      - {series: 'ebb_expiry_overdue_seconds{instance="b"}', values: 5x10}
      - {series: 'ebb_memory_keyspace_bytes{instance="a"}', values: 95x10}
      - {series: 'ebb_memory_keyspace_bytes{instance="b"}', values: 95x10}
      - {series: 'ebb_memory_limit_bytes{instance="a"}', values: 0x10}
      - {series: 'ebb_memory_limit_bytes{instance="b"}', values: 100x10}
      - {series: 'ebb_aof_write_failing{instance="a"}', values: 0x10}
      - {series: 'ebb_aof_write_failing{instance="b"}', values: 1x10}
      - {series: 'ebb_snapshot_failing{instance="a"}', values: 0x10}
      - {series: 'ebb_aof_rewrite_failing{instance="b"}', values: 1x10}
      - {series: 'ebb_primary{instance="cut-off"}', values: 0x10}
      - {series: 'ebb_fault{instance="a",fault="loading"}', values: 1x10}
      - {series: 'ebb_fault{instance="a",fault="engine_stall"}', values: 0x10}
      - {series: 'ebb_fault{instance="b",fault="engine_stall"}', values: 1x10}
      - {series: 'ebb_commit_pending_seconds{instance="a"}', values: 0.001x10}
      - {series: 'ebb_commit_pending_seconds{instance="b"}', values: 5x10}
      - {series: 'ebb_commit_wait_seconds_bucket{instance="a",le="0.1"}', values: 0+99x10}
      - {series: 'ebb_commit_wait_seconds_bucket{instance="a",le="1"}', values: 0+100x10}
      - {series: 'ebb_commit_wait_seconds_bucket{instance="a",le="+Inf"}', values: 0+100x10}
      - {series: 'ebb_commit_wait_seconds_bucket{instance="b",le="0.1"}', values: 0+50x10}
      - {series: 'ebb_commit_wait_seconds_bucket{instance="b",le="1"}', values: 0+100x10}
      - {series: 'ebb_commit_wait_seconds_bucket{instance="b",le="+Inf"}', values: 0+100x10}
      - {series: 'ebb_group_failover_obstacle{instance="a",group="well",obstacle="etcd_refuses"}', values: 0x10}
      - {series: 'ebb_group_failover_obstacle{instance="cut-off",group="well",obstacle="etcd_unreachable"}', values: 1x10}
      - {series: 'ebb_group_failover_obstacle{instance="b",group="ill",obstacle="etcd_refuses"}', values: 1x10}
      - {series: 'ebb_group_removals_total{instance="a",group="well"}', values: 9x10}
      - {series: 'ebb_group_removals_total{instance="b",group="ill"}', values: 0+1x10}
      - {series: 'ebb_clock_error_seconds{instance="a"}', values: 0.02x10}
      - {series: 'ebb_clock_error_seconds{instance="b"}', values: -3x10}
      - {series: 'ebb_clocks_agree{instance="a"}', values: 1x10}
      - {series: 'ebb_clocks_agree{instance="cut-off"}', values: 0x10}
      - {series: 'ebb_clocks_agree{instance="b"}', values: 0x10}
    promql_expr_test:
      - expr: count by (alertname, instance, group) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="EbbNoPrimary",group="ill"}', value: 1}
          - {labels: '{alertname="EbbNoSpareNode",group="ill"}', value: 1}
          - {labels: '{alertname="EbbNodeDown",instance="c"}', value: 1}
          - {labels: '{alertname="EbbAofFailing",instance="b"}', value: 1}
          - {labels: '{alertname="EbbEtcdUnreachable",instance="b"}', value: 1}
          - {labels: '{alertname="EbbFrequentFailovers",instance="b"}', value: 1}
          - {labels: '{alertname="EbbReplicaBehind",instance="b"}', value: 1}
          - {labels: '{alertname="EbbExpiryLate",instance="b"}', value: 1}
          - {labels: '{alertname="EbbMemoryNearLimit",instance="b"}', value: 1}
          - {labels: '{alertname="EbbSavesFailing",instance="b"}', value: 1}
          - {labels: '{alertname="EbbNodeUnfit",instance="b"}', value: 1}
          - {labels: '{alertname="EbbCommitsStuck",instance="b"}', value: 1}
          - {labels: '{alertname="EbbCommitsSlow",instance="b"}', value: 1}
          - {labels: '{alertname="EbbFailoverImpossible",group="ill"}', value: 1}
          - {labels: '{alertname="EbbFrequentRemovals",instance="b",group="ill"}', value: 1}
          - {labels: '{alertname="EbbClockWrong",instance="b"}', value: 1}
          - {labels: '{alertname="EbbClocksDisagree",instance="b"}', value: 1}
