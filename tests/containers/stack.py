"""deploy/docker-compose.yml, running under a name and on ports of its own."""

import json
import os
import secrets
import shlex
import shutil
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, Self

from harness import Client, ports, wait_until

from .images import base_image, docker, prepare_context, run, succeeds

NODES = ("ebb1", "ebb2", "ebb3")
# Seconds. Containers start slowly on a busy machine.
START_PATIENCE = 120


@cache
def compose_commands() -> list[list[str]]:
    """The ways to run Compose here, the preferred one first."""
    if given := os.environ.get("EBB_COMPOSE"):
        return [shlex.split(given)]
    candidates = [["docker", "compose"], ["docker-compose"]]
    return [words for words in candidates if shutil.which(words[0]) and succeeds(*words, "version")]


class Stack:
    """Builds and starts on entry, and removes everything, volumes too, on exit.

    `folder` becomes a checkout with the package in it. Keywords are the compose file's variables.
    """

    def __init__(self, folder: Path, **variables: str):
        self.deploy = folder / "deploy"
        self.project = f"ebb-test-{secrets.token_hex(4)}"
        self.password = ""  # Known once it is up.
        self._resources = ExitStack()
        self.primary_port = ports.reserve(self._resources, 3)
        self.replica_port = self.primary_port + 1
        self.status_port = self.primary_port + 2
        self.environment = {
            "COMPOSE_PROJECT_NAME": self.project,
            "COMPOSE_FILE": str(self.deploy / "docker-compose.yml"),
            "EBB_BASE_IMAGE": base_image(),
            "EBB_TARGET": "ebb-from-package",
            "EBB_BIND": "",
            "EBB_PASSWORD_FILE": "",
            "EBB_PRIMARY_PORT": str(self.primary_port),
            "EBB_REPLICA_PORT": str(self.replica_port),
            "EBB_STATUS_PORT": str(self.status_port),
            **variables,
        }

    def __enter__(self) -> Self:
        with self._resources:
            prepare_context(self.deploy.parent)
            self._resources.callback(self.compose, "down", "-v", "--rmi", "local", "-t", "1")
            self.up()
            self._resources = self._resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def compose(self, *arguments: object) -> str:
        __tracebackhide__ = True
        return run(*compose_commands()[0], *arguments, environment=self.environment)

    def up(self, *arguments: object) -> None:
        self.compose("up", "-d", *arguments)
        self.password = docker("exec", self.container(NODES[0]), "password")
        self.wait_until_whole()

    def wait_until_whole(self) -> None:
        """Waits until the three nodes serve, in sync, and HAProxy sends reads to a replica."""

        def whole() -> bool:
            with self.primary_client() as writer, self.replica_client() as reader:
                roles = writer("ROLE")[0], reader("ROLE")[0]
            return roles == (b"master", b"slave") and all(
                succeeds("docker", "exec", self.container(node), "probe", "8080", "/readyz")
                for node in NODES
            )

        wait_until(whole, self._explain, timeout=START_PATIENCE, ignoring=OSError)

    def primary_client(self) -> Client:
        return self._client(self.primary_port)

    def replica_client(self) -> Client:
        return self._client(self.replica_port)

    def primary(self) -> str:
        """The service that HAProxy's primary address leads to."""
        with self.primary_client() as client:
            return name_of(client)

    def containers(self, service: str | None = None) -> list[str]:
        """Ids, of stopped containers too."""
        labels = [f"project={self.project}", *([f"service={service}"] if service else [])]
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return docker("ps", "--all", "--quiet", *filters).split()

    def container(self, service: str) -> str:
        (only,) = self.containers(service)
        return only

    def inspect(self, service: str | None = None) -> list[dict[str, Any]]:
        return list(json.loads(docker("inspect", *self.containers(service))))

    def logs(self) -> str:
        return self.compose("logs", "--no-color", "--tail", 40)

    def _client(self, port: int) -> Client:
        client = Client("127.0.0.1", port)
        client("AUTH", self.password)
        return client

    def _explain(self) -> str:
        return f"the group to be whole:\n{self.logs()}\n"


def name_of(client: Client) -> str:
    """The name that the node at the other end announces."""
    return str(client("CONFIG", "GET", "replica-announce-ip")[1].decode())
