"""Deadlines on hash fields, through files, replicas and a failover."""

import pytest

from faults import Group
from harness import wait_for_same_digest, wait_in_sync, wait_until
from harness.files import rewrite_aof

YEAR_2100_MS = 4_102_444_800_000


def store_timed_hashes(server):
    """One of each encoding, with a deadline on two fields out of three."""
    for key, size in (("small", 3), ("large", 900)):
        server("HSET", key, *(word for n in range(size) for word in (f"f{n}", n or "")))
        server("HPEXPIREAT", key, YEAR_2100_MS, "FIELDS", size // 3, *names(0, size))
        server("HPEXPIREAT", key, YEAR_2100_MS + 2**33, "FIELDS", size // 3, *names(1, size))


def names(first, size):
    return [f"f{n}" for n in range(first, size, 3)]


def assert_holds_timed_hashes(server):
    for key in ("small", "large"):
        deadlines = server("HPEXPIRETIME", key, "FIELDS", 3, "f0", "f1", "f2")
        assert deadlines == [YEAR_2100_MS, YEAR_2100_MS + 2**33, -1]


def expired_fields(server):
    return server.info("stats")["expired_subkeys"]


def test_a_snapshot_is_of_version_12_only_while_a_field_has_a_deadline(lab):
    ebb = lab.ebb()
    store_timed_hashes(ebb)
    digest = ebb("DEBUG", "DIGEST")
    ebb("SAVE")
    assert (ebb.folder / "dump.rdb").read_bytes().startswith(b"REDIS0012")
    assert ebb.restart()("DEBUG", "DIGEST") == digest
    assert_holds_timed_hashes(ebb)

    ebb("DEL", "large")
    ebb("HPERSIST", "small", "FIELDS", 2, "f0", "f1")
    ebb("SAVE")
    assert (ebb.folder / "dump.rdb").read_bytes().startswith(b"REDIS0010")


@pytest.mark.parametrize("rewrites", [False, True])
def test_a_restart_from_the_aof_keeps_deadlines_and_drops_what_is_due(lab, rewrites):
    ebb = lab.ebb(appendonly=True)
    store_timed_hashes(ebb)
    digest = ebb("DEBUG", "DIGEST")
    if rewrites:
        rewrite_aof(ebb)
    ebb("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    ebb("HSET", "brief", "f", 1)
    ebb("HPEXPIRE", "brief", 1, "FIELDS", 1, "f")
    wait_until(lambda: not ebb("KEYS", "brief"))
    assert ebb("DBSIZE") == 3
    assert ebb.restart()("DEBUG", "DIGEST") == digest


def test_a_replica_hides_a_due_field_and_deletes_it_only_when_told(lab):
    primary = lab.ebb()
    store_timed_hashes(primary)
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    assert_holds_timed_hashes(replica)

    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    primary("HPEXPIRE", "small", 1, "FIELDS", 1, "f2")
    wait_until(lambda: replica("HLEN", "small") == 2)
    assert replica("DEBUG", "DIGEST") == primary("DEBUG", "DIGEST")
    assert expired_fields(replica) == 0
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 1)
    wait_until(lambda: expired_fields(replica) == 1)
    wait_for_same_digest(primary, replica)


def test_a_new_primary_expires_the_fields_that_the_old_one_left(lab):
    group = Group(lab).start()
    old = group.primary()
    survivors = group.replicas()
    store_timed_hashes(old)
    old("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    old("HPEXPIRE", "large", 1, "FIELDS", 300, *names(2, 900))
    old.kill()
    wait_until(lambda: [expired_fields(node) for node in survivors] == [300, 300])
    wait_for_same_digest(*survivors)
    assert group.primary()("HLEN", "large") == 600
