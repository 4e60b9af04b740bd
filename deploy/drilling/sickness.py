"""Faults that leave a node running and answering heartbeats. Each heals what it broke.

Only Ebb promises anything about these, so they read its INFO to see that the group has noticed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .resp import ReplyError
from .stage import Stage
from .target import Info, Target, wait_for

_DAY_SECONDS = 24 * 3600
_WITNESS_SECONDS = 3600
# libfaketime reads a clock's setting again after a second or two.
_CLOCK_LAG_SECONDS = 2
# A slow member stands still for this part of the failover timeout: too little to lose its lease.
_STUTTER = 0.3

# These run beside the node, whose process id is $1, until their input ends.
_FILL_DISK = """
old=$(prlimit --pid "$1" --fsize --output SOFT --noheadings --raw) || exit
prlimit --pid "$1" --fsize=0: && echo || exit
read -r
prlimit --pid "$1" --fsize="$old": || ! kill -0 "$1"
"""
_STAND_STILL = """
kill -0 "$1" && echo || exit
while kill -STOP "$1"; do
  read -rt "$2"
  timed_out=$(($? > 128))
  kill -CONT "$1"
  ((timed_out)) || break
  sleep 0.01
done
"""


def fill_disk(stage: Stage, node: str) -> None:
    """A limit of 0 on the size of the node's files makes every write to one fail."""
    limit = stage.limit_pause(hangs=False)
    with stage.target.running_beside(node, _FILL_DISK):
        stage.expect(
            limit,
            f"{node} is unfit and out of the in-sync set",
            lambda: _is_out(stage.target, node) and _is_unfit(stage.target, node),
        )


def slow_down(stage: Stage, node: str) -> None:
    limit = stage.limit_pause(hangs=True)
    with stage.target.running_beside(node, _STAND_STILL, f"{_STUTTER * stage.timeout:.3f}"):
        stage.expect(
            limit, f"{node} is out of the in-sync set", lambda: _is_out(stage.target, node)
        )


def jam_replica(stage: Stage, node: str) -> None:
    limit = stage.limit_pause(hangs=True)
    with _running_script(stage.target, node, "EVAL_RO", "while true do end", "0"):
        stage.expect(limit, f"{node} is unfit", lambda: _is_unfit(stage.target, node))


def jam_primary(stage: Stage, node: str) -> None:
    target, key = stage.target, stage.key("half-run")
    limit = stage.limit_pause(hangs=True)
    if ",kind=stall," in _info(target, node).get("group_failover0", ""):
        stage.say("Handing over and back, since a group bears a stall longer if it follows another")
        target.hand_over(node)
        target.hand_over(stage.recover(), to=node)
        stage.recover()
    script = "redis.call('SET', KEYS[1], '') while true do end"
    with _running_script(target, node, "EVAL", script, "1", key):
        stage.expect(
            limit,
            f"{node} is replaced, and has ended its script",
            lambda: _info(target, node).get("role") == "slave",
            grace=2 * stage.timeout,
        )
    stage.recover()
    if holders := [each for each in target.nodes if target.call(each, "EXISTS", key)]:
        stage.report(f"the write of a half-run script lasted on {' and '.join(holders)}")


def jump_clock(stage: Stage, node: str) -> None:
    """The traffic's keys are brief. One more must outlast the jumps, on every node."""
    target, key = stage.target, stage.key("witness")
    limit = stage.limit_pause(hangs=False)
    target.call(stage.recover(), "SET", key, "", "EX", _WITNESS_SECONDS)
    for way, seconds in [("ahead", _DAY_SECONDS), ("behind", -_DAY_SECONDS)]:
        if stage.interrupted:
            return
        with target.clock_shifted(node, seconds):
            stage.say(f"The clock of {node} is a day {way}")
            _expect_clock_error(stage, node, seconds, limit)
            _check_witness(stage, key, f"with the clock of {node} a day {way}")
    _expect_clock_error(stage, node, 0, limit, hold=False)
    # A node that remembered a wrong time would act on it only as the primary.
    if (primary := stage.recover()) != node and not stage.interrupted:
        target.hand_over(primary, to=node)
        stage.recover()
    stage.hold()
    _check_witness(stage, key, f"once the clock of {node} was right again")


def _expect_clock_error(
    stage: Stage, node: str, seconds: int, limit: float, hold: bool = True
) -> None:
    def is_reported() -> bool:
        error_ms = _info(stage.target, node).get("repl_clock_error_ms")
        return error_ms is not None and abs(int(error_ms) / 1000 - seconds) < _CLOCK_LAG_SECONDS

    what = f"{node} knows that its clock is off by {seconds} s"
    stage.expect(limit, what, is_reported, grace=_CLOCK_LAG_SECONDS, hold=hold)


def _check_witness(stage: Stage, key: str, when: str) -> None:
    stage.recover()
    left = {node: stage.target.call(node, "TTL", key) for node in stage.target.nodes}
    if wrong := [node for node, seconds in left.items() if not 0 < seconds <= _WITNESS_SECONDS + 1]:
        answers = " and ".join(f"{left[node]} on {node}" for node in wrong)
        stage.report(f"{when}, the TTL of a key that was given an hour was {answers}")


@contextmanager
def _running_script(target: Target, node: str, *command: str) -> Iterator[None]:
    def has_ended() -> bool:
        try:
            target.call(node, "SCRIPT", "KILL", timeout=2)
        except ReplyError as error:
            if str(error).startswith("UNKILLABLE"):
                target.kill(node)
                target.start(node)
            return str(error).startswith("NOTBUSY")
        except ConnectionRefusedError:
            target.start(node)  # A node that cannot end a script exits.
        except OSError:
            pass  # It answers only after busy-reply-threshold.
        return False

    with target.connect(target.address(node)) as client:
        client.send(*command)
        try:
            yield
        finally:
            wait_for(has_ended, f"the script on {node} to end")


def _info(target: Target, node: str) -> Info:
    """Empty if the node does not answer at once."""
    with suppress(OSError, ReplyError):
        return target.info(node, "replication", timeout=0.5)
    return {}


def _seen_by_primary(target: Target, node: str) -> Info:
    """What another node that is the primary says of this member, or nothing."""
    for other in target.nodes:
        info = _info(target, other) if other != node else {}
        if info.get("role") != "master":
            continue
        for number in range(int(info["group_members"])):
            member = dict(part.split("=", 1) for part in info[f"group_member{number}"].split(","))
            if (member["ip"], int(member["port"])) == target.announced_address(node):
                return member
    return {}


def _is_out(target: Target, node: str) -> bool:
    return _seen_by_primary(target, node).get("in_sync") == "0"


def _is_unfit(target: Target, node: str) -> bool:
    return _seen_by_primary(target, node).get("fault", "none") != "none"
