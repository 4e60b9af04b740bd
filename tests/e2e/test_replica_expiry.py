"""Keys with deadlines mean the same on a replica as on its primary, however late the log comes."""

import pytest

from harness import wait_in_sync, wait_until


def wait_past(server, deadline_ms):
    def has_passed():
        seconds, micros = map(int, server("TIME"))
        return seconds * 1000 + micros // 1000 > deadline_ms

    wait_until(has_passed, "a deadline to pass")


def set_briefly(server, key, value, lifetime_ms, *then):
    """Sets a key and runs `then` at the same instant. Returns the deadline."""
    commands = [("SET", key, value, "PX", lifetime_ms), ("PEXPIRETIME", key), *then]
    return server.pipeline([("MULTI",), *commands, ("EXEC",)])[-1][1]


@pytest.fixture
def primary(lab):
    server = lab.ebb(appendonly=True)
    server("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    return server


@pytest.fixture
def link(lab, primary):
    return lab.proxy(primary)


@pytest.fixture
def replica(lab, primary, link):
    server = lab.ebb(replicaof=link, appendonly=True)
    wait_in_sync(primary, server)
    return server


def test_a_due_key_is_absent_for_clients_but_still_counted(primary, replica):
    deadline = set_briefly(primary, "k", "v", 100)
    wait_in_sync(primary, replica)
    wait_past(replica, deadline)
    commands = [("GET", "k"), ("TTL", "k"), ("EXISTS", "k"), ("DBSIZE",)]
    assert replica.pipeline(commands) == [None, -2, 0, 1]


def test_writes_that_arrive_after_the_deadline_still_find_the_key(primary, link, replica):
    with link.held():
        deadline = set_briefly(primary, "c", 5, 100)
        if primary.pipeline([("INCR", "c"), ("PERSIST", "c")]) != [6, 1]:
            # The machine was too slow for the lifetime, so take the time out of it.
            deadline = set_briefly(primary, "c", 5, 100, ("INCR", "c"), ("PERSIST", "c"))
        wait_past(replica, deadline)
    wait_in_sync(primary, replica)
    assert replica("GET", "c") == b"6"


def test_a_late_key_gets_no_fresh_lifetime(primary, link, replica):
    with link.held():
        primary("SET", "k", "v", "EX", 60)
        deadline = primary("PEXPIRETIME", "k")
        wait_past(replica, deadline - 60_000 + 300)
    wait_in_sync(primary, replica)
    assert replica("PEXPIRETIME", "k") == deadline


def test_the_deletion_precedes_the_write_that_found_the_key_expired(primary, replica):
    wait_past(primary, set_briefly(primary, "c", 9, 10))
    assert primary("INCR", "c") == 1
    wait_in_sync(primary, replica)
    assert replica("GET", "c") == b"1"


def test_a_full_sync_strands_no_expired_key_on_another_replica(lab, primary, replica):
    wait_past(primary, set_briefly(primary, "k", "v", 10))
    second = lab.ebb(replicaof=primary)
    wait_in_sync(primary, second)
    second("REPLICAOF", "NO", "ONE")
    replica("REPLICAOF", second.host, second.port)
    wait_in_sync(second, replica)
    assert (second("DBSIZE"), replica("DBSIZE")) == (0, 0)


def test_a_key_that_fell_due_while_the_primary_was_down_is_deleted_by_the_log(primary, replica):
    deadline = set_briefly(primary, "k", "v", 500)
    primary.shutdown()
    wait_past(replica, deadline)
    assert replica("DBSIZE") == 1
    primary.start()
    wait_until(lambda: replica("DBSIZE") == 0)
    wait_until(lambda: primary.info()["sync_partial_ok"] == 1)
    assert primary.info()["sync_full"] == 0


def test_a_promoted_replica_starts_expiring(primary, replica):
    deadline = set_briefly(primary, "k", "v", 10)
    wait_in_sync(primary, replica)
    wait_past(replica, deadline)
    assert replica("DBSIZE") == 1
    replica("REPLICAOF", "NO", "ONE")
    wait_until(lambda: replica("DBSIZE") == 0)
