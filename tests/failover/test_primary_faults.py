"""No acknowledged write is lost when the primary goes. tests/bench/failover.py times the pauses."""

import pytest

from faults import PRIMARY_FAULTS, Group, Workload, killed, pinned_to, stopped, through_sentinels
from harness import ReplyError, wait_for_same_digest, wait_until


def start_clients(workload, group):
    workload.writer("hasty", through_sentinels(group), timeout=0.1, interval=0.001)
    workload.writer("patient", through_sentinels(group), timeout=30, interval=0.001)
    workload.churner("churner", through_sentinels(group), timeout=30, interval=0.002)
    workload.wait_for_progress()


def assert_nothing_was_lost(workload, group):
    verdict = workload.check(group.wait_until_whole())
    assert not verdict.violations, verdict
    wait_for_same_digest(*group.running_nodes())


@pytest.mark.parametrize("fault", PRIMARY_FAULTS)
def test_writes_go_on_and_none_is_lost_when_the_primary_is(group, fault):
    old_primary = group.primary()
    with Workload() as workload:
        start_clients(workload, group)
        with PRIMARY_FAULTS[fault](group):
            workload.wait_for_progress("hasty")
        assert group.wait_until_whole() is not old_primary
        workload.wait_for_progress()
    assert_nothing_was_lost(workload, group)


def test_a_failover_survives_losing_an_etcd_member_with_the_primary(lab):
    group = Group(lab, etcd_size=3).start()
    with Workload() as workload:
        start_clients(workload, group)
        group.etcd[0].freeze()
        group.primary().kill()
        workload.wait_for_progress()
    assert_nothing_was_lost(workload, group)


def test_a_rolling_restart_loses_nothing_and_needs_no_full_sync(group):
    with Workload() as workload:
        start_clients(workload, group)
        for node in [group.primary(), *group.replicas()]:
            with stopped(node):
                workload.wait_for_progress()
            group.wait_until_whole()
            assert node.info("stats")["sync_full"] == 0
    assert_nothing_was_lost(workload, group)
    assert group.full_syncs() == 0


def test_a_killed_primary_rejoins_from_its_own_files(group):
    with Workload() as workload:
        start_clients(workload, group)
        replicas = group.replicas()
        with killed(group.primary()):
            workload.wait_for_progress()
    assert_nothing_was_lost(workload, group)
    assert [replica.info("stats")["sync_full"] for replica in replicas] == [0, 0]


@pytest.mark.parametrize("command", ["FAILOVER", "SENTINEL FAILOVER"])
def test_a_counter_is_exact_through_a_planned_failover_with_no_full_sync(group, command):
    old_primary, syncs = group.primary(), group.full_syncs()
    client = old_primary.connect()
    replies = [client("INCR", "counter")]
    if command == "FAILOVER":
        assert old_primary("FAILOVER") == "OK"
    else:
        assert group.ask(group.replicas()[0], "FAILOVER") == "OK"
    with pytest.raises(ConnectionError):
        while True:
            replies.append(client("INCR", "counter"))

    new_primary = group.wait_until_whole()
    assert new_primary is not old_primary
    assert new_primary("INCR", "counter") - replies[-1] in (1, 2), "one INCR had no reply"
    assert replies == list(range(1, len(replies) + 1))
    assert group.full_syncs() == syncs


def test_failover_goes_to_the_replica_that_it_names(group):
    for successor in reversed(group.replicas()):
        assert group.primary()("FAILOVER", "TO", successor.host, successor.port) == "OK"
        wait_until(lambda successor=successor: group.wait_until_whole() is successor)


def test_a_thawed_primary_answers_nothing_that_was_sent_while_it_was_frozen(group):
    old_primary, replicas = group.primary(), group.replicas()
    old_primary("SET", "k", "old")
    reader, writer = old_primary.connect(), old_primary.connect()
    assert reader("PING") == writer("PING") == "PONG"
    with old_primary.frozen():
        group.primary(among=replicas)("SET", "k", "new")
        reader.send("GET", "k")
        writer.send("SET", "k", "from the past")
    for client in (reader, writer):
        with pytest.raises((ConnectionError, ReplyError)):
            client.read()
    assert group.wait_until_whole()("GET", "k") == b"new"


def test_a_primary_without_replicas_stops_serving_but_still_answers_ping(group):
    primary = group.primary()
    primary("SET", "k", "v")

    def refuses():
        try:
            primary("GET", "k")
        except ReplyError as error:
            return str(error).startswith("MASTERDOWN")

    with killed(*group.replicas()):
        wait_until(refuses, ignoring=ConnectionError)
        assert primary("PING") == "PONG"
        assert primary.info("replication")["role"] == "master"
        assert group.ask(primary, "GET-MASTER-ADDR-BY-NAME") is None
    assert group.wait_until_whole()("GET", "k") == b"v"


def test_strong_reads_are_never_stale_under_load_or_through_a_failover(lab):
    group = Group(lab, replica_read_consistency="strong").start()
    with Workload() as workload:
        workload.writer("writer", through_sentinels(group), timeout=0.1)
        for node in group.nodes:
            workload.reader(f"reader on {node}", pinned_to(node), timeout=30)
        wait_until(lambda: len(workload.history) > 3000)
        with PRIMARY_FAULTS["frozen"](group):
            workload.wait_for_progress("writer")
        group.wait_until_whole()
        workload.wait_for_progress()
    assert_nothing_was_lost(workload, group)
