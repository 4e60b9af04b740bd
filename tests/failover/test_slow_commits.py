"""A commit that has to wait shows, while it waits and afterwards."""

from faults import Group, frozen
from harness import wait_until


def test_a_slow_commit_shows_in_info_and_in_latency(lab):
    # The lease must outlast the freeze, and the set must not be able to spare the replica.
    group = Group(lab, min_in_sync=3, failover_timeout_ms=5000).start()
    primary, replica = group.primary(), group.replicas()[0]
    primary("CONFIG", "SET", "latency-monitor-threshold", 100)
    writer = primary.connect()

    with frozen(replica):
        writer.send("SET", "k", "v")
        wait_until(lambda: primary.info("replication")["repl_commit_pending_usec"] > 200_000)
    assert writer.read() == "OK"

    spikes = wait_until(lambda: primary("LATENCY", "HISTORY", "commit"))
    assert max(millis for _, millis in spikes) >= 200
    assert primary.info("replication")["repl_commit_pending_usec"] == 0
