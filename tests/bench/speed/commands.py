"""The CPU that one server spends on a request."""

import selectors
import subprocess

from harness import Server

from .rig import (
    RANDOM_KEY,
    VALUE,
    Measure,
    Rig,
    Sample,
    Samples,
    cpu_seconds,
    fill,
    load_command,
    run_load,
)

SUBSCRIBERS = 100


def strings(rig: Rig) -> Samples:
    server = rig.start()
    fill(server)
    for pipeline, requests, ratio in [(64, 1_280_000, 3.0), (16, 640_000, 1.8), (1, 60_000, 1.1)]:
        for name in ("SET", "GET"):
            sample = run_load(server, "-t", name, requests=requests, pipeline=pipeline)
            yield Measure(f"{name}, pipeline {pipeline}", target_ratio=ratio), sample


def others(rig: Rig) -> Samples:
    """Most are redis-benchmark's own tests, in which each collection is one key that grows."""
    server = rig.start()
    fill(server)
    for name, requests, work in [
        ("MSET of 10", 96_000, ["-t", "mset"]),
        ("SET EX", 480_000, ["SET", RANDOM_KEY, VALUE, "EX", 3600]),
        ("INCR", 480_000, ["-t", "incr"]),
        ("HSET", 480_000, ["-t", "hset"]),
        ("LPUSH", 500_000, ["-t", "lpush"]),
        ("LRANGE of 100", 32_000, ["LRANGE", "mylist", 0, 99]),
        ("LPOP", 480_000, ["-t", "lpop"]),
        ("SADD", 480_000, ["-t", "sadd"]),
        ("ZADD", 240_000, ["-t", "zadd"]),
    ]:
        sample = run_load(server, *work, requests=requests)
        yield Measure(f"{name}, pipeline 16", target_ratio=1.5), sample


def large(rig: Rig) -> Samples:
    server = rig.start()
    for label, size, keys, requests in [
        ("16 KB", 16 << 10, 2000, 20_000),
        ("1 MB", 1 << 20, 50, 600),
    ]:
        shape = {"pipeline": 1, "keys": keys}
        run_load(server, "-t", "set", "-d", size, requests=8 * keys, **shape)
        for name in ("SET", "GET"):
            sample = run_load(server, "-t", name, "-d", size, requests=requests, **shape)
            yield Measure(f"{name} of {label}", target_ratio=1.0), sample
    yield Measure(f"PUBLISH to {SUBSCRIBERS}, pipeline 16", target_ratio=1.0), _publish(server)


def _publish(server: Server, messages: int = 40_000) -> Sample:
    """Until every subscriber has every message."""
    message = b"*3\r\n$7\r\nmessage\r\n$4\r\nnews\r\n$%d\r\n%b\r\n" % (len(VALUE), VALUE.encode())
    with selectors.DefaultSelector() as selector:
        for _ in range(SUBSCRIBERS):
            subscriber = server.connect()
            subscriber("SUBSCRIBE", "news")
            selector.register(subscriber.socket, selectors.EVENT_READ, subscriber.socket)
        command = load_command(server, "PUBLISH", "news", VALUE, requests=messages)
        buffer = bytearray(1 << 20)
        missing = SUBSCRIBERS * messages * len(message)
        before = cpu_seconds(server)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL):
            while missing > 0:
                ready = selector.select(timeout=30)
                assert ready, f"{missing} bytes of messages never came"
                for key, _ in ready:
                    received = key.data.recv_into(buffer)
                    assert received, "a subscriber was disconnected"
                    missing -= received
    return Sample((cpu_seconds(server) - before) / messages * 1e6)
