"""Pressure, friction and loads on cuts through the walls at given span stations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..mesh.geometry import unit
from .separation import SeparationPoint, separation_points

LEAST_SINE = 0.1  # of the angle between a face and the cut; it bounds the area that a flat tip gives to a unit of span
RING_GAP, RING_SEGMENTS = 0.25, 16  # a section of so many segments, with this part of its height empty, is of a ring


@dataclass(frozen=True)
class FaceFriction:
    """Each array has a row for each face."""

    cf: Array  # [n, 3]
    is_reversed: Array
    forward: Array  # [n, 3]: the way that attached flow would go
    carried: Mapping[str, Array]  # other values, which a section only picks from


@dataclass(frozen=True)
class Section:
    """One surface's cut: a segment for each wall face that the plane crosses."""

    surface: str
    station: float
    middles: Array  # [n, 3]
    cp: Array
    upper: Array  # whether the segment faces up
    leading: Array  # the two ends of the chord
    trailing: Array
    cl: float
    cd: float
    cm: float  # about the quarter chord, nose up
    cd_friction: float = 0.0
    # In viscous flow: `cf` along each segment, positive toward the trailing edge, and the values that were carried.
    viscous: Mapping[str, Array] = field(default_factory=dict)
    separation: tuple[SeparationPoint, ...] = ()
    up: Array = field(default_factory=lambda: np.zeros(3))  # the direction, in viscous flow
    mach: float | None = None  # of a rotor's blade: its local speed, which all its coefficients are based on

    @property
    def chord(self) -> float:
        return float(np.linalg.norm(self.trailing - self.leading))

    @property
    def chord_fraction(self) -> Array:
        return self.fraction_at(self.middles)

    @property
    def cd_pressure(self) -> float:
        return self.cd - self.cd_friction

    def fraction_at(self, points: Array) -> Array:
        return (points - self.leading) @ (self.trailing - self.leading) / self.chord**2

    def fraction_on_own_loop(self, point: Array) -> float:
        """The same. But a ring such as a cowl is cut twice, and the chord then runs from one loop to the other."""
        order = np.argsort(self.middles @ self.up)
        heights = self.middles[order] @ self.up
        gap = int(np.diff(heights).argmax()) if len(heights) > 1 else 0
        if len(heights) < RING_SEGMENTS or heights[gap + 1] - heights[gap] < RING_GAP * np.ptp(heights):
            return float(self.fraction_at(point))
        chord = self.trailing - self.leading
        chord -= (chord @ self.up) * self.up
        return float((point - self.leading) @ chord / (chord @ chord))


def span_axes(free: FreeStream) -> Array:
    aft, right, up = free.body_axes
    return np.array([aft, np.abs(right), up])


def cut(
    surface: str,
    station: float,
    corners: Array,
    vectors: Array,
    cp: Array,
    free: FreeStream,
    friction: FaceFriction | None = None,
    axes: Array | None = None,
) -> Section | None:
    """`corners` [n, 4, 3] go round each face; `vectors` are the areas that count, pointing into the body.

    The rows of `axes` point aft, along the stations, and up. Without them the stations lie along the span.
    """
    aft, span, up = span_axes(free) if axes is None else axes
    heights = corners @ span - station
    size = 1e-9 * np.abs(corners).max(initial=0)
    heights -= size if (heights > size).any() else -size  # a station on a grid line takes the faces to one side
    following, ahead = np.roll(heights, -1, axis=1), np.roll(corners, -1, axis=1)
    crosses = (heights > 0) != (following > 0)
    faces = np.flatnonzero(crosses.sum(axis=1) == 2)
    if not len(faces):
        return None
    face, edge = np.nonzero(crosses[faces])
    at = faces[face], edge
    along = (heights[at] / (heights[at] - following[at]))[:, None]
    ends = (corners[at] + along * (ahead[at] - corners[at])).reshape(-1, 2, 3)

    whole = 0.5 * np.linalg.norm(
        np.cross(corners[faces, 2] - corners[faces, 0], corners[faces, 3] - corners[faces, 1]), axis=1
    )
    inward = np.cross(ends[:, 1] - ends[:, 0], span)
    inward *= (np.sign((inward * vectors[faces]).sum(axis=1)) * np.linalg.norm(vectors[faces], axis=1) / whole)[:, None]
    points, middles = ends.reshape(-1, 3), ends.mean(axis=1)
    trailing = points[(points @ aft).argmax()]
    leading = points[np.linalg.norm(points - trailing, axis=1).argmax()]
    chord = float(np.linalg.norm(trailing - leading))
    if chord <= size:
        return None

    def loads(forces: Array) -> tuple[float, float, float]:
        drag, _, lift = free.wind_axes @ forces.sum(axis=0)
        moment = np.cross(middles - (0.75 * leading + 0.25 * trailing), forces).sum(axis=0) @ free.body_axes[1] / chord
        return float(lift), float(drag), float(moment)

    pressure = cp[faces, None] * inward / chord
    section = Section(surface, station, middles, cp[faces], inward @ up < 0, leading, trailing, *loads(pressure))
    if friction is None:
        return section

    # A face that leans along the span, as at a swept edge, has more area than its segment's length shows.
    sines = np.maximum(np.linalg.norm(np.cross(unit(vectors[faces]), span), axis=1), LEAST_SINE)
    cf = friction.cf[faces]
    lift, drag, moment = loads(cf * (np.linalg.norm(inward, axis=1) / (sines * chord))[:, None])
    steps = ends[:, 1] - ends[:, 0]
    along_chord = (cf * unit(steps)).sum(axis=1) * np.where(steps @ (trailing - leading) < 0, -1, 1)
    runs_back = (np.cross(steps, span) * inward).sum(axis=1) < 0
    in_turn = np.where(runs_back[:, None, None], ends[:, ::-1], ends)
    return replace(
        section,
        cl=section.cl + lift,
        cd=section.cd + drag,
        cm=section.cm + moment,
        cd_friction=drag,
        up=up,
        viscous={"cf": along_chord} | {name: values[faces] for name, values in friction.carried.items()},
        separation=tuple(separation_points(in_turn, cf, friction.is_reversed[faces], friction.forward[faces])),
    )
