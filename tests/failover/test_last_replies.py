"""A planned change of primary, or a shutdown, answers every command that it committed."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import pytest

from faults import Group, handed_over, stopped
from harness import Client, ReplyError, Server, encode, wait_in_sync, wait_until
from harness.certificates import Authority
from harness.disk import FaultyDisk


class JobQueue:
    """Producers and workers that note each reply, and go to the next node after an error.

    They may tolerate errors because the count shows whether a command that met one took effect.
    """

    def __init__(self, nodes: list[Server]):
        self.pushed: list[bytes] = []
        self.delivered: list[bytes] = []
        self._nodes = nodes
        self._numbers = count()
        self._stopping = threading.Event()

    def __enter__(self):
        steps = [self._push] * 4 + [self._pop_blocking] * 16 + [self._pop_pipelined] * 2
        self._threads = ThreadPoolExecutor(len(steps))
        self._clients = [self._threads.submit(self._repeat, step) for step in steps]
        return self

    def __exit__(self, *_):
        self._stopping.set()
        for client in self._clients:
            client.result()
        self._threads.shutdown()

    def wait_for_progress(self):
        wanted = len(self.delivered) + 100
        wait_until(lambda: len(self.delivered) >= wanted, "jobs to be delivered")

    def assert_all_accounted_for(self, primary: Server):
        found = [*self.delivered, *primary("LRANGE", "jobs", 0, -1)]
        assert set(self.pushed) - set(found) == set(), "popped, but never delivered"
        assert set(found) - set(self.pushed) == set(), "pushed, but never acknowledged"
        assert len(found) == len(self.pushed), "delivered twice"

    def _repeat(self, step: Callable[[Client], None]):
        while not self._stopping.wait(0.01):
            for node in self._nodes:
                with suppress(ConnectionError, ReplyError), Client(node.host, node.port) as client:
                    while not self._stopping.is_set():
                        step(client)

    def _push(self, client: Client):
        jobs = [b"%d" % next(self._numbers) for _ in range(4)]
        client("RPUSH", "jobs", *jobs)
        self.pushed += jobs

    def _pop_blocking(self, client: Client):
        if popped := client("BLPOP", "jobs", 0.2):
            self.delivered.append(popped[1])

    def _pop_pipelined(self, client: Client):
        client.socket.sendall(encode("LPOP", "jobs") * 8)
        for _ in range(8):
            if job := client.read():
                self.delivered.append(job)


def test_no_job_is_lost_through_50_handovers_and_sigterms(lab):
    group = Group(lab)
    group.nodes[0].settings["io_threads"] = 3
    group.start()
    with JobQueue(group.nodes) as queue:
        for number in range(50):
            queue.wait_for_progress()
            with stopped(group.primary()) if number % 5 == 4 else handed_over(group):
                queue.wait_for_progress()
            group.wait_until_whole()
    queue.assert_all_accounted_for(group.primary())


def test_no_job_is_lost_through_failovers_outside_a_group(lab):
    primary = lab.ebb(appendonly="yes", appendfsync="always")
    replica = lab.ebb(appendonly="yes", appendfsync="always", replicaof=primary)
    with JobQueue([primary, replica]) as queue:
        for _ in range(6):
            wait_until(lambda node=replica: node.info()["master_link_status"] == "up")
            queue.wait_for_progress()
            assert primary("FAILOVER") == "OK"
            primary, replica = replica, primary
            wait_until(lambda node=replica: node.info()["role"] == "slave")
            wait_until(lambda node=primary: node.info()["role"] == "master")
    wait_in_sync(primary, replica)
    queue.assert_all_accounted_for(primary)


def test_a_lone_server_waits_for_its_last_commit_and_answers_it(lab):
    server = lab.ebb(appendonly="yes", appendfsync="always", start=False)
    disk = FaultyDisk(server)
    client = server.start().connect()
    with disk.stalled("sync", ".aof"):
        client.send("INCR", "counter")
        disk.wait_until_reached("sync")
        server.signal(signal.SIGTERM)
        server.wait_for_log("Shutting down")
    assert client.read() == 1
    assert server.wait_for_exit() == 0


@pytest.mark.parametrize("io_threads", [1, 3])
@pytest.mark.parametrize("transport", ["plain", "TLS"])
def test_replies_that_fill_the_socket_reach_a_client_that_is_still_writing(
    lab, transport, io_threads
):
    authority, tls_port = Authority(lab.folder), lab.port()
    server = lab.ebb(io_threads=io_threads, tls_port=tls_port, **authority.settings())
    jobs = [b"%100000d" % number for number in range(300)]
    server("RPUSH", "jobs", *jobs)
    with Client(server.host, tls_port if transport == "TLS" else server.port) as client:
        if transport == "TLS":
            context = authority.context(authority.node)
            client.socket = context.wrap_socket(client.socket, server_hostname="localhost")
        client.socket.sendall(encode("LPOP", "jobs") * len(jobs))
        wait_until(lambda: server("LLEN", "jobs") == 0)
        bystander = server.connect()
        assert bystander("PING") == "PONG"
        server.signal(signal.SIGTERM)
        wait_until(bystander.has_input, "the server to begin closing its clients")
        for job in jobs:
            assert client.read() == job
            # Once all the replies are in this machine's hands, the server may be gone.
            with suppress(OSError):
                client.send("PING")
        with pytest.raises(OSError):
            client.read()
    assert server.wait_for_exit() == 0


def test_a_client_that_never_reads_does_not_keep_the_server_from_exiting(ebb):
    ebb("SET", "large", bytes(30_000_000))
    client = ebb.connect()
    client.send("GET", "large")
    wait_until(lambda: "cmdstat_get" in ebb.info("commandstats"))
    ebb.stop()
    assert "has not taken its last replies" in ebb.log()
