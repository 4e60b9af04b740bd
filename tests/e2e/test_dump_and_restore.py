"""DUMP and RESTORE exchange values with a real Redis, in both directions."""

import random

import pytest

from differential.vocabulary import dump_payload
from harness import ReplyError, contents

NOISE = random.Random(1).randbytes(70_000)
# One for each width that the packed encodings have, and words that only look like integers.
INTEGERS = [0, 127, -4096, 4095, -(2**15), 2**23 - 1, -(2**31), 2**63 - 1, -(2**63)]
WORDS = [*INTEGERS, "", "007", "-0", "+1", 2**63, b"\x00\xff\r\n", "x" * 64]
SCORES = ["-inf", "inf", 0, -1, 0.1, 2**53 + 2, 1e-300, 1.7976931348623157e308]
MANY = [f"element:{number}" for number in range(3000)]


def fields(names):
    return [word for name, value in zip(names, names[::-1], strict=True) for word in (name, value)]


def scored(members):
    pairs = ((SCORES[index % len(SCORES)], member) for index, member in enumerate(members))
    return [word for pair in pairs for word in pair]


# Each key, the command that makes it, and its encoding in Redis 7.0 and in Ebb.
VALUES = {
    "empty string": ("SET", [""], "embstr", "embstr"),
    **{f"integer {number}": ("SET", [number], "int", "int") for number in INTEGERS},
    "padded integer": ("SET", ["007"], "embstr", "embstr"),
    "compressible string": ("SET", ["ab" * 50_000], "raw", "raw"),
    "random string": ("SET", [NOISE], "raw", "raw"),
    "short list": ("RPUSH", WORDS, "quicklist", "listpack"),
    "long list": ("RPUSH", MANY + WORDS, "quicklist", "quicklist"),
    "list with a large item": ("RPUSH", ["a", NOISE, "z"], "quicklist", "quicklist"),
    "16-bit set": ("SADD", [-1, 0, 1], "intset", "intset"),
    "32-bit set": ("SADD", [-1, 2**31 - 1], "intset", "intset"),
    "64-bit set": ("SADD", INTEGERS, "intset", "intset"),
    "small set": ("SADD", WORDS, "hashtable", "listpack"),
    "large set": ("SADD", [*MANY, *WORDS, NOISE], "hashtable", "hashtable"),
    "small hash": ("HSET", fields(WORDS), "listpack", "listpack"),
    "large hash": ("HSET", fields([*MANY, *WORDS, NOISE]), "hashtable", "hashtable"),
    "small sorted set": ("ZADD", scored(WORDS), "listpack", "listpack"),
    "large sorted set": ("ZADD", scored([*MANY, *WORDS, NOISE]), "skiplist", "skiplist"),
}
DEADLINE_MS = 4_102_444_800_123


def transfer_every_value(source, target):
    for key, (command, words, _, _) in VALUES.items():
        source(command, key, *words)
        source("PEXPIREAT", key, DEADLINE_MS)
        assert target("RESTORE", key, DEADLINE_MS, source("DUMP", key), "ABSTTL") == "OK"


def assert_same_values_in_their_own_encodings(redis, ebb):
    assert len(contents(redis)) == len(VALUES)
    assert contents(ebb) == contents(redis)
    for key, (_, _, *expected) in VALUES.items():
        encodings = [server("OBJECT", "ENCODING", key).decode() for server in (redis, ebb)]
        assert encodings == expected, key


@pytest.mark.parametrize("compression", [True, False])
def test_ebb_restores_what_redis_dumps(lab, compression):
    redis, ebb = lab.redis(rdbcompression=compression), lab.ebb()
    transfer_every_value(redis, ebb)
    assert_same_values_in_their_own_encodings(redis, ebb)


@pytest.mark.parametrize("compression", [True, False])
def test_redis_restores_what_ebb_dumps(lab, compression):
    redis, ebb = lab.redis(sanitize_dump_payload=True), lab.ebb(rdbcompression=compression)
    transfer_every_value(ebb, redis)
    assert_same_values_in_their_own_encodings(redis, ebb)
    assert (len(ebb("DUMP", "compressible string")) < 10_000) == compression


def test_ebb_restores_a_list_with_compressed_and_plain_nodes(lab, ebb):
    redis = lab.redis(list_compress_depth=1)
    redis("DEBUG", "QUICKLIST-PACKED-THRESHOLD", "1kb")
    redis("RPUSH", "list", *MANY, NOISE, *MANY)
    ebb("RESTORE", "list", 0, redis("DUMP", "list"))
    assert contents(ebb) == contents(redis)


def test_a_type_that_ebb_lacks_is_refused_by_name_and_replaces_nothing(ebb):
    module_value = b"\x07\x81\x45\xe2\x52\x38\xdf\x91\x2c\x00"
    ebb("SET", "key", "kept")
    with pytest.raises(ReplyError, match=r"ERR Bad data format: .*module ReJSON-RL"):
        ebb("RESTORE", "key", 0, dump_payload(module_value).encode("latin-1"), "REPLACE")
    assert ebb("GET", "key") == b"kept"
