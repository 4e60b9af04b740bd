"""A seeded series of faults on a group in its own network, under a checked workload."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from drilling.history import Verdict
from harness import Lab, Server, wait_for_same_digest

from .deployments import Group
from .injection import frozen, handed_over, killed, stopped, wiped
from .network import Network
from .workload import Workload, pinned_to, through_sentinels


@dataclass
class Stage:
    """A whole group, with the roles that its nodes have just before a fault."""

    group: Group
    network: Network
    primary: Server
    replica: Server
    other_replica: Server

    @property
    def replicas(self) -> list[Server]:
        return [self.replica, self.other_replica]


Fault = Callable[[Stage], AbstractContextManager[None]]


def _together(first: Fault, second: Fault) -> Fault:
    @contextmanager
    def both(stage: Stage) -> Iterator[None]:
        with first(stage), second(stage):
            yield

    return both


FAULTS: dict[str, Fault] = {
    "isolate the primary": lambda s: s.network.partitioned([s.primary], s.replicas + s.group.etcd),
    "cut the primary from its replicas": lambda s: s.network.partitioned([s.primary], s.replicas),
    "cut the primary from one replica": lambda s: s.network.partitioned([s.primary], [s.replica]),
    "cut the primary from etcd": lambda s: s.network.partitioned([s.primary], s.group.etcd),
    "deafen the primary": lambda s: s.network.silenced(s.replicas, [s.primary]),
    "mute the primary": lambda s: s.network.silenced([s.primary], s.replicas),
    "isolate a replica": lambda s: s.network.partitioned(
        [s.replica], [s.primary, s.other_replica, *s.group.etcd]
    ),
    "kill the primary": lambda s: killed(s.primary),
    "freeze the primary": lambda s: frozen(s.primary),
    "wipe the primary": lambda s: wiped(s.primary),
    "stop the primary": lambda s: stopped(s.primary),
    "hand over": lambda s: handed_over(s.group),
    "kill a replica": lambda s: killed(s.replica),
    "freeze a replica": lambda s: frozen(s.replica),
    "wipe a replica": lambda s: wiped(s.replica),
    "kill the primary and a replica": lambda s: killed(s.primary, s.replica),
    "kill every node": lambda s: killed(*s.group.nodes),
    "kill etcd": lambda s: killed(*s.group.etcd),
    "freeze etcd and the primary": lambda s: frozen(*s.group.etcd, s.primary),
}
FAULTS |= {
    f"{first}, then {second}": _together(FAULTS[first], FAULTS[second])
    for first, second in [
        ("isolate a replica", "kill the primary"),
        ("cut the primary from etcd", "kill a replica"),
    ]
}


def run_campaign(
    folder: Path,
    faults: list[tuple[str, float]],
    *,
    seed: int,
    timeout_ms: int = 1000,
    report: Callable[[str], None] = print,
) -> Verdict:
    """Holds each named fault for that many failover timeouts, and lets the group recover between.

    Raises AssertionError if it does not recover, a node crashes, or the nodes end up different.
    """
    dice = random.Random(seed)
    with Network(folder / "network") as network, Lab(folder) as lab:
        group = Group(
            lab,
            network=network,
            failover_timeout_ms=timeout_ms,
            replica_read_consistency="strong",
            # Small, so that rewrites and resuming from the AOF happen among the faults.
            auto_aof_rewrite_min_size="1mb",
            repl_backlog_size="64kb",
        ).start()
        with Workload() as workload:
            _start_clients(workload, group)
            primary = _wait_for_recovery(workload, group)
            for number, (name, timeouts) in enumerate(faults, 1):
                stage = Stage(group, network, primary, *dice.sample(group.replicas(), 2))
                seconds = timeouts * timeout_ms / 1000
                report(
                    f"{time.strftime('%X')} {number}/{len(faults)}: {name} for {seconds:.1f} s"
                    f" (primary {primary}, replica {stage.replica})"
                )
                with FAULTS[name](stage):
                    time.sleep(seconds)
                primary = _wait_for_recovery(workload, group)
        verdict = workload.check(group.wait_until_whole())
        if not verdict.violations:
            wait_for_same_digest(*group.nodes)
        return verdict


def _start_clients(workload: Workload, group: Group) -> None:
    workload.writer("hasty", through_sentinels(group), timeout=0.1, interval=0.002)
    workload.writer("patient", through_sentinels(group), timeout=10, interval=0.002)
    workload.churner("churner", through_sentinels(group), timeout=1, interval=0.005)
    for node in group.nodes:
        workload.writer(f"writer on {node}", pinned_to(node), timeout=10, interval=0.02)
        workload.reader(f"reader on {node}", pinned_to(node), timeout=10, interval=0.004)
        # The reader soon gives up on a list that waits for a commit, and tries those that do not.
        here = pinned_to(node)
        workload.scattered_writer(f"scattered writer on {node}", here, timeout=10, interval=0.02)
        workload.scattered_reader(f"scattered reader on {node}", here, timeout=0.05, interval=0.01)


def _wait_for_recovery(workload: Workload, group: Group) -> Server:
    group.wait_until_whole()
    workload.wait_for_progress("hasty", "patient", *(f"reader on {node}" for node in group.nodes))
    return group.wait_until_whole()
