"""The failover checks that are too long for CI. Each exits non-zero on a broken guarantee.

    PYTHONPATH=tests build/venv/bin/python tests/failover/soak.py faults

faults        random faults in private network namespaces, with a checked history; needs root
etcd-outage   etcd is stopped, and writes must go on with no failover
load          saturating load must cause no failover
"""

import argparse
import random
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from faults import Group, Network, killed
from faults.campaign import FAULTS, run_campaign
from faults.steadiness import expect_steadiness, saturated
from harness import Lab

say = partial(print, flush=True)


def random_faults(count: int, seed: int) -> list[tuple[str, float]]:
    """Every kind equally often. Many end near one timeout, while the group is acting on them."""
    dice = random.Random(seed)
    names: list[str] = []
    while len(names) < count:
        names += dice.sample(list(FAULTS), len(FAULTS))
    return [(name, dice.triangular(0, 3, 1)) for name in names[:count]]


def soak_in_faults(folder: Path, options: argparse.Namespace) -> None:
    if reason := Network.why_unavailable():
        sys.exit(reason)
    say(f"seed {options.seed}")
    faults = random_faults(options.count, options.seed)
    verdict = run_campaign(folder, faults, seed=options.seed, report=say)
    say(verdict)
    if verdict.violations:
        sys.exit(1)


def stop_etcd(folder: Path, options: argparse.Namespace) -> None:
    with Lab(folder) as lab:
        group = Group(lab).start()
        say(expect_steadiness(group, killed(*group.etcd), options.seconds))


def saturate(folder: Path, options: argparse.Namespace) -> None:
    with Lab(folder) as lab:
        group = Group(lab).start()
        say(expect_steadiness(group, saturated(lab, group.primary()), options.seconds))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    checks = parser.add_subparsers(required=True)
    faults = checks.add_parser("faults")
    faults.add_argument("--count", type=int, default=5 * len(FAULTS))
    faults.add_argument("--seed", type=int, default=random.randrange(1_000_000))
    faults.set_defaults(run=soak_in_faults)
    for name, run, seconds in [("etcd-outage", stop_etcd, 60), ("load", saturate, 600)]:
        check = checks.add_parser(name)
        check.add_argument("--seconds", type=float, default=seconds)
        check.set_defaults(run=run)
    options = parser.parse_args()

    folder = Path(tempfile.mkdtemp(prefix="ebb-soak-"))
    say(f"The logs are in {folder}, which is kept if the check fails.")
    options.run(folder, options)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
