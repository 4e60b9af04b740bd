"""The processes of a running deploy/up, found by the files in its data folder."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import sentinel
from .local import LocalTarget
from .relay import CUT_OFF_FILE
from .target import LOOPBACK, DrillError, wait_for
from .workload import Locator

_GROUP = "ebb"
_SENTINEL_OFFSET = 20000


class UpProcesses(LocalTarget):
    """deploy/up stays their parent: it starts them again when asked, and stops them in the end."""

    def __init__(self, folder: Path):
        self.folder = folder.resolve()
        self.description = "Ebb under deploy/up"
        self.nodes = ["node-1", "node-2", "node-3"]
        self.etcd = ["etcd"]
        pids = {name: self._pid(name) for name in (*self.nodes, *self.etcd)}
        running = {name: pid for name, pid in pids.items() if pid}
        if not running:
            raise DrillError(
                f"deploy/up is not running on {folder}. Start it, or name its folder with --dir"
            )
        if (self.folder / "mode").read_text().strip() != "group":
            raise DrillError("only deploy/up's --mode group has failover")
        self._script = _parent_of(next(iter(running.values())))
        if missing := [name for name in pids if name not in running]:
            raise DrillError(
                f"deploy/up is not running {', '.join(missing)}. Run `kill -USR1 {self._script}`"
            )
        commands = {node: _command_of(running[node]) for node in self.nodes}
        self.ports = {node: int(each[each.index("--port") + 1]) for node, each in commands.items()}

    def primary_locator(self) -> Locator:
        addresses = [(LOOPBACK, port + _SENTINEL_OFFSET) for port in self.ports.values()]
        return sentinel.locator(addresses, _GROUP)

    def start(self, *processes: str) -> None:
        def started() -> bool:
            if all(map(self._pid, processes)):
                return True
            # Once deploy/up has gone, its process id may be another program's.
            pids = map(self._pid, self.nodes + self.etcd)
            if not any(pid and _parent_of(pid) == self._script for pid in pids):
                raise DrillError("deploy/up has stopped")
            # Each time, as deploy/up may not have seen the exit yet when it gets the signal.
            os.kill(self._script, signal.SIGUSR1)
            return False

        wait_for(started, f"deploy/up to start {', '.join(processes)}")

    def why_no_partitions(self) -> str | None:
        return None if self._pid("relay") else "start deploy/up with --relay for partitions"

    @contextmanager
    def cut_off(self, node: str) -> Iterator[None]:
        order = self.folder / CUT_OFF_FILE
        order.write_text(f"{self._pid(node)}\n")
        try:
            yield
        finally:
            order.unlink()

    def why_no_clock_jumps(self) -> str | None:
        if all((self.folder / f"{node}.clock").exists() for node in self.nodes):
            return None
        return "start deploy/up with --fake-clocks for clock jumps"

    @contextmanager
    def clock_shifted(self, node: str, seconds: int) -> Iterator[None]:
        self._set_clock(node, seconds)
        try:
            yield
        finally:
            self._set_clock(node, 0)

    def _set_clock(self, node: str, seconds: int) -> None:
        """The file is replaced whole, since the node may read it at any moment."""
        draft = self.folder / f"{node}.clock.draft"
        draft.write_text(f"{seconds:+}\n")
        draft.replace(self.folder / f"{node}.clock")

    def _pid(self, process: str) -> int | None:
        """A file may outlive its process, so only one that works on this folder counts."""
        try:
            pid = int((self.folder / f"{process}.pid").read_text())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        own_folder = self.folder if process == "relay" else self.folder / process
        return pid if str(own_folder) in _command_of(pid) else None


def _command_of(pid: int) -> list[str]:
    try:
        return os.fsdecode(Path(f"/proc/{pid}/cmdline").read_bytes()).split("\0")
    except (FileNotFoundError, ProcessLookupError):
        return []


def _parent_of(pid: int) -> int:
    return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])
