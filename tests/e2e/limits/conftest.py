"""Servers for the tests of docs/limits.md, which run under a cap on memory and on time."""

import re
from pathlib import Path

import pytest

from harness import ebb_sanitizer

MEGABYTE = 1 << 20


def peak_memory(server):
    status = Path(f"/proc/{server.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024


@pytest.fixture
def capped(lab):
    """Starts servers that die on taking 1 GB or a minute of CPU, and must grow by under 64 MB.

    The first cap also catches memory that is asked for and never touched. Sanitizers reserve
    terabytes and hold back what is freed, so with them only the cap on time applies.
    """
    sanitized = ebb_sanitizer()
    started = []

    def start(descriptors=1024, **options):
        limits = ["prlimit", "--cpu=60", f"--nofile={descriptors}"]
        limits += [] if sanitized else [f"--data={1024 * MEGABYTE}"]
        server = lab.ebb(launcher=limits, **options)
        started.append((server, peak_memory(server)))
        return server

    yield start
    for server, before in started:
        if server.running and not sanitized:
            assert peak_memory(server) - before < 64 * MEGABYTE
