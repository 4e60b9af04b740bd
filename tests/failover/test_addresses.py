"""Nodes that are known by a name, or by another address than the one that they listen on."""

from contextlib import ExitStack

import pytest

from faults import Group, killed
from harness import Proxy, wait_for_same_digest


@pytest.fixture
def named_group(network, lab):
    """Nodes that know each other and etcd only by host name."""
    group = Group(lab, network=network)
    for node in group.nodes:
        node.settings |= {"replica_announce_ip": str(node), "etcd": f"etcd:{group.etcd[0].port}"}
    group.start().primary()("SET", "k", "v")
    return group


def test_announced_addresses_are_what_clients_and_other_nodes_use(lab):
    group = Group(lab, size=2)
    links = {node: lab.proxy(node) for node in group.nodes}
    for node, link in links.items():
        node.settings["replica_announce_ip"] = link.host
    primary = group.start().primary()
    (replica,) = group.replicas()

    announced = [links[primary].host.encode(), b"%d" % primary.port]
    assert group.ask(replica, "GET-MASTER-ADDR-BY-NAME") == announced
    assert [each[b"ip"] for each in group.ask(primary, "REPLICAS")] == [
        links[replica].host.encode()
    ]
    primary("SET", "k", "x" * 100_000)
    assert links[primary].bytes_forwarded + links[replica].bytes_forwarded > 100_000


def test_nodes_behind_forwarded_ports_form_a_group_and_announce_those(lab):
    group = Group(lab, size=2)
    outside = {node: lab.port(3) for node in group.nodes}
    with ExitStack() as forwarders:
        for node, first in outside.items():
            ports = {
                "replica_announce_port": node.port,
                "replica_announce_grpc_port": node.grpc_port,
                "sentinel_announce_port": node.sentinel_port,
            }
            node.settings |= {name: first + index for index, name in enumerate(ports)}
            routes = {node.settings[name]: (node.host, port) for name, port in ports.items()}
            forwarders.callback(Proxy(node.host, routes).close)
        primary = group.start().primary()
        (replica,) = group.replicas()
        assert int(group.ask(replica, "GET-MASTER-ADDR-BY-NAME")[1]) == outside[primary]
        (sentinel,) = group.ask(primary, "SENTINELS")
        assert int(sentinel[b"port"]) == outside[replica] + 2


def test_failover_completes_although_the_dead_primarys_name_stops_resolving(network, named_group):
    old_primary = named_group.primary()
    with killed(old_primary), network.unresolvable(old_primary):
        new_primary = named_group.wait_until_whole()
        assert new_primary("APPEND", "k", "w") == 2
        assert named_group.ask(new_primary, "GET-MASTER-ADDR-BY-NAME")[0].decode() == str(
            new_primary
        )
    named_group.wait_until_whole()
    assert old_primary("GET", "k") == b"vw"


def test_a_primary_that_comes_back_at_a_new_address_rejoins_and_can_lead(network, named_group):
    moved = named_group.primary()
    with killed(moved):
        network.move(moved)
        assert named_group.wait_until_whole()("APPEND", "k", "w") == 2
    assert named_group.wait_until_whole()("FAILOVER", "TO", str(moved), moved.port) == "OK"
    assert named_group.primary(among=[moved])("APPEND", "k", "x") == 3
    wait_for_same_digest(*named_group.nodes)


def test_a_node_known_by_its_address_may_come_back_at_another(network, lab):
    group = Group(lab, network=network).start()
    moved = group.primary()
    moved("SET", "k", "v")
    old_address = moved.address
    with killed(moved):
        network.move(moved)
    primary = group.wait_until_whole()
    assert primary("GROUP", "FORGET", old_address) == "OK"
    listed = {each[b"ip"].decode() for each in group.ask(primary, "REPLICAS")}
    assert listed == {replica.host for replica in group.replicas()}
    assert moved("GET", "k") == b"v"


def test_etcd_is_found_again_at_a_new_address(network, named_group):
    (etcd,) = named_group.etcd
    with killed(etcd):
        old_address = etcd.host
        network.move(etcd)
        etcd.command = [str(word).replace(old_address, etcd.host) for word in etcd.command]
    named_group.primary().kill()
    assert named_group.wait_until_whole()("GET", "k") == b"v"
