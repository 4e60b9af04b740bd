"""deploy/up, run on the server under test."""

import os
import re
import signal
from pathlib import Path

from harness import REPOSITORY, Lab, ebb_server, peer, wait_until

UP = REPOSITORY / "deploy/up"
PORTS = 10  # Three for the nodes, two for etcd, four for the relay and one for the proxy.


def programs() -> dict[str, str]:
    return {"EBB_SERVER": str(ebb_server()), "EBB_PEERS": str(peer("etcd").parent)}


class Up:
    """A run of deploy/up that has announced its nodes."""

    def __init__(self, lab: Lab, first_port: int, folder: Path, *options: str):
        self.folder = folder
        command = [UP, "--port", first_port, "--dir", folder, *options]
        self.script = lab.spawn(*command, environment=programs())
        wait_until(lambda: "Ctrl-C" in self.script.log() or not self.script.running, "deploy/up")
        assert self.script.running
        (self.primary,) = self._announced("primary")
        self.replicas = self._announced("replica")
        self.ports = [self.primary, *self.replicas]
        (self.url_port,) = map(int, re.findall(r"redis://[\d.]+:(\d+)", self.script.log()))

    def press_ctrl_c(self) -> int:
        os.killpg(self.script.pid, signal.SIGINT)
        return self.script.wait_for_exit()

    def _announced(self, role: str) -> list[int]:
        return list(map(int, re.findall(rf"{role} +redis-cli -p (\d+)", self.script.log())))
