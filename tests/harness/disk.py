"""Disks that stall, slow down, fail or fill up under one Ebb server."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Literal

from .servers import Server
from .waiting import wait_until

Call = Literal["read", "write", "sync"]


class FaultyDisk:
    """Stalls, slows or fails a server's calls on the files whose path contains some text."""

    def __init__(self, server: Server):
        """It takes effect when the server next starts."""
        self._controls = server.folder.with_name(server.folder.name + "-faults")
        self._controls.mkdir()
        library = self._controls / "faults.so"
        source = Path(__file__).with_name("disk_faults.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
        server.environment = {
            "LD_PRELOAD": str(library),
            "DISK_FAULTS": str(self._controls),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        }

    def stalled(self, call: Call, files: str) -> AbstractContextManager[None]:
        return self._fault(call, "stall", files)

    def slow(self, call: Call, files: str) -> AbstractContextManager[None]:
        """Each such call takes 0.4 s."""
        return self._fault(call, "slow", files)

    def failing(self, call: Call, files: str) -> AbstractContextManager[None]:
        return self._fault(call, "fail", files)

    def wait_until_reached(self, call: Call) -> None:
        wait_until((self._controls / f"{call}.reached").is_symlink, f"a {call} to meet the fault")

    @contextmanager
    def _fault(self, call: Call, fault: str, files: str) -> Iterator[None]:
        (self._controls / f"{call}.reached").unlink(missing_ok=True)
        link = self._controls / f"{call}.{fault}"
        link.symlink_to(files)
        try:
            yield
        finally:
            link.unlink()


class SmallDisk:
    """Puts a server's folder on a tmpfs, in a mount namespace that ends with the server."""

    @staticmethod
    def why_unavailable() -> str | None:
        command = ["unshare", "-rm", "mount", "-t", "tmpfs", "tmpfs", "/tmp"]
        tried = subprocess.run(command, capture_output=True, text=True, check=False)
        return f"cannot mount a tmpfs: {tried.stderr.strip()}" if tried.returncode else None

    def __init__(self, server: Server, megabytes: int):
        """It takes effect when the server next starts."""
        self._server = server
        script = f'mount -t tmpfs -o size={megabytes}m tmpfs "$0" && cd "$0" && exec "$@"'
        server.launcher = ["unshare", "-rm", "sh", "-c", script, server.folder]

    @property
    def folder(self) -> Path:
        """The server's folder, as seen from outside its namespace."""
        return Path(f"/proc/{self._server.pid}/root{self._server.folder}")

    @contextmanager
    def full(self) -> Iterator[None]:
        ballast = self.folder / "ballast"
        with ballast.open("wb", buffering=0) as file, suppress(OSError):
            while file.write(bytes(4096)):
                pass
        try:
            yield
        finally:
            ballast.unlink()
