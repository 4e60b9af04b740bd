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
