"""The words that fill the templates. The pools are small, so that commands meet each other's data.

Nothing here may depend on timing. A deadline is long past or at least days away, and a blocking
command's timeout is never reached.
"""

import struct
from collections.abc import Callable, Sequence
from random import Random

from .templates import Producer, Words

INT64_MAX = 2**63 - 1
TYPES = ("string", "list", "hash", "set", "zset")
ALL_KEYS = [f"{kind}{number}" for kind in TYPES for number in (1, 2, 3)] + ["lex", "", "k\r\n\xff"]
ALL_KEYS += ["stream1", "stream2"]

INTEGERS = [0, 1, 2, 3, 7, -1, -5, 127, 128, 4096, -32769, 2**31, INT64_MAX, -INT64_MAX - 1]
# Some look like numbers but must stay as they are written.
TEXTS = ["a", "b", "c", "ab", "abc", "B", "", "007", "+1", "-0", " 1", "1.5", "1e3", "\xff\x00\r\n"]
# Either side of the limits for packed values (16 when lowered, else 64) and embedded strings (44).
LONG_TEXTS = [
    letter * size for letter, size in zip("uvwxyz", (16, 17, 44, 45, 64, 65), strict=True)
]
SCORES = [0, 1, 1, 2, 3, -1, 1.5, -2.25, 10, "1e3", "inf", "-inf", "+inf", 2**53, 0.1, "1e100"]

# Put in place of any argument. No small positive number: it could become a short lifetime.
JUNK = [
    *("", " ", "x", "nan", "inf", "1e400", "0x", "1 ", "(", "[", "123456.5", "-1.5"),
    *(0, -1, -2, 2**32 + 5, INT64_MAX, INT64_MAX + 1, -INT64_MAX - 1, -INT64_MAX - 2),
]


def word(value: object) -> bytes:
    return str(value).encode("latin-1")


def _one_of(*pools: Sequence[object]) -> Producer:
    """Picks a pool, then a value in it. Name a pool twice to favour it."""
    return lambda random: [word(random.choice(random.choice(pools)))]


def _key(kind: str) -> Producer:
    """Mostly a key that is meant for this type."""
    usual = [key for key in ALL_KEYS if key.startswith(kind)]
    return _one_of(*[usual] * 14, ALL_KEYS)


def _lifetime(unit: int, start_seconds: int = 0) -> Producer:
    # Steps of 1000 s, so that the servers' clocks cannot disagree on which of two is the later.
    return lambda random: [word((start_seconds + 1000 * random.randint(1000, 10**6)) * unit)]


def _many(item: Callable[[Random, int], Sequence[object]]) -> Producer:
    """Nearly as many items as the packed encodings hold by default, or a few more."""

    def produce(random: Random) -> Words:
        count = random.choice((12, 126, 128, 129, 510, 513))
        return [word(part) for index in range(count) for part in item(random, index)]

    return produce


def _score_bound(random: Random) -> Words:
    return [word(random.choice(("", "", "(")) + str(random.choice(SCORES)))]


def _lex_bound(random: Random) -> Words:
    return [word(random.choice("[(") + random.choice([*TEXTS, "m1", "m50", "x"]))]


def dump_payload(body: bytes) -> str:
    """Adds RDB version 9 and Redis's CRC-64."""
    data = body + struct.pack("<H", 9)
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x95AC9329AC4BC9B5 if crc & 1 else 0)
    return (data + struct.pack("<Q", crc)).decode("latin-1")


_PAYLOADS = [
    dump_payload(b"\x00\x03abc"),
    dump_payload(b"\x00\xc0\x07"),
    dump_payload(b"\x01\x03\x01a\x011\x01a"),
    dump_payload(b"\x02\x02\x012\x011"),
    dump_payload(b"\x02\x02\x01b\x01a"),
    dump_payload(b"\x04\x02\x01b\x011\x01a\x012"),
    dump_payload(b"\x05\x01\x01a" + struct.pack("<d", 1.5)),
    dump_payload(b"\x63\x01a"),  # No such type.
    dump_payload(b"\x00\x03abc")[:-1] + "?",  # A wrong checksum.
]
_YEAR_2100 = 4_102_444_800
_SMALL = range(-4, 7)
_STREAM_IDS = ["0-0", "3-1", "5-0", "5-1", *(f"9-{n}" for n in (*range(12), *range(6), 20, 40))]

VOCABULARY: dict[str, Producer] = {
    **{kind: _key(kind) for kind in (*TYPES, "lex", "stream")},
    "key": _one_of(ALL_KEYS),
    "value": _one_of(TEXTS, TEXTS, INTEGERS, INTEGERS, LONG_TEXTS),
    "member": _one_of(*[TEXTS[:5]] * 4, *[INTEGERS[:4]] * 3, TEXTS, INTEGERS, LONG_TEXTS, ["m1"]),
    "long-value": _one_of(["h" * 300, "jk" * 600]),
    "huge-value": _one_of(["h" * 5000, "i" * 9000, "jk" * 10000]),
    "integer": _one_of(INTEGERS, _SMALL),
    "float": _one_of([0, 1, -1, 0.5, -2.25, 0.1, "1e3", "3.0e-2", "inf", "1e18"]),
    "index": _one_of(_SMALL, _SMALL, _SMALL, [0, -1], [-1000, -129, 64, 127, 1000, INT64_MAX]),
    "offset": _one_of(range(8), range(8), [44, 100, 2000, 2**29]),
    "count": _one_of(range(1, 4), range(1, 4), _SMALL, [100, 1000]),
    "signed-count": _one_of(_SMALL, _SMALL, [-200, 100, 1000]),
    "score": _one_of(SCORES, _SMALL),
    "weight": _one_of([1, 2, 0, -1, 0.5, "inf"]),
    "score-bound": _score_bound,
    "lex-bound": _lex_bound,
    "seconds": _lifetime(1),
    "milliseconds": _lifetime(1000),
    "at-seconds": _lifetime(1, _YEAR_2100),
    "at-milliseconds": _lifetime(1000, _YEAR_2100),
    "timeout": _one_of([0, 0, 5000, 5000.5]),
    "database": _one_of([0, 0, 0, 0, 1, 1, 15, 16]),
    "type": _one_of(TYPES, TYPES, ["stream"]),
    "id": _one_of(_STREAM_IDS),
    "id-bound": _one_of(_STREAM_IDS, [f"({text}" for text in _STREAM_IDS], ["5", "9", "(9"]),
    "pattern": _one_of(["*", "*1", "s*", "?", "[a-c]*", "[^a]*", "m1?", "\\a", "*[12]", "[", ""]),
    "channel": _one_of(["news", "notes", "c\r\n", ""]),
    "channel-pattern": _one_of(["n*", "ne?s", "[cn]*"]),
    "payload": _one_of(_PAYLOADS),
    "itself": _one_of(["#"]),
    "many-texts": _many(lambda _, index: [f"m{index}"]),
    "many-integers": _many(lambda _, index: [index * 3 - 20]),
    "many-fields": _many(lambda _, index: [f"m{index}", index]),
    "many-scored": _many(lambda random, index: [random.randint(-8, 40) / 4, f"m{index}"]),
    "many-unscored": _many(lambda _, index: [0, f"m{index}"]),
}
