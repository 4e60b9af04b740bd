"""Large strings, which a key, the log and replies share, through real sockets and files."""

import os

import pytest

from harness import wait_for_same_digest, wait_in_sync

SIZES = [4096, 65_000, 70_000, 262_144, 1_048_576, 9_000_000]


@pytest.mark.parametrize("io_threads", [1, 3])
def test_they_reach_replies_a_replica_and_the_aof_as_they_were_written(lab, io_threads):
    primary = lab.ebb(appendonly="yes", io_threads=io_threads)
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    values = {f"k{size}": os.urandom(size) for size in SIZES}
    steps = []
    for key, value in values.items():
        steps += [
            (("SET", key, value, "EX", 1000), "OK"),
            (("GET", key), value),
            (("SETRANGE", key, 0, "abc"), len(value)),
            (("GET", key), b"abc" + value[3:]),
        ]
    assert primary.pipeline(command for command, _ in steps) == [reply for _, reply in steps]

    wait_for_same_digest(primary, replica)
    primary.kill()
    primary.start()
    assert primary("MGET", *values) == [b"abc" + value[3:] for value in values.values()]


def test_a_long_reply_of_shared_values_arrives_whole(ebb):
    value = os.urandom(300_000)
    ebb("SET", "k", value)
    assert ebb("MGET", *["k"] * 200) == [value] * 200


def test_unread_replies_take_no_copy_of_the_value(lab):
    server = lab.ebb()
    value = os.urandom(8 << 20)
    server("SET", "k", value)
    before = server.info("memory")["used_memory_rss"]
    with server.connect() as reader:
        reader.send("MGET", *["k"] * 100)
        assert reader.socket.recv(6) == b"*100\r\n"
        assert server.info("memory")["used_memory_rss"] - before < len(value)
