"""Exchanging files with a real Redis, and loading files that other servers wrote.

EBB_RDB_SAMPLES names a folder of such files, which are not part of this repository.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import REPOSITORY, Entry, contents, encode, peer
from harness.dataset import Stream
from harness.files import (
    aof_files,
    manifest_of,
    rewrite_aof,
    start_on_copy,
    store_every_kind_of_value,
)

SAMPLES = Path(os.environ.get("EBB_RDB_SAMPLES") or REPOSITORY.parent / "shared/rdb")
NOT_KEYS = ("aux", "functions")
REFUSED_SAMPLES = {
    "redis_40_with_module": "module ReJSON-RL",
    "redis_60_with_module_aux": "module test__rdb",
}


def assert_redis_passes(checker, path):
    done = subprocess.run([peer(checker), path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def write_transactions_and_lifetimes(server, prefix):
    with server.connect() as client:
        client("SELECT", 3)
        client("SET", prefix + "lasting", 1, "EX", 86400)
        client.pipeline([("MULTI",), ("INCR", prefix + "n"), ("LPUSH", prefix, 1), ("EXEC",)])
        client("PUBLISH", "channel", "message")


def test_redis_loads_our_snapshot_and_we_load_its(lab):
    ebb = lab.ebb()
    store_every_kind_of_value(ebb)
    ebb("SAVE")
    assert_redis_passes("redis-check-rdb", ebb.folder / "dump.rdb")
    redis = start_on_copy(lab.redis(start=False), ebb.folder)
    assert contents(redis) == contents(ebb)

    store_every_kind_of_value(redis, "theirs:")
    redis("SAVE")
    assert contents(start_on_copy(lab.ebb(start=False), redis.folder)) == contents(redis)


@pytest.mark.parametrize("redis_rewrites", [False, True])
def test_an_aof_goes_to_redis_and_back_twice_and_loses_nothing(lab, redis_rewrites):
    ebb = lab.ebb(appendonly=True)
    redis = lab.redis(appendonly=True, aof_timestamp_enabled=True, dir=ebb.folder, start=False)
    store_every_kind_of_value(ebb, "base:")
    rewrite_aof(ebb)
    for trip in "12":
        for server, successor in ((ebb, redis), (redis, ebb)):
            if server is redis and redis_rewrites:
                rewrite_aof(redis)
            store_every_kind_of_value(server, f"{server}{trip}:")
            write_transactions_and_lifetimes(server, f"{server}{trip}:")
            before = contents(server)
            server.stop()
            assert_redis_passes("redis-check-aof", manifest_of(ebb))
            assert contents(successor.start()) == before
    assert contents(ebb.restart()) == before


def test_redis_loads_an_aof_that_was_rewritten_under_load(lab):
    ebb = lab.ebb(appendonly=True)
    load = lab.spawn("redis-benchmark", "-p", ebb.port, "-t", "incr", "-r", 100, "-P", 8, "-l")
    while not any("bridge" in file.name for file in aof_files(ebb)):
        rewrite_aof(ebb)
    load.kill()
    before = contents(ebb.restart())
    ebb.stop()
    assert_redis_passes("redis-check-aof", manifest_of(ebb))
    assert contents(lab.redis(appendonly=True, dir=ebb.folder)) == before


@pytest.mark.parametrize("single_file", [False, True])
@pytest.mark.parametrize("preamble", [False, True])
def test_we_load_each_form_of_redis_aof(lab, preamble, single_file):
    redis = lab.redis(appendonly=True, aof_use_rdb_preamble=preamble)
    store_every_kind_of_value(redis, "base:")
    rewrite_aof(redis)
    store_every_kind_of_value(redis, "increment:")
    write_transactions_and_lifetimes(redis, "increment:")
    expected = contents(redis)
    redis.stop()

    ebb = lab.ebb(appendonly=True, start=False)
    if single_file:
        whole = b"".join(file.read_bytes() for file in aof_files(redis))
        (ebb.folder / "appendonly.aof").write_bytes(whole)
    else:
        shutil.copytree(redis.folder, ebb.folder, dirs_exist_ok=True)
    assert contents(ebb.start()) == expected
    ebb("SET", "ours", "1")
    expected[0, b"ours"] = Entry("string", b"1")
    assert contents(ebb.restart()) == expected
    ebb.stop()
    assert contents(lab.redis(appendonly=True, dir=ebb.folder)) == expected


def test_relative_lifetimes_in_an_old_aof_count_from_the_load(lab):
    ebb = lab.ebb(appendonly=True, start=False)
    commands = [("setex", "a", 1000, "v"), ("SET", "b", "v"), ("EXPIRE", "b", 1000)]
    (ebb.folder / "appendonly.aof").write_bytes(b"".join(encode(*words) for words in commands))
    ebb.start()
    assert all(900 < ebb("TTL", key) <= 1000 for key in "ab")
    before = contents(ebb)
    assert contents(ebb.restart()) == before


def test_an_aof_with_a_command_that_we_lack_is_refused_by_name(lab):
    ebb = lab.ebb(appendonly=True, start=False)
    (ebb.folder / "appendonly.aof").write_bytes(encode("SET", "a", 1) + encode("JSON.SET", "k", 1))
    assert "json.set" in ebb.start_expecting_failure().lower()
    assert [file.name for file in ebb.folder.iterdir()] == ["appendonly.aof"]


@pytest.mark.parametrize(
    ("snapshot", "message"),
    [
        (b"REDIS0013\xff" + bytes(8), "RDB version 13"),
        (b"REDIS0010\x07\x01k\x81\x45\xe2\x52\x38\xdf\x91\x2c\x00", "module ReJSON-RL"),
        (b"REDIS0003\xfe\x20\x00\x01k\x01v\xff", "database"),
        (b"REDIS0003\x00\x01k\x01v\x00\x01k\x01w\xff", "twice"),
    ],
)
def test_a_snapshot_that_we_cannot_hold_is_refused_with_the_reason(lab, snapshot, message):
    ebb = lab.ebb(start=False)
    (ebb.folder / "dump.rdb").write_bytes(snapshot)
    assert message in ebb.start_expecting_failure()


def stated_stream(item):
    def group_of(group):
        counts = {entry["id"]: entry["deliveryCount"] for entry in group.get("pending", [])}
        return group["lastId"].encode(), {
            consumer["name"].encode(): {
                entry_id.encode(): counts[entry_id] for entry_id in consumer.get("pending", [])
            }
            for consumer in group.get("consumers", [])
        }

    def words_of(fields, shared):
        """Only the node's list shows a field that is repeated."""
        names = shared if list(dict.fromkeys(shared)) == list(fields) else fields
        return [word.encode() for name in names for word in (name, fields[name])]

    entries = [
        [entry["id"].encode(), words_of(entry["fields"], node["fields"])]
        for node in item["entries"]
        for entry in node["msgs"]
        if not entry["deleted"]
    ]
    groups = {group["name"].encode(): group_of(group) for group in item.get("groups", [])}
    return Stream(entries, item["lastId"].encode(), groups)


def stated_contents(path):
    def value_of(item):
        match item["type"]:
            case "list":
                return [value.encode() for value in item["values"]]
            case "stream":
                return stated_stream(item)
            case "set":
                return {member.encode() for member in item["members"]}
            case "zset":
                return [(entry["member"].encode(), entry["score"]) for entry in item["entries"]]
        return {field.encode(): value.encode() for field, value in item["hash"].items()}

    def entry_of(item):
        timed = sorted((field.encode(), at) for field, at in item.get("expire", {}).items() if at)
        return Entry(item["type"], value_of(item), field_deadlines_ms=tuple(timed))

    items = [item for item in json.loads(path.read_text()) if item["type"] not in NOT_KEYS]
    return {(item["db"], item["key"].encode()): entry_of(item) for item in items}


def assert_has_stated_libraries(ebb, path):
    items = json.loads(path.read_text())
    stated = [item["functionsLua"].encode() for item in items if item["type"] == "functions"]
    libraries = ebb.connect(protocol=3)("FUNCTION", "LIST", "WITHCODE")
    assert [library[b"library_code"] for library in libraries] == stated


@pytest.mark.parametrize(
    "sample",
    sorted(SAMPLES.glob("*/*.rdb"))
    or [pytest.param(SAMPLES, marks=pytest.mark.skip(f"there are no samples in {SAMPLES}"))],
    ids=lambda path: path.stem,
)
def test_a_snapshot_from_a_real_server_loads_or_is_refused_by_name(lab, sample):
    ebb = lab.ebb(start=False)
    shutil.copyfile(sample, ebb.folder / "dump.rdb")
    reasons = [reason for part, reason in REFUSED_SAMPLES.items() if part in sample.stem]
    if reasons:
        assert reasons[0] in ebb.start_expecting_failure()
    elif sample.with_suffix(".json").exists():
        assert contents(ebb.start()) == stated_contents(sample.with_suffix(".json"))
        assert_has_stated_libraries(ebb, sample.with_suffix(".json"))
    else:
        redis = start_on_copy(lab.redis(start=False), ebb.folder)
        assert contents(ebb.start()) == contents(redis)
