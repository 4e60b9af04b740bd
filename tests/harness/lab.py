"""Starts the processes of one test, and ends and checks them afterwards."""

import signal
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from . import ports
from .binaries import ebb_server, peer
from .process import Process
from .proxy import Proxy
from .servers import Etcd, Server, Service

LOOPBACK = "127.0.0.1"
_TEST_SETTINGS = {"save": "", "enable_debug_command": "yes"}


class Lab:
    """Owns processes, proxies and ports. Each process gets a sub-folder of `folder`."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.processes: list[Process] = []
        self._ebb_servers: list[Server] = []
        self._proxy_count = 0
        self._resources = ExitStack()
        self._spawner = self._resources.enter_context(ThreadPoolExecutor(1))

    def ebb(self, **options: Any) -> Server:
        """Starts Ebb with `save ""` and DEBUG enabled. Takes the options of server()."""
        return self._server(ebb_server(), is_ebb=True, **{**_TEST_SETTINGS, **options})

    def redis(self, version: str | None = None, **options: Any) -> Server:
        """Starts Debian's Redis like ebb(), or that `version`, or else skips the test."""
        defaults = {**_TEST_SETTINGS, "repl_diskless_sync_delay": 0}
        return self.server(peer("redis-server", version), **{**defaults, **options})

    def sentinel(self, config: str, **options: Any) -> Server:
        """Starts Redis Sentinel on the text of a sentinel.conf."""
        return self.server(peer("redis-sentinel"), config=config, **options)

    def server(self, binary: Path, **options: Any) -> Server:
        """Starts any program that is started as redis-server is. Options:

        name       of its folder and log
        start      False to only prepare it: fill its folder, then call start()
        config     the text of a configuration file
        host, port where it listens (default: loopback, and a reserved port)
        launcher   words to put before the command, such as ["ip", "netns", "exec", "a"]

        Every other keyword is a setting; see Server.
        """
        return self._server(binary, **options)

    def etcd(self, **options: Any) -> Etcd:
        """Starts a cluster of one member. Takes the options of etcd_cluster()."""
        return self.etcd_cluster(1, **options)[0]

    def etcd_cluster(
        self, size: int, *, host: str = LOOPBACK, launcher: Sequence[object] = ()
    ) -> list[Etcd]:
        members = []
        for _ in range(size):
            members.append(Etcd(self._spawner, self._subfolder("etcd"), host, self.port()))
            self.processes.append(members[-1])
        peer_urls = {member: f"http://{host}:{self.port()}" for member in members}
        # A lone member would only wait out its election timeout; several must not trip over it.
        election_ms = 100 if size == 1 else 1000
        for member in members:
            member.launcher = launcher
            member.command = [
                peer("etcd"),
                f"--name={member}",
                f"--data-dir={member.folder / 'data'}",
                f"--listen-client-urls=http://{member.address}",
                f"--advertise-client-urls=http://{member.address}",
                f"--listen-peer-urls={peer_urls[member]}",
                f"--initial-advertise-peer-urls={peer_urls[member]}",
                "--initial-cluster=" + ",".join(f"{m}={url}" for m, url in peer_urls.items()),
                f"--election-timeout={election_ms}",
                f"--heartbeat-interval={election_ms // 10}",
            ]
            member.launch()
        for member in members:
            member.wait_until_ready()
        return members

    def spawn(self, *command: object, environment: Mapping[str, str] | None = None) -> Process:
        """Starts any other program in the background."""
        process = Process(self._spawner, self._subfolder(Path(str(command[0])).name), command)
        process.environment = environment or {}
        self.processes.append(process)
        process.launch()
        return process

    def proxy(self, target: Server | Etcd) -> Proxy:
        """A proxy for all of the target's ports: the same numbers, on another loopback address.

        A replica asks its primary for the gRPC port and dials it on the host that it was given, so
        with `replicaof=proxy` the replication stream passes through the proxy too.
        """
        numbers = [target.port]
        if isinstance(target, Server):
            numbers += [target.grpc_port, target.sentinel_port]
        self._proxy_count += 1
        proxy = Proxy(f"127.0.9.{self._proxy_count}", {n: (target.host, n) for n in numbers})
        self._resources.callback(proxy.close)
        return proxy

    def port(self, count: int = 1) -> int:
        """The first of `count` consecutive free ports, each free at + 10000 and + 20000 too."""
        return ports.reserve(self._resources, count)

    def close(self) -> None:
        """Ends everything. Raises AssertionError if a process crashed or would not stop."""
        with self._resources:
            try:
                # Clients first, as some exit with an error when their server goes.
                for process in self.processes:
                    if not isinstance(process, Service):
                        process.kill()
                faults = self._stop_ebb_servers()
            finally:
                for process in self.processes:
                    process.kill()
            faults += [fault for process in self.processes for fault in process.faults()]
        if faults:
            raise AssertionError("\n\n".join(faults))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _server(
        self,
        binary: Path,
        *,
        is_ebb: bool = False,
        name: str | None = None,
        start: bool = True,
        config: str | None = None,
        host: str = LOOPBACK,
        port: int | None = None,
        launcher: Sequence[object] = (),
        **settings: Any,
    ) -> Server:
        folder = self.folder / name if name else self._subfolder(binary.name)
        server = Server(self._spawner, folder, host, port or self.port(), binary)
        server.launcher = launcher
        server.settings.update(settings)
        if config is not None:
            server.config_file = folder.with_name(folder.name + ".conf")
            server.config_file.write_bytes(config.encode())
        self.processes.append(server)
        if is_ebb:
            self._ebb_servers.append(server)
        self._resources.callback(server.disconnect)
        return server.start() if start else server

    def _subfolder(self, program: str) -> Path:
        return self.folder / f"{program.removesuffix('-server')}-{len(self.processes) + 1}"

    def _stop_ebb_servers(self) -> list[str]:
        """Ebb gets SIGTERM rather than SIGKILL, so that every test checks its exit and leaks."""
        running = [server for server in self._ebb_servers if server.running]
        for server in running:
            server.signal(signal.SIGTERM)
            server.thaw()
        faults = []
        for server in running:
            try:
                if (status := server.wait_for_exit()) > 0:
                    faults.append(f"{server} exited with status {status}:\n{server.log_tail()}")
            except subprocess.TimeoutExpired:
                faults.append(f"{server} did not stop on SIGTERM:\n{server.log_tail()}")
        return faults
