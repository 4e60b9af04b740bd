"""DEBUG PROTOCOL gives Redis's bytes for each type of reply, directly and through a script."""

import pytest

from harness import encode

TYPES = [
    "string",
    "integer",
    "double",
    "bignum",
    "null",
    "array",
    "set",
    "map",
    "attrib",
    "verbatim",
    "true",
    "false",
    "other",
]


def bytes_of_replies(server, requests):
    """The test client reads no attributes, so this reads until the connection closes."""
    with server.connect() as client:
        client.socket.sendall(b"".join(encode(*request) for request in [*requests, ["QUIT"]]))
        received = b"".join(iter(lambda: client.socket.recv(4096), b""))
    return received.partition(b"+PONG\r\n")[2].split(b"\r\n")


@pytest.mark.parametrize("protocol", [2, 3])
def test_samples_are_those_of_redis(lab, ebb, protocol):
    script = "redis.setresp(ARGV[1]) return redis.pcall('DEBUG', 'PROTOCOL', ARGV[2])"
    requests = [
        ["HELLO", protocol],
        ["PING"],
        ["DEBUG", "SET-DISABLE-DENY-SCRIPTS", 1],
        *(["DEBUG", "PROTOCOL", name] for name in [*TYPES, "push"]),
        *(["EVAL", script, 0, inner, name] for inner in (2, 3) for name in TYPES),
    ]
    expected = bytes_of_replies(lab.redis("7.2"), requests)
    assert b"Hello World" in expected
    assert bytes_of_replies(ebb, requests) == expected
