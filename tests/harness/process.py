"""A child process that a test can stop, kill, freeze and start again."""

import os
import re
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from .waiting import PATIENCE, wait_until

_SANITIZER_REPORT = re.compile(r"^.*(?:(?:ERROR|WARNING|FATAL): \w+Sanitizer|runtime error:)", re.M)


class Process:
    """Runs `command` in `folder`, with its output appended to a log beside that folder."""

    def __init__(self, spawner: Executor, folder: Path, command: Sequence[object] = ()):
        self.folder = folder
        self.log_path = folder.with_name(folder.name + ".log")
        self.command = list(command)
        # Words before the command, such as ["ip", "netns", "exec", "a"]. They must exec it.
        self.launcher: Sequence[object] = ()
        self.environment: Mapping[str, str] = {}
        self._spawner = spawner
        self._child: subprocess.Popen[bytes] | None = None
        self._exit_was_seen = False
        self._faults: list[str] = []
        folder.mkdir(parents=True, exist_ok=True)
        self.log_path.touch()

    def __repr__(self) -> str:
        return self.folder.name

    @property
    def pid(self) -> int:
        return self._started().pid

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def resident_bytes(self) -> int:
        pages = Path(f"/proc/{self.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")

    def launch(self) -> None:
        """Starts the process without waiting for it to be ready."""
        assert not self.running, f"{self} is already running"
        self._note_unseen_exit()
        # The child dies with the thread that started it, so a killed test run leaves nothing
        # behind. Hence the spawner, whose thread outlives any that a test starts.
        words = [*self.launcher, "setpriv", "--pdeathsig", "KILL", *self.command]
        with self.log_path.open("ab") as log:
            self._child = self._spawner.submit(
                lambda: subprocess.Popen(
                    [str(word) for word in words],
                    cwd=self.folder,
                    env={**os.environ, **self.environment},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
            ).result()
        self._exit_was_seen = False

    def signal(self, number: int) -> None:
        self._started().send_signal(number)

    def wait_for_exit(self, timeout: float = PATIENCE) -> int:
        """Returns the exit status, for the test to judge. Death by a signal is still a crash."""
        status = self._started().wait(timeout)
        self._exit_was_seen = self._exit_was_seen or status >= 0
        self._remove_leftovers()
        return status

    def stop(self) -> None:
        """Sends SIGTERM and expects a clean exit."""
        self.signal(signal.SIGTERM)
        self.thaw()
        status = self.wait_for_exit()
        assert status == 0, f"{self} exited with status {status} on SIGTERM"

    def kill(self) -> None:
        """Sends SIGKILL, if the process is running, and waits until it is gone."""
        if self.running:
            self.signal(signal.SIGKILL)
            self._exit_was_seen = self._started().wait() in (0, -signal.SIGKILL)
            self._remove_leftovers()

    def freeze(self) -> None:
        """Sends SIGSTOP and waits until every thread has stopped."""
        self.signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def thaw(self) -> None:
        self.signal(signal.SIGCONT)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self.freeze()
        try:
            yield
        finally:
            self.thaw()

    def log(self) -> str:
        """Everything that the process has printed, over all its runs."""
        return self.log_path.read_text(errors="backslashreplace")

    def log_tail(self, lines: int = 60) -> str:
        return "\n".join(self.log().splitlines()[-lines:])

    def wait_for_log(self, pattern: str, timeout: float = PATIENCE) -> re.Match[str]:
        what = f"{pattern!r} in the log of {self}"
        return wait_until(lambda: re.search(pattern, self.log()), what, timeout=timeout)

    def faults(self) -> list[str]:
        """Crashes, failures that the test did not collect, and sanitizer reports, so far."""
        self._note_unseen_exit()
        log = self.log()
        if report := _SANITIZER_REPORT.search(log):
            return [*self._faults, f"a sanitizer stopped {self}:\n{log[report.start() :][:8000]}"]
        return list(self._faults)

    def _note_unseen_exit(self) -> None:
        if self._child and (status := self._child.poll()) and not self._exit_was_seen:
            how = f"with status {status}" if status > 0 else f"by {signal.Signals(-status).name}"
            self._faults.append(f"{self} ended {how}:\n{self.log_tail()}")
            self._exit_was_seen = True

    def _remove_leftovers(self) -> None:
        """libfaketime leaves these, and they can keep a later process of this id from starting."""
        if "FAKETIME_TIMESTAMP_FILE" in self.environment:
            for name in ("faketime_shm", "sem.faketime_sem"):
                Path(f"/dev/shm/{name}_{self.pid}").unlink(missing_ok=True)

    def _started(self) -> subprocess.Popen[bytes]:
        assert self._child, f"{self} was never started"
        return self._child
