"""What one client can make the server hold or do is bounded, and the others are still served."""

import socket
import threading
from contextlib import ExitStack, suppress

import pytest

from harness import ReplyError, encode, wait_in_sync, wait_until
from harness.waiting import PATIENCE

MEGABYTE = 1 << 20
LARGEST = 2**63 - 1


def send_until_dropped(client, chunk, most):
    with pytest.raises(ConnectionError):
        for _ in range(most // len(chunk)):
            client.socket.sendall(chunk)


@pytest.mark.parametrize(
    ("password", "sent", "error"),
    [
        (None, b"*1\r\n$536870913\r\n", "invalid bulk length"),
        (None, b"*2147483648\r\n", "invalid multibulk length"),
        (None, b"a" * 65537, "too big inline request"),
        (None, b"*" + b"1" * 65537, "too big mbulk count string"),
        ("secret", b"*11\r\n", "unauthenticated multibulk length"),
        ("secret", b"*1\r\n$16385\r\n", "unauthenticated bulk length"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_request_beyond_a_limit_is_refused_before_its_body(capped, password, sent, error):
    client = capped(requirepass=password).connect()
    client.socket.sendall(sent)
    with pytest.raises(ReplyError, match=f"Protocol error: {error}"):
        client.read()
    with pytest.raises(ConnectionError):
        client.read()


def test_announced_lengths_and_counts_take_no_memory(capped):
    server = capped()
    announcement = b"*2147483647\r\n$536870912\r\nabc"
    for _ in range(100):
        server.connect().socket.sendall(announcement)
    waiting = b" qbuf=%d " % len(announcement)
    wait_until(lambda: server("CLIENT", "LIST").count(waiting) == 100)


def test_old_versions_of_a_value_cannot_pile_up_in_one_reply(capped):
    server = capped(client_output_buffer_limit="normal 8mb 0 0")
    server("SET", "k", b"x" * 4 * MEGABYTE)
    rounds = [("GET", "k"), ("SETRANGE", "k", 0, "y")] * 150
    with pytest.raises(ConnectionError):
        server.connect().pipeline([("MULTI",), *rounds, ("EXEC",)])
    assert server.info()["client_output_buffer_limit_disconnections"] == 1


def test_a_request_that_outgrows_the_query_buffer_closes_its_connection(capped):
    server = capped(client_query_buffer_limit="2mb")
    client = server.connect()
    client.socket.sendall(b"*1\r\n$536870912\r\n")
    send_until_dropped(client, b"x" * MEGABYTE, 200 * MEGABYTE)
    assert server.info()["client_query_buffer_limit_disconnections"] == 1


def test_a_stranger_who_never_reads_cannot_pile_up_refusals(capped):
    server = capped(requirepass="secret")
    send_until_dropped(server.connect(), encode("x", "y" * 120) * 1000, 100 * MEGABYTE)
    server("AUTH", "secret")
    assert server.info()["client_output_buffer_limit_disconnections"] == 1


@pytest.mark.parametrize(
    "commands",
    [
        [("GET", "big")] * 5000,
        [("MGET", *["big"] * 5000)],
        [("MULTI",), *[("GET", "big")] * 5000, ("EXEC",)],
        [("SORT", "list", "ALPHA", *["GET", "*"] * 5000)],
    ],
    ids=["pipeline", "one command", "transaction", "patterns"],
)
def test_the_output_limit_holds_within_a_reply(capped, commands):
    server = capped(client_output_buffer_limit=("normal", "4mb", 0, 0))
    server.pipeline([("SET", "big", "x" * MEGABYTE), ("RPUSH", "list", "big")])
    server.connect().socket.sendall(b"".join(encode(*command) for command in commands))
    wait_until(lambda: server.info()["client_output_buffer_limit_disconnections"] == 1)
    assert len(server("GET", "big")) == MEGABYTE


@pytest.mark.parametrize("to_itself", [False, True])
def test_one_message_cannot_be_multiplied_beyond_a_subscribers_limit(capped, to_itself):
    server = capped(client_output_buffer_limit=("pubsub", "4mb", 0, 0))
    subscriber = server.connect(protocol=3)
    subscriber.send("PSUBSCRIBE", *[f"[a{number}]" for number in range(3000)])
    wait_until(lambda: server("PUBSUB", "NUMPAT") == 3000)
    (subscriber if to_itself else server.connect()).send("PUBLISH", "a", "x" * MEGABYTE)
    wait_until(lambda: server("PUBSUB", "NUMPAT") == 0)
    assert server.info()["client_output_buffer_limit_disconnections"] == 1


def test_long_names_do_not_pile_up_in_the_tracking_table(capped):
    server = capped(tracking_table_max_keys=1000)
    client = server.connect()
    client("CLIENT", "TRACKING", "ON")
    for number in range(200):
        assert client("GET", b"%03d" % number + bytes(MEGABYTE - 3)) is None
    assert server.info()["tracking_total_keys"] == 16


def test_a_client_that_has_stopped_reading_counts_as_idle(capped):
    server = capped()
    server("SET", "big", "x" * MEGABYTE)
    stalled = server.connect()
    number = stalled("CLIENT", "ID")
    stalled.send("MGET", *["big"] * 12)
    wait_until(lambda: b"cmd=mget" in server("CLIENT", "LIST", "ID", number))
    server("CONFIG", "SET", "timeout", 1)

    def is_gone():
        return not server.connect()("CLIENT", "LIST", "ID", number)

    wait_until(is_gone, ignoring=ConnectionError)


def test_huge_counts_and_offsets_are_refused_or_cut_to_the_data(capped):
    server = capped()
    server.pipeline([("SADD", "s", "a"), ("HSET", "h", "a", 1), ("ZADD", "z", 1, "a")])
    server.pipeline([("RPUSH", "l", "a"), ("SET", "k", "a" * 20_000)])
    server("SADD", "wide", "x" * MEGABYTE)
    for command, reply in [
        (("SRANDMEMBER", "s", LARGEST), [b"a"]),
        (("HRANDFIELD", "h", LARGEST), [b"a"]),
        (("ZRANDMEMBER", "z", LARGEST), [b"a"]),
        (("LPOS", "l", "a", "COUNT", LARGEST, "MAXLEN", LARGEST), [0]),
        (("LPOS", "l", "a", "RANK", -LARGEST), None),
        (("LRANGE", "l", -LARGEST, LARGEST), [b"a"]),
        (("SORT", "l", "ALPHA", "LIMIT", 0, LARGEST), [b"a"]),
        (("ZRANGE", "z", 0, 9, "BYSCORE", "LIMIT", LARGEST, LARGEST), []),
        (("SCAN", 0, "MATCH", "l", "COUNT", LARGEST), [b"0", [b"l"]]),
        (("SSCAN", "s", 0, "COUNT", LARGEST), [b"0", [b"a"]]),
        (("SINTERCARD", 1, "s", "LIMIT", LARGEST), 1),
        (("GETRANGE", "k", 19_999, LARGEST), b"a"),
        (("LMPOP", 1, "l", "LEFT", "COUNT", LARGEST), [b"l", [b"a"]]),
        (("ZPOPMIN", "z", LARGEST), [b"a", b"1"]),
    ]:
        assert server(*command) == reply, command
    server("ZADD", "z", 1, "a")
    for command, error in [
        (("SRANDMEMBER", "s", -LARGEST), "at least -10000000"),
        (("HRANDFIELD", "h", -(10**9), "WITHVALUES"), "at least -10000000"),
        (("ZRANDMEMBER", "z", -(10**9)), "at least -10000000"),
        (("SRANDMEMBER", "wide", -(10**6)), "proto-max-bulk-len"),
        (("SETRANGE", "k", LARGEST, "a"), "proto-max-bulk-len"),
        (("SETBIT", "k", 2**32, 1), "out of range"),
        (("LCS", "k", "k"), "proto-max-bulk-len"),
        (("ZUNION", LARGEST, "z"), "syntax"),
        (("LMPOP", LARGEST, "l", "LEFT"), "syntax"),
    ]:
        with pytest.raises(ReplyError, match=error):
            server(*command)
    assert server("SPOP", "s", LARGEST) == [b"a"]


def test_a_pattern_of_many_stars_does_not_hang_the_server(capped):
    server = capped()
    server("SET", "a" * 5000, 1)
    assert server("KEYS", "a*" * 1000 + "b") == []


def test_an_endless_pipeline_does_not_starve_the_others(capped):
    server = capped()
    hog = server.connect()
    hog.send("CLIENT", "REPLY", "OFF")
    enough = threading.Event()

    def flood():
        while not enough.is_set():
            hog.socket.sendall(encode("INCR", "n") * 1000)

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        seen = set()
        wait_until(lambda: seen.add(server("GET", "n")) or len(seen) > 5)
        assert thread.is_alive()
    finally:
        enough.set()
        thread.join()


def test_clients_beyond_the_descriptors_are_told_so_and_files_still_open(capped):
    server = capped(descriptors=100)
    assert server("CONFIG", "GET", "maxclients")[1] == b"36"
    clients = [server.connect() for _ in range(120)]
    with pytest.raises(ReplyError, match="max number of clients"):
        clients[-1].read()
    assert server("SAVE") == "OK"


def test_a_flood_of_the_grpc_port_leaves_room_for_files_and_later_for_replicas(capped, lab):
    server = capped(descriptors=100)
    server("SET", "k", "v")
    with ExitStack() as flood:
        for _ in range(150):
            last = socket.create_connection((server.host, server.grpc_port), PATIENCE)
            flood.enter_context(last)
        with suppress(ConnectionError):
            assert last.recv(1) == b""
        assert server("SAVE") == "OK"
    wait_in_sync(server, lab.ebb(replicaof=server))


def test_an_http_request_that_is_too_long_is_refused(capped, lab):
    port = lab.port()
    server = capped(http_port=port)
    with socket.create_connection((server.host, port), PATIENCE) as connection:
        connection.sendall(b"GET /".ljust(8192, b"a"))
        assert connection.recv(100).startswith(b"HTTP/1.1 431")
