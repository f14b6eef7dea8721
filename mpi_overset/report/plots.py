"""Line plots, as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

import numpy as np

from ..core.arrays import Array

COLOURS = "#1f5fa8", "#c2511d", "#2b7a3d", "#8a4fb0", "#a67c00", "#12868c", "#b83b72", "#5a6472"
MAX_POINTS = 6000  # in one plot
LEFT, RIGHT, TOP, BOTTOM = 64, 466, 30, 250  # the edges of the plotting area, in the SVG's units


@dataclass(frozen=True)
class Curve:
    name: str
    x: Array
    y: Array
    dotted: bool = False  # the points come in no order
    ringed: bool = False  # the points are marked, to single them out from another curve


def _ticks(values: Array) -> Array:
    """Round numbers that bracket the values."""
    lo, hi = float(values.min()), float(values.max())
    span = max(hi - lo, 1e-4 * abs(hi), 1e-12)
    decade = 10 ** np.floor(np.log10(span / 5))
    step = next(decade * factor for factor in (1, 2, 5, 10) if span / (decade * factor) <= 6)
    first = np.floor(lo / step + 1e-3)
    return step * np.arange(first, max(np.ceil(hi / step - 1e-3), first + 1) + 1)


def _drawable(curves: Sequence[Curve]) -> list[Curve]:
    """The curves that have two finite points, or one to mark, thinned to about MAX_POINTS in all."""
    kept = []
    for curve in curves:
        finite = np.flatnonzero((np.abs(curve.x) < 1e100) & (np.abs(curve.y) < 1e100))
        count = min(len(finite), MAX_POINTS // len(curves) + 2)
        if count > 1 or (count and curve.ringed):
            picks = finite[np.linspace(0, len(finite) - 1, count).astype(int)]
            kept.append(replace(curve, x=curve.x[picks], y=curve.y[picks]))
    return kept


def plot(title: str, across: str, curves: Sequence[Curve], downward: bool = False, from_zero: bool = False) -> str:
    """An HTML figure, or nothing if there is nothing to draw. `across` labels the x axis. Cp is drawn `downward`."""
    kept = _drawable(curves)
    if not kept:
        return ""
    x_ticks = _ticks(np.concatenate([curve.x for curve in kept]))
    heights = np.concatenate([curve.y for curve in kept])
    y_ticks = _ticks(np.append(heights, 0) if from_zero else heights)

    def to_x(value: Array) -> Array:
        return np.interp(value, x_ticks[[0, -1]], [LEFT, RIGHT])

    def to_y(value: Array) -> Array:
        return np.interp(value, y_ticks[[0, -1]], [TOP, BOTTOM] if downward else [BOTTOM, TOP])

    marks = [f'<text class="title" x="{LEFT}" y="18">{escape(title)}</text>']
    marks.append(f'<text x="{(LEFT + RIGHT) / 2}" y="286" text-anchor="middle">{escape(across)}</text>')
    marks += [f'<text x="{to_x(t):.0f}" y="268" text-anchor="middle">{t + 0.0:.6g}</text>' for t in x_ticks]
    for tick in y_ticks:
        marks.append(f'<path d="M{LEFT} {to_y(tick):.0f}H{RIGHT}" stroke="#d9dee5"/>')
        marks.append(f'<text x="{LEFT - 6}" y="{to_y(tick) + 4:.0f}" text-anchor="end">{tick + 0.0:.6g}</text>')
    names = list(dict.fromkeys(curve.name for curve in kept))
    colours = {name: COLOURS[n % len(COLOURS)] for n, name in enumerate(names)}
    for curve in kept:
        points = [f"{a:.1f} {b:.1f}" for a, b in zip(to_x(curve.x), to_y(curve.y), strict=True)]
        path = "".join(f"M{point}h0" for point in points) if curve.dotted else "M" + "L".join(points)
        if curve.ringed:
            path = "".join(f"M{point}m-5 0a5 5 0 0 0 10 0a5 5 0 0 0 -10 0" for point in points)
        width = 3 if curve.dotted else 1.5
        pen = f'stroke="{colours[curve.name]}" stroke-width="{width}" stroke-linecap="round"'
        marks.append(f'<path d="{path}" fill="none" {pen}/>')
    key = "".join(f'<span style="color:{colours[name]}">&#9632; {escape(name)}</span> ' for name in names if name)
    svg = f'<svg viewBox="0 0 490 292" role="img" aria-label="{escape(title)}">{"".join(marks)}</svg>'
    return f'<figure class="plot">{svg}<figcaption>{key}</figcaption></figure>'
