"""The stack of deploy/docker-compose.yml, found by the labels that either Compose gives it."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .resp import Address, Client
from .target import LOOPBACK, DrillError, Target
from .workload import Locator

_PRIMARY_PORT = 6379
_REPLICA_PORT = 6380
_LABEL = "com.docker.compose"


class ComposeStack(Target):
    """Traffic goes through HAProxy's published ports, and questions straight to the containers."""

    def __init__(self, project: str):
        self.description = f"Ebb in the compose stack '{project}'"
        self.nodes = ["ebb1", "ebb2", "ebb3"]
        self.etcd = ["etcd1", "etcd2", "etcd3"]
        ids = _docker(
            *("ps", "--quiet", f"--filter=label={_LABEL}.project={project}"),
            f"--filter=label={_LABEL}.oneoff=False",
        ).split()
        self._containers: dict[str, Any] = {}
        self._inspect(*ids)
        wanted = [*self.nodes, *self.etcd, "haproxy"]
        if missing := [service for service in wanted if service not in self._containers]:
            absent = f"is not running {', '.join(missing)}" if ids else "is not running"
            raise DrillError(
                f"the compose project '{project}' {absent}. "
                "Run `docker compose up -d` in deploy/, or name another with --project"
            )
        self.password = _docker("exec", self._id("ebb1"), "password").removesuffix("\n")

    def address(self, node: str) -> Address:
        return self._network(node)[1]["IPAddress"], _PRIMARY_PORT

    def primary_locator(self) -> Locator:
        return self._published(_PRIMARY_PORT)

    def replica_locators(self) -> list[Locator]:
        return [self._published(_REPLICA_PORT)] * 2

    def announced_address(self, node: str) -> Address:
        return node, _PRIMARY_PORT

    def identify(self, client: Client) -> str:
        return str(client("CONFIG", "GET", "replica-announce-ip")[1].decode())

    def kill(self, *processes: str) -> None:
        _docker("kill", *map(self._id, processes))

    def stop(self, node: str) -> None:
        _docker("stop", self._id(node))

    def start(self, *processes: str) -> None:
        _docker("start", *map(self._id, processes))
        self._inspect(*map(self._id, processes))

    def erase(self, node: str) -> None:
        _docker(
            *("run", "--rm", "--network=none", f"--volumes-from={self._id(node)}"),
            *("--entrypoint=find", self._containers[node]["Image"], "/data", "-mindepth", "1"),
            "-delete",
        )

    @contextmanager
    def frozen(self, node: str) -> Iterator[None]:
        _docker("pause", self._id(node))
        try:
            yield
        finally:
            _docker("unpause", self._id(node))

    def why_no_partitions(self) -> str | None:
        return None

    @contextmanager
    def cut_off(self, node: str) -> Iterator[None]:
        network, attachment = self._network(node)
        aliases = [f"--alias={alias}" for alias in attachment["Aliases"]]
        _docker("network", "disconnect", network, self._id(node))
        try:
            yield
        finally:
            _docker("network", "connect", *aliases, network, self._id(node))
            self._inspect(self._id(node))

    def _shell_beside(self, node: str) -> tuple[list[str], int]:
        """A process may signal and limit another of its user's, so this needs no privilege."""
        pid = int(self.info(node, "server")["process_id"])
        return ["docker", "exec", "--interactive", self._id(node), "bash"], pid

    def _inspect(self, *ids: str) -> None:
        """A container's address may change whenever it joins the network."""
        for container in json.loads(_docker("inspect", *ids)) if ids else ():
            self._containers[container["Config"]["Labels"][f"{_LABEL}.service"]] = container

    def _id(self, service: str) -> str:
        return str(self._containers[service]["Id"])

    def _network(self, node: str) -> tuple[str, Any]:
        container = self._containers[node]
        name = container["HostConfig"]["NetworkMode"]
        if name not in container["NetworkSettings"]["Networks"]:
            raise DrillError(
                f"{node} is off its network. Run `docker network connect --alias {node} {name} "
                f"{container['Name'].lstrip('/')}`"
            )
        return name, container["NetworkSettings"]["Networks"][name]

    def _published(self, port: int) -> Locator:
        binding = self._containers["haproxy"]["NetworkSettings"]["Ports"][f"{port}/tcp"][0]
        host = LOOPBACK if binding["HostIp"] in ("0.0.0.0", "::") else binding["HostIp"]
        return lambda: (host, int(binding["HostPort"]))


def _docker(*arguments: str) -> str:
    try:
        # In a session of its own, so that Ctrl-C cannot leave it half done.
        done = subprocess.run(
            ["docker", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            start_new_session=True,
        )
    except FileNotFoundError:
        raise DrillError("Docker is not installed") from None
    if done.returncode:
        raise DrillError(f"`docker {' '.join(arguments)}` failed: {done.stderr.strip()}")
    return done.stdout
