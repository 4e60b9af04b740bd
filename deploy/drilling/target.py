"""What the drill needs of a deployment."""

import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from .resp import Address, Argument, Client, ReplyError
from .workload import Locator

LOOPBACK = "127.0.0.1"
Info = Mapping[str, str]


class DrillError(Exception):
    """The drill cannot go on. The text says why, and what to do."""


class NotWhole(Exception):
    """The deployment could not take a fault now. The text says why."""


class Target(ABC):
    """Three nodes with automatic failover. Processes go by name, and methods wait for the effect.

    What is not abstract here is as in a group of Ebb.
    """

    description: str
    nodes: list[str]
    etcd: list[str]
    password: str | None = None
    holds_users_data = True
    is_ebb = True

    @abstractmethod
    def address(self, node: str) -> Address:
        """The node's own client address."""

    @abstractmethod
    def primary_locator(self) -> Locator:
        """Finds the primary the way that an application would."""

    @abstractmethod
    def kill(self, *processes: str) -> None: ...

    @abstractmethod
    def stop(self, node: str) -> None:
        """Sends SIGTERM."""

    @abstractmethod
    def start(self, *processes: str) -> None:
        """Starts those that are not running."""

    @abstractmethod
    def erase(self, node: str) -> None:
        """Deletes the data of a node that is not running."""

    @abstractmethod
    def frozen(self, node: str) -> AbstractContextManager[None]: ...

    @abstractmethod
    def _shell_beside(self, node: str) -> tuple[list[str], int]:
        """A command that runs bash as the node's user, and the node's process id there."""

    @contextmanager
    def running_beside(self, node: str, script: str, *arguments: str) -> Iterator[None]:
        """Runs a script that gets the node's process id, and prints a line once it has begun.

        It must heal what it broke when its input ends, which happens even if the drill is killed.
        """
        shell, pid = self._shell_beside(node)
        with subprocess.Popen(
            [*shell, "-c", script, "ebb-drill", str(pid), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Out of Ctrl-C's reach.
        ) as helper:
            assert helper.stdout
            if helper.stdout.readline() != "\n":
                raise DrillError(
                    f"could not reach {node}'s process: {helper.communicate()[1].strip()}"
                )
            try:
                yield
            finally:
                errors = helper.communicate()[1]
            if helper.returncode:
                raise DrillError(f"could not heal {node}: {errors.strip()}")

    def why_no_sickness(self) -> str | None:
        if not self.is_ebb:
            return f"{self.description} promises nothing about a sick node"
        if int(self._setting_if_up("min-in-sync") or 0) >= len(self.nodes):
            return "min-in-sync leaves no node to spare"
        return None

    def why_no_stuck_primary(self) -> str | None:
        allowed = self._setting_if_up("failover-busy-primary") == "no"
        return "failover-busy-primary is off, so it would not be replaced" if allowed else None

    def clock_shifted(self, node: str, seconds: int) -> AbstractContextManager[None]:
        """Moves its wall clock, and no other clock."""
        raise DrillError(self.why_no_clock_jumps())

    def why_no_clock_jumps(self) -> str | None:
        return f"the nodes of {self.description} share this machine's clock"

    def cut_off(self, node: str) -> AbstractContextManager[None]:
        """Separates it from the other nodes and from etcd."""
        raise DrillError(self.why_no_partitions())

    def why_no_partitions(self) -> str | None:
        return f"{self.description} cannot be partitioned"

    def replica_locators(self) -> list[Locator]:
        """One for each client that reads wherever it lands: by default, one on each node."""
        return [self._locator_of(node) for node in self.nodes]

    def announced_address(self, node: str) -> Address:
        """What its group calls it."""
        return self.address(node)

    def identify(self, client: Client) -> str:
        """The node at the other end."""
        peer = client.socket.getpeername()
        return next(node for node in self.nodes if self.address(node) == peer)

    def hand_over(self, primary: str, to: str | None = None) -> None:
        successor = ("TO", *self.announced_address(to)) if to else ()

        def has_stepped_down() -> bool:
            # A handover that runs out of time is given up, so it may take more than one.
            with suppress(OSError, ReplyError), self.connect(self.address(primary)) as client:
                if client("ROLE")[0] != b"master":
                    return True
                client("FAILOVER", *successor)
            return False

        wait_for(has_stepped_down, f"{primary} to hand over. Its log says more")

    def connect(self, address: Address, timeout: float = 10) -> Client:
        client = Client(*address, timeout=timeout)
        try:
            if self.password:
                client("AUTH", self.password)
        except BaseException:
            client.close()
            raise
        return client

    def call(self, node: str, *command: Argument, timeout: float = 10) -> Any:
        with self.connect(self.address(node), timeout) as client:
            return client(*command)

    def info(self, node: str, section: str, timeout: float = 10) -> Info:
        with self.connect(self.address(node), timeout) as client:
            return read_info(client, section)

    def setting(self, node: str, name: str, timeout: float = 10) -> str | None:
        found = self.call(node, "CONFIG", "GET", name, timeout=timeout)
        return str(found[1].decode()) if found else None

    def whole_primary(self) -> str:
        """The primary, if all nodes serve and any of them could fail. Else raises NotWhole."""
        infos = {node: self._serving_info(node) for node in self.nodes}
        primaries = [node for node, info in infos.items() if info["role"] == "master"]
        if len(primaries) != 1:
            raise NotWhole(f"{len(primaries)} nodes say that they are the primary")
        for node, info in infos.items():
            if node not in primaries and info["master_link_status"] != "up":
                raise NotWhole(f"{node} has no link to the primary")
        self._require_failover_possible(primaries[0], infos)
        return primaries[0]

    def _require_failover_possible(self, primary: str, infos: Mapping[str, Info]) -> None:
        if int(infos[primary]["group_in_sync_count"]) < len(self.nodes):
            raise NotWhole(f"the in-sync set is only {infos[primary]['group_in_sync']}")
        for node, info in infos.items():
            if info["group_etcd_reachable"] != "1":
                raise NotWhole(f"{node} does not reach etcd")
            if not info["group_primary"] or info["group_epoch"] != infos[primary]["group_epoch"]:
                raise NotWhole(f"{node} does not know the primary")
            # The first release has neither field.
            if reason := info.get("repl_fault_reason"):
                raise NotWhole(f"{node} is unfit: {reason}")
        if reason := infos[primary].get("group_failover_obstacle_reason"):
            raise NotWhole(f"no failover is possible: {reason}")

    def _serving_info(self, node: str) -> Info:
        try:
            with self.connect(self.address(node), timeout=2) as client:
                client("DBSIZE")  # A node may be linked and in sync before it serves.
                return read_info(client, "replication")
        except (OSError, ReplyError) as error:
            raise NotWhole(f"{node} does not serve: {error}") from error

    def _setting_if_up(self, name: str) -> str | None:
        """The drill waits later for a node that does not answer yet, and says so."""
        with suppress(OSError, ReplyError):
            return self.setting(self.nodes[0], name, timeout=0.5)
        return None

    def _locator_of(self, node: str) -> Locator:
        return lambda: self.address(node)


def read_info(client: Client, section: str) -> Info:
    lines = client("INFO", section).decode(errors="replace").splitlines()
    return dict(line.split(":", 1) for line in lines if ":" in line)


def wait_for(condition: Callable[[], object], what: str, seconds: float = 60) -> None:
    """For the steps of a fault and of its healing, which Ctrl-C must not cut short."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise DrillError(f"waited {seconds:g} s in vain for {what}")
        time.sleep(0.02)
