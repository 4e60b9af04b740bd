"""The processes that tests talk to: servers that speak RESP, and etcd."""

import http.client
import os
import shutil
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

from drilling.resp import Argument, Client, ReplyError

from .binaries import ebb_server
from .ports import GRPC_OFFSET, SENTINEL_OFFSET
from .process import Process
from .proxy import Proxy
from .waiting import PATIENCE, wait_until


class Service(Process):
    """A process that listens on a port, which it keeps across restarts."""

    def __init__(self, spawner: Executor, folder: Path, host: str, port: int):
        super().__init__(spawner, folder)
        self.host = host
        self.port = port

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

    def wait_until_ready(self) -> None:
        def ready() -> bool:
            assert self.running, f"{self} exited while starting:\n{self.log_tail()}"
            return self._is_ready()

        wait_until(ready, f"{self} to start", ignoring=OSError)

    def wipe(self) -> None:
        """Empties the folder of a process that is not running."""
        assert not self.running, f"{self} is running"
        shutil.rmtree(self.folder)
        self.folder.mkdir()

    def _is_ready(self) -> bool:
        raise NotImplementedError


class Server(Service):
    """Ebb, Redis or Redis Sentinel. Calling it runs a command: `server("GET", "k")`.

    Such calls share one connection, which is opened again once the server has closed it. Use
    connect() for state that belongs to a connection, and for each further thread.

    In `settings`, an underscore in a name stands for a hyphen. A value may be a bool (yes or no),
    a tuple (several words), a Server or Proxy (its host and port), an Etcd (its address) or None
    (leave the flag out). EBB_IO_THREADS in the environment gives every Ebb that many `io-threads`.
    """

    def __init__(self, spawner: Executor, folder: Path, host: str, port: int, binary: Path):
        super().__init__(spawner, folder, host, port)
        self.binary = binary
        self.config_file: Path | None = None
        self.settings: dict[str, Any] = {"port": port, "bind": host, "dir": folder}
        if (threads := os.environ.get("EBB_IO_THREADS")) and binary == ebb_server():
            self.settings["io_threads"] = threads
        self._shared: Client | None = None
        self._clients: list[Client] = []

    @property
    def grpc_port(self) -> int:
        return int(self.settings.get("grpc_port") or self.port + GRPC_OFFSET)

    @property
    def sentinel_port(self) -> int:
        return int(self.settings.get("sentinel_port") or self.port + SENTINEL_OFFSET)

    def launch(self, **settings: Any) -> None:
        """Starts without waiting. The settings are added to the earlier ones, and stay."""
        self.settings.update(settings)
        self.command = [self.binary, *([self.config_file] if self.config_file else [])]
        for name, value in self.settings.items():
            if value is not None:
                self.command += ["--" + name.replace("_", "-"), *_words(value)]
        self._drop_shared()
        super().launch()

    def start(self, **settings: Any) -> Self:
        """Like launch(), then waits until the server answers and has loaded its data."""
        self.launch(**settings)
        self.wait_until_ready()
        return self

    def restart(self, **settings: Any) -> Self:
        self.stop()
        return self.start(**settings)

    def start_expecting_failure(self, **settings: Any) -> str:
        """Expects the server to refuse to start, and returns what it printed."""
        earlier = len(self.log())
        self.launch(**settings)
        status = self.wait_for_exit()
        assert status > 0, f"{self} ended with status {status}, not with a refusal"
        return self.log()[earlier:]

    def shutdown(self, *options: str) -> None:
        """Sends SHUTDOWN and expects a clean exit."""
        with suppress(ConnectionError):
            self("SHUTDOWN", *options)
        status = self.wait_for_exit()
        assert status == 0, f"{self} exited with status {status} on SHUTDOWN"

    def connect(self, *, protocol: int = 2, timeout: float = PATIENCE) -> Client:
        """A new connection. It is closed with the lab at the latest."""
        client = Client(self.host, self.port, protocol=protocol, timeout=timeout)
        self._clients.append(client)
        return client

    def disconnect(self) -> None:
        self._drop_shared()
        while self._clients:
            self._clients.pop().close()

    def __call__(self, *arguments: Argument) -> Any:
        __tracebackhide__ = True
        return self.pipeline([arguments])[0]

    def pipeline(self, commands: Iterable[Sequence[Argument]]) -> list[Any]:
        __tracebackhide__ = True
        if self._shared and self._shared.has_input():
            self._drop_shared()
        self._shared = self._shared or Client(self.host, self.port)
        try:
            return self._shared.pipeline(commands)
        except OSError:
            self._drop_shared()
            raise

    def info(self, *sections: str) -> dict[str, Any]:
        """INFO's fields. Numbers are numbers, and "keys=1,expires=0" is a dict."""
        lines = self("INFO", *sections).decode(errors="backslashreplace").splitlines()
        fields = (line.split(":", 1) for line in lines if line and not line.startswith("#"))
        return {name: _info_value(value) for name, value in fields}

    def _is_ready(self) -> bool:
        try:
            return not self.info().get("loading")
        except ReplyError as error:
            return not str(error).startswith("LOADING")

    def _drop_shared(self) -> None:
        if self._shared:
            self._shared.close()
        self._shared = None


class Etcd(Service):
    """One etcd member. `address` is its client endpoint."""

    def start(self) -> Self:
        """Launches it and waits until its cluster has a leader."""
        self.launch()
        self.wait_until_ready()
        return self

    def stop(self) -> None:
        """The same as kill(): etcd has nothing to flush, and ends by the signal either way."""
        self.kill()

    def _is_ready(self) -> bool:
        with closing(http.client.HTTPConnection(self.host, self.port, timeout=2)) as connection:
            connection.request("GET", "/health")
            return connection.getresponse().status == 200


def _words(value: Any) -> list[object]:
    match value:
        case bool():
            return ["yes" if value else "no"]
        case Server() | Proxy():
            return [value.host, value.port]
        case Etcd():
            return [value.address]
        case tuple() | list():
            return list(value)
    return [value]


def _info_value(text: str) -> Any:
    if "=" in text and all("=" in part for part in text.split(",")):
        pairs = (part.split("=", 1) for part in text.split(","))
        return {name: _info_value(value) for name, value in pairs}
    # An id of forty digits is not a number.
    if len(text) <= 20 and text.removeprefix("-").replace(".", "", 1).isdecimal():
        return float(text) if "." in text else int(text)
    return text
