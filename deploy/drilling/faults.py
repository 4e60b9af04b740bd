"""The faults. Each heals what it broke, however it ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from . import sickness
from .stage import Stage
from .target import Target


@contextmanager
def _down(target: Target, end: Callable[..., None], *processes: str) -> Iterator[None]:
    try:
        end(*processes)
        yield
    finally:
        target.start(*processes)


def _kill(stage: Stage, node: str) -> None:
    with _down(stage.target, stage.target.kill, node):
        stage.hold()


def _freeze(stage: Stage, node: str) -> None:
    with stage.target.frozen(node):
        stage.hold()


def _wipe(stage: Stage, node: str) -> None:
    with _down(stage.target, stage.target.kill, node):
        stage.target.erase(node)


def _partition(stage: Stage, node: str) -> None:
    with stage.target.cut_off(node):
        stage.hold()


def _lose_etcd(stage: Stage, _primary: str) -> None:
    with _down(stage.target, stage.target.kill, *stage.target.etcd):
        stage.hold()


def _hand_over(stage: Stage, primary: str) -> None:
    stage.target.hand_over(primary)


def _restart_each(stage: Stage, primary: str) -> None:
    for node in sorted(stage.target.nodes, key=lambda node: node == primary):
        if stage.interrupted:
            return
        with _down(stage.target, stage.target.stop, node):
            stage.say(f"{node} has stopped, and starts again")
        stage.recover()


class Fault(NamedTuple):
    name: str
    summary: str
    inject: Callable[[Stage, str], None]  # Given a replica if the name says so, else the primary.

    @property
    def role(self) -> str | None:
        """That of the one node that it strikes."""
        role = self.name.rpartition("-")[2]
        return role if role in ("primary", "replica") else None

    @property
    def wipes(self) -> bool:
        return self.inject is _wipe

    def why_impossible(self, target: Target) -> str | None:
        if self.inject is _lose_etcd and not target.etcd:
            return f"{target.description} has no etcd"
        if self.inject.__module__ == sickness.__name__ and (reason := target.why_no_sickness()):
            return reason
        if self.inject is sickness.jam_primary:
            return target.why_no_stuck_primary()
        if self.inject is sickness.jump_clock:
            return target.why_no_clock_jumps()
        return target.why_no_partitions() if self.inject is _partition else None


FAULTS = {
    fault.name: fault
    for fault in [
        Fault("kill-primary", "SIGKILL, then a start on the same data", _kill),
        Fault("kill-replica", "the same for a replica", _kill),
        Fault("freeze-primary", "it stands still, with its connections open", _freeze),
        Fault("freeze-replica", "the same for a replica", _freeze),
        Fault("wipe-primary", "SIGKILL, its data is DELETED, and it starts again at once", _wipe),
        Fault("wipe-replica", "the same for a replica", _wipe),
        Fault("partition-primary", "it is cut off from the other nodes and etcd", _partition),
        Fault("partition-replica", "the same for a replica", _partition),
        Fault("full-disk-primary", "every write to a file fails", sickness.fill_disk),
        Fault("full-disk-replica", "the same for a replica", sickness.fill_disk),
        Fault("stuck-engine-primary", "a script writes, and loops for ever", sickness.jam_primary),
        Fault("stuck-engine-replica", "a script only loops for ever", sickness.jam_replica),
        Fault("slow-replica", "it keeps standing still for a moment", sickness.slow_down),
        Fault("clock-jump-primary", "its clock is a day ahead, then behind", sickness.jump_clock),
        Fault(
            "clock-jump-replica", "the same for a replica, which then leads", sickness.jump_clock
        ),
        Fault("lose-etcd", "SIGKILL for every member of etcd, then a start", _lose_etcd),
        Fault("handover", "a planned change of primary", _hand_over),
        Fault("rolling-restart", "SIGTERM and a start for each, the primary last", _restart_each),
    ]
}
