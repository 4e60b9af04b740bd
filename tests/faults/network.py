"""A private network of hosts, each a network namespace, with names and nftables partitions.

The namespaces have no names and no link to the machine's own network. They last only while this
process or one of its children uses them, so even a killed run leaves nothing behind.
"""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path
from typing import Protocol, Self

_CLONE_NEWNET = 0x40000000
_SUBNET = "192.0.2"  # Reserved for documentation, so it is nobody's.
_FIREWALL = """
table ip faults {
  set silenced { type ipv4_addr; }
  chain input { type filter hook input priority 0; ip saddr @silenced drop; }
}
"""
_WITH_OWN_NAMES = """
set -e
for file in hosts resolv.conf; do mount --bind "$0/$file" "/etc/$file"; done
exec "$@"
"""


class Placed(Protocol):
    """Something that runs on one of the hosts, whose address it has."""

    host: str


@dataclass
class Host:
    name: str
    address: str
    namespace: str  # A path that stands for it.
    launcher: list[str]  # Words that run a command there, with this network's names.

    def run(self, *command: str) -> None:
        _run("nsenter", f"--net={self.namespace}", *command)


class Network:
    """Inside its `with` block, the calling thread and the threads that it starts are on a switch.

    They reach every host whatever the partitions, and reach nothing else.
    """

    @staticmethod
    def why_unavailable() -> str | None:
        for program in ("ip", "nft", "nsenter", "unshare"):
            if not shutil.which(program):
                return f"{program} is not on the PATH"
        probe = subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True)
        return "making network namespaces needs root" if probe.returncode else None

    def __init__(self, folder: Path):
        self._folder = folder
        self._hosts: list[Host] = []
        self._unresolvable: set[str] = set()
        self._numbers = count(2)
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        self._folder.mkdir(parents=True, exist_ok=True)
        # Nothing listens there, so names work only through the hosts file, as when DNS is down.
        (self._folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        with self._resources:
            self._resources.callback(_enter, self._hold_namespace())
            _enter_new_namespace()
            self._switch = self._hold_namespace()
            _run("ip", "link", "set", "lo", "up")
            _run("ip", "link", "add", "name", "switch", "up", "type", "bridge")
            _run("ip", "address", "add", f"{_SUBNET}.1/24", "dev", "switch")
            self._resources = self._resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def add_host(self, name: str) -> Host:
        _enter_new_namespace()
        namespace = f"/proc/{os.getpid()}/fd/{self._hold_namespace()}"
        _enter(self._switch)
        launcher = ["nsenter", f"--net={namespace}", "unshare", "--mount"]
        launcher += ["sh", "-c", _WITH_OWN_NAMES, str(self._folder)]
        host = Host(name, "", namespace, launcher)
        self._hosts.append(host)
        port = f"port{len(self._hosts)}"
        far_end = ("peer", "name", "wire", "netns", namespace)
        _run("ip", "link", "add", "name", port, "up", "master", "switch", "type", "veth", *far_end)
        host.run("ip", "link", "set", "dev", "lo", "up")
        host.run("ip", "link", "set", "dev", "wire", "up")
        host.run("nft", _FIREWALL)
        self._assign_address(host)
        return host

    def move(self, process: Placed) -> None:
        """Gives its host a new address, to which its name then leads. The old one falls silent."""
        host = self._host_of(process)
        host.run("ip", "address", "flush", "dev", "wire")
        self._assign_address(host)
        process.host = host.address

    @contextmanager
    def unresolvable(self, process: Placed) -> Iterator[None]:
        """Its host's name stops resolving, as a stopped container's does."""
        name = self._host_of(process).name
        self._unresolvable.add(name)
        self._write_names()
        try:
            yield
        finally:
            self._unresolvable.remove(name)
            self._write_names()

    @contextmanager
    def silenced(self, senders: Iterable[Placed], receivers: Iterable[Placed]) -> Iterator[None]:
        """Drops every packet in that one direction."""
        with ExitStack() as repairs:
            for source, sink in product({each.host for each in senders}, self._hosts_of(receivers)):
                element = f"element ip faults silenced {{ {source} }}"
                sink.run("nft", f"add {element}")
                repairs.callback(sink.run, "nft", f"delete {element}")
            yield

    @contextmanager
    def partitioned(self, some: Iterable[Placed], others: Iterable[Placed]) -> Iterator[None]:
        """Drops every packet between the two sides."""
        some, others = list(some), list(others)
        with self.silenced(some, others), self.silenced(others, some):
            yield

    def _hosts_of(self, processes: Iterable[Placed]) -> list[Host]:
        addresses = {process.host for process in processes}
        return [host for host in self._hosts if host.address in addresses]

    def _host_of(self, process: Placed) -> Host:
        (host,) = self._hosts_of([process])
        return host

    def _assign_address(self, host: Host) -> None:
        host.address = f"{_SUBNET}.{next(self._numbers)}"
        host.run("ip", "address", "add", f"{host.address}/24", "dev", "wire")
        self._write_names()

    def _write_names(self) -> None:
        known = [host for host in self._hosts if host.name not in self._unresolvable]
        lines = ["127.0.0.1 localhost", *(f"{host.address} {host.name}" for host in known)]
        # In place, because running processes have this very file mounted.
        (self._folder / "hosts").write_text("\n".join(lines) + "\n")

    def _hold_namespace(self) -> int:
        descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self._resources.callback(os.close, descriptor)
        return descriptor


def _run(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed: {done.stderr}")


def _enter(namespace: int) -> None:
    _call_libc("setns", namespace, _CLONE_NEWNET)


def _enter_new_namespace() -> None:
    _call_libc("unshare", _CLONE_NEWNET)


def _call_libc(function: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")
