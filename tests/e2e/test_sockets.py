"""Connections behave alike whether the engine or I/O threads serve their sockets."""

import resource
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from harness import Client, ReplyError, Server, ebb_sanitizer, encode, wait_until
from harness.waiting import PATIENCE

MEGABYTE = 1 << 20


@pytest.fixture(params=[1, 3], ids=["engine", "io-threads"])
def ebb(request, lab) -> Server:
    return lab.ebb(io_threads=request.param)


def read_to_end(connection: socket.socket) -> bytes:
    return b"".join(iter(lambda: connection.recv(MEGABYTE), b""))


def wait_for_clients(ebb: Server, count: int) -> None:
    wait_until(lambda: ebb.info("clients")["connected_clients"] == count, f"{count} clients")


def slow_reader(ebb: Server) -> Client:
    client = ebb.connect()
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 256 << 10)
    return client


def test_info_says_whether_threads_are_at_work(ebb):
    assert ebb.info("server")["io_threads_active"] == (ebb.settings["io_threads"] > 1)


def test_concurrent_pipelines_keep_their_order_wherever_they_are_cut(ebb):
    def work(number: int) -> None:
        client = ebb.connect()
        values = [b"*1\r\n$4\r\nPING\r\n" * (index % 40) for index in range(1000)]
        sent = b"".join(encode("ECHO", value) + b"INCR n%d\r\n" % number for value in values[:50])
        sent += b"".join(encode("ECHO", v) + encode("INCR", f"n{number}") for v in values[50:])
        step = 7**number
        for start in range(0, len(sent), step):
            client.socket.sendall(sent[start : start + step])
        for count, value in enumerate(values, 1):
            assert (client.read(), client.read()) == (value, count)

    with ThreadPoolExecutor(5) as pool:
        list(pool.map(work, range(3, 8)))


def test_a_value_larger_than_any_buffer_goes_both_ways(ebb):
    value = bytes(range(251)) * 50_000
    assert ebb.pipeline([("SET", "k", value), ("GET", "k"), ("PING",)]) == ["OK", value, "PONG"]


def test_requests_behind_a_blocked_one_wait_for_it(ebb):
    client = ebb.connect()
    client.socket.sendall(encode("BLPOP", "q", 0) + encode("INCR", "n") + encode("INCR", "n"))
    wait_until(lambda: ebb.info("clients")["blocked_clients"] == 1)
    client.send("INCR", "n")
    assert ebb("GET", "n") is None
    ebb("RPUSH", "q", "job")
    assert [client.read() for _ in range(4)] == [[b"q", b"job"], 1, 2, 3]


def test_a_protocol_error_comes_after_the_replies_before_it(ebb):
    client = ebb.connect()
    client.socket.sendall(encode("PING") + b"*1\r\n$x\r\n")
    assert read_to_end(client.socket) == b"+PONG\r\n-ERR Protocol error: invalid bulk length\r\n"


def test_a_stranger_gets_the_smaller_limits(ebb):
    ebb("CONFIG", "SET", "requirepass", "secret")
    with pytest.raises(ReplyError, match="unauthenticated multibulk length"):
        ebb.connect()("DEL", *range(20))


@pytest.mark.parametrize("family", [socket.AF_INET, socket.AF_UNIX], ids=["tcp", "unix"])
def test_a_fin_that_arrives_with_the_request_is_seen(ebb, family):
    ebb.restart(unixsocket="s")
    with socket.socket(family) as connection:
        connection.settimeout(PATIENCE)
        connection.connect(
            f"/proc/{ebb.pid}/cwd/s" if family == socket.AF_UNIX else (ebb.host, ebb.port)
        )
        wait_for_clients(ebb, 2)
        with ebb.frozen():
            connection.sendall(encode("PING"))
            connection.shutdown(socket.SHUT_WR)
        assert read_to_end(connection) == b"+PONG\r\n"


@pytest.mark.parametrize("reset", [False, True], ids=["fin", "reset"])
def test_a_client_that_left_as_it_blocked_is_handed_nothing(ebb, reset):
    client = ebb.connect()
    client("PING")
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
    with ebb.frozen():
        client.send("BLPOP", "q", 0)
        client.close()
    wait_for_clients(ebb, 1)
    assert ebb.pipeline([("RPUSH", "q", "job"), ("LLEN", "q")]) == [1, 1]


def test_quit_waits_for_a_slow_reader(ebb):
    value = b"v" * (12 * MEGABYTE)
    ebb("SET", "k", value)
    client = slow_reader(ebb)
    client.socket.sendall(encode("GET", "k") + encode("QUIT"))
    assert read_to_end(client.socket) == b"$%d\r\n%b\r\n+OK\r\n" % (len(value), value)


def test_a_killed_client_is_closed_although_it_does_not_read(ebb):
    ebb("SET", "k", b"v" * (20 * MEGABYTE))
    client = slow_reader(ebb)
    number = client("CLIENT", "ID")
    client.send("GET", "k")
    wait_until(lambda: b"cmd=get" in ebb("CLIENT", "LIST", "ID", number))
    assert ebb("CLIENT", "KILL", "ID", number) == 1
    assert len(read_to_end(client.socket)) < 20 * MEGABYTE


def test_a_subscriber_that_does_not_read_meets_the_output_limit(ebb):
    ebb("CONFIG", "SET", "client-output-buffer-limit", "pubsub 1mb 0 0")
    slow_reader(ebb)("SUBSCRIBE", "c")
    receivers = [ebb("PUBLISH", "c", b"m" * (MEGABYTE // 4)) for _ in range(100)]
    assert (receivers[0], receivers[-1]) == (1, 0)
    assert ebb.info("stats")["client_output_buffer_limit_disconnections"] == 1


def test_a_busy_engine_slows_a_sender_instead_of_buffering(ebb):
    sender = ebb.connect()
    sender("PING")
    ebb.connect().send("DEBUG", "SLEEP", 600)
    probe = ebb.connect(timeout=0.2)
    with pytest.raises(TimeoutError):
        wait_until(lambda: not probe("PING"))
    sender.socket.settimeout(0.3)
    taken = 0
    with suppress(TimeoutError):
        while taken < 100 * MEGABYTE:
            taken += sender.socket.send(b"PING\r\n" * 100_000)
    ebb.kill()
    assert taken < 50 * MEGABYTE


def test_replies_go_out_before_a_shutdown(ebb):
    client = ebb.connect()
    client.socket.sendall(encode("SET", "k", "v") + encode("SHUTDOWN", "NOSAVE"))
    assert read_to_end(client.socket) == b"+OK\r\n"
    assert ebb.wait_for_exit() == 0


def test_an_idle_connection_costs_under_ten_kilobytes(ebb):
    if ebb_sanitizer():
        pytest.skip("a sanitizer's allocator has its own overhead")
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    count = min(3000, most - 200)
    before = ebb.info("memory")["used_memory_rss"]
    with ExitStack() as clients:
        for _ in range(count):
            assert clients.enter_context(Client(ebb.host, ebb.port))("PING") == "PONG"
        assert ebb.info("memory")["used_memory_rss"] - before < count * 10_000
    wait_for_clients(ebb, 1)
