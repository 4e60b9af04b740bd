"""How a group forms, grows and shrinks."""

import pytest

from faults import Group, Workload, killed, through_sentinels
from harness import ReplyError, contents, wait_for_same_digest, wait_until


def replica_ports(group, node):
    return {int(replica[b"port"]) for replica in group.ask(node, "REPLICAS")}


def test_nodes_started_at_once_agree_on_one_primary(group):
    assert group.primary()("SET", "k", "v") == "OK"
    for replica in group.replicas():
        wait_until(lambda replica=replica: replica("GET", "k") == b"v")
        with pytest.raises(ReplyError, match=r"^READONLY"):
            replica("SET", "k", "other")


def test_a_lone_node_takes_no_writes_until_a_second_joins(lab):
    group = Group(lab)
    first, second, third = group.nodes
    first.start()
    with pytest.raises(ReplyError, match=r"^(MASTERDOWN|READONLY)"):
        first("SET", "early", "v")
    assert group.ask(first, "GET-MASTER-ADDR-BY-NAME") is None

    second.start()
    assert group.wait_until_whole()("SET", "k", "v") == "OK"
    third.start()
    group.wait_until_whole()
    assert third("KEYS", "*") == [b"k"]


def test_nodes_started_before_etcd_form_a_group_once_it_is_up(lab):
    group = Group(lab)
    with killed(*group.etcd):
        for node in group.nodes:
            assert node.start()("PING") == "PONG"
        group.nodes[0].wait_for_log("cannot reach etcd")
    assert group.wait_until_whole()("SET", "k", "v") == "OK"


def test_groups_that_share_an_etcd_stay_apart(lab, group):
    others = [lab.ebb(etcd=group.etcd[0], group="other", appendonly="yes") for _ in range(2)]
    assert group.primary(among=others)("SET", "theirs", "v") == "OK"
    assert group.wait_until_whole()("KEYS", "*") == []


@pytest.mark.parametrize("place", [0, 1, 2], ids=["first", "second", "last"])
@pytest.mark.parametrize("origin", ["ebb", "redis"])
def test_the_group_adopts_the_one_node_that_brings_data(lab, origin, place):
    group = Group(lab)
    earlier = getattr(lab, origin)(dir=group.nodes[place].folder, appendonly=origin == "ebb")
    earlier.pipeline([("SET", "k", "v", "EX", 1000), ("RPUSH", "list", 1, 2, 3)])
    brought = contents(earlier)
    earlier.shutdown("SAVE" if origin == "redis" else "NOSAVE")

    group.nodes[0].start()
    for node in group.nodes[1:]:
        node.start()
        group.wait_until_whole()
    assert [contents(node) for node in group.nodes] == [brought] * 3


def test_a_node_added_under_load_can_take_over(lab):
    group = Group(lab, size=2).start()
    primary, epoch = group.primary(), group.epoch()
    (replica,) = group.replicas()
    with Workload() as workload:
        workload.writer("writer", through_sentinels(group), timeout=30, interval=0.001)
        workload.wait_for_progress()
        added = group.add_node().start()
        group.wait_until_whole()
        workload.wait_for_progress()
    assert group.epoch() == epoch

    primary.kill()
    replica.kill()
    replica.wipe()
    replica.start()
    assert group.wait_until_whole() is added
    verdict = workload.check(added)
    assert not verdict.violations, verdict
    assert len(+verdict.appends) == 1, "every append was acknowledged"


def test_a_dead_node_is_listed_as_down_until_it_is_forgotten(group):
    primary, epoch = group.primary(), group.epoch()
    dead, living = group.replicas()
    with pytest.raises(ReplyError):
        primary("GROUP", "FORGET", dead.address)

    dead.kill()
    assert primary("SET", "k", "v") == "OK"

    def flags():
        return {int(each[b"port"]): each[b"flags"] for each in group.ask(primary, "REPLICAS")}

    wait_until(lambda: b"s_down" in flags()[dead.port])
    assert primary("GROUP", "FORGET", dead.address) == "OK"
    for node in (primary, living):
        wait_until(lambda node=node: replica_ports(group, node) == {living.port})
    assert primary("SET", "k", "w") == "OK"
    assert group.epoch() == epoch


def test_a_read_replica_neither_delays_commits_nor_takes_over(lab):
    group = Group(lab, size=2).start()
    reader = group.add_node(replica_priority=0).start()
    primary = group.wait_until_whole()
    in_sync = {int(each[b"port"]): each[b"in-sync"] for each in group.ask(primary, "REPLICAS")}
    assert in_sync[reader.port] == b"0"
    with reader.frozen():
        assert primary("SET", "k", "v") == "OK"

    (successor,) = set(group.replicas()) - {reader}
    with killed(primary):
        pass
    assert group.wait_until_whole() in (primary, successor)
    wait_for_same_digest(*group.nodes)
    assert reader("GET", "k") == b"v"


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_a_group_that_was_shut_down_comes_back_with_its_data(group, how):
    group.primary()("SET", "k", "v")
    for node in group.nodes:
        getattr(node, how)()
    group.start()
    assert [node("GET", "k") for node in group.nodes] == [b"v"] * 3
    assert group.full_syncs() == 0


def test_a_group_has_no_way_around_its_rules(group):
    primary = group.primary()
    replica = group.replicas()[0]
    for node in (primary, replica):
        for command in [
            ("REPLICAOF", "NO", "ONE"),
            ("REPLICAOF", replica.host, replica.port),
            ("SLAVEOF", "NO", "ONE"),
            ("CONFIG", "SET", "appendonly", "no"),
            ("CONFIG", "SET", "replica-read-only", "no"),
        ]:
            with pytest.raises(ReplyError, match="group"):
                node(*command)
    assert group.wait_until_whole() is primary


@pytest.mark.parametrize(
    "setting", [{"appendonly": "no"}, {"replica_read_only": "no"}, {"replicaof": ("127.0.0.1", 1)}]
)
def test_a_node_refuses_to_start_in_a_group_with_a_way_around(lab, setting):
    node = Group(lab, size=1).nodes[0]
    assert "group" in node.start_expecting_failure(**setting)
