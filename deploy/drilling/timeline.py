"""A drill as an SVG picture: faults, throughput and who was primary, over one time axis."""

import math
from collections.abc import Iterator
from html import escape

from .findings import Findings

_WIDTH, _LEFT, _RIGHT = 960, 72, 944
_LABELS_TOP, _LABEL_ROW = 48, 15
_PLOT_HEIGHT, _LANE = 150, 20
_LETTER_WIDTH = 6.8
_STYLE = """
.timeline { font: 12px system-ui, sans-serif; fill: #1f2933 }
.timeline .paper { fill: #fff }
.timeline .title { font-size: 14px; font-weight: 600 }
.timeline .scale { fill: #616e7c }
.timeline .label { stroke: #fff; stroke-width: 5; paint-order: stroke }
.timeline .grid { stroke: #e4e7eb }
.timeline .fault { fill: #f5a623; opacity: .25 }
.timeline .onset { stroke: #b26a00 }
.timeline .writes { fill: #2f6fb7; opacity: .75 }
.timeline .reads { fill: none; stroke: #52606d }
.timeline .lost { fill: #d1242f }
.timeline .primary { fill: #1a7f5a }
"""


def timeline(findings: Findings) -> str:
    return _Picture(findings).draw()


class _Picture:
    def __init__(self, findings: Findings):
        self._findings = findings
        self._labels = list(self._place_labels())
        rows = max((row + 1 for _, row, _ in self._labels), default=0)
        self._top = _LABELS_TOP + rows * _LABEL_ROW
        self._floor = self._top + _PLOT_HEIGHT
        self._lanes_top = self._floor + 26
        self._bottom = self._lanes_top + len(findings.nodes) * _LANE
        most = max((max(each.writes, each.reads) for each in findings.samples), default=0)
        highest_rate = max(most / findings.sample_seconds, 4)
        self._rate_step = _round_step(highest_rate / 4)
        self._rate_steps = math.ceil(highest_rate / self._rate_step)

    def draw(self) -> str:
        height = self._bottom + 28
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="timeline" role="img" '
            f'viewBox="0 0 {_WIDTH} {height}">',
            f"<title>Timeline of the drill. {escape(self._findings.verdict())}</title>",
            f"<style>{_STYLE}</style>",
            _box("paper", 0, 0, _WIDTH, height),
            *self._heading(),
            *self._axes(),
            *self._faults(),
            *self._throughput(),
            *self._primaries(),
            "</svg>\n",
        ]
        return "\n".join(parts)

    def _x(self, time: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * min(time / max(self._findings.seconds, 1), 1)

    def _y(self, rate: float) -> float:
        return self._floor - _PLOT_HEIGHT * rate / (self._rate_step * self._rate_steps)

    def _place_labels(self) -> Iterator[tuple[float, int, str]]:
        """Each fault's name goes in the first row that has room for it."""
        row_ends: list[float] = []
        for episode in self._findings.faults:
            width = len(episode.fault) * _LETTER_WIDTH
            x = min(self._x(episode.start), _WIDTH - width)
            row = next((row for row, end in enumerate(row_ends) if end <= x), len(row_ends))
            row_ends[row : row + 1] = [x + width]
            yield x, row, episode.fault

    def _heading(self) -> Iterator[str]:
        yield _text("title", _LEFT, 22, self._findings.target)
        legend = [("writes", "writes"), ("reads", "reads"), ("fault", "fault")]
        legend += [("lost", "acknowledged, then lost")] * bool(self._findings.writes_lost)
        x: float = _RIGHT
        for style, name in reversed(legend):
            x -= len(name) * _LETTER_WIDTH + 28
            is_line = style == "reads"
            yield _line(style, x, 18, x + 12, 18) if is_line else _box(style, x, 12, 12, 12)
            yield _text("", x + 17, 22, name)

    def _axes(self) -> Iterator[str]:
        for step in range(self._rate_steps + 1):
            rate = step * self._rate_step
            yield _line("grid", _LEFT, self._y(rate), _RIGHT, self._y(rate))
            yield _text("scale", _LEFT - 8, self._y(rate) + 4, f"{rate:,}/s", "end")
        seconds = int(self._findings.seconds)
        for time in range(0, seconds + 1, _round_step(max(seconds / 12, 1))):
            yield _line("grid", self._x(time), self._top, self._x(time), self._bottom + 4)
            yield _text("scale", self._x(time), self._bottom + 18, f"{time} s", "middle")

    def _faults(self) -> Iterator[str]:
        for episode, (_, row, _) in zip(self._findings.faults, self._labels, strict=True):
            start, baseline = self._x(episode.start), _LABELS_TOP + row * _LABEL_ROW
            width = self._x(episode.healed) - start
            yield _box("fault", start, self._top, width, self._bottom - self._top)
            yield _line("onset", start, baseline + 3, start, self._bottom)
        for x, row, name in self._labels:
            yield _text("label", x, _LABELS_TOP + row * _LABEL_ROW, name)

    def _throughput(self) -> Iterator[str]:
        samples, length = self._findings.samples, self._findings.sample_seconds
        for series in ("writes", "lost", "reads"):
            counts = [getattr(sample, series) for sample in samples]
            if not any(counts):
                continue
            steps = "".join(
                f"V{self._y(count / length):.1f}H{self._x(sample.time + length):.1f}"
                for sample, count in zip(samples, counts, strict=True)
            )
            close = "" if series == "reads" else f"V{self._floor}Z"
            yield f'<path class="{series}" d="M{_LEFT} {self._floor}{steps}{close}"/>'

    def _primaries(self) -> Iterator[str]:
        yield _text("scale", _LEFT - 8, self._lanes_top - 3, "Primary", "end")
        tops = {node: self._lanes_top + n * _LANE for n, node in enumerate(self._findings.nodes)}
        for node, top in tops.items():
            yield _line("grid", _LEFT, top + _LANE / 2, _RIGHT, top + _LANE / 2)
            yield _text("", _LEFT - 8, top + 14, node, "end")
        for term in self._findings.primaries:
            if term.node in tops:
                start = self._x(term.start)
                width = max(self._x(term.end) - start, 1)
                yield _box("primary", start, tops[term.node] + 4, width, _LANE - 8)


def _round_step(least: float) -> int:
    """The first of 1, 2, 5, 10, 20... that is at least that."""
    power = 10 ** int(math.log10(least))
    return int(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least))


def _box(style: str, x: float, y: float, width: float, height: float) -> str:
    return f'<rect class="{style}" x="{x:.1f}" y="{y:g}" width="{width:.1f}" height="{height:g}"/>'


def _line(style: str, x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<path class="{style}" d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}"/>'


def _text(style: str, x: float, y: float, text: str, anchor: str = "start") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text class="{style}" {place}>{escape(text)}</text>'
