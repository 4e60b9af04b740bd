"""One drill: traffic, the faults one at a time, and the judgement."""

import random
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from .console import Console
from .faults import Fault
from .findings import Episode, Findings
from .history import Violation, check
from .resp import Client, ReplyError
from .target import DrillError, NotWhole, Target
from .traffic import Traffic

_POLL_SECONDS = 0.1
_PROGRESS_SECONDS = 1
_BRIEF_SECONDS = 0.5  # A shorter wait is not worth explaining.
_NOTICE_SECONDS = 1  # For news of a fault to reach the drill, which only polls.
_EXAMPLES_OF_A_KIND = 3


@dataclass
class Pace:
    """In seconds, and writes a second."""

    hold: float
    rest: float
    patience: float
    rate: float
    slack: float


class NoRecovery(Exception):
    pass


class Drill:
    def __init__(self, target: Target, pace: Pace, seed: int, console: Console):
        self.target = target
        self._pace = pace
        self._dice = random.Random(seed)
        self._console = console
        self._traffic = Traffic(target)
        started_at = datetime.now().astimezone().isoformat(timespec="seconds")
        self._findings = Findings(
            target.description, target.nodes, started_at, seed, self._traffic.prefix
        )
        self._origin = time.monotonic()
        self._shown = (self._origin, 0)  # When progress was last shown, and at how many writes.
        self._flowing = False
        self._strong_replicas = False
        self.timeout = 0.0
        self._stall = 0.0

    @property
    def interrupted(self) -> bool:
        return self._console.interruptions > 0

    def run(self, faults: Sequence[Fault]) -> Findings:
        """Raises DrillError only if it has broken nothing."""
        self._prepare()
        findings = self._findings
        with self._traffic:
            self._traffic.start(self._pace.rate)
            self._flowing = True
            try:
                self._inject_all(faults)
            except NoRecovery as failure:
                findings.broken_guarantees.append(f"it did not recover: {failure}")
            except (DrillError, OSError, ReplyError) as error:
                findings.error = str(error)
            findings.seconds = self._now()
        self._flowing = False
        findings.interrupted = self.interrupted
        self._judge()
        return findings

    def say(self, text: str) -> None:
        self._console.say(f"{self._now():6.1f} s  {text}")

    def hold(self) -> None:
        self._idle(self._pace.hold)

    def recover(self) -> str:
        since = time.monotonic()
        while True:
            try:
                flowing = not self._flowing or self._traffic.is_flowing_since(since)
                primary = self.target.whole_primary()
                if not flowing:
                    raise NotWhole("the clients do not get through")
                return primary
            except NotWhole as reason:
                if self._console.interruptions > (1 if self._flowing else 0):
                    raise DrillError(f"interrupted while {reason}") from None
                if time.monotonic() > since + self._pace.patience:
                    raise NoRecovery(f"after {self._pace.patience:g} s, {reason}") from None
                self._tick(str(reason) if time.monotonic() > since + _BRIEF_SECONDS else "")

    def limit_pause(self, *, hangs: bool) -> float:
        limit = 2 * self.timeout + self._stall * hangs
        self._findings.faults[-1].pause_limit = limit
        return limit

    def expect(
        self,
        seconds: float,
        what: str,
        condition: Callable[[], bool],
        *,
        grace: float = 0,
        hold: bool = True,
    ) -> None:
        start, met = time.monotonic(), None
        allowed = seconds + grace + self._pace.slack + _NOTICE_SECONDS
        while not self.interrupted and not (met and self._traffic.has_written_since(met)):
            if not met and condition():
                met = time.monotonic()
                self.say(f"Now {what}")
            elif time.monotonic() > start + allowed:
                missing = "writes pass" if met else what
                self.report(f"it was not true within {allowed:g} s that {missing}")
                break
            self._tick()
        self._idle(start + self._pace.hold * hold - time.monotonic())

    def report(self, broken_guarantee: str) -> None:
        self.say(f"FAILED: {broken_guarantee}")
        fault = self._findings.faults[-1].fault
        self._findings.broken_guarantees.append(f"{fault}: {broken_guarantee}")

    def key(self, name: str) -> str:
        return self._traffic.new_key(name)

    def _prepare(self) -> None:
        try:
            primary = self.recover()
        except NoRecovery as failure:
            raise DrillError(f"nothing was done, as it is not fit for a drill: {failure}") from None
        if self.target.is_ebb:
            self.timeout = int(self.target.info(primary, "replication")["group_timeout_ms"]) / 1000
            stalls = [self.target.setting(node, "failover-stall-ms") for node in self.target.nodes]
            self._stall = max(int(stall or 0) for stall in stalls) / 1000
        self._strong_replicas = all(
            self.target.setting(node, "replica-read-consistency") == "strong"
            for node in self.target.nodes
        )
        self._origin = time.monotonic()
        self._shown = (self._origin, 0)

    def _inject_all(self, faults: Sequence[Fault]) -> None:
        try:
            self.recover()
        except NoRecovery as failure:
            raise DrillError(f"no fault was injected: {failure}") from None
        self._idle(self._pace.rest)
        for number, fault in enumerate(faults, 1):
            primary = self.recover()
            if self.interrupted:
                break
            self._inject(fault, primary, f"{number}/{len(faults)}")
            self._idle(self._pace.rest)
        self.recover()

    def _inject(self, fault: Fault, primary: str, number: str) -> None:
        replica = self._dice.choice([node for node in self.target.nodes if node != primary])
        node = replica if fault.role == "replica" else primary
        episode = Episode(fault.name, node if fault.role else None, primary, self._now())
        self._findings.faults.append(episode)
        self.say(f"Fault {number}: {fault.name}" + (f" ({node})" if fault.role else ""))
        try:
            fault.inject(self, node)
        finally:
            episode.healed = self._now()
        self.say("Healed")
        episode.primary_after = self.recover()
        episode.recovered = self._now()
        self.say(f"Whole again, with {episode.primary_after} as the primary")

    def _now(self) -> float:
        return time.monotonic() - self._origin

    def _idle(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and not self.interrupted:
            self._tick()

    def _tick(self, waiting: str = "") -> None:
        time.sleep(_POLL_SECONDS)
        (then, earlier), now = self._shown, time.monotonic()
        if now < then + _PROGRESS_SECONDS:
            return
        recent = self._traffic.acknowledgements[earlier:]
        self._shown = (now, earlier + len(recent))
        nodes = " and ".join(dict.fromkeys(each.node for each in recent))
        flow = f"{len(recent) / (now - then):,.0f} writes/s" + (f" on {nodes}" if nodes else "")
        parts = [flow] * self._flowing + [f"waiting, as {waiting}"] * bool(waiting)
        clock = f"{self._now():6.1f} s" if self._flowing else ""
        self._console.show_progress(f"{clock:12}{'; '.join(parts)}")

    def _judge(self) -> None:
        findings, traffic = self._findings, self._traffic
        findings.add_traffic(traffic.history, self._origin)
        findings.add_acknowledgements(traffic.acknowledgements, self._origin)
        findings.judge_pauses(self._pace.slack)
        findings.expiring_keys = traffic.timers_set
        findings.expiring_keys_mistimed = len(traffic.expiry_violations)
        self._note(traffic.expiry_violations, "expiring keys were early or late")
        try:
            with self._connect_to_primary() as primary:
                final = self._settle(primary)
                self._judge_history(check(traffic.history, final).violations)
                traffic.delete_keys(primary)
        except (OSError, ReplyError) as error:
            left = f"keys under {traffic.prefix} are left unchecked: {error}"
            findings.error = f"{findings.error}; {left}" if findings.error else left

    def _connect_to_primary(self) -> Client:
        primaries = []
        for address in map(self.target.address, self.target.nodes):
            with suppress(OSError, ReplyError), self.target.connect(address) as client:
                client("DBSIZE")
                if client("ROLE")[0] == b"master":
                    primaries.append(address)
        if len(primaries) != 1:
            raise ConnectionError(f"{len(primaries)} nodes serve as the primary")
        return self.target.connect(primaries[0])

    def _settle(self, primary: Client) -> dict[str, list[int]]:
        """Waits until every node holds the same lists as the primary, and returns them."""
        findings = self._findings
        # After a failure, there has been enough waiting.
        whole = not findings.error and all(each.recovered for each in findings.faults)
        deadline = time.monotonic() + self._pace.patience * whole
        while True:
            final = self._traffic.lists(primary)
            different = [node for node in self.target.nodes if self._lists_on(node) != final]
            if not different or time.monotonic() > deadline or self._console.interruptions > 1:
                break
            self._tick(f"{' and '.join(different)} must catch up")
        if not different:
            findings.converged = True
        elif whole and time.monotonic() > deadline:
            findings.converged = False
            findings.broken_guarantees.append(f"{' and '.join(different)} did not converge")
        return final

    def _lists_on(self, node: str) -> dict[str, list[int]] | None:
        with (
            suppress(OSError, ReplyError),
            self.target.connect(self.target.address(node)) as client,
        ):
            return self._traffic.lists(client)
        return None

    def _judge_history(self, violations: Sequence[Violation]) -> None:
        kinds: defaultdict[str, list[Violation]] = defaultdict(list)
        for violation in violations:
            kind = violation.kind if violation.kind in ("lost", "stale") else "other"
            if kind == "stale" and violation.operation and not self._strong_replicas:
                anywhere = self._traffic.may_read_replicas(violation.operation.client)
                kind = "lagging" if anywhere else kind
            kinds[kind].append(violation)
        findings = self._findings
        findings.add_losses(kinds["lost"], self._origin)
        findings.stale_reads = len(kinds["stale"])
        findings.lagging_replica_reads = len(kinds["lagging"])
        findings.other_anomalies = len(kinds["other"])
        self._note(kinds["lost"], "acknowledged writes were lost")
        self._note(kinds["stale"], "reads were stale")
        self._note(kinds["other"], "results were duplicated, reordered or did not last")

    def _note(self, violations: Sequence[Violation], what: str) -> None:
        if violations:
            self._findings.broken_guarantees.append(f"{what} ({len(violations):,})")
        for kind, detail, operation in violations[:_EXAMPLES_OF_A_KIND]:
            if operation:
                moment = operation.end - self._origin
                detail = f"the {operation.client}'s command on {operation.key} at {moment:.2f} s"
            self._findings.examples.append(f"{kind}: {detail}")
