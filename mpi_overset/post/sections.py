"""Pressure and loads on cuts through the walls at given span stations."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream


@dataclass(frozen=True)
class Section:
    """One surface's cut: a segment for each wall face that the plane crosses."""

    surface: str
    station: float
    middles: Array  # [n, 3]
    cp: Array
    chord_fraction: Array
    upper: Array  # whether the segment faces up
    chord: float
    cl: float
    cd: float
    cm: float  # about the quarter chord, nose up


def cut(surface: str, station: float, corners: Array, vectors: Array, cp: Array, free: FreeStream) -> Section | None:
    """`corners` [n, 4, 3] go round each face; `vectors` are the areas that count, pointing into the body."""
    aft, _, up = free.body_axes
    span = np.abs(free.body_axes[1])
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
    forces = cp[faces, None] * inward / chord
    drag, _, lift = free.wind_axes @ forces.sum(axis=0)
    moment = np.cross(middles - (0.75 * leading + 0.25 * trailing), forces).sum(axis=0) @ free.body_axes[1] / chord
    fraction = (middles - leading) @ (trailing - leading) / chord**2
    return Section(
        surface, station, middles, cp[faces], fraction, inward @ up < 0, chord, float(lift), float(drag), float(moment)
    )
