"""Signs that a file's points, though they make an outline, are not the section that was meant."""

import numpy as np

from ...core.arrays import Array
from ..tools.spacing import arc_lengths
from .trailing_edge import Sides

# In chords.
SPIKE = 4e-3  # how far one point may stand off the line between its neighbours, against their curvature
THINNEST = 5e-3
LOOSEST = 4e-3  # how far the curve may lie from the straight line between two points, behind the nose
LOOSEST_NOSE = 0.02  # and at the nose, which a printed table gives by few points
KINK = 0.08  # radians: the least turn on each side of a spike


def shape_warnings(z: Array, nose: int, sides: Sides) -> list[str]:
    """`z` is in Selig's order, and `sides` are the curves through it."""
    unit = (z - z[nose]) / ((z[0] + z[-1]) / 2 - z[nose])  # the chord runs from 0 to 1
    warnings = [_spike(z, unit) or _loose_curve(z, unit, nose, sides), _too_thin(unit), _backward(unit)]
    return [warning for warning in warnings if warning]


def stray_point(z: Array) -> str:
    """Names a point that the outline goes far out to and comes back from, if there is one."""
    steps = np.abs(np.diff(z))
    usual = np.maximum.reduce([steps[:-3], steps[3:], np.abs(z[3:-1] - z[1:-3]) / 2])
    detours = np.minimum(steps[1:-2], steps[2:-1]) / usual
    return _place(z[2 + detours.argmax()]) if detours.max(initial=0) > 3 else ""


def between_points(z: Array, nose: int, sides: Sides) -> Array:
    """Where the curves through the points `z` lie midway between each point and the next."""
    along = arc_lengths(z)
    midway = (along[1:] + along[:-1]) / 2
    above = sides[0](1 - midway[:nose] / along[nose])
    below = sides[1]((midway[nose:] - along[nose]) / (along[-1] - along[nose]))
    return np.concatenate([above, below])


def _place(point: complex) -> str:
    return f"({point.real:g}, {point.imag:g})"


def _spike(z: Array, unit: Array) -> str:
    """A mistyped point: the outline turns one way at it, and the other way at both its neighbours."""
    steps = np.diff(unit)
    turns = np.angle(steps[1:] / steps[:-1])
    before, own, after = turns[:-2], turns[1:-1], turns[2:]
    is_spike = (before * own < 0) & (after * own < 0) & (np.minimum(np.abs(before), np.abs(after)) > KINK)
    across = unit[3:-1] - unit[1:-3]
    heights = np.abs(((unit[2:-2] - unit[1:-3]) * np.exp(-1j * np.angle(across))).imag) * is_spike
    if heights.max(initial=0) < SPIKE:
        return ""
    return (
        f"the point {_place(z[2 + heights.argmax()])} makes a spike or a notch of {100 * heights.max():.1f} % of the "
        "chord, which the wall follows; correct it if it is mistyped"
    )


def _loose_curve(z: Array, unit: Array, nose: int, sides: Sides) -> str:
    """Points too far apart to fix the shape: the corners of a polygon, or the two ends of a run of lost rows."""
    chord = abs((z[0] + z[-1]) / 2 - z[nose])
    bulges = np.abs(((between_points(z, nose, sides) - z[:-1]) * np.exp(-1j * np.angle(np.diff(z)))).imag) / chord
    excess = bulges / np.where((unit[1:] + unit[:-1]).real < 0.2, LOOSEST_NOSE, LOOSEST)
    n = int(excess.argmax())
    if excess[n] < 1:
        return ""
    return (
        f"between {_place(z[n])} and {_place(z[n + 1])} the wall is a curve that lies {100 * bulges[n]:.1f} % of the "
        "chord off the straight line; give more points there, also along any side that is meant to be flat"
    )


def _thickness(unit: Array, stations: Array) -> Array:
    """The height of the outline's inside at each station along the chord."""
    start, end = unit, np.roll(unit, -1)
    x = stations[:, None]
    direction = (start.real > x).astype(float) - (end.real > x)
    run = np.where(start.real == end.real, 1, (end - start).real)
    return np.abs((direction * (start.imag + (x - start.real) / run * (end - start).imag)).sum(axis=1))


def _too_thin(unit: Array) -> str:
    most = _thickness(unit, np.linspace(0.02, 0.98, 49)).max()
    if most >= THINNEST:
        return ""
    return f"it is only {100 * most:.2g} % of its chord thick; check that x and y are in the same unit"


def _backward(unit: Array) -> str:
    """Whether the section is thicker at the rear, and ends there as a nose does: round, with no base."""
    front, rear, near_end, end = _thickness(unit, np.array([0.2, 0.8, 0.95, 0.998]))
    if front < 0.8 * rear and near_end > 0.4 * rear and end < 0.5 * near_end:
        return "its round end is at the greatest x, and is taken as the trailing edge; if it is the nose, negate x"
    return ""
