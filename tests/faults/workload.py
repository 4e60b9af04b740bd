"""The drill's clients, with what tests need besides."""

import random
import time

from drilling import sentinel, workload
from drilling.workload import Locator
from harness import Client, Server, wait_until

from .deployments import Deployment


def pinned_to(node: Server) -> Locator:
    """Always that node, whatever its role: the client that a deposed primary could deceive."""
    return lambda: (node.host, node.port)


def through_sentinels(deployment: Deployment) -> Locator:
    return sentinel.locator(deployment.sentinel_addresses(), deployment.name)


class Workload(workload.Workload):
    def churner(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        """Writes short-lived keys, so that expiry is in the log too. It is not in the history."""
        self._start(name, self._churn, locate, timeout, interval)

    def wait_for_progress(self, *clients: str) -> None:
        """Waits until each of these clients, by default all, has had a new command succeed."""
        __tracebackhide__ = True
        since = time.monotonic()
        wait_until(
            lambda: not self.without_success_since(since, *clients),
            lambda: f"progress by {self.without_success_since(since, *clients)}",
        )

    def _churn(self, _name: str, client: Client) -> None:
        client("SET", f"brief:{random.randrange(1000)}", "x" * 100, "PX", random.randint(1, 500))
