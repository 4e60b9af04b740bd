"""Resident memory: how much a fresh server grows by, for each of a million items."""

import time

from .rig import KEYS, VALUE, Measure, Rig, Sample, Samples, resident_bytes, send_many

_FIELDS = [word for n in range(8) for word in (f"field{n}", f"value-{n}-ab")]


def memory(rig: Rig) -> Samples:
    for name, share, words in [
        ("String key", 0.66, ["SET", "key:{}", VALUE]),
        ("String key with a deadline", 0.60, ["SET", "key:{}", VALUE, "EX", 3600]),
        ("Hash of 8 short fields", 0.85, ["HSET", "key:{}", *_FIELDS]),
        ("Member of a large sorted set", 0.60, ["ZADD", "large", "0.{}", "key:{}"]),
    ]:
        server = rig.start()
        before = resident_bytes(server)
        send_many(server, KEYS, *words)
        time.sleep(0.3)  # for a peer to finish rehashing
        grown = resident_bytes(server) - before
        server.kill()
        yield Measure(name, "bytes", target_ratio=1 / share), Sample(grown / KEYS)
