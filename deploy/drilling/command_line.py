"""deploy/drill's options, its plan, and its reports."""

import argparse
import json
import math
import os
import random
import sys
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path

from .compose import ComposeStack
from .console import Console
from .faults import FAULTS, Fault
from .findings import Findings
from .page import page
from .redis import running_redis
from .resp import ReplyError
from .run import Drill, Pace
from .target import DrillError, Target
from .timeline import timeline
from .up import UpProcesses

_DATA = Path(__file__).resolve().parents[2] / "data"
_HELD, _BROKEN, _TROUBLE, _INTERRUPTED = 0, 1, 2, 130

_DESCRIPTION = """\
Tests failover. It writes and reads without a pause, injects faults one at a time, heals each,
and checks what its clients saw. Your own application may stay attached: the drill uses only keys
under a new prefix, ebb-drill:<random>:, and deletes them at the end. Ctrl-C heals and reports."""
_FAULT_LINES = "\n".join(f"  {fault.name:<22}{fault.summary}" for fault in FAULTS.values())
_EPILOG = f"""\
faults:
{_FAULT_LINES}
  {"all":<22}each of those that the deployment allows

examples:
  deploy/drill kill-primary handover
  deploy/drill --compose --random 10
  deploy/drill --redis freeze-primary

exit status: {_HELD} if every guarantee held, {_BROKEN} if one broke, \
{_TROUBLE} if the drill could not finish,
{_INTERRUPTED} if it was interrupted."""


def main() -> int:
    options = _parse()
    console = Console()
    try:
        with _open_target(options) as target:
            faults = _plan(options, target, console)
            _confirm(faults, target, options.yes)
            options.report.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(options.report.parent, os.W_OK):
                raise DrillError(f"cannot write in {options.report.parent}. See --report")
            console.catch_interruptions()
            names = ", ".join(fault.name for fault in faults)
            console.say(f"Drilling {target.description}, with seed {options.seed}: {names}")
            pace = Pace(options.hold, options.rest, options.patience, options.rate, options.slack)
            findings = Drill(target, pace, options.seed, console).run(faults)
        _report(findings, options.report, console)
    except (DrillError, OSError, ReplyError) as error:
        print(f"deploy/drill: {error}.", file=sys.stderr)
        return _INTERRUPTED if console.interruptions else _TROUBLE
    except KeyboardInterrupt:
        return _INTERRUPTED
    if findings.broken_guarantees:
        return _BROKEN
    return _INTERRUPTED if findings.interrupted else _TROUBLE if findings.error else _HELD


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="deploy/drill",
        usage="%(prog)s [--up | --compose | --redis] [OPTION...] [FAULT...]",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("faults", nargs="*", metavar="FAULT", help="see below (default: one at random)")
    add("--random", type=_count, default=0, metavar="N", help="add N faults chosen at random")
    add("--seed", type=int, default=random.randrange(10**6), help="to repeat random choices")
    add("-y", "--yes", action="store_true", help="wipe without asking, at random too")
    add(
        "--report",
        type=Path,
        default=time.strftime("drill-%Y%m%d-%H%M%S"),
        metavar="NAME",
        help="write NAME.html, NAME.json and NAME.svg (default: drill-<date>-<time>)",
    )

    add = parser.add_argument_group("deployment (default: deploy/up if it runs)").add_argument
    add("--up", action="store_true", help="the processes of a running deploy/up")
    add("--dir", type=Path, metavar="FOLDER", help="its --dir (default: data/ in the repository)")
    add("--compose", action="store_true", help="the running compose stack")
    add("--project", metavar="NAME", help="its name (default: $COMPOSE_PROJECT_NAME, or deploy)")
    add("--redis", action="store_true", help="for comparison, a temporary Redis with Sentinel")

    add = parser.add_argument_group("pace").add_argument
    for name, default, unit, meaning in [
        ("--hold", 4, "SECONDS", "the least time that a fault lasts"),
        ("--rest", 2, "SECONDS", "calm before and after each fault"),
        ("--patience", 120, "SECONDS", "the longest wait for recovery"),
        ("--rate", 200, "N", "the most writes a second"),
    ]:
        meaning += " (default: %(default)s)"
        add(name, type=_positive, default=default, metavar=unit, help=meaning)
    meaning = "add to the time limits for a sick node, as on a busy machine (default: none)"
    add("--slack", type=_positive, default=0, metavar="SECONDS", help=meaning)

    options = parser.parse_intermixed_args()
    options.up = bool(options.up or options.dir)
    options.compose = bool(options.compose or options.project)
    if options.up + options.compose + options.redis > 1:
        parser.error("choose one of --up, --compose and --redis")
    if unknown := [name for name in options.faults if name not in (*FAULTS, "all")]:
        parser.error(f"'{unknown[0]}' is not a fault. Choose from {', '.join(FAULTS)}, all")
    return options


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 to 10000")
    return int(text)


def _open_target(options: argparse.Namespace) -> AbstractContextManager[Target]:
    if options.redis:
        return running_redis()
    reasons = []
    if not options.compose:
        try:
            return nullcontext(UpProcesses(options.dir or _DATA))
        except DrillError as error:
            # The stack must not be drilled in place of a deploy/up that is merely unfit.
            if options.up or any(_DATA.glob("*.pid")):
                raise
            reasons.append(str(error))
    try:
        project = options.project or os.environ.get("COMPOSE_PROJECT_NAME") or "deploy"
        return nullcontext(ComposeStack(project))
    except DrillError as error:
        raise DrillError(". Also, ".join([*reasons, str(error)])) from None


def _plan(options: argparse.Namespace, target: Target, console: Console) -> list[Fault]:
    obstacles = {name: fault.why_impossible(target) for name, fault in FAULTS.items()}
    possible = [FAULTS[name] for name, reason in obstacles.items() if not reason]
    plan = []
    for name in options.faults:
        if name == "all":
            plan += possible
            for reason in dict.fromkeys(filter(None, obstacles.values())):
                names = ", ".join(each for each in FAULTS if obstacles[each] == reason)
                console.say(f"Leaving out {names}: {reason}.")
        elif obstacles[name]:
            raise DrillError(f"{name} is not possible: {obstacles[name]}")
        else:
            plan.append(FAULTS[name])
    may_wipe = options.yes or not target.holds_users_data
    candidates = [fault for fault in possible if may_wipe or not fault.wipes]
    return plan + random.Random(options.seed).choices(candidates, k=options.random or int(not plan))


def _confirm(faults: list[Fault], target: Target, agreed: bool) -> None:
    if agreed or not target.holds_users_data or not any(fault.wipes for fault in faults):
        return
    warning = f"a wipe deletes all the data on one node of {target.description}"
    if not sys.stdin.isatty():
        raise DrillError(f"{warning}. Give --yes to allow it")
    print(f"Careful: {warning}.\nThe node gets it back from the others, but have a backup.")
    print("Go on? [y/N] ", end="", flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise DrillError("nothing was done")


def _report(findings: Findings, name: Path, console: Console) -> None:
    console.say()
    for label, value in findings.figures():
        console.say(f"  {label:<30}{value}")
    console.say(f"\n{findings.verdict()}")
    if findings.broken_guarantees and findings.error:
        console.say(f"Also, {findings.error}.")
    for suffix, text in [
        ("json", json.dumps(asdict(findings), indent=1) + "\n"),
        ("html", page(findings)),
        ("svg", timeline(findings)),
    ]:
        Path(f"{name}.{suffix}").write_text(text, encoding="utf-8")
    console.say(f"The report is {name}.html, with .json and .svg beside it.")
