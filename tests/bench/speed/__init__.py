"""The benchmark behind tests/bench/run. docs/performance.md has its method and its figures.

rig          pinned servers, their CPU time and memory, and redis-benchmark
commands     CPU per request, beside the peers
replicated   the same with replicas, and the full sync
footprint    resident bytes per key, field and member
scale        Ebb alone: ten times the keys, mass expiry, idle connections, threads, replicas
report       the tables and the chart
"""
