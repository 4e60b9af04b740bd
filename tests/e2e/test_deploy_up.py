"""deploy/up as a user runs it, on a server that is already built."""

import os
import re
import signal
import socket
import subprocess

import pytest

from faults.up import PORTS, UP, Up, programs
from harness import Client, ReplyError, wait_until


def call(port, *command):
    with Client("127.0.0.1", port) as client:
        return client(*command)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def refusal(*arguments):
    environment = {**os.environ, **programs()}
    result = subprocess.run(
        [UP, *map(str, arguments)], env=environment, capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 1
    return result.stderr


@pytest.mark.parametrize("mode", ["group", "replicaof"])
def test_it_runs_a_primary_and_two_replicas_in_sync_on_the_chosen_ports(lab, mode):
    first = lab.port(PORTS)
    nodes = Up(lab, first, lab.folder / "data", "--mode", mode, "--", "--maxclients", "77")
    assert is_listening(first + 3) == (mode == "group"), "etcd"
    assert nodes.url_port == (first + 9 if mode == "group" else nodes.primary)

    assert sorted(nodes.ports) == [first, first + 1, first + 2]
    for port in nodes.replicas:
        assert call(port, "ROLE")[:4] == [b"slave", b"127.0.0.1", nodes.primary, b"connected"]
    for port in nodes.ports:
        assert call(port, "CONFIG", "GET", "appendonly") == [b"appendonly", b"yes"]
        assert call(port, "CONFIG", "GET", "maxclients") == [b"maxclients", b"77"]
    call(nodes.primary, "SET", "k", "v")
    wait_until(lambda: all(call(port, "GET", "k") == b"v" for port in nodes.replicas))
    assert nodes.press_ctrl_c() == 0


def test_ctrl_c_stops_every_node_and_the_data_is_there_next_time(lab):
    first, folder = lab.port(PORTS), lab.folder / "a folder" / "with spaces"
    nodes = Up(lab, first, folder)
    call(nodes.primary, "SET", "k", "v", "PXAT", 2**50)

    assert nodes.press_ctrl_c() == 0
    assert not any(map(is_listening, range(first, first + PORTS)))
    assert len(list(folder.glob("node-*/appendonlydir"))) == 3

    nodes = Up(lab, first, folder)
    assert [call(port, "PEXPIRETIME", "k") for port in nodes.ports] == [2**50] * 3
    assert nodes.press_ctrl_c() == 0


def test_a_replica_takes_over_when_the_primary_is_killed(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data")
    call(nodes.primary, "SET", "k", "v")
    pid = re.search(rb"process_id:(\d+)", call(nodes.primary, "INFO", "server"))[1]
    os.kill(int(pid), signal.SIGKILL)
    nodes.script.wait_for_log(r"node-\d has exited")

    def append_on_the_primary():
        found = call(nodes.replicas[0] + 20000, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "ebb")
        return found and call(int(found[1]), "APPEND", "k", "w")

    assert wait_until(append_on_the_primary, ignoring=(OSError, ReplyError)) == 2
    assert nodes.press_ctrl_c() == 0


def port_of(client):
    return int(client("CONFIG", "GET", "port")[1])


def hand_over(port):
    """It is refused until the replicas have linked to the last handover's successor."""
    wait_until(lambda: call(port + 20000, "SENTINEL", "FAILOVER", "ebb"), ignoring=ReplyError)


def test_the_printed_address_takes_a_write_right_after_each_handover(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data")
    for count in range(1, 6):
        with Client("127.0.0.1", nodes.url_port) as earlier:
            old = port_of(earlier)
            hand_over(old)
            with Client("127.0.0.1", nodes.url_port) as later:
                assert later("INCR", "count") == count
                assert port_of(later) != old
            with pytest.raises(ConnectionError):
                earlier.read()
    assert nodes.press_ctrl_c() == 0


def test_the_printed_address_closes_the_clients_of_a_frozen_primary(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data")
    with Client("127.0.0.1", nodes.url_port) as client:
        client("SET", "k", "v")
        pid = int(re.search(rb"process_id:(\d+)", client("INFO", "server"))[1])
        os.kill(pid, signal.SIGSTOP)
        with pytest.raises(ConnectionError):
            client("BLPOP", "nothing", 0)
    assert call(nodes.url_port, "APPEND", "k", "w") == 2
    assert nodes.press_ctrl_c() == 0


def test_the_printed_address_answers_a_client_that_has_closed_its_own_half(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data")
    value = bytes(5_000_000)
    with socket.create_connection(("127.0.0.1", nodes.url_port), timeout=30) as client:
        client.sendall(b"*2\r\n$4\r\nECHO\r\n$%d\r\n%b\r\n" % (len(value), value))
        client.shutdown(socket.SHUT_WR)
        assert client.makefile("rb").read() == b"$%d\r\n%b\r\n" % (len(value), value)
    assert nodes.press_ctrl_c() == 0


def test_the_printed_address_says_why_it_finds_no_primary(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data", "--", "--sentinel-pass", "secret")
    with pytest.raises(ReplyError, match=r"MASTERDOWN No node is the primary .*NOAUTH"):
        call(nodes.url_port, "PING")
    assert nodes.press_ctrl_c() == 0


def test_sigusr1_starts_again_what_has_exited(lab):
    folder = lab.folder / "it's $here"
    nodes = Up(lab, lab.port(PORTS), folder, "--mode", "replicaof")
    call(nodes.primary, "SET", "k", "v")
    os.kill(int((folder / "node-2.pid").read_text()), signal.SIGKILL)
    nodes.script.wait_for_log("node-2 has exited")

    os.kill(int((folder / "up.pid").read_text()), signal.SIGUSR1)
    wait_until(lambda: call(nodes.replicas[0], "GET", "k"), ignoring=(OSError, ReplyError))
    assert re.findall(r"Starting (\S+) again", nodes.script.log()) == ["node-2"]
    assert nodes.press_ctrl_c() == 0
    assert not any(map(is_listening, nodes.ports))
    assert not list(folder.glob("*.pid"))


def test_a_single_servers_data_grows_into_a_group_but_not_back(lab):
    first, folder = lab.port(PORTS), lab.folder / "data"
    nodes = Up(lab, first, folder, "--mode", "single")
    assert [port for port in range(first, first + PORTS) if is_listening(port)] == nodes.ports
    call(nodes.primary, "SET", "k", "v")
    assert nodes.press_ctrl_c() == 0

    nodes = Up(lab, first, folder)
    assert [call(port, "GET", "k") for port in nodes.ports] == [b"v"] * 3
    assert nodes.press_ctrl_c() == 0
    assert "is for --mode group" in refusal("--port", first, "--dir", folder, "--mode=single")


def test_no_node_outlives_a_killed_script(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data")
    nodes.script.kill()
    wait_until(lambda: not any(map(is_listening, nodes.ports)), "the nodes to stop")


@pytest.mark.parametrize("offset", [2, 3, 9, 20001], ids=["node", "etcd", "proxy", "Sentinel"])
def test_a_taken_port_is_named_and_nothing_is_started(lab, offset):
    first, folder = lab.port(PORTS), lab.folder / "data"
    with socket.create_server(("127.0.0.1", first + offset)):
        assert f"port {first + offset} is already in use" in refusal(
            "--port", first, "--dir", folder
        )
    assert not folder.exists()


def test_a_node_that_cannot_start_shows_its_log_and_stops_the_others(lab):
    first, folder = lab.port(PORTS), lab.folder / "data"
    (folder / "node-2/appendonlydir").mkdir(parents=True)
    (folder / "node-2/appendonlydir/appendonly.aof.manifest").write_text("nonsense\n")

    message = refusal("--port", first, "--dir", folder)
    assert "manifest" in message
    assert "node-2 could not start" in message
    assert not any(map(is_listening, range(first, first + PORTS)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "http"], "--port must be a number"),
        (["--port=65535"], "--port must be a number"),
        (["--mode", "cluster"], "--mode must be group, replicaof or single"),
        (["--relay", "--mode=single"], "--relay needs --mode group"),
        (["--dir"], "--dir needs a value"),
        (["--fast"], "unknown argument '--fast'"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    assert message in refusal(*arguments)
