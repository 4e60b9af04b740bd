"""Clocks that misbehave under one Ebb server."""

import os
import subprocess
from pathlib import Path

from .servers import Server


def _compile(name: str, node: Server) -> Path:
    library = node.folder.with_suffix(f".{name}.so")
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


class WallClock:
    """Shifts one node's wall clock, and no other clock, with libfaketime."""

    def __init__(self, node: Server) -> None:
        libraries = list(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        assert libraries, "libfaketime is missing: run tests/run"
        self._file = node.folder.with_suffix(".clock")
        self.shift(0)
        node.environment = {
            **node.environment,
            "LD_PRELOAD": f"{_compile('kernel_waits', node)} {libraries[0]}",
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        }

    def shift(self, seconds: float) -> None:
        """Sets the clock this far from the true time."""
        draft = self._file.with_suffix(".draft")
        draft.write_text(f"{seconds:+}\n")
        draft.replace(self._file)


class BootClock:
    """Shows one node the clocks of a machine that has been suspended."""

    def __init__(self, node: Server) -> None:
        """It takes effect when the node next starts."""
        self._file = node.folder.with_suffix(".suspend")
        self._file.touch()
        node.environment = {
            "LD_PRELOAD": str(_compile("suspend", node)),
            "SUSPEND_FILE": str(self._file),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        }

    def suspend(self, seconds: int) -> None:
        os.truncate(self._file, self._file.stat().st_size + seconds)
