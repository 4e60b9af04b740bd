"""The compose stack, as a user runs it. The tests share one, and each leaves it whole."""

import json
import re
import threading
import urllib.request
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection

import pytest

from containers import NODES, Stack, compose_commands, docker, name_of, run, why_unavailable
from harness import Client, ReplyError, wait_until

# The first test also waits for the base and the images.
pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def shared_stack(tmp_path_factory):
    if reason := why_unavailable():
        pytest.skip(reason)
    if not compose_commands():
        pytest.skip("neither `docker compose` nor `docker-compose` is installed")
    with Stack(tmp_path_factory.mktemp("compose")) as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    yield shared_stack
    shared_stack.wait_until_whole()


@contextmanager
def appending(stack, key):
    """Appends numbers to a list through HAProxy, and in the end checks that none was lost.

    Yields a function that waits for some more to be acknowledged.
    """
    acknowledged = []
    stop = threading.Event()

    def append():
        number = 0
        while not stop.is_set():
            with suppress(OSError, ReplyError), stack.primary_client() as client:
                while not stop.wait(0.005):
                    number += 1
                    client("RPUSH", key, number)
                    acknowledged.append(number)
            stop.wait(0.02)

    def wait_for_more():
        goal = len(acknowledged) + 20
        wait_until(lambda: len(acknowledged) >= goal, "writes to be acknowledged")

    thread = threading.Thread(target=append)
    thread.start()
    try:
        wait_for_more()
        yield wait_for_more
        wait_for_more()
    finally:
        stop.set()
        thread.join()
    with stack.primary_client() as client:
        stored = [int(number) for number in client("LRANGE", key, 0, -1)]
    assert set(acknowledged) <= set(stored)
    assert stored == sorted(set(stored))


def readers_reached(stack, connections=6):
    clients = [stack.replica_client() for _ in range(connections)]
    try:
        return {name_of(client) for client in clients}
    finally:
        for client in clients:
            client.close()


def status_page(stack):
    with urllib.request.urlopen(f"http://127.0.0.1:{stack.status_port}/") as response:
        return response.read().decode()


def proxy_has_primary(stack):
    with closing(HTTPConnection("127.0.0.1", stack.status_port, timeout=10)) as connection:
        connection.request("GET", "/haproxy")
        return connection.getresponse().status == 200


def test_every_container_is_healthy_unprivileged_and_published_on_localhost_only(stack):
    wait_until(
        lambda: all(each["State"]["Health"]["Status"] == "healthy" for each in stack.inspect()),
        "all containers to be healthy",
    )
    containers = stack.inspect()
    assert len(containers) == 7
    published = []
    for container in containers:
        assert container["HostConfig"]["RestartPolicy"]["Name"] == "unless-stopped"
        processes = docker("top", container["Id"], "-o", "pid,uid,args")
        assert stack.password not in processes + json.dumps(container)
        # Docker's own helper, which starts a health check, is root for a moment.
        rows = [line.split() for line in processes.splitlines()[1:] if "runc" not in line]
        assert {row[1] for row in rows} == {"10001"}
        for bindings in container["NetworkSettings"]["Ports"].values():
            published += [binding["HostIp"] for binding in bindings or []]
    assert published == ["127.0.0.1"] * 3


def test_every_compose_here_reads_the_file(stack):
    for command in compose_commands():
        services = run(*command, "config", "--services", environment=stack.environment).split()
        assert set(services) == {*NODES, "reader", "etcd1", "etcd2", "etcd3", "haproxy"}


def test_one_address_takes_writes_and_the_other_spreads_reads_over_the_replicas(stack):
    with stack.primary_client() as writer, stack.replica_client() as reader:
        assert writer("SET", "greeting", "hello") == "OK"
        wait_until(lambda: reader("GET", "greeting") == b"hello")
        with pytest.raises(ReplyError, match="READONLY"):
            reader("DEL", "greeting")
    wait_until(lambda: readers_reached(stack) == set(NODES) - {stack.primary()})


def test_a_password_is_needed(stack):
    assert len(stack.password) >= 12
    with Client("127.0.0.1", stack.primary_port) as client:
        assert client.exact("GET", "k").value.startswith(b"NOAUTH")


def test_the_status_address_shows_the_primarys_page(stack):
    assert f"{stack.primary()}:6379 (this node)" in status_page(stack)


def test_a_client_inside_the_network_finds_the_primary_by_any_sentinel_port(stack):
    script = r"""
        for node; do
          exec 3<>/dev/tcp/$node/26379
          printf 'SENTINEL GET-MASTER-ADDR-BY-NAME ebb\r\n' >&3
          { read -r _; read -r _; read -r host; read -r _; read -r port; } <&3
          exec 3<>"/dev/tcp/${host%?}/${port%?}"
          echo "${host%?}:${port%?}"
        done"""
    network = f"--network={stack.project}_default"
    image = stack.environment["EBB_BASE_IMAGE"]
    found = docker("run", "--rm", network, image, "bash", "-ec", script, "-", *NODES)
    assert found.split() == [f"{stack.primary()}:6379"] * 3


def test_the_primary_address_follows_a_killed_primary_and_no_write_is_lost(stack):
    old = stack.primary()
    container = stack.container(old)
    with appending(stack, "killed") as wait_for_more:
        others = [stack.container(node) for node in NODES if node != old]
        # With the replicas paused, there is no primary until the new connection has been made.
        docker("pause", *others)
        try:
            docker("kill", container)
            wait_until(lambda: not proxy_has_primary(stack), "HAProxy to miss the primary")
            waiting = Client("127.0.0.1", stack.primary_port)
            waiting.send("AUTH", stack.password)
        finally:
            docker("unpause", *others)
        with waiting:
            assert waiting.read() == "OK"
            assert name_of(waiting) != old
        wait_for_more()
        assert f"<td>{old}:6379</td><td>{stack.primary()}:6379</td>" in status_page(stack)
        docker("start", container)
        stack.wait_until_whole()


def test_clients_of_a_frozen_primary_are_disconnected_and_find_the_next(stack):
    old = stack.primary()
    container = stack.container(old)
    with appending(stack, "frozen") as wait_for_more:
        docker("pause", container)
        try:
            wait_for_more()
            assert stack.primary() != old
        finally:
            docker("unpause", container)
        stack.wait_until_whole()


def test_a_stopped_primary_hands_over_and_exits_cleanly(stack):
    old = stack.primary()
    with appending(stack, "stopped") as wait_for_more:
        stack.compose("stop", old)
        assert stack.inspect(old)[0]["State"]["ExitCode"] == 0
        wait_for_more()
        handover = f"<td>{old}:6379</td><td>{stack.primary()}:6379</td><td>planned handover</td>"
        assert handover in status_page(stack)
        stack.compose("start", old)
        stack.wait_until_whole()


def test_one_command_adds_a_read_replica_outside_the_commit_path(stack):
    with stack.primary_client() as writer:
        writer("SET", "before", "the reader")
    stack.up("--scale", "reader=1")
    (name,) = wait_until(lambda: readers_reached(stack) - set(NODES), "HAProxy to find the reader")
    clients = [stack.replica_client() for _ in range(6)]
    reader = next(client for client in clients if name_of(client) == name)
    assert reader("GET", "before") == b"the reader"
    assert reader("CONFIG", "GET", "replica-priority")[1] == b"0"
    for client in clients:
        client.close()

    with stack.primary_client() as writer:
        assert b"group_in_sync_count:3\r" in writer("INFO", "replication")
        assert f"ip={name},port=6379,primary=0,in_sync=0".encode() in writer("INFO", "replication")
    stack.up("--scale", "reader=0")
    with stack.primary_client() as writer:
        wait_until(lambda: writer("GROUP", "FORGET", f"{name}:6379"), ignoring=ReplyError)
    assert stack.containers("reader") == []


def test_down_then_up_keeps_the_data(stack):
    with stack.primary_client() as client:
        client.pipeline([("SET", "kept", "yes"), ("SET", "timed", "yes", "EX", 3600)])
        deadline = client("PEXPIRETIME", "timed")
    password = stack.password
    stack.compose("down")
    assert stack.containers() == []
    stack.up()
    assert stack.password == password
    with stack.primary_client() as client:
        assert client("GET", "kept") == b"yes"
        assert client("PEXPIRETIME", "timed") == deadline


def test_a_file_gives_the_password_instead_of_the_random_one(stack):
    assert re.fullmatch("[0-9a-f]{48}", random := stack.password)
    chosen = """a "hard" $one\\ #é"""
    file = stack.deploy / "password"
    file.write_text(chosen + "\n")
    file.chmod(0o644)
    stack.compose("down")
    stack.environment["EBB_PASSWORD_FILE"] = str(file)
    stack.up()
    with Client("127.0.0.1", stack.primary_port) as client:
        assert client.exact("AUTH", random).is_error
        assert client("AUTH", chosen) == "OK"


def test_the_drill_heals_each_kind_of_fault_and_leaves_other_keys_alone(stack, tmp_path):
    with stack.primary_client() as client:
        client("SET", "mine", "untouched")
        keys = client("KEYS", "*")
    faults = ["wipe-replica", "freeze-primary", "partition-primary", "lose-etcd"]
    faults += ["full-disk-primary", "slow-replica"]
    options = [
        "--yes",
        "--slack=30",
        "--hold=2",
        "--rest=0.1",
        "--rate=50",
        f"--report={tmp_path / 'drill'}",
    ]
    run(stack.deploy / "drill", "--compose", *options, *faults, environment=stack.environment)
    report = json.loads((tmp_path / "drill.json").read_text())
    assert [each["fault"] for each in report["faults"] if each["recovered"]] == faults
    assert (report["writes_lost"], report["stale_reads"], report["converged"]) == (0, 0, True)
    stack.wait_until_whole()
    with stack.primary_client() as client:
        assert sorted(client("KEYS", "*")) == sorted(keys)
        assert client("GET", "mine") == b"untouched"


def test_a_rolling_restart_replaces_every_node_and_loses_no_write(stack):
    before = {stack.container(node) for node in NODES}
    with appending(stack, "rolled"):
        run(stack.deploy / "rolling-restart", environment=stack.environment)
    assert not before & {stack.container(node) for node in NODES}
