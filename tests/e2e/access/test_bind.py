"""CONFIG SET bind moves every port, or none."""

import socket
import subprocess

import pytest

from faults import Group, Network
from harness import Lab, ReplyError, wait_for_same_digest, wait_in_sync, wait_until

FIRST, SECOND = "127.0.0.1", "127.0.0.2"


def ports_of(node):
    ports = {"client": node.port, "grpc": node.grpc_port, "http": node.settings["http_port"]}
    return ports | ({"sentinel": node.sentinel_port} if "group" in node.settings else {})


def open_ports(node, host):
    def is_open(port):
        with socket.socket() as probe:
            return probe.connect_ex((host, port)) == 0

    return {name for name, port in ports_of(node).items() if is_open(port)}


@pytest.fixture
def group(lab):
    group = Group(lab, size=2)
    group.nodes[0].settings["http_port"] = lab.port()
    return group.start()


def test_every_port_of_a_member_widens_and_narrows(group):
    node, epoch = group.nodes[0], group.epoch()
    everything = {"client", "grpc", "sentinel", "http"}
    assert (open_ports(node, FIRST), open_ports(node, SECOND)) == (everything, set())

    node("CONFIG", "SET", "bind", f"{FIRST} {SECOND}")
    assert (open_ports(node, FIRST), open_ports(node, SECOND)) == (everything, everything)
    assert group.ask_sentinel((SECOND, node.sentinel_port), "MASTER")[b"name"] == b"main"

    node("CONFIG", "SET", "bind", FIRST)
    assert (open_ports(node, FIRST), open_ports(node, SECOND)) == (everything, set())
    assert group.primary()("SET", "k", "v") == "OK"
    assert group.epoch() == epoch


def test_an_address_that_one_port_cannot_have_moves_none(group):
    node = group.nodes[0]
    for name, port in ports_of(node).items():
        with socket.create_server((SECOND, port)), pytest.raises(ReplyError, match=str(port)):
            node("CONFIG", "SET", "bind", SECOND)
        assert (open_ports(node, FIRST), open_ports(node, SECOND)) == (
            set(ports_of(node)),
            set(),
        ), name
        assert node("CONFIG", "GET", "bind") == [b"bind", FIRST.encode()]
        assert group.ask(node, "MASTER")[b"name"] == b"main"
    group.nodes[1].restart()
    group.wait_until_whole()


def test_a_failed_move_returns_to_the_addresses_that_the_host_still_has(tmp_path):
    if reason := Network.why_unavailable():
        pytest.skip(reason)
    passing = "192.0.2.200"
    with Network(tmp_path / "network"), Lab(tmp_path) as lab:
        subprocess.run(["ip", "address", "add", passing, "dev", "switch"], check=True)
        server = lab.ebb(bind=(FIRST, f"-{passing}"), http_port=lab.port())
        assert open_ports(server, passing) == set(ports_of(server))
        subprocess.run(["ip", "address", "del", f"{passing}/32", "dev", "switch"], check=True)
        for name, port in ports_of(server).items():
            with socket.create_server((SECOND, port)), pytest.raises(ReplyError, match=str(port)):
                server("CONFIG", "SET", "bind", SECOND)
            assert open_ports(server, FIRST) == set(ports_of(server)), name


def test_a_replica_stays_and_a_new_one_finds_the_new_address(lab):
    primary = lab.ebb(http_port=lab.port())
    earlier = lab.ebb(replicaof=primary)
    wait_in_sync(primary, earlier)

    primary("CONFIG", "SET", "bind", SECOND)
    assert open_ports(primary, FIRST) == set()
    primary.host = SECOND
    later = lab.ebb(replicaof=primary)
    primary("SET", "k", "v")
    wait_in_sync(primary, earlier, later)
    wait_for_same_digest(primary, earlier, later)


def test_an_empty_bind_leaves_the_grpc_port_on_loopback_only(lab):
    server = lab.ebb(bind=(FIRST, SECOND), unixsocket="s")
    assert server("CONFIG", "SET", "bind", "") == "OK"
    socket.create_connection((FIRST, server.grpc_port)).close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((SECOND, server.grpc_port))
    assert server("CONFIG", "SET", "bind", FIRST) == "OK"


def test_a_member_keeps_the_port_that_it_has_announced(lab, group):
    node = group.nodes[0]
    with pytest.raises(ReplyError, match="only a restart can change"):
        node("CONFIG", "SET", "port", lab.port())
    assert node.connect()("PING") == "PONG"


def test_a_replica_announces_its_new_port_on_its_next_link(lab):
    primary = lab.ebb()
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    port = lab.port()
    replica("CONFIG", "SET", "port", port)
    replica("REPLICAOF", "NO", "ONE")
    replica("REPLICAOF", primary.host, primary.port)
    wait_until(lambda: primary.info().get("slave0", {}).get("port") == port, "the new port")
