"""Acknowledged writes lost, and the pause, when the primary fails: Ebb beside Redis with Sentinel.

    PYTHONPATH=tests build/venv/bin/python tests/bench/failover.py

Both run three nodes with the AOF on and a failover timeout of 1 s. Two clients append as fast as
they can, find the primary through the Sentinel ports, and keep a connection until it fails. One has
a socket timeout of 100 ms and the other of 30 s. The pause is the first one's longest gap between
acknowledged writes. Every round starts a new deployment.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from faults import (
    PRIMARY_FAULTS,
    Deployment,
    Group,
    Outcome,
    SentinelledRedis,
    Workload,
    longest_pause,
    through_sentinels,
)
from harness import Lab

DEPLOYMENTS: dict[str, Callable[[Lab], Deployment]] = {
    "Ebb": lambda lab: Group(lab).start(),
    "Redis": lambda lab: SentinelledRedis(lab, lab.redis),
}
SECONDS_BEFORE = 1
SECONDS_OF_FAULT = 4
SECONDS_AFTER = 1


class Round(NamedTuple):
    acknowledged: int
    lost: int
    pause: float
    full_syncs: int


def full_syncs(deployment: Deployment) -> dict[str, int]:
    """By process, since a restart resets the count."""
    infos = [node.info() for node in deployment.nodes]
    return {info["run_id"]: info["sync_full"] for info in infos}


def run_round(system: str, fault: str) -> Round:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        deployment = DEPLOYMENTS[system](lab)
        syncs_before = full_syncs(deployment)
        with Workload() as workload:
            workload.writer("hasty", through_sentinels(deployment), timeout=0.1)
            workload.writer("patient", through_sentinels(deployment), timeout=30)
            time.sleep(SECONDS_BEFORE)
            with PRIMARY_FAULTS[fault](deployment):
                time.sleep(SECONDS_OF_FAULT)
            deployment.wait_until_whole()
            workload.wait_for_progress()
            time.sleep(SECONDS_AFTER)
        verdict = workload.check(deployment.wait_until_whole())
        return Round(
            verdict.appends[Outcome.ACKNOWLEDGED],
            verdict.count("lost"),
            longest_pause(workload.history, "hasty"),
            sum(n - syncs_before.get(run, 0) for run, n in full_syncs(deployment).items()),
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=3, help="for each fault (default: 3)")
    parser.add_argument("--system", choices=DEPLOYMENTS, action="append", help="default: both")
    parser.add_argument("--fault", choices=PRIMARY_FAULTS, action="append", help="default: all")
    options = parser.parse_args()

    print("| Primary | System | Acknowledged writes lost | Pause: median (range) | Full syncs |")
    print("| --- | --- | --- | --- | --- |")
    for fault in options.fault or PRIMARY_FAULTS:
        for system in options.system or DEPLOYMENTS:
            rounds = [run_round(system, fault) for _ in range(options.rounds)]
            acknowledged, lost, pauses, syncs = zip(*rounds, strict=True)
            pause = f"{statistics.median(pauses):.2f} s ({min(pauses):.2f} to {max(pauses):.2f})"
            losses = f"{sum(lost):,} of {sum(acknowledged):,}"
            print(f"| {fault} | {system} | {losses} | {pause} | {sum(syncs)} |", flush=True)


if __name__ == "__main__":
    main()
