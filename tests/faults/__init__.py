"""Faults, a workload that records what clients saw, and a checker for that record.

    with Lab(folder) as lab:
        group = Group(lab).start()
        with Workload() as workload:
            workload.writer("application", through_sentinels(group), timeout=0.1)
            with killed(group.primary()):
                workload.wait_for_progress()
            group.wait_until_whole()
        assert not workload.check(group.primary()).violations

    deployments  Group (Ebb with etcd) and SentinelledRedis, behind one interface
    network      hosts in private network namespaces, their names, and partitions between them
    injection    faults, as context managers that heal what they broke
    workload     clients that append to lists and read them
    sickness     a group that acts quickly on sick members, and a writer to judge it by
    campaign     a seeded series of faults under that workload
    up           deploy/up's group

What those clients saw is judged by the drill's checker, drilling.history.

All of it acts only on processes and namespaces that it made itself.
"""

from drilling.history import Append, Outcome, Read, Verdict, check, longest_pause

from .deployments import Deployment, Group, SentinelledRedis
from .injection import PRIMARY_FAULTS, frozen, handed_over, killed, stopped, wiped
from .network import Network
from .workload import Workload, pinned_to, through_sentinels

__all__ = [
    "PRIMARY_FAULTS",
    "Append",
    "Deployment",
    "Group",
    "Network",
    "Outcome",
    "Read",
    "SentinelledRedis",
    "Verdict",
    "Workload",
    "check",
    "frozen",
    "handed_over",
    "killed",
    "longest_pause",
    "pinned_to",
    "stopped",
    "through_sentinels",
    "wiped",
]
