"""What deployments of plain processes on this machine have in common."""

import os
import shutil
import signal
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .resp import Address
from .target import LOOPBACK, DrillError, Target, wait_for


class LocalTarget(Target):
    """Each node keeps its data in the sub-folder of `folder` that has its name."""

    folder: Path
    ports: dict[str, int]

    @abstractmethod
    def _pid(self, process: str) -> int | None:
        """None unless it is running."""

    def address(self, node: str) -> Address:
        return LOOPBACK, self.ports[node]

    def kill(self, *processes: str) -> None:
        self._end(signal.SIGKILL, *processes)

    def stop(self, node: str) -> None:
        self._end(signal.SIGTERM, node)

    def erase(self, node: str) -> None:
        for entry in (self.folder / node).iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()

    @contextmanager
    def frozen(self, node: str) -> Iterator[None]:
        self._signal(signal.SIGSTOP, node)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT, node)

    def _shell_beside(self, node: str) -> tuple[list[str], int]:
        if not (pid := self._pid(node)):
            raise DrillError(f"{node} is not running")
        return ["bash"], pid

    def _signal(self, number: int, process: str) -> None:
        if pid := self._pid(process):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def _end(self, number: int, *processes: str) -> None:
        for process in processes:
            self._signal(number, process)
        wait_for(lambda: not any(map(self._pid, processes)), f"{', '.join(processes)} to exit")
