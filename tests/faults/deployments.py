"""A primary with replicas and automatic failover, by Ebb's means or by Redis Sentinel's."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

from drilling import sentinel
from drilling.resp import Address
from harness import Client, Etcd, Lab, ReplyError, Server, wait_in_sync, wait_until

from .network import Network

_NOT_YET = (OSError, ReplyError)


class Deployment(ABC):
    name = "main"  # What Sentinel clients ask for.
    nodes: list[Server]

    @abstractmethod
    def sentinel_addresses(self) -> list[Address]: ...

    @abstractmethod
    def _is_whole(self, primary: Server) -> bool: ...

    def running_nodes(self) -> list[Server]:
        return [node for node in self.nodes if node.running]

    def primary(self, among: Sequence[Server] = ()) -> Server:
        """Waits until exactly one node serves as the primary. None of them may be frozen."""
        __tracebackhide__ = True
        return wait_until(lambda: self._only_primary(among), "one primary")

    def replicas(self) -> list[Server]:
        primary = self.primary()
        return [node for node in self.running_nodes() if node is not primary]

    def wait_until_whole(self) -> Server:
        """Waits until the running nodes could take another fault, and returns their primary."""
        __tracebackhide__ = True

        def whole() -> Server | None:
            primary = self._only_primary()
            return primary if primary and self._is_whole(primary) else None

        primary = wait_until(whole, lambda: f"a whole group: {self._describe()}", ignoring=_NOT_YET)
        wait_in_sync(primary, *(node for node in self.running_nodes() if node is not primary))
        return primary

    def ask_sentinel(self, address: Address, subcommand: str) -> Any:
        with Client(*address, protocol=3) as client:
            return client("SENTINEL", subcommand, self.name)

    def _only_primary(self, among: Sequence[Server] = ()) -> Server | None:
        serving = []
        for node in among or self.running_nodes():
            with suppress(*_NOT_YET), node.connect(timeout=0.5) as client:
                if client("ROLE")[0] == b"master":
                    client("GET", "any key")
                    serving.append(node)
        return serving[0] if len(serving) == 1 else None

    def _describe(self) -> dict[Server, Any]:
        return {node: node.info("replication") for node in self.running_nodes()}


class Group(Deployment):
    """Ebb nodes and their etcd. With a `network`, each node and etcd get a host of their own."""

    def __init__(
        self,
        lab: Lab,
        size: int = 3,
        *,
        etcd_size: int = 1,
        network: Network | None = None,
        **settings: Any,
    ):
        """Starts etcd and prepares the nodes. `settings` go to all of them."""
        self._lab = lab
        self._network = network
        self.etcd: list[Etcd] = lab.etcd_cluster(etcd_size, **self._placement("etcd"))
        endpoints = ",".join(member.address for member in self.etcd)
        self._settings = {"etcd": endpoints, "group": self.name, "appendonly": "yes", **settings}
        if network:
            self._settings |= {"bind": "0.0.0.0", "protected_mode": "no"}
        self.nodes = []
        for _ in range(size):
            self.add_node()

    def add_node(self, **settings: Any) -> Server:
        """Prepares one more node, without starting it."""
        name = f"node-{len(self.nodes) + 1}"
        options = {**self._placement(name), **self._settings, **settings}
        self.nodes.append(self._lab.ebb(name=name, start=False, **options))
        return self.nodes[-1]

    def start(self) -> Self:
        """Starts all the nodes that are not running, at once, and waits until they are a group."""
        for node in self.nodes:
            if not node.running:
                node.launch()
        for node in self.nodes:
            node.wait_until_ready()
        self.wait_until_whole()
        return self

    def sentinel_addresses(self) -> list[Address]:
        return [(node.host, node.sentinel_port) for node in self.nodes]

    def ask(self, node: Server, subcommand: str) -> Any:
        """Runs SENTINEL <subcommand> <name> on the node's own Sentinel port."""
        return self.ask_sentinel((node.host, node.sentinel_port), subcommand)

    def epoch(self) -> int:
        """Grows whenever a node starts to serve as the primary, even the same node again."""
        return int(self.ask(self.primary(), "MASTER")[b"config-epoch"])

    def in_sync(self, primary: Server) -> list[Server]:
        """The in-sync set, as that node knows it."""
        addresses = primary.info("replication")["group_in_sync"].split()
        ports = {int(address.rpartition(":")[2]) for address in addresses}
        return [node for node in self.nodes if node.port in ports]

    def full_syncs(self) -> int:
        """How many the running nodes have served since each of them started."""
        return sum(node.info("stats")["sync_full"] for node in self.running_nodes())

    def _is_whole(self, primary: Server) -> bool:
        ready = [
            replica
            for replica in self.ask(primary, "REPLICAS")
            if replica[b"flags"] == b"slave"
            and (replica[b"in-sync"] == b"1" or replica[b"slave-priority"] == b"0")
        ]
        nodes = self.running_nodes()
        for node in nodes:
            node("GET", "any key")  # Refused until the node knows its data to be committed.
        named = [self.ask(node, "GET-MASTER-ADDR-BY-NAME") for node in nodes]
        return len(ready) == len(nodes) - 1 and all(each and each == named[0] for each in named)

    def _placement(self, name: str) -> dict[str, Any]:
        if not self._network:
            return {}
        host = self._network.add_host(name)
        return {"host": host.address, "launcher": host.launcher}


class SentinelledRedis(Deployment):
    """Three nodes in plain replication, watched by three Redis Sentinels.

    `make_node` is lab.redis, or lab.ebb for Ebb under a real Sentinel.
    """

    def __init__(
        self,
        lab: Lab,
        make_node: Callable[..., Server],
        *,
        timeout_ms: int = 1000,
        priorities: Sequence[int] = (100, 100, 100),
    ):
        # Each has a file, because Sentinel records a node's new role with CONFIG REWRITE.
        configs = [f"appendonly yes\nreplica-priority {priority}\n" for priority in priorities]
        first = make_node(config=configs[0])
        follow = f"replicaof {first.host} {first.port}\n"
        self.nodes = [first, *(make_node(config=config + follow) for config in configs[1:])]
        wait_in_sync(*self.nodes)
        config = sentinel.configuration(self.name, (first.host, first.port), timeout_ms)
        self.sentinels = [lab.sentinel(config) for _ in range(3)]
        self.wait_until_whole()

    def sentinel_addresses(self) -> list[Address]:
        return [(each.host, each.port) for each in self.sentinels]

    def _is_whole(self, primary: Server) -> bool:
        replicas = len(self.running_nodes()) - 1
        return sentinel.all_agree(self.sentinel_addresses(), self.name, primary.port, replicas)
