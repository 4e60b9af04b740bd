"""A node that has lost the rest of its group misleads neither its clients nor its operator."""

import pytest

from faults.sickness import TIMEOUT, keep_writing, quick_group, writing
from harness import ReplyError, wait_until


def test_a_primary_that_only_clients_can_reach_closes_those_that_would_wait_in_vain(network, lab):
    group = quick_group(lab, network=network).start()
    primary, replicas = group.primary(), group.replicas()
    cache, subscriber, monitor, worker, writer, ordinary = (
        primary.connect(protocol=3) for _ in range(6)
    )
    cache.pipeline([("CLIENT", "TRACKING", "ON"), ("GET", "cached")])
    subscriber("SUBSCRIBE", "news")
    worker.send("BLPOP", "jobs", 0)
    wait_until(lambda: primary.info("clients")["blocked_clients"] == 1)
    monitor("MONITOR")

    with network.partitioned([primary], [*replicas, *group.etcd]):
        writer.send("SET", "k", "never committed")
        group.primary(among=replicas)("SET", "cached", "new")
        for listener in (cache, subscriber, worker):
            with pytest.raises(ConnectionError):
                listener.read()
        with pytest.raises(ConnectionError):
            while True:
                assert "never committed" not in monitor.read()
        # The write was run, and its outcome is unknown, only if it came within the lease.
        with pytest.raises((ConnectionError, ReplyError)):
            writer.read()
        with pytest.raises(ReplyError, match="MASTERDOWN"):
            ordinary("GET", "cached")
        assert ordinary("PING") == "PONG"
        assert primary.info("stats")["client_stale_listener_disconnections"] == 4
    assert group.wait_until_whole()("GET", "k") is None


@pytest.mark.parametrize("lost", ["the primary", "both other nodes"])
def test_a_replica_gives_no_advice_that_can_lose_data_when_it_is_cut_off_from(network, lab, lost):
    group = quick_group(lab, network=network).start()
    primary, (replica, other) = group.primary(), group.replicas()
    with (
        writing(group, sick=replica, longest_wait=2 * TIMEOUT) as workload,
        network.partitioned([replica], [primary] if lost == "the primary" else [primary, other]),
    ):
        wait_until(lambda: replica not in group.in_sync(primary), "its removal")
        wait_until(lambda: replica.info("replication").get("repl_problem"), "its complaint")
        keep_writing(workload, 2 * TIMEOUT)
        assert "FORCE" not in replica.info("replication")["repl_problem"]
    assert "FORCE" not in replica.log()
