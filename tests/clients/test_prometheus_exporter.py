"""Debian's prometheus-redis-exporter, unchanged."""

import http.client
from contextlib import closing

from harness import peer, wait_in_sync, wait_until


def scrape(lab, server, *flags):
    """The exporter's samples, by name and labels. It must have logged no error."""
    port = lab.port()
    exporter = lab.spawn(
        peer("prometheus-redis-exporter"),
        f"--redis.addr=redis://{server.address}",
        f"--web.listen-address=127.0.0.1:{port}",
        *flags,
    )

    def fetch():
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            connection.request("GET", "/metrics")
            return connection.getresponse().read().decode()

    lines = wait_until(fetch, "the exporter's metrics", ignoring=OSError).splitlines()
    assert "level=error" not in exporter.log()
    samples = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    assert samples['redis_exporter_last_scrape_error{err=""}'] == "0"
    return {name: float(value) for name, value in samples.items()}


def test_the_exporter_reports_a_primary_truthfully(lab):
    ebb = lab.ebb(maxmemory="100mb", slowlog_log_slower_than=0, latency_monitor_threshold=1)
    ebb.pipeline([["SET", "a", 1], ["SET", "b", 2, "EX", 100], ["RPUSH", "queue", 1, 2, 3]])
    ebb.pipeline([["GET", "a"], ["GET", "missing"], ["DEBUG", "SLEEP", "0.01"]])

    samples = scrape(
        lab, ebb, "--check-keys=queue", "--export-client-list", "--include-config-metrics"
    )

    assert samples["redis_up"] == 1
    assert samples['redis_db_keys{db="db0"}'] == 3
    assert samples['redis_db_keys_expiring{db="db0"}'] == 1
    assert samples['redis_commands_total{cmd="set"}'] == 2
    assert samples['redis_latency_percentiles_usec_count{cmd="set"}'] == 2
    assert samples['redis_key_size{db="db0",key="queue"}'] == 3
    assert samples["redis_keyspace_misses_total"] == 1
    assert samples["redis_memory_max_bytes"] == 100 << 20
    assert 0 < samples["redis_memory_used_bytes"] < samples["redis_memory_used_rss_bytes"]
    assert samples["redis_slowlog_length"] >= 6
    assert samples['redis_latency_spike_duration_seconds{event_name="command"}'] >= 0.001


def test_the_exporter_reports_both_ends_of_a_replication_link(lab, ebb):
    replica = lab.ebb(replicaof=ebb)
    wait_in_sync(ebb, replica)

    assert scrape(lab, ebb)["redis_connected_slaves"] == 1
    link = f'redis_master_link_up{{master_host="{ebb.host}",master_port="{ebb.port}"}}'
    assert scrape(lab, replica)[link] == 1
