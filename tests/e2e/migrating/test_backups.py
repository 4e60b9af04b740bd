"""SYNC, as redis-cli --rdb uses it, and a Redis that tries to follow Ebb."""

import os
import socket
import subprocess

import pytest
from write_load import write_load

from harness import ReplyError, contents, peer, wait_in_sync, wait_until
from harness.disk import FaultyDisk
from harness.files import store_every_kind_of_value


def redis_on_backup_of(lab, server):
    redis = lab.redis(start=False)
    command = [peer("redis-cli"), "-p", str(server.port), "--rdb", redis.folder / "dump.rdb"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert "error" not in done.stderr
    return redis.start()


def read_to_the_end(client):
    with client.socket.makefile("rb") as stream:
        return int(stream.readline()[1:]), stream.read()


def test_a_backup_under_load_is_one_moment_that_redis_loads(lab, ebb):
    store_every_kind_of_value(ebb, "old:")
    before = contents(ebb)
    with write_load(ebb):
        copy = contents(redis_on_backup_of(lab, ebb))
    assert copy[0, b"left"] == copy[3, b"right"]
    assert {key: copy[key] for key in before} == before


def test_a_replica_serves_backups(lab, ebb):
    store_every_kind_of_value(ebb)
    replica = lab.ebb(replicaof=ebb)
    wait_in_sync(ebb, replica)
    assert contents(redis_on_backup_of(lab, replica)) == contents(ebb)


def test_a_reader_that_pauses_costs_little_memory_and_holds_up_nobody(ebb):
    ebb.pipeline(("SET", number, os.urandom(1 << 20)) for number in range(32))
    reader = ebb.connect()
    reader.send("SYNC")
    reader.socket.recv(1, socket.MSG_PEEK)
    for _ in range(200):
        assert ebb("SET", "k", "v") == "OK"
        assert ebb.info("clients")["client_recent_max_output_buffer"] <= 1 << 20
    size, file = read_to_the_end(reader)
    assert size == len(file) > 32 << 20


def test_stalled_readers_are_limited_in_number_and_time(lab):
    ebb = lab.ebb(rdbcompression=False)
    ebb("SETRANGE", "k", 16 << 20, "v")
    readers = [ebb.connect() for _ in range(4)]
    for reader in readers:
        reader.send("SYNC")
        reader.socket.recv(1, socket.MSG_PEEK)
    with pytest.raises(ReplyError, match="4 backups are under way"):
        ebb("SYNC")
    for reader in readers:
        reader.close()

    def start_another():
        reader = ebb.connect()
        reader.send("SYNC")
        return reader.socket.recv(1, socket.MSG_PEEK) == b"$" and reader

    ebb("CONFIG", "SET", "repl-timeout", 1)
    reader = wait_until(start_another, "room for a backup")
    ebb.wait_for_log("the client has stopped reading")
    size, file = read_to_the_end(reader)
    assert len(file) < size


def test_a_backup_holds_nothing_that_is_not_committed(lab):
    ebb = lab.ebb(start=False, appendonly=True, appendfsync="always", repl_timeout=1)
    disk = FaultyDisk(ebb)
    writer, reader = ebb.start().connect(), ebb.connect()
    with disk.stalled("sync", "incr.aof"):
        writer.send("SET", "k", "v")
        disk.wait_until_reached("sync")
        reader.send("SYNC")
        ebb.wait_for_log("the log is not being committed")
    with pytest.raises(ReplyError, match="the backup failed"):
        reader.read()


def test_a_redis_is_told_that_it_cannot_follow_and_keeps_its_data(lab, ebb):
    ebb("SET", "ours", "v")
    redis = lab.redis()
    redis("SET", "theirs", "v")
    redis("REPLICAOF", ebb.host, ebb.port)
    wait_until(lambda: redis.log().count("Redis cannot follow Ebb") >= 2, "a second attempt")
    assert redis("KEYS", "*") == [b"theirs"]
    assert "cmdstat_sync" not in ebb.info("commandstats")
