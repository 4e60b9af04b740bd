"""Runs Ebb and its peers in turn on the same work, and prints medians with their spread.

Exits with 1 if Ebb misses a target. It needs two otherwise idle cores.
"""

import argparse
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from harness import REPOSITORY, ebb_server, peer

from . import commands, durable, footprint, replicated, report, scale
from .rig import Contender, fresh_rig

COMPARED = [
    *(commands.strings, commands.others, commands.large),
    *(replicated.one_replica, replicated.group, replicated.full_sync),
    *(durable.durable_writes, durable.fsync_always, durable.lone_aof),
    footprint.memory,
]
ALONE = [
    *(scale.growth, scale.mass_expiry, scale.idle),
    *(scale.io_threads, scale.replica_reads, scale.more_replicas),
    durable.passing_reads,
]
SUITES = {suite.__name__.replace("_", "-"): suite for suite in COMPARED + ALONE}


def peer_at(path: str) -> Contender:
    try:
        banner = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot run {path}: {error.strerror}") from error
    named = re.match(r"(\w+) server v=(\S+)", banner)
    return Contender(" ".join(named.groups()) if named else path, Path(path).absolute())


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument(
        "peers", nargs="*", type=peer_at, metavar="PEER", help="a server (default: Debian's Redis)"
    )
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    parser.add_argument(
        "--only", action="append", choices=SUITES, help="run this suite; may be repeated"
    )
    parser.add_argument("--chart", type=Path, default=REPOSITORY / "build/performance.svg")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    ebb = Contender("Ebb", ebb_server(), is_ebb=True)
    peers = arguments.peers or [peer_at(str(peer("redis-server")))]
    results: report.Results = defaultdict(lambda: defaultdict(list))
    for name in arguments.only or SUITES:
        for number in range(1, arguments.rounds + 1):
            print(f"{name}, round {number}", file=sys.stderr, flush=True)
            for contender in [ebb, *peers] if SUITES[name] in COMPARED else [ebb]:
                with fresh_rig(contender) as rig:
                    for measure, sample in SUITES[name](rig):
                        results[measure][contender.name].append(sample)

    print(report.tables(results))
    arguments.chart.write_text(report.chart(results))
    print(f"The chart is in {arguments.chart}", file=sys.stderr)
    return any(report.misses_target(measure, row) for measure, row in results.items())


sys.exit(main())
