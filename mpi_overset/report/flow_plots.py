"""The report's plots of a flow: convergence, Cp and skin friction at sections, span loading and polars."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..post.sections import Section
from ..post.separation import REATTACHMENT, SEPARATION
from .plots import Curve, plot

MOST_SECTIONS = 12
RESIDUALS = {"residual": "all equations", "density_residual": "density", "turbulence_residual": "turbulence"}
OFF_SCALE = 10.0  # times a usual value: the friction at a sharp leading edge, or of a flow that has only just started


def convergence(history: Mapping[str, Array], mark: str = "") -> list[str]:
    if not history:
        return []
    across = "iteration"
    steps, title, names, first = history[across], "log10 of the density residual", {"residual": ""}, 0
    if "density_residual" in history:  # the flow is viscous
        title, names = "log10 of the residuals", {key: name for key, name in RESIDUALS.items() if key in history}
        drag = np.abs(history["cd"])
        first = int((drag <= OFF_SCALE * np.median(drag[len(drag) // 2 :])).argmax())
    residuals = [Curve(name, steps, np.log10(np.maximum(history[key], 1e-300))) for key, name in names.items()]
    return [plot(title, across, residuals)] + [
        plot(key.upper() + mark, across, [Curve("", steps[first:], history[key][first:])])
        for key in ("cl", "cd", "cm")
        if history[key].any()
    ]


def pressures(cuts: Sequence[Section], span: str | None, mark: str = "") -> list[str]:
    """`span` names the axis of the stations; None in 2-D. `mark` ends each title."""
    return [
        plot(f"Cp{where}{mark}", "x", _sides(own, lambda cut: cut.cp), downward=True)
        for where, own in _by_station(cuts, span)
    ]


def friction(cuts: Sequence[Section], span: str | None, mark: str = "") -> list[str]:
    """At each station: cf with the points of separation and reattachment, y+, and any heat flux."""
    found = []
    for where, own in _by_station(cuts, span):
        curves = _sides(own, lambda cut: _without_peaks(cut, cut.viscous["cf"]))
        for kind in (SEPARATION, REATTACHMENT):
            x = np.array([each.point[0] for cut in own for each in cut.separation if each.kind == kind])
            curves.append(Curve(kind, x, np.zeros_like(x), ringed=True))
        found.append(plot(f"cf{where}{mark}", "x", curves))
        found.append(plot(f"y+{where}{mark}", "x", _sides(own, lambda cut: cut.viscous["yplus"])))
        if any(cut.viscous["heat_flux"].any() for cut in own):
            curves = _sides(own, lambda cut: _without_peaks(cut, cut.viscous["heat_flux"]))
            found.append(plot(f"Heat flux into the wall{where}{mark}", "x", curves))
    return found


def _by_station(cuts: Sequence[Section], span: str | None) -> Iterator[tuple[str, list[Section]]]:
    """The words for a title, and the sections, of each station that is plotted."""
    for station in list(dict.fromkeys(cut.station for cut in cuts))[:MOST_SECTIONS]:
        yield f" at {span} = {station:.4g}" if span else "", [cut for cut in cuts if cut.station == station]


def _sides(cuts: Sequence[Section], values: Callable[[Section], Array]) -> list[Curve]:
    return [
        Curve(f"{cut.surface}, {name}" if len(cuts) > 1 else name, cut.middles[side, 0], values(cut)[side], dotted=True)
        for cut in cuts
        for name, side in (("facing up", cut.upper), ("facing down", ~cut.upper))
    ]


def _without_peaks(cut: Section, values: Array) -> Array:
    """NaN for those far above what nine tenths of the chord have, which would flatten the rest of a plot."""
    fractions = cut.chord_fraction
    order = np.argsort(fractions)
    usual = np.percentile(np.interp(np.linspace(0.005, 0.995, 100), fractions[order], np.abs(values[order])), 90)
    return np.where(np.abs(values) > OFF_SCALE * usual, np.nan, values) if usual else values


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
