"""Ports that parallel test runs cannot take from each other.

A node on port P also listens on P + 10000 (gRPC) and P + 20000 (Sentinel). With P in CANDIDATES
the three ranges are apart and end below 32768, where Linux starts to pick ports for outgoing
connections. So a port stays free while its server is down for a restart.
"""

import random
import socket
from contextlib import ExitStack

GRPC_OFFSET = 10000
SENTINEL_OFFSET = 20000
CANDIDATES = range(10000, 32768 - SENTINEL_OFFSET)


def reserve(owner: ExitStack, count: int = 1) -> int:
    """Reserves `count` consecutive ports until `owner` closes, and returns the first."""
    starts = CANDIDATES[: len(CANDIDATES) - count + 1]
    # Not the global generator, which a test may have seeded.
    for first in random.Random().sample(starts, len(starts)):
        with ExitStack() as claims:
            try:
                for port in range(first, first + count):
                    _claim(claims, port)
            except OSError:
                continue
            owner.push(claims.pop_all())
            return first
    raise OSError(f"no {count} consecutive ports are free in {CANDIDATES}")


def _claim(claims: ExitStack, port: int) -> None:
    # A name in the abstract socket namespace is a lock that works across users and that the kernel
    # releases when its holder dies.
    claims.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0ebb-test-port-{port}")
    for offset in (0, GRPC_OFFSET, SENTINEL_OFFSET):
        with socket.socket() as probe:
            probe.bind(("", port + offset))
