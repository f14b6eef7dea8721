"""`report.html`: one file that needs nothing else."""

from html import escape

import numpy as np

from ..mesh.block import Array
from .findings import Findings, Table, show

MAX_ROWS = 500
MAX_POINTS = 1500  # on one curve

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin-top: 2rem }
.verdict, .warning { padding: .7rem 1rem; border-left: 5px solid #2b7a3d; background: #eef7f0; overflow-wrap: anywhere }
.failed { border-color: #b3261e; background: #fbeeed } .warning { border-color: #b7791f; background: #fdf6e7 }
table { border-collapse: collapse } th, td { padding: .25rem .7rem; border-bottom: 1px solid #d9dee5; text-align: left }
.number { text-align: right; font-variant-numeric: tabular-nums }
svg { width: 30rem; max-width: 100% } svg text { font-size: 12px; fill: #465262 }
"""


def render(findings: Findings) -> str:
    parts = [f"<h1>{escape(findings.title)}</h1>"]
    parts.append(f'<p class="verdict{" failed" * findings.failed}">{escape(findings.verdict)}</p>')
    parts += [f'<p class="warning">{escape(warning)}</p>' for warning in findings.warnings]
    lead = [table for table in findings.tables if table.title in ("Loads", "Polar", "Orphans")]
    parts += map(_table, lead)
    history = findings.history
    if len(history.get("iteration", ())) > 1:
        residual = np.log10(np.maximum(history["residual"], 1e-300))
        parts += ["<h2>Convergence</h2>", _curve(history["iteration"], residual, "log10 density residual")]
        parts.append(_curve(history["iteration"], history["cl"], "CL"))
    seconds = Table("Time", ("phase", "seconds"), list(findings.summary["seconds"].items()))
    parts += [_table(table) for table in [*findings.tables, seconds] if table not in lead]
    head = f'<meta charset="utf-8"><title>{escape(findings.title)}</title><style>{_STYLE}</style>'
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(parts) + "\n</body></html>\n"


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    kinds = ["" if isinstance(value, str) else ' class="number"' for value in table.rows[0]]

    def line(tag: str, row: tuple[object, ...]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}{k}>{escape(show(v))}</{tag}>" for v, k in zip(row, kinds, strict=True)) + "</tr>"
        )

    body = line("th", table.head) + "".join(line("td", row) for row in table.rows[:MAX_ROWS])
    more = f"<p>and {len(table.rows) - MAX_ROWS} more</p>" if len(table.rows) > MAX_ROWS else ""
    return f"<h2>{escape(table.title)}</h2><table>{body}</table>{more}"


def _ticks(values: Array) -> Array:
    """Round numbers that bracket the values."""
    lo, hi = float(values.min()), float(values.max())
    span = max(hi - lo, 1e-6 * abs(hi), 1e-12)
    step = next(s for s in 10 ** np.floor(np.log10(span / 5)) * np.array([1, 2, 5, 10]) if span / s <= 6)
    return step * np.arange(np.floor(lo / step), max(np.ceil(hi / step), np.floor(lo / step) + 1) + 1)


def _curve(x: Array, y: Array, label: str) -> str:
    keep = np.flatnonzero(np.isfinite(y))
    if len(keep) < 2:
        return ""
    keep = keep[np.linspace(0, len(keep) - 1, min(len(keep), MAX_POINTS)).astype(int)]
    across, up = _ticks(x[keep]), _ticks(y[keep])

    def to_x(value: Array) -> Array:
        return np.interp(value, across[[0, -1]], [70, 460])

    def to_y(value: Array) -> Array:
        return np.interp(value, up[[0, -1]], [250, 30])

    marks = [f'<text x="70" y="18">{escape(label)}</text><text x="265" y="288" text-anchor="middle">iteration</text>']
    marks += [f'<text x="{to_x(t):.0f}" y="268" text-anchor="middle">{t:.6g}</text>' for t in across]
    for tick in up:
        marks.append(f'<path d="M70 {to_y(tick):.0f}H460" stroke="#d9dee5"/>')
        marks.append(f'<text x="64" y="{to_y(tick) + 4:.0f}" text-anchor="end">{tick + 0.0:.6g}</text>')
    points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(to_x(x[keep]), to_y(y[keep]), strict=True))
    marks.append(f'<polyline points="{points}" fill="none" stroke="#1f5fa8" stroke-width="1.5"/>')
    return f'<svg viewBox="0 0 480 295" role="img" aria-label="{escape(label)}">{"".join(marks)}</svg>'
