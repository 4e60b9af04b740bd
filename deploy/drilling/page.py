"""A drill as one HTML page that loads nothing else."""

from collections.abc import Iterable
from html import escape

from .findings import Episode, Findings
from .timeline import timeline

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
  max-width: 64rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 }
h2 { font-size: 1.1rem; margin-top: 2rem }
.note, dt, th { color: #616e7c; font-size: .85rem; font-weight: normal }
.verdict { padding: .75rem 1rem; border-left: 4px solid; font-weight: 600 }
.held { color: #14613f; background: #e8f6ef }
.broken { color: #a3161f; background: #fdecec }
dl { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem }
dd { margin: 0; font-size: 1.35rem; font-weight: 600 }
.wide { overflow-x: auto }
svg { min-width: 44rem }
table { border-collapse: collapse; width: 100%; white-space: nowrap }
th, td { text-align: left; padding: .3rem 1rem .3rem 0; border-bottom: 1px solid #e4e7eb }
li { overflow-wrap: anywhere }
"""
_COLUMNS = ("At", "Fault", "Node", "Lasted", "Pause in writes", "Whole again after", "Primary")


def page(findings: Findings) -> str:
    style = "broken" if findings.broken_guarantees or findings.error else "held"
    figures = "".join(
        f"<div>{_each('dt', [name])}{_each('dd', [value])}</div>"
        for name, value in findings.figures()
    )
    rows = "\n".join(f"<tr>{_each('td', _cells(episode))}</tr>" for episode in findings.faults)
    examples = f"<h2>Examples</h2><ul>{_each('li', findings.examples)}</ul>"
    return f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Failover drill: {escape(findings.target)}</title>
<style>{_STYLE}</style>
<h1>Failover drill</h1>
<p class="note">{escape(findings.target)} · {findings.started_at} · {findings.seconds:.0f} s ·
seed {findings.seed}</p>
<p class="verdict {style}">{escape(findings.verdict())}</p>
<dl>{figures}</dl>
<h2>Timeline</h2>
<div class="wide">{timeline(findings)}</div>
<p class="note">A node shows as the primary while it acknowledges writes.</p>
<h2>Faults</h2>
<div class="wide"><table><tr>{_each("th", _COLUMNS)}</tr>
{rows}</table></div>
<h2>Allowed</h2>
<ul>{_each("li", _allowed(findings))}</ul>
{examples if findings.examples else ""}
</html>
"""


def _cells(episode: Episode) -> list[str]:
    before, after, recovered = episode.primary_before, episode.primary_after, episode.recovered
    limit = "" if episode.pause_limit is None else f" (limit {episode.pause_limit:g} s)"
    return [
        f"{episode.start:.1f} s",
        episode.fault,
        episode.node or "",
        f"{episode.healed - episode.start:.1f} s",
        f"{episode.pause:.2f} s{limit}",
        "never" if recovered is None else f"{recovered - episode.healed:.1f} s",
        before if after == before else f"{before} → {after or 'unknown'}",
    ]


def _allowed(findings: Findings) -> list[str]:
    lagging = findings.lagging_replica_reads
    return [
        f"Writes refused, which must not take effect: {findings.writes_refused:,}",
        f"Writes with no answer, which may or may not take effect: {findings.writes_unanswered:,}",
        *([f"Reads of a replica that was behind: {lagging:,}"] if lagging is not None else []),
    ]


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
