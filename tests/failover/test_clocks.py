"""One wrong clock makes no key early or late, and no key comes back, whatever the clocks do."""

import shutil
import time

import pytest

from faults import Group, handed_over
from harness import (
    BootClock,
    ReplyError,
    WallClock,
    ebb_sanitizer,
    wait_for_same_digest,
    wait_in_sync,
    wait_until,
)

HOUR = 3600
DAY = 24 * HOUR
SESSIONS = 1000


@pytest.fixture(autouse=True)
def _needs_a_preloaded_library():
    if ebb_sanitizer() == "tsan":
        pytest.skip("a library that replaces the clocks hangs while TSan starts")


def clocked(group):
    return group, {node: WallClock(node) for node in group.nodes}


def lone_server(lab, **settings):
    server = lab.ebb(start=False, **settings)
    clock = WallClock(server)
    server.start()
    return server, clock


def shows(node, error):
    """Whether the node's time is `error` seconds from the true time."""
    before = time.time()
    seconds = int(node("TIME")[0]) - error
    return before - 2 <= seconds <= time.time() + 1


def store_sessions(primary):
    primary.pipeline([("SET", f"session:{n}", "v", "EX", HOUR) for n in range(SESSIONS)])


def assert_sessions_live(node):
    assert node("EXISTS", *(f"session:{n}" for n in range(SESSIONS))) == SESSIONS
    assert HOUR - 300 < node("TTL", "session:0") <= HOUR + 1


def assert_a_lock_expires(primary):
    assert primary("SET", "lock", "v", "NX", "PX", 200) == "OK"
    assert primary("PEXPIRETIME", "lock") <= (time.time() + 1) * 1000
    wait_until(lambda: not primary("EXISTS", "lock"), "the lock to expire")


def hand_over(group, successor):
    group.primary()("FAILOVER", "TO", successor.host, successor.port)
    wait_until(lambda: group.wait_until_whole() is successor, "the handover")


def test_a_replicas_clock_that_was_ahead_for_a_moment_leaves_no_trace(lab):
    group, clocks = clocked(Group(lab))
    primary, replica = group.start().primary(), group.replicas()[0]
    clocks[replica].shift(DAY)
    replica.wait_for_log(r"The clock of this node is 8\d{7} ms ahead of")
    primary.wait_for_log(f"The clock of {replica.address} is .* ahead of")
    assert shows(replica, 0)
    clocks[replica].shift(0)
    replica.wait_for_log("The clock of this node agrees")
    store_sessions(primary)
    hand_over(group, replica)
    assert_sessions_live(replica)
    assert_a_lock_expires(replica)


@pytest.mark.parametrize("error", [DAY, -DAY])
def test_a_clock_that_is_wrong_from_the_start_is_outvoted_in_every_role(lab, error):
    group, clocks = clocked(Group(lab))
    odd = group.nodes[0]
    clocks[odd].shift(error)
    odd.start()  # It founds the group.
    store_sessions(group.start().primary())
    for successor in (group.nodes[1], odd):
        hand_over(group, successor)
        assert_a_lock_expires(successor)
        for node in group.nodes:
            assert_sessions_live(node)
    for node in group.nodes:
        node.stop()
    primary = group.start().primary()
    assert_sessions_live(primary)
    assert_a_lock_expires(primary)


def test_a_primary_ignores_its_own_clock_and_so_does_a_successor_that_has_no_majority(lab):
    group, clocks = clocked(Group(lab))
    primary = group.start().primary()
    store_sessions(primary)
    for error, words in ((DAY, "ahead of"), (-DAY, "behind")):
        clocks[primary].shift(error)
        primary.wait_for_log(f"The clock of this node is .* {words}")
        assert_sessions_live(primary)
        assert_a_lock_expires(primary)
        clocks[primary].shift(0)
        primary.wait_for_log("The clock of this node agrees")

    # No two clocks agree from here on.
    for replica, error in zip(group.replicas(), (DAY, 2 * DAY), strict=True):
        clocks[replica].shift(error)
    primary.wait_for_log("no majority agrees")
    primary.kill()
    successor = group.wait_until_whole()
    assert_sessions_live(successor)
    assert_a_lock_expires(successor)


def test_a_start_without_agreement_takes_the_earliest_clock_that_the_log_allows(lab):
    group, clocks = clocked(Group(lab))
    store_sessions(group.start().primary())
    for node, error in zip(group.nodes, (DAY, 0, -DAY), strict=True):
        node.freeze()
        clocks[node].shift(error)
    for node in group.nodes:
        node.kill()
    primary = group.start().primary()
    assert "Starting without a majority of clocks" in primary.log()
    assert_sessions_live(primary)
    assert_a_lock_expires(primary)


def run_ahead(group, clocks):
    """Sets a key, and moves every clock past its deadline."""
    primary = group.primary()
    for node in group.nodes:
        node("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    primary("SET", "k", "v", "EX", HOUR // 2)
    for clock in clocks.values():
        clock.shift(HOUR)
    wait_until(lambda: shows(primary, HOUR), "the group's time to follow")


# Ways in which a client can learn that k has expired. Not all of them delete it.
REPORTS = {
    "a read": lambda primary, replica: primary("GET", "k") is None,
    "a listing": lambda primary, replica: primary("KEYS", "*") == [],
    "a strong read": lambda primary, replica: replica("GET", "k") is None,
    "a read while writes are paused": lambda primary, replica: (
        primary.pipeline([("CLIENT", "PAUSE", 60_000, "WRITE"), ("GET", "k")]) == ["OK", None]
    ),
}


@pytest.mark.parametrize("report", REPORTS)
def test_a_successor_with_a_slower_clock_does_not_revive_a_key_after(lab, report):
    group, clocks = clocked(Group(lab, replica_read_consistency="strong"))
    primary, replica = group.start().primary(), group.replicas()[0]
    run_ahead(group, clocks)
    assert REPORTS[report](primary, replica)
    primary.kill()
    for clock in clocks.values():
        clock.shift(0)
    successor = group.wait_until_whole()
    wait_until(lambda: shows(successor, 0), "the time to step back")
    assert [node("GET", "k") for node in group.running_nodes()] == [None, None]
    assert_a_lock_expires(successor)


def test_a_step_back_revives_no_key_before_or_after_a_handover(lab):
    group, clocks = clocked(Group(lab, replica_read_consistency="strong"))
    primary = group.start().primary()
    run_ahead(group, clocks)
    assert [node("KEYS", "*") for node in group.nodes] == [[]] * 3
    for clock in clocks.values():
        clock.shift(0)
    wait_until(lambda: shows(primary, 0), "the time to step back")
    assert [node("KEYS", "*") for node in group.nodes] == [[]] * 3
    primary("SET", "later", "v", "EX", HOUR // 2)
    assert [node("KEYS", "*") for node in group.nodes] == [[b"later"]] * 3
    with handed_over(group):
        assert group.wait_until_whole()("KEYS", "*") == [b"later"]


def test_nodes_whose_clocks_stepped_back_still_reach_etcd_and_still_stop(lab):
    group, clocks = clocked(Group(lab))
    primary = group.start().primary()
    for clock in clocks.values():
        clock.shift(-DAY)
    wait_until(lambda: shows(primary, -DAY), "the time to step back")
    group.etcd[0].kill()
    for node in group.nodes:
        node.wait_for_log("(?i)warning: .*etcd")
    group.etcd[0].start()
    primary.kill()
    group.wait_until_whole()
    for node in group.running_nodes():
        node.stop()


def test_a_lone_server_recovers_as_soon_as_its_clock_does(lab):
    server, clock = lone_server(lab)
    clock.shift(DAY)
    server("SET", "k", "v")
    assert shows(server, DAY)
    clock.shift(0)
    assert_a_lock_expires(server)
    assert "The time steps back by" in server.log()


@pytest.mark.parametrize("appendonly", ["yes", "no"])
def test_files_that_hold_a_future_time_open_and_expire_normally(lab, appendonly):
    server, clock = lone_server(lab, appendonly=appendonly)
    clock.shift(DAY)
    server("SET", "k", "v")
    server("SAVE")
    server.kill()
    clock.shift(0)
    server.start()
    assert server("GET", "k") == b"v"
    assert_a_lock_expires(server)


def test_a_plain_replica_goes_by_its_primarys_time_until_it_is_promoted(lab):
    primary = lab.ebb()
    replica, clock = lone_server(lab, replicaof=f"{primary.host} {primary.port}")
    clock.shift(DAY)
    store_sessions(primary)
    wait_in_sync(primary, replica)
    wait_until(lambda: shows(replica, 0), "the primary's time")
    primary.kill()
    assert_sessions_live(replica)
    clock.shift(0)
    replica("REPLICAOF", "NO", "ONE")
    assert_a_lock_expires(replica)
    assert_sessions_live(replica)


@pytest.mark.parametrize("then", ["promoted", "restarted", "the founder of a group"])
def test_a_clock_that_was_ahead_while_following_a_redis_deletes_nothing_later(lab, then):
    redis = lab.redis()
    follower, clock = lone_server(lab, appendonly="yes", replicaof=f"{redis.host} {redis.port}")
    clock.shift(DAY)
    store_sessions(redis)
    redis("SET", "synced", "v")
    wait_until(lambda: follower("GET", "synced"), "the snapshot", ignoring=ReplyError)
    redis("SET", "streamed", "v")
    wait_until(lambda: follower("GET", "streamed"), "the stream")
    follower("SAVE")
    redis.kill()
    if then != "promoted":
        follower.stop()
    clock.shift(0)
    if then == "the founder of a group":
        group = Group(lab)
        shutil.copytree(follower.folder, group.nodes[0].folder, dirs_exist_ok=True)
        group.nodes[0].start()
        primary = group.start().primary()
    else:
        primary = follower
        if then == "restarted":
            primary.start()
        primary("REPLICAOF", "NO", "ONE")
    assert_a_lock_expires(primary)
    assert_sessions_live(primary)


def test_a_lease_counts_time_spent_in_suspend(lab):
    group = Group(lab)
    clocks = {node: BootClock(node) for node in group.nodes}
    primary, (first, second) = group.start().primary(), group.replicas()
    primary("SET", "k", "v")
    with first.frozen(), second.frozen():
        clocks[primary].suspend(HOUR)
        with pytest.raises(ReplyError, match="MASTERDOWN"):
            primary("GET", "k")
    group.wait_until_whole()
    wait_for_same_digest(*group.nodes)


def test_timers_still_fire_after_a_suspend(lab):
    server = lab.ebb(start=False)
    clock = BootClock(server)
    server.start()
    clock.suspend(HOUR)
    assert server.info("server")["uptime_in_seconds"] >= HOUR
    assert server("BLPOP", "list", 0.2) is None
