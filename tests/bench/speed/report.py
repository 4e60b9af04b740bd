"""Turns samples into Markdown tables and an SVG chart."""

import statistics
from collections.abc import Iterable
from html import escape

from .rig import Measure, Sample

# For each measure, each contender's samples. Ebb comes first.
Results = dict[Measure, dict[str, list[Sample]]]


def median_cost(samples: list[Sample]) -> float:
    return statistics.median(sample.cost for sample in samples)


def advantage(by_contender: dict[str, list[Sample]]) -> float | None:
    """How many times less Ebb takes than the best peer, if a peer ran."""
    ebb, *peers = map(median_cost, by_contender.values())
    return min(peers) / ebb if peers else None


def misses_target(measure: Measure, by_contender: dict[str, list[Sample]]) -> bool:
    if measure.target_limit is not None:
        return median_cost(next(iter(by_contender.values()))) > measure.target_limit
    ratio = advantage(by_contender)
    return ratio is not None and ratio < (measure.target_ratio or 0)


def tables(results: Results) -> str:
    compared = {measure: row for measure, row in results.items() if len(row) > 1}
    alone = {measure: row for measure, row in results.items() if len(row) == 1}
    return "\n\n".join(filter(None, [_comparison(compared), _wall_clock(compared), _alone(alone)]))


def _comparison(results: Results) -> str:
    rows = []
    for measure, row in results.items():
        ratio = advantage(row) or 0
        per_cpu_second = f"{1e6 / median_cost(next(iter(row.values()))):,.0f}"
        shown, target = f"{ratio:.2f}x", f"{measure.target_ratio or 0:.2g}x"
        if measure.unit == "bytes":
            shown, target = f"{1 / ratio:.2f} of it", f"{1 / (measure.target_ratio or 1):.2f}"
        rows.append(
            [
                measure.name,
                per_cpu_second if measure.unit == "µs" else "",
                *(_cost(measure, samples) for samples in row.values()),
                shown,
                _verdict(target, measure, row) if measure.target_ratio else "",
            ]
        )
    names = next(iter(results.values()), {})
    return _table(
        ["Work", "Ebb's requests per CPU-second", *names, "To the best peer", "Target"], rows
    )


def _wall_clock(results: Results) -> str:
    def cell(samples: list[Sample]) -> str:
        thousands = statistics.median(sample.per_second or 0 for sample in samples) / 1000
        columns = zip(*(sample.latencies_ms for sample in samples), strict=True)
        return f"{thousands:,.1f}k/s; " + ", ".join(f"{statistics.median(c):.1f}" for c in columns)

    rows = [
        [measure.name, *map(cell, row.values())]
        for measure, row in results.items()
        if next(iter(row.values()))[0].latencies_ms
    ]
    return _table(["Wall clock; p50, p99, p99.9 in ms", *next(iter(results.values()), {})], rows)


def _alone(results: Results) -> str:
    rows = [
        [
            measure.name,
            _cost(measure, *row.values()),
            _verdict(f"{measure.target_limit:g}", measure, row) if measure.target_limit else "",
        ]
        for measure, row in results.items()
    ]
    return _table(["Ebb alone", "Figure", "At most"], rows)


def _verdict(target: str, measure: Measure, row: dict[str, list[Sample]]) -> str:
    return f"{target}, **missed**" if misses_target(measure, row) else target


def _cost(measure: Measure, samples: list[Sample]) -> str:
    """The median, with half the range of the rounds."""
    middle, costs = median_cost(samples), [sample.cost for sample in samples]
    spread = 50 * (max(costs) - min(costs)) / abs(middle) if middle else 0
    digits = 0 if middle >= 100 else 1 if middle >= 10 else 2
    return f"{middle:.{digits}f} {measure.unit}" + (f" ±{spread:.0f}%" if len(costs) > 1 else "")


def _table(heading: list[str], rows: list[list[str]]) -> str:
    lines: Iterable[list[str]] = [heading, ["---"] * len(heading), *rows] if rows else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def chart(results: Results) -> str:
    """A bar for each comparison: Ebb's advantage over the best peer, with a tick at its target."""
    ratios = {m: r for m, row in results.items() if m.target_ratio and (r := advantage(row))}
    left, row_height, top = 250, 22, 44
    scale = 440 / max([3, *ratios.values()])
    height = top + row_height * len(ratios) + 8
    shapes = [
        f'<rect width="760" height="{height}" fill="white"/>',
        '<text x="8" y="20" font-weight="bold">How many times less CPU, time or memory Ebb takes '
        "than the best peer. Ticks mark the targets.</text>",
    ]
    for index, (measure, ratio) in enumerate(ratios.items()):
        y, target = top + index * row_height, measure.target_ratio or 0
        colour = "#d9822b" if ratio < target else "#2b7bba"
        label_x = left + max(ratio, target) * scale + 8
        shapes += [
            f'<text x="{left - 8}" y="{y + 12}" text-anchor="end">{escape(measure.name)}</text>',
            f'<rect x="{left}" y="{y}" width="{ratio * scale:.0f}" height="16" fill="{colour}"/>',
            f'<rect x="{left + target * scale:.0f}" y="{y - 2}" width="2" height="20"/>',
            f'<text x="{label_x:.0f}" y="{y + 12}">{ratio:.2f}</text>',
        ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{height}" '
        'font-family="sans-serif" font-size="12">\n' + "\n".join(shapes) + "\n</svg>\n"
    )
