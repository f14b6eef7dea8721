"""The report's plots of a flow: convergence, Cp at sections, span loading and polars."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..post.sections import Section
from .plots import Curve, plot

MOST_SECTIONS = 12


def convergence(history: Mapping[str, Array]) -> list[str]:
    if not history:
        return []
    across = "time" if "time" in history else "iteration"
    columns = {"log10 of the density residual": np.log10(np.maximum(history["residual"], 1e-300))}
    columns |= {key.upper(): history[key] for key in ("cl", "cd", "cm") if history[key].any()}
    return [plot(title, across, [Curve("", history[across], values)]) for title, values in columns.items()]


def pressures(cuts: Sequence[Section], span: str | None) -> list[str]:
    """`span` names the axis of the stations; None in 2-D."""
    found = []
    for station in list(dict.fromkeys(cut.station for cut in cuts))[:MOST_SECTIONS]:
        own = [cut for cut in cuts if cut.station == station]
        curves = [
            Curve(f"{cut.surface}, {name}" if len(own) > 1 else name, cut.middles[side, 0], cut.cp[side], dotted=True)
            for cut in own
            for name, side in (("facing up", cut.upper), ("facing down", ~cut.upper))
        ]
        found.append(plot(f"Cp at {span} = {station:.4g}" if span else "Cp", "x", curves, downward=True))
    return found


def span_loading(cuts: Sequence[Section], span: str, length: float) -> list[str]:
    surfaces = {cut.surface: [each for each in cuts if each.surface == cut.surface] for cut in cuts}
    stations = {name: np.array([cut.station for cut in own]) for name, own in surfaces.items()}
    lifts = {name: np.array([(cut.cl, cut.cl * cut.chord / length) for cut in own]).T for name, own in surfaces.items()}
    titles = "Section lift coefficient", "Load: that times the chord, over the reference length"
    return [
        plot(title, span, [Curve(name, stations[name], lifts[name][n]) for name in surfaces])
        for n, title in enumerate(titles)
    ]


def polar(points: Sequence[Mapping[str, Any]]) -> list[str]:
    varied, fixed = ("alpha", "mach") if len({point["alpha"] for point in points}) > 1 else ("mach", "alpha")
    groups = {point[fixed]: [each for each in points if each[fixed] == point[fixed]] for point in points}

    def curves(x: str, y: str) -> list[Curve]:
        rows = {value: np.array([(p[x], p[y]) for p in own], float).T for value, own in groups.items()}
        return [Curve(f"{fixed} {value:g}", own[0], own[1]) for value, own in rows.items()]

    return [plot("CL", varied, curves(varied, "cl")), plot("CL", "CD", curves("cd", "cl"))]
