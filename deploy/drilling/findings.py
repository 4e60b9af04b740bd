"""What a drill found. The JSON report is Findings, field for field. Times are seconds into it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from .history import Append, Operation, Outcome, Read, Violation
from .traffic import Acknowledgement

# A node that acknowledges nothing for this long is not shown as the primary meanwhile.
_SILENCE_SECONDS = 0.5
_MOST_SAMPLES = 400
_SHORTEST_SAMPLE_SECONDS = 0.25


@dataclass
class Episode:
    """One fault."""

    fault: str
    node: str | None
    primary_before: str
    start: float
    healed: float = 0
    recovered: float | None = None
    primary_after: str | None = None
    pause: float = 0
    pause_limit: float | None = None  # What Ebb promises, for a sick node.


@dataclass
class Term:
    """A time during which a node acknowledged writes."""

    node: str
    start: float
    end: float


@dataclass
class Sample:
    """Counts for `sample_seconds` from `time`. Lost writes count when they were acknowledged."""

    time: float
    writes: int = 0
    reads: int = 0
    lost: int = 0


@dataclass
class Findings:
    target: str
    nodes: list[str]
    started_at: str
    seed: int
    key_prefix: str
    seconds: float = 0
    interrupted: bool = False
    error: str | None = None  # Why the drill could not finish.
    broken_guarantees: list[str] = field(default_factory=list)
    longest_pause: float = 0
    writes_acknowledged: int = 0
    writes_refused: int = 0
    writes_unanswered: int = 0
    reads: int = 0
    expiring_keys: int = 0
    expiring_keys_mistimed: int = 0
    # These are None if there was no primary to read in the end.
    writes_lost: int | None = None
    stale_reads: int | None = None
    lagging_replica_reads: int | None = None  # Allowed, unless replicas are set to strong reads.
    other_anomalies: int | None = None
    converged: bool | None = None
    examples: list[str] = field(default_factory=list)
    faults: list[Episode] = field(default_factory=list)
    primaries: list[Term] = field(default_factory=list)
    sample_seconds: float = _SHORTEST_SAMPLE_SECONDS
    samples: list[Sample] = field(default_factory=list)

    def verdict(self) -> str:
        if self.broken_guarantees:
            return f"FAILED: {'; '.join(self.broken_guarantees)}."
        if self.error:
            return f"Not finished: {self.error}."
        return f"Every guarantee held{', until the drill was interrupted' * self.interrupted}."

    def figures(self) -> list[tuple[str, str]]:
        def among(some: int | None, total: int) -> str:
            return "not checked" if some is None else f"{some:,} of {total:,}"

        converged = {True: "yes", False: "no", None: "not checked"}[self.converged]
        return [
            ("Longest pause", f"{self.longest_pause:.2f} s"),
            ("Acknowledged writes lost", among(self.writes_lost, self.writes_acknowledged)),
            ("Stale reads", among(self.stale_reads, self.reads)),
            ("Expiring keys early or late", among(self.expiring_keys_mistimed, self.expiring_keys)),
            ("Replicas converged", converged),
        ]

    def add_traffic(self, history: Sequence[Operation], origin: float) -> None:
        self.sample_seconds = max(_SHORTEST_SAMPLE_SECONDS, round(self.seconds / _MOST_SAMPLES, 2))
        whole_samples = int(self.seconds / self.sample_seconds)
        self.samples = [Sample(index * self.sample_seconds) for index in range(whole_samples)]
        for operation in history:
            sample = self._sample_at(operation.end - origin)
            if isinstance(operation, Read):
                self.reads += 1
                sample.reads += 1
            elif operation.outcome is Outcome.ACKNOWLEDGED:
                self.writes_acknowledged += 1
                sample.writes += 1
            elif operation.outcome is Outcome.REFUSED:
                self.writes_refused += 1
            else:
                self.writes_unanswered += 1

    def add_losses(self, losses: Iterable[Violation], origin: float) -> None:
        self.writes_lost = 0
        for loss in losses:
            assert isinstance(loss.operation, Append)
            self.writes_lost += 1
            self._sample_at(loss.operation.end - origin).lost += 1

    def add_acknowledgements(self, seen: Iterable[Acknowledgement], origin: float) -> None:
        acknowledgements = sorted((node, time - origin) for time, node in seen)
        for node, own in groupby(acknowledgements, key=lambda each: each[0]):
            term = None
            for _, time in own:
                if not term or time - term.end > _SILENCE_SECONDS:
                    term = Term(node, time, time)
                    self.primaries.append(term)
                term.end = time
        self.primaries.sort(key=lambda term: term.start)
        times = sorted([0, *(time for _, time in acknowledgements), self.seconds])
        for episode in self.faults:
            first = max(bisect_left(times, episode.start) - 1, 0)
            last = bisect_right(times, episode.recovered or self.seconds)
            episode.pause = _longest_gap(times[first : last + 1])
        self.longest_pause = _longest_gap(times)

    def judge_pauses(self, slack: float) -> None:
        for episode in self.faults:
            if episode.pause_limit is not None and episode.pause > episode.pause_limit + slack:
                self.broken_guarantees.append(
                    f"{episode.fault}: writes paused for {episode.pause:.2f} s, "
                    f"over the limit of {episode.pause_limit:g} s"
                )

    def _sample_at(self, time: float) -> Sample:
        """What falls in the last, incomplete interval is not drawn."""
        index = int(time / self.sample_seconds)
        return self.samples[index] if index < len(self.samples) else Sample(time)


def _longest_gap(times: Sequence[float]) -> float:
    return max((later - earlier for earlier, later in pairwise(times)), default=0)
