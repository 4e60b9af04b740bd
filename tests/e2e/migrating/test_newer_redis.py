"""Exchanging data with Redis 7.2 and 7.4, which has deadlines on hash fields."""

import subprocess
import time

import pytest
from write_load import write_load

from harness import contents, peer, wait_in_sync, wait_until
from harness.files import (
    YEAR_2100_MS,
    manifest_of,
    rewrite_aof,
    start_on_copy,
    store_every_kind_of_value,
)

LATEST_DEADLINE_MS = 2**46 - 1
LIBRARY = "#!lua name=tools\nredis.register_function('one', function() return 1 end)"
# Packed, a table for the length of a value, a table for its size, and one that a snapshot borrows.
SHAPES = {"small": (6, "v"), "wide": (6, "v" * 100), "large": (900, 7), "huge": (3000, "v" * 100)}


def expire(server, command, key, when, fields):
    return server(command, key, when, "FIELDS", len(fields), *fields)


def store_timed_hashes(server, prefix=""):
    """Each has fields without a deadline, with the same one, and with ones that are far apart."""
    for name, (size, value) in SHAPES.items():
        key, fields = prefix + name, ["", 5, b"\xff\0", *(f"f{n}" for n in range(3, size))]
        server("HSET", key, *(word for field in fields for word in (field, value)))
        expire(server, "HPEXPIREAT", key, YEAR_2100_MS, fields[::3])
        expire(server, "HEXPIRE", key, 86400, fields[1::3])
        expire(server, "HPEXPIREAT", key, LATEST_DEADLINE_MS, fields[3:4])
    server("HINCRBYFLOAT", prefix + "large", 5, 0.5)
    server("HPERSIST", prefix + "wide", "FIELDS", 1, "")
    server("HSET", prefix + "huge", "", "written again")
    server("PEXPIREAT", prefix + "small", YEAR_2100_MS + 1)
    for name in ("all timed", "once timed"):
        server("HSET", prefix + name, "f", 1)
        expire(server, "HPEXPIREAT", prefix + name, YEAR_2100_MS, ["f"])
    server("HPERSIST", prefix + "once timed", "FIELDS", 1, "f")


def store_everything(server, version, prefix=""):
    store_every_kind_of_value(server, prefix)
    server("XADD", prefix + "stream", "*", "a", 1)
    server("XGROUP", "CREATE", prefix + "stream", "g", 0)
    server("XREADGROUP", "GROUP", "g", "ann", "STREAMS", prefix + "stream", ">")
    server("FUNCTION", "LOAD", "REPLACE", LIBRARY)
    if version == "7.4":
        store_timed_hashes(server, prefix)


def held_by(server):
    assert server("FCALL", "one", 0) == 1
    return contents(server)


def assert_passes(checker, version, path):
    done = subprocess.run([peer(checker, version), path], capture_output=True, check=False)
    assert done.returncode == 0, done.stdout


def test_the_contents_that_are_compared_include_field_deadlines(lab):
    redis = lab.redis("7.4")
    store_timed_hashes(redis)
    held = contents(redis)
    assert held[0, b"all timed"].field_deadlines_ms == ((b"f", YEAR_2100_MS),)
    assert len(held[0, b"large"].field_deadlines_ms) == 600


@pytest.mark.parametrize(("version", "header"), [("7.2", b"REDIS0010"), ("7.4", b"REDIS0012")])
def test_snapshots_go_both_ways(lab, ebb, version, header):
    redis = lab.redis(version, start=False, sanitize_dump_payload=True)
    store_everything(ebb, version)
    ebb("SAVE")
    assert (ebb.folder / "dump.rdb").read_bytes().startswith(header)
    assert_passes("redis-check-rdb", version, ebb.folder / "dump.rdb")
    assert held_by(start_on_copy(redis, ebb.folder)) == held_by(ebb)

    store_everything(redis, version, "theirs:")
    redis("SAVE")
    assert held_by(start_on_copy(lab.ebb(start=False), redis.folder)) == held_by(redis)


@pytest.mark.parametrize("version", ["7.2", "7.4"])
@pytest.mark.parametrize("base", ["kept", "rdb", "commands"])
def test_an_aof_goes_there_and_back(lab, version, base):
    ebb = lab.ebb(appendonly=True)
    redis = lab.redis(
        version,
        appendonly=True,
        aof_use_rdb_preamble=base != "commands",
        dir=ebb.folder,
        start=False,
    )
    store_everything(ebb, version, "base:")
    rewrite_aof(ebb)
    for server, successor in ((ebb, redis), (redis, ebb), (ebb, redis)):
        if server is redis and base != "kept":
            rewrite_aof(redis)
        store_everything(server, version, f"{server('DBSIZE')}:")
        before = held_by(server)
        server.stop()
        assert_passes("redis-check-aof", version, manifest_of(ebb))
        assert held_by(successor.start()) == before


@pytest.mark.parametrize("version", ["7.2", "7.4"])
@pytest.mark.parametrize("from_ebb", [True, False])
def test_dumps_go_both_ways(lab, ebb, version, from_ebb):
    redis = lab.redis(version, sanitize_dump_payload=True)
    source, target = (ebb, redis) if from_ebb else (redis, ebb)
    store_everything(source, version)
    expected = {place: entry for place, entry in held_by(source).items() if place[0] == 0}
    for (_, key), entry in expected.items():
        target("RESTORE", key, entry.deadline_ms or 0, source("DUMP", key), "ABSTTL")
    target("FUNCTION", "RESTORE", source("FUNCTION", "DUMP"))
    assert held_by(target) == expected


@pytest.mark.parametrize("from_ebb", [True, False])
@pytest.mark.parametrize("carrier", ["snapshot", "aof", "dump"])
def test_fields_that_fall_due_on_the_way_expire_on_arrival(lab, from_ebb, carrier):
    ebb, redis = lab.ebb(start=False), lab.redis("7.4", start=False)
    source, target = (ebb, redis) if from_ebb else (redis, ebb)
    source.start(appendonly=carrier == "aof")
    store_timed_hashes(source)
    source("HSET", "brief", "f3", 1, "f4", 2)
    source("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    expected = contents(source)
    keys = [*SHAPES, "brief"]
    # Ebb dumps no field that is due, and time stands still in a transaction.
    lifetimes = [("HPEXPIRE", key, 300, "FIELDS", 2, "f3", "f4") for key in keys]
    replies = source.pipeline([("MULTI",), *lifetimes, *(("DUMP", k) for k in keys), ("EXEC",)])[-1]
    dumps = dict(zip(keys, replies[len(keys) :], strict=True))
    deadline = time.monotonic() + 0.3
    source("SAVE")
    wait_until(lambda: time.monotonic() > deadline, "the deadline")
    source.kill()

    if carrier == "dump":
        target.start().pipeline(("RESTORE", key, 0, payload) for key, payload in dumps.items())
    else:
        target.settings["appendonly"] = carrier == "aof"
        start_on_copy(target, source.folder)
    wait_until(lambda: not target("EXISTS", "brief"), "the brief hash to go")
    for key in SHAPES:
        fields = expected[0, key.encode()].value.keys() - {b"f3", b"f4"}
        wait_until(lambda key=key, fields=fields: set(target("HKEYS", key)) == fields)


def brief_fields(number):
    """Fields that fall due unread, that a command finds due, and that go as they are given one."""
    key = f"brief:hash{number % 7}"
    return [
        ("HSET", key, "a", 1, "b", 2),
        ("HPEXPIRE", key, 5, "FIELDS", 2, "a", "b"),
        ("HSET", "large", f"t{number % 9}", 1, "gone", 1),
        ("HPEXPIRE", "large", 1 + number % 20, "NX", "FIELDS", 2, f"t{number % 9}", "absent"),
        ("HINCRBYFLOAT", "large", f"t{(number + 5) % 9}", "2.0"),
        ("HINCRBY", "large", f"t{(number + 3) % 9}", 1),
        ("HEXPIRE", "large", 0, "FIELDS", 1, "gone"),
        ("HEXPIRE", "small", 1000 + number % 5, "GT", "FIELDS", 2, 5, "f5"),
    ]


@pytest.mark.parametrize("version", ["7.2", "7.4"])
@pytest.mark.parametrize("diskless", [True, False])
def test_following_while_keys_and_fields_expire_then_taking_over(lab, version, diskless):
    redis = lab.redis(version, repl_diskless_sync=diskless, hz=100)
    has_fields = version == "7.4"
    store_everything(redis, version)
    ebb = lab.ebb(appendonly=True)
    with write_load(redis, brief_fields if has_fields else None) as more:
        ebb("REPLICAOF", redis.host, redis.port)
        wait_until(lambda: ebb.info()["master_link_status"] == "up", "the link")
        store_everything(redis, version, "new:")
        more()
        more()
    wait_until(lambda: not redis("KEYS", "brief:*"), "the brief keys to go")
    if has_fields:
        lifetimes = ("HPTTL", "large", "FIELDS", 9, *(f"t{number}" for number in range(9)))
        wait_until(lambda: max(redis(*lifetimes)) < 0, "the brief fields to go")
    wait_until(lambda: contents(ebb) == contents(redis), "the same data")
    wait_in_sync(redis, ebb)
    assert ebb("DBSIZE") == redis("DBSIZE")
    assert redis.info()["sync_full"] == 1
    assert not has_fields or redis.info()["expired_subkeys"] > 0

    # What Redis leaves undeleted is hidden while Ebb follows, and deleted once it leads.
    redis("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    # Redis finds due keys by sampling, so its DBSIZE may still count some of the brief ones.
    before, size = held_by(redis), len(redis("KEYS", "*"))
    redis("SET", "left behind", 1, "PX", 1)
    if has_fields:
        redis("HSET", "field left behind", "f", 1)
        expire(redis, "HPEXPIRE", "field left behind", 20, ["f"])
    wait_in_sync(redis, ebb)
    wait_until(lambda: contents(ebb) == before, "what is due to be hidden")
    assert ebb("DBSIZE") == redis("DBSIZE") > size
    ebb("REPLICAOF", "NO", "ONE")
    wait_until(lambda: ebb("DBSIZE") == size, "what is due to be deleted")
    ebb.kill()
    assert held_by(ebb.start()) == before
