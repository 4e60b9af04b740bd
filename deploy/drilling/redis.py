"""Redis with Sentinel, which the drill starts for comparison, and removes again."""

import os
import shutil
import socket
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from . import sentinel
from .local import LocalTarget
from .resp import Client, ReplyError
from .target import LOOPBACK, DrillError, Info, NotWhole, read_info, wait_for
from .workload import Locator

_NAME = "drill"
_TIMEOUT_MS = 1000  # Ebb's default.
_DEPLOY = Path(__file__).resolve().parents[1]


@contextmanager
def running_redis() -> Iterator[LocalTarget]:
    program = _find_program()
    with TemporaryDirectory(prefix="ebb-drill-") as folder, ExitStack() as reservations:
        target = _RedisWithSentinel(program, Path(folder), reservations)
        try:
            target.start(*target.nodes)
            # A Sentinel that misses a replica at first asks again only after 10 s.
            wait_for(target.is_replicating, "Redis to start")
            target.start(*target.ports)
            yield target
        finally:
            target.kill(*target.ports)


class _RedisWithSentinel(LocalTarget):
    holds_users_data = False
    is_ebb = False

    def __init__(self, program: str, folder: Path, reservations: ExitStack):
        version = subprocess.check_output([program, "--version"], text=True).split()[2]
        self.description = f"Redis {version.removeprefix('v=')} with Sentinel"
        self.folder = folder
        self.nodes = ["redis-1", "redis-2", "redis-3"]
        self.etcd = []
        sentinels = ["sentinel-1", "sentinel-2", "sentinel-3"]
        self.ports = {name: _reserve_port(reservations) for name in self.nodes + sentinels}
        self._sentinels = [self.address(name) for name in sentinels]
        self._program = program
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        first = self.address(self.nodes[0])
        for name, port in self.ports.items():
            text = f"bind {LOOPBACK}\nport {port}\n"
            if name in sentinels:
                text += sentinel.configuration(_NAME, first, _TIMEOUT_MS)
            else:
                text += 'appendonly yes\nsave ""\nrepl-diskless-sync-delay 0\n'
                text += f"replicaof {first[0]} {first[1]}\n" if port != first[1] else ""
            (folder / name).mkdir()
            (folder / f"{name}.conf").write_text(text)

    def primary_locator(self) -> Locator:
        return sentinel.locator(self._sentinels, _NAME)

    def start(self, *processes: str) -> None:
        for name in processes:
            if self._pid(name):
                continue
            command = [self._program, str(self.folder / f"{name}.conf")]
            command += [] if name in self.nodes else ["--sentinel"]
            # Out of Ctrl-C's reach, but it does not outlive the drill.
            self._children[name] = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *command],
                cwd=self.folder / name,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )

    def is_replicating(self) -> bool:
        with suppress(OSError), self.connect(self.address(self.nodes[0])) as client:
            return int(read_info(client, "replication")["connected_slaves"]) == len(self.nodes) - 1
        return False

    def hand_over(self, primary: str, to: str | None = None) -> None:
        assert to is None, "the Sentinels choose"
        with Client(*self._sentinels[0]) as client:
            client("SENTINEL", "FAILOVER", _NAME)
        locate = sentinel.locator(self._sentinels[:1], _NAME)

        def names_another() -> bool:
            with suppress(ConnectionError):
                return locate() != self.address(primary)
            return False

        wait_for(names_another, "the Sentinel to name another primary")

    def _require_failover_possible(self, primary: str, infos: Mapping[str, Info]) -> None:
        try:
            if not sentinel.all_agree(self._sentinels, _NAME, self.ports[primary], 2):
                raise NotWhole("the Sentinels do not all know the nodes and each other")
        except (OSError, ReplyError) as error:
            raise NotWhole(f"a Sentinel does not answer: {error}") from error

    def _pid(self, process: str) -> int | None:
        child = self._children.get(process)
        return child.pid if child and child.poll() is None else None


def _reserve_port(reservations: ExitStack) -> int:
    """A bound socket keeps the port from others, and as it never listens, Redis can share it."""
    holder = reservations.enter_context(socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((LOOPBACK, 0))
    return int(holder.getsockname()[1])


def _find_program() -> str:
    peers = Path(os.environ.get("EBB_PEERS") or _DEPLOY.parent / "build/peers/bin").absolute()
    if found := shutil.which("redis-server", path=peers) or shutil.which("redis-server"):
        return found
    steps = 'source "$0"; install_packages redis-tools; unpack_packages redis-tools redis-server'
    subprocess.run(["bash", "-ec", steps, _DEPLOY / "install.sh"])
    if found := shutil.which("redis-server", path=peers):
        return found
    raise DrillError(f"redis-server is neither on the PATH nor in {peers}")
