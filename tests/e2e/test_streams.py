"""Streams on their way through files and replicas, and to and from a real Redis."""

import random
import struct

import pytest

from differential.vocabulary import dump_payload
from harness import contents, wait_for_same_digest, wait_in_sync
from harness.files import rewrite_aof, start_on_copy

NOISE = random.Random(1).randbytes(20_000)
# Each width of a listpack's integers and lengths, and words that only look like integers.
WORDS = [0, 127, 128, -4096, 4096, -(2**15) - 1, 2**23, 2**31, -(2**63), 2**63, "007", "-0", ""]
WORDS += [NOISE[:size] for size in (63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379)]


def store_streams(server, prefix=""):
    key = prefix + "jobs"
    server.pipeline(
        [
            *(("XADD", prefix + "words", "*", "a", word, word, "b") for word in WORDS),
            *(("XADD", key, f"{1 + n // 7}-{900 * (n % 7)}", "n", n) for n in range(450)),
            ("XADD", key, "MAXLEN", "~", 300, "LIMIT", 500, "*", "other", "field"),
            ("XTRIM", key, "MINID", 20),
            ("XGROUP", "CREATE", key, "workers", 0),
            ("XGROUP", "CREATE", key, "late", "$"),
            ("XREADGROUP", "GROUP", "workers", "ann", "COUNT", 30, "STREAMS", key, ">"),
            ("XREADGROUP", "GROUP", "workers", "bob", "COUNT", 5, "STREAMS", key, ">"),
            ("XREADGROUP", "GROUP", "workers", "cy", "COUNT", 5, "NOACK", "STREAMS", key, ">"),
            ("XACK", key, "workers", "20-0", "20-900"),
            ("XCLAIM", key, "workers", "bob", 0, "21-0", "IDLE", 5000),
            ("XDEL", key, "20-1800", "40-0"),
            ("XAUTOCLAIM", key, "workers", "dee", 0, "-", "COUNT", 3),
            ("XADD", prefix + "emptied", "MAXLEN", 0, "5-5", "a", 1),
            ("XGROUP", "CREATE", prefix + "new", "g", "$", "MKSTREAM"),
            ("PEXPIREAT", key, 4_102_444_800_000),
        ]
    )


def deliveries(server, key):
    """Each group's counters and pending entries, with the exact times of delivery."""
    with server.connect(protocol=3) as client:
        groups = client("XINFO", "STREAM", key, "FULL", "COUNT", 0)[b"groups"]
    return [(group[b"entries-read"], group[b"lag"], group[b"pending"]) for group in groups]


def test_redis_loads_our_snapshot_of_streams_and_we_load_its(lab, ebb):
    store_streams(ebb)
    ebb("SAVE")
    redis = start_on_copy(lab.redis(start=False), ebb.folder)
    assert contents(redis) == contents(ebb)
    assert deliveries(redis, "jobs") == deliveries(ebb, "jobs")

    store_streams(redis, "theirs:")
    redis("SAVE")
    second = start_on_copy(lab.ebb(start=False), redis.folder)
    assert contents(second) == contents(redis)
    assert deliveries(second, "theirs:jobs") == deliveries(redis, "theirs:jobs")


def test_payloads_pass_redis_deepest_checks_and_read_the_same_backwards(lab, ebb):
    redis = lab.redis(sanitize_dump_payload="yes")
    for source, target, prefix in ((ebb, redis, "ours:"), (redis, ebb, "theirs:")):
        store_streams(source, prefix)
        for key in source("KEYS", prefix + "*"):
            deadline = max(0, source("PEXPIRETIME", key))
            target("RESTORE", key, deadline, source("DUMP", key), "ABSTTL")
            assert target("XREVRANGE", key, "+", "-") == source("XRANGE", key, "-", "+")[::-1]
    assert contents(ebb) == contents(redis)


def payload_of_type(kind):
    """The entries 5-0 and 5-1, of which the consumer `c` of the group `g` has the first."""
    first_id = struct.pack(">QQ", 5, 0)
    items = [2, 0, 1, "f", 0, *(2, 0, 0, 7, 4), *(2, 0, 1, 8, 4)]
    packed = b"".join(b"\x81f\x02" if item == "f" else bytes([item, 1]) for item in items)
    node = struct.pack("<IH", len(packed) + 7, len(items)) + packed + b"\xff"
    parts = [
        bytes([kind, 1, 16]) + first_id + bytes([len(node)]) + node,
        bytes([2, 5, 1]),  # The length and the last ID.
        bytes([5, 0, 0, 0, 2] if kind > 15 else []),  # The first and deleted IDs; entries added.
        b"\x01\x01g" + bytes([5, 0, 1] if kind > 15 else [5, 0]),  # With entries read.
        b"\x01" + first_id + struct.pack("<qB", 1000, 3),
        b"\x01\x01c" + struct.pack("<q", 3000) + (struct.pack("<q", 2000) if kind > 19 else b""),
        b"\x01" + first_id,
    ]
    return dump_payload(b"".join(parts)).encode("latin-1")


@pytest.mark.parametrize(("kind", "active_time"), [(15, 3000), (19, 3000), (21, 2000)])
def test_each_generation_of_the_format_is_read(ebb, kind, active_time):
    ebb("RESTORE", "s", 0, payload_of_type(kind))
    assert ebb("XRANGE", "s", "-", "+") == [[b"5-0", [b"f", b"7"]], [b"5-1", [b"f", b"8"]]]
    assert deliveries(ebb, "s") == [(1, 1, [[b"5-0", b"c", 1000, 3]])]
    (group,) = ebb.connect(protocol=3)("XINFO", "STREAM", "s", "FULL")[b"groups"]
    (consumer,) = group[b"consumers"]
    assert (consumer[b"seen-time"], consumer[b"active-time"]) == (3000, active_time)


def test_redis_replays_our_log_of_streams(lab):
    ebb = lab.ebb(appendonly=True)
    store_streams(ebb)
    ebb("XREADGROUP", "GROUP", "workers", "ann", "STREAMS", "jobs", 0)
    redis = start_on_copy(lab.redis(appendonly=True, start=False), ebb.folder)
    assert contents(redis) == contents(ebb)
    assert deliveries(redis, "jobs") == deliveries(ebb, "jobs")


@pytest.mark.parametrize("preamble", [False, True])
def test_we_replay_redis_log_of_streams_as_redis_does(lab, preamble):
    redis = lab.redis(appendonly=True, aof_use_rdb_preamble=preamble)
    store_streams(redis, "base:")
    rewrite_aof(redis)
    store_streams(redis)
    redis.stop()
    ebb = start_on_copy(lab.ebb(appendonly=True, start=False), redis.folder)
    assert contents(ebb) == contents(redis.start())
    for key in ("base:jobs", "jobs"):
        assert deliveries(ebb, key) == deliveries(redis, key)


def test_a_replica_with_other_block_sizes_and_a_restart_hold_the_same_streams(lab):
    primary = lab.ebb(appendonly=True)
    store_streams(primary, "synced:")
    primary.pipeline(("XADD", "lent", "*", "noise", NOISE) for _ in range(30))
    replica = lab.ebb(replicaof=primary, stream_node_max_entries=7)
    wait_in_sync(primary, replica)
    with replica.connect() as reader:
        reader.send("XREAD", "BLOCK", 0, "STREAMS", "words", 0)
        store_streams(primary)
        assert reader.read_frame().plain()[0][0] == b"words"
    digest = wait_for_same_digest(primary, replica)
    assert primary.restart()("DEBUG", "DIGEST") == digest
