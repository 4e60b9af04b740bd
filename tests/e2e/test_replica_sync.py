"""How a replica catches up: by resuming wherever it can, and else by one full sync."""

import os
import threading
from contextlib import contextmanager

import pytest

from harness import ReplyError, contents, wait_for_same_digest, wait_in_sync, wait_until

MEGABYTE = 1 << 20


def fill(server, prefix, count, size=1000):
    # Random values, which a snapshot cannot compress.
    server.pipeline(("SET", f"{prefix}{n}", os.urandom(size)) for n in range(count))


def syncs(primary, total):
    """(full syncs, resumes) that the primary has served, once there have been `total`."""

    def counts():
        info = primary.info("stats")
        both = (info["sync_full"], info["sync_partial_ok"])
        return both if sum(both) >= total else None

    return wait_until(counts, f"{total} syncs")


def converge(primary, *replicas):
    wait_in_sync(primary, *replicas, timeout=120)
    wait_for_same_digest(primary, *replicas)


@contextmanager
def writing(server, size):
    """Overwrites a few keys at full speed meanwhile."""
    stop = threading.Event()
    value = os.urandom(size)

    def write():
        with server.connect() as client:
            while not stop.is_set():
                client.pipeline(("SET", f"hot{n}", value) for n in range(20))

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("replica_aof", [False, True])
@pytest.mark.parametrize("primary_aof", [False, True])
def test_a_new_replica_gets_old_and_new_data_and_drops_its_own(lab, primary_aof, replica_aof):
    primary, replica = lab.ebb(appendonly=primary_aof), lab.ebb(appendonly=replica_aof)
    replica("SET", "own", "x")
    fill(primary, "old", 2000)
    assert replica("REPLICAOF", primary.host, primary.port) == "OK"
    fill(primary, "new", 2000)
    converge(primary, replica)
    assert replica("DBSIZE") == 4000
    assert syncs(primary, 1) == (1, 0)


def test_a_broken_link_resumes_from_the_backlog(lab):
    primary = lab.ebb()
    link = lab.proxy(primary)
    replica = lab.ebb(replicaof=link)
    wait_in_sync(primary, replica)
    link.cut()
    wait_until(lambda: replica.info()["master_link_status"] == "down")
    fill(primary, "k", 100)
    link.restore()
    converge(primary, replica)
    assert syncs(primary, 2) == (1, 1)


@pytest.mark.parametrize("keys_missed", [10, 5000], ids=["within backlog", "beyond backlog"])
def test_a_killed_replica_resumes_from_its_aof_and_the_primarys(lab, keys_missed):
    primary = lab.ebb(appendonly=True, repl_backlog_size="100kb")
    replica = lab.ebb(replicaof=primary, appendonly=True)
    fill(primary, "before", 100)
    wait_in_sync(primary, replica)
    replica.kill()
    fill(primary, "after", keys_missed)
    replica.start()
    converge(primary, replica)
    assert syncs(primary, 2) == (1, 1)


def test_a_replica_beyond_the_backlog_of_a_primary_without_aof_syncs_in_full(lab):
    primary = lab.ebb(repl_backlog_size="100kb")
    replica = lab.ebb(replicaof=primary, appendonly=True)
    wait_in_sync(primary, replica)
    replica.kill()
    wait_until(lambda: primary.info()["connected_slaves"] == 0)
    fill(primary, "k", 1000)
    replica.start()
    converge(primary, replica)
    assert syncs(primary, 2) == (2, 0)
    assert primary.info()["sync_partial_err"] == 1


@pytest.mark.parametrize(
    ("settings", "ending"),
    [({"appendonly": True}, "kill"), ({"appendonly": True}, "stop"), ({"save": "3600 1"}, "stop")],
)
def test_replicas_resume_after_the_primary_restarts(lab, settings, ending):
    primary = lab.ebb(**settings)
    replicas = [lab.ebb(replicaof=primary) for _ in range(2)]
    wait_in_sync(primary, *replicas)
    fill(primary, "before", 100)
    getattr(primary, ending)()
    primary.start()
    fill(primary, "after", 100)
    converge(primary, *replicas)
    assert syncs(primary, 2) == (0, 2)


def test_a_former_primary_cuts_what_its_successor_lacks_without_a_full_sync(lab):
    old = lab.ebb(appendonly=True)
    link = lab.proxy(old)
    new = lab.ebb(replicaof=link, appendonly=True)
    old("SET", "shared", 1)
    wait_in_sync(old, new)
    link.cut()
    wait_until(lambda: new.info()["master_link_status"] == "down")
    old("SET", "stranded", 1)
    new("REPLICAOF", "NO", "ONE")
    new("SET", "later", 1)
    old("REPLICAOF", new.host, new.port)
    converge(new, old)
    assert sorted(old("KEYS", "*")) == [b"later", b"shared"]
    assert syncs(new, 1) == (0, 1)


def test_a_replica_feeds_replicas_of_its_own(lab):
    primary = lab.ebb()
    fill(primary, "old", 100)
    middle = lab.ebb(replicaof=primary)
    last = lab.ebb(replicaof=middle)
    fill(primary, "new", 100)
    converge(primary, middle, last)

    other = lab.ebb()
    other("SET", "other", 1)
    middle("REPLICAOF", other.host, other.port)
    # To the last replica, that is a primary which has come back with another history.
    wait_until(lambda: "shares no history" in last.info().get("repl_problem", ""))
    last("REPLICAOF", middle.host, middle.port)
    converge(other, middle, last)


def test_a_value_of_64_megabytes_passes_in_the_snapshot_and_in_the_log(lab):
    primary = lab.ebb()
    primary("SET", "first", os.urandom(64 * MEGABYTE))
    replica = lab.ebb(replicaof=primary)
    wait_until(lambda: primary.info()["connected_slaves"] == 1)
    primary("SET", "second", os.urandom(64 * MEGABYTE))
    wait_in_sync(primary, replica)
    for key in ("first", "second"):
        assert replica("GET", key) == primary("GET", key)
    assert syncs(primary, 1) == (1, 0)


@pytest.mark.parametrize("aof", [False, True])
def test_writes_at_full_speed_do_not_restart_a_sync_over_a_slow_link(lab, aof):
    primary = lab.ebb(appendonly=aof, auto_aof_rewrite_min_size="16mb")
    fill(primary, "k", 3000)
    link = lab.proxy(primary)
    link.throttle(MEGABYTE)
    replica = lab.ebb(replicaof=link)
    wait_until(lambda: replica.info().get("master_sync_read_bytes"))
    start = primary.info()["master_repl_offset"]
    with writing(primary, 50_000):
        # Far more than the primary keeps in memory for one replica.
        wait_until(lambda: primary.info()["master_repl_offset"] > start + 150 * MEGABYTE)
        assert primary.info()["repl_backlog_histlen"] < 50 * MEGABYTE
    link.throttle(None)
    converge(primary, replica)
    assert syncs(primary, 1) == (1, 0)


@pytest.mark.parametrize("breakage", ["link", "replica"])
def test_a_full_sync_that_breaks_off_leaves_the_old_data(lab, breakage):
    primary, replica = lab.ebb(), lab.ebb(appendonly=True)
    fill(primary, "theirs", 5000)
    fill(replica, "mine", 10)
    before = contents(replica)
    link = lab.proxy(primary)
    link.throttle(MEGABYTE / 2)
    replica("REPLICAOF", link.host, link.port)
    wait_until(lambda: replica.info().get("master_sync_read_bytes"))
    link.cut()
    if breakage == "replica":
        replica.kill()
        replica.start()
    else:
        wait_until(lambda: not replica.info()["master_sync_in_progress"])
    assert contents(replica) == before

    link.throttle(None)
    link.restore()
    replica("REPLICAOF", link.host, link.port)
    converge(primary, replica)


def test_a_frozen_replica_causes_no_evictions(lab):
    primary = lab.ebb(maxmemory="8mb", maxmemory_policy="allkeys-random")
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    fill(primary, "k", 10_000)
    evicted, kept = primary.info()["evicted_keys"], primary("DBSIZE")
    assert evicted > 0
    with replica.frozen():
        value = os.urandom(1000)
        primary.pipeline(("SET", "same", value) for _ in range(20_000))
        assert primary.info()["evicted_keys"] - evicted < kept / 100
    converge(primary, replica)


def test_a_primary_that_comes_back_empty_does_not_wipe_its_replica(lab):
    primary = lab.ebb(appendonly=True)
    replica = lab.ebb(replicaof=primary, appendonly=True)
    primary("SET", "precious", 1)
    wait_in_sync(primary, replica)
    primary.kill()
    primary.wipe()
    primary.start()
    primary("SET", "fresh", 1)

    for _ in ("as it runs", "after a restart"):
        wait_until(lambda: "REPLICAOF" in replica.info().get("repl_problem", ""))
        assert replica("KEYS", "*") == [b"precious"]
        replica.restart()
    replica.wait_for_log("shares no history")

    replica("REPLICAOF", primary.host, primary.port)
    converge(primary, replica)
    assert "repl_problem" not in replica.info()


def test_a_cache_can_turn_the_wipe_guard_off(lab):
    primary = lab.ebb()
    replica = lab.ebb(replicaof=primary, replica_wipe_guard=False)
    primary("SET", "cached", 1)
    wait_in_sync(primary, replica)
    primary.restart()
    wait_until(lambda: replica("DBSIZE") == 0, ignoring=ReplyError)


def test_a_replica_finds_a_primary_that_starts_later_on_another_grpc_port(lab):
    primary = lab.ebb(start=False, appendonly=True)
    replica = lab.ebb(replicaof=("localhost", primary.port))
    for _ in range(2):
        primary.start(grpc_port=lab.port())
        primary("INCR", "n")
        converge(primary, replica)
        primary.kill()
