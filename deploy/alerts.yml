# Prometheus alerting rules. They expect the nodes to be scraped as the job "ebb".
groups:
  - name: ebb
    rules:
      - alert: EbbNoPrimary
        expr: max by (group) (ebb_group_has_primary) == 0
        for: 15s
        labels: {severity: page}
        annotations:
          summary: Group {{ $labels.group }} takes no writes. A node's status page says why.
      - alert: EbbAofFailing
        expr: ebb_aof_write_failing == 1
        for: 15s
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} cannot write its AOF. Free space, or replace the disk."
      - alert: EbbNodeUnfit
        # EbbAofFailing covers the log, and a load ends by itself.
        expr: ebb_fault{fault!~"log_failure|loading"} == 1
        for: 15s
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is unfit ({{ $labels.fault }}). Its /healthz says why."
      - alert: EbbCommitsStuck
        expr: ebb_commit_pending_seconds > 1
        for: 15s
        labels: {severity: page}
        annotations:
          summary: Writes on {{ $labels.instance }} wait for a disk or a member. See its status page.
      - alert: EbbNodeDown
        expr: up{job="ebb"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Start it, or replace it."
      - alert: EbbNoSpareNode
        expr: max by (group) (ebb_group_in_sync <= ebb_group_min_in_sync and on (instance) ebb_primary == 1)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: One more failure stops the writes of group {{ $labels.group }}. Bring a node back.
      - alert: EbbEtcdUnreachable
        expr: ebb_group_etcd_reachable == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach etcd, which a failover needs."
      - alert: EbbFailoverImpossible
        # The primary knows best. A replica that is cut off sees obstacles that the group does not have.
        expr: max by (group, obstacle) (ebb_group_failover_obstacle == 1 and on (instance) ebb_primary == 1)
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Group {{ $labels.group }} could not replace its primary ({{ $labels.obstacle }}).
      - alert: EbbCommitsSlow
        expr: histogram_quantile(0.9, rate(ebb_commit_wait_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Writes on {{ $labels.instance }} are slow. Look for a slow disk or a distant member.
      - alert: EbbFrequentRemovals
        expr: increase(ebb_group_removals_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: Members keep leaving the in-sync set. The log of {{ $labels.instance }} says why.
      - alert: EbbClockWrong
        expr: abs(ebb_clock_error_seconds) > 0.5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The clock of {{ $labels.instance }} differs from the other nodes'. Check its NTP.
      - alert: EbbClocksDisagree
        expr: ebb_clocks_agree == 0 and on (instance) ebb_primary == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: No majority of clocks agree in the group of {{ $labels.instance }}. Check NTP on each node.
      - alert: EbbFrequentFailovers
        expr: increase(ebb_failovers_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: The primary keeps changing. Look for a starved host, or raise failover-timeout-ms.
      - alert: EbbReplicaBehind
        expr: ebb_replication_lag_seconds > 10 or ebb_replication_link_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has stale data. Check its link, disk and CPU."
      - alert: EbbExpiryLate
        expr: ebb_expiry_overdue_seconds > 1 and on (instance) ebb_primary == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Keys on {{ $labels.instance }} expire late. It is overloaded, or cannot write.
      - alert: EbbMemoryNearLimit
        expr: ebb_memory_keyspace_bytes / (ebb_memory_limit_bytes > 0) > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will soon evict keys or refuse writes. Raise maxmemory."
      - alert: EbbSavesFailing
        expr: ebb_snapshot_failing == 1 or ebb_aof_rewrite_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write a snapshot. Its log gives the cause."
