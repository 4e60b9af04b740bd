"""deploy/up as a user runs it, on a server that is already built."""

import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import REPOSITORY, Client, Lab, ebb_server, wait_until

UP = REPOSITORY / "deploy/up"


class Deployment:
    """A run of deploy/up that has announced its nodes."""

    def __init__(self, lab: Lab, first_port: int, folder: Path):
        self.script = lab.spawn(
            UP, "--port", first_port, "--dir", folder, environment={"EBB_SERVER": str(ebb_server())}
        )
        wait_until(lambda: "Ctrl-C" in self.script.log() or not self.script.running, "deploy/up")
        assert self.script.running
        self.primary = int(re.search(r"primary +redis-cli -p (\d+)", self.script.log())[1])
        self.replicas = list(
            map(int, re.findall(r"replica +redis-cli -p (\d+)", self.script.log()))
        )
        self.ports = [self.primary, *self.replicas]

    def press_ctrl_c(self) -> int:
        os.killpg(self.script.pid, signal.SIGINT)
        return self.script.wait_for_exit()


def call(port, *command):
    with Client("127.0.0.1", port) as client:
        return client(*command)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def refusal(*arguments):
    environment = {**os.environ, "EBB_SERVER": str(ebb_server())}
    result = subprocess.run(
        [UP, *map(str, arguments)], env=environment, capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 1
    return result.stderr


def test_it_runs_a_primary_and_two_replicas_in_sync_on_the_chosen_ports(lab):
    first = lab.port(3)
    nodes = Deployment(lab, first, lab.folder / "data")

    assert sorted(nodes.ports) == [first, first + 1, first + 2]
    for port in nodes.replicas:
        assert call(port, "ROLE")[:4] == [b"slave", b"127.0.0.1", nodes.primary, b"connected"]
    for port in nodes.ports:
        assert call(port, "CONFIG", "GET", "appendonly") == [b"appendonly", b"yes"]
    call(nodes.primary, "SET", "k", "v")
    wait_until(lambda: all(call(port, "GET", "k") == b"v" for port in nodes.replicas))
    assert nodes.press_ctrl_c() == 0


def test_ctrl_c_stops_every_node_and_the_data_is_there_next_time(lab):
    first, folder = lab.port(3), lab.folder / "a folder" / "with spaces"
    nodes = Deployment(lab, first, folder)
    call(nodes.primary, "SET", "k", "v", "PXAT", 2**50)

    assert nodes.press_ctrl_c() == 0
    assert not any(map(is_listening, nodes.ports))
    assert len(list(folder.glob("node-*/appendonlydir"))) == 3

    nodes = Deployment(lab, first, folder)
    assert [call(port, "PEXPIRETIME", "k") for port in nodes.ports] == [2**50] * 3
    assert nodes.press_ctrl_c() == 0


def test_the_other_nodes_carry_on_when_one_is_killed(lab):
    nodes = Deployment(lab, lab.port(3), lab.folder / "data")
    pid = re.search(rb"process_id:(\d+)", call(nodes.replicas[0], "INFO", "server"))[1]
    os.kill(int(pid), signal.SIGKILL)

    nodes.script.wait_for_log(r"node-\d has exited")
    assert call(nodes.primary, "SET", "k", "v") == "OK"
    assert nodes.press_ctrl_c() == 0


def test_no_node_outlives_a_killed_script(lab):
    nodes = Deployment(lab, lab.port(3), lab.folder / "data")
    nodes.script.kill()
    wait_until(lambda: not any(map(is_listening, nodes.ports)), "the nodes to stop")


def test_a_taken_port_is_named_and_nothing_is_started(lab):
    first, folder = lab.port(3), lab.folder / "data"
    with socket.create_server(("127.0.0.1", first + 2)):
        assert f"port {first + 2} is already in use" in refusal("--port", first, "--dir", folder)
    assert not folder.exists()


def test_a_node_that_cannot_start_shows_its_log_and_stops_the_others(lab):
    first, folder = lab.port(3), lab.folder / "data"
    (folder / "node-2/appendonlydir").mkdir(parents=True)
    (folder / "node-2/appendonlydir/appendonly.aof.manifest").write_text("nonsense\n")

    message = refusal("--port", first, "--dir", folder)
    assert "manifest" in message
    assert "node-2 could not start" in message
    assert not any(map(is_listening, range(first, first + 3)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "http"], "--port must be a number"),
        (["--port=65535"], "--port must be a number"),
        (["--dir"], "--dir needs a value"),
        (["--fast"], "unknown argument '--fast'"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    assert message in refusal(*arguments)
