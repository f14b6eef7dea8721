"""The report's plots of a flow: convergence, Cp at sections, span loading and polars."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..post.sections import Section
from .plots import Curve, plot

MOST_SECTIONS = 12


def convergence(history: Mapping[str, Array], mark: str = "") -> list[str]:
    if not history:
        return []
    across = "time" if "time" in history else "iteration"
    columns = {"log10 of the density residual": np.log10(np.maximum(history["residual"], 1e-300))}
    columns |= {key.upper() + mark: history[key] for key in ("cl", "cd", "cm") if history[key].any()}
    return [plot(title, across, [Curve("", history[across], values)]) for title, values in columns.items()]


def pressures(cuts: Sequence[Section], span: str | None, mark: str = "") -> list[str]:
    """`span` names the axis of the stations; None in 2-D. `mark` ends each title."""
    found = []
    for station in list(dict.fromkeys(cut.station for cut in cuts))[:MOST_SECTIONS]:
        own = [cut for cut in cuts if cut.station == station]
        curves = [
            Curve(f"{cut.surface}, {name}" if len(own) > 1 else name, cut.middles[side, 0], cut.cp[side], dotted=True)
            for cut in own
            for name, side in (("facing up", cut.upper), ("facing down", ~cut.upper))
        ]
        title = f"Cp at {span} = {station:.4g}" if span else "Cp"
        found.append(plot(title + mark, "x", curves, downward=True))
    return found


def span_loading(cuts: Sequence[Section], span: str, length: float, mark: str = "") -> list[str]:
    lift = []
    load = []
    for surface in dict.fromkeys(cut.surface for cut in cuts):
        on_surface = [cut for cut in cuts if cut.surface == surface]
        stations = np.array([cut.station for cut in on_surface])
        lift.append(Curve(surface, stations, np.array([cut.cl for cut in on_surface])))
        load.append(Curve(surface, stations, np.array([cut.cl * cut.chord / length for cut in on_surface])))
    return [
        plot(f"Section lift coefficient{mark}", span, lift),
        plot(f"Load: cl times chord, over reference length{mark}", span, load),
    ]


def polar(points: Sequence[Mapping[str, Any]]) -> list[str]:
    """A curve for each Mach number; or, if the sweep has only one angle, one curve against the Mach number.

    A point that has not converged is ringed, under the name of its `state`.
    """
    has_angles = len({point["alpha"] for point in points}) > 1
    varied, fixed = ("alpha", "mach") if has_angles else ("mach", "alpha")

    def curves(x: str, y: str) -> list[Curve]:
        found = []
        for value in dict.fromkeys(point[fixed] for point in points):
            pairs = np.array([(point[x], point[y]) for point in points if point[fixed] == value], float)
            found.append(Curve(f"{fixed} {value:g}", pairs[:, 0], pairs[:, 1]))
        for state in dict.fromkeys(point["state"] for point in points if not point["converged"]):
            pairs = np.array([(point[x], point[y]) for point in points if point["state"] == state], float)
            found.append(Curve(state, pairs[:, 0], pairs[:, 1], ringed=True))
        return found

    return [plot("CL", varied, curves(varied, "cl")), plot("CL", "CD", curves("cd", "cl"))]
