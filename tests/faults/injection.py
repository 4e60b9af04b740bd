"""Faults of processes. Each lasts for its `with` block, and is healed however that ends."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from harness import Etcd, Server, wait_until

from .deployments import Deployment


@contextmanager
def killed(*victims: Server | Etcd) -> Iterator[None]:
    """SIGKILL, and afterwards a start on the same folder."""
    for victim in victims:
        victim.kill()
    try:
        yield
    finally:
        for victim in victims:
            victim.launch()
        for victim in victims:
            victim.wait_until_ready()


@contextmanager
def stopped(node: Server) -> Iterator[None]:
    """SIGTERM, and afterwards a start on the same folder."""
    node.stop()
    with killed(node):
        yield


@contextmanager
def frozen(*victims: Server | Etcd) -> Iterator[None]:
    """SIGSTOP, as in a long pause of a virtual machine. Connections stay open."""
    with ExitStack() as faults:
        for victim in victims:
            faults.enter_context(victim.frozen())
        yield


@contextmanager
def wiped(node: Server) -> Iterator[None]:
    """SIGKILL, and at once a start with an empty folder, as of a container without a volume."""
    with killed(node):
        node.wipe()
    yield


@contextmanager
def handed_over(deployment: Deployment) -> Iterator[None]:
    """SENTINEL FAILOVER. The block begins once that Sentinel names another primary."""
    sentinel = deployment.sentinel_addresses()[0]

    def named() -> object:
        return deployment.ask_sentinel(sentinel, "GET-MASTER-ADDR-BY-NAME")

    before = wait_until(named, "a primary to hand over")
    deployment.ask_sentinel(sentinel, "FAILOVER")
    wait_until(lambda: named() not in (None, before), "another primary")
    yield


# The faults on which Ebb is compared with Redis Sentinel.
PRIMARY_FAULTS: dict[str, Callable[[Deployment], AbstractContextManager[None]]] = {
    "killed": lambda deployment: killed(deployment.primary()),
    "frozen": lambda deployment: frozen(deployment.primary()),
    "wiped": lambda deployment: wiped(deployment.primary()),
    "handed over": handed_over,
}
