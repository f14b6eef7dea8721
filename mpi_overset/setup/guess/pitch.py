"""Periodic pairs: sides that one translation or rotation lays on one another, as in a blade row or a sector.

The opposite faces of any box are such a pair too, so there must be some other sign that the flow repeats.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...mesh.block import starts
from ...mesh.geometry import rotation_matrix, unit
from .sides import FLATNESS, TIGHTLY, Side

LEADERS = 8  # the largest sides, for which a partner is sought
CLOSE = 1e-4  # of a side's diagonal, at its corners
WIDEST_PITCH = 2.0  # body lengths; flat sides farther apart are a far field


@dataclass(frozen=True)
class Period:
    """A translation, or a rotation about a line along x, y or z."""

    degrees: Array
    point: Array  # the translation, or a point on the axis

    @property
    def matrix(self) -> Array:
        return rotation_matrix(self.degrees.tolist())

    def move(self, points: Array) -> Array:
        if self.degrees.any():
            return (points - self.point) @ self.matrix.T + self.point
        return points + self.point

    def settings(self, size: float) -> dict[str, Any]:
        """As the keys of a boundary, without the round-off that a grid of this size has."""
        digits = 9 - int(np.floor(np.log10(size)))
        point = (self.point.round(digits) + 0.0).tolist()
        if not self.degrees.any():
            return {"translate": point}
        settings = {"rotate": (self.degrees.round(8) + 0.0).tolist()}
        return settings | {"center": point} if any(point) else settings


def find_period(
    sides: Sequence[Side], walls: Sequence[Side], mirrors: Sequence[Side], is_2d: bool
) -> tuple[Period, list[Array]] | None:
    """The period that pairs the most faces, and for each side which of its faces it pairs."""
    periods: dict[tuple[float, ...], Period] = {}
    for first in sorted(sides, key=lambda side: -side.region.faces)[:LEADERS]:
        for second in sides:
            is_alike = sorted(first.areas.shape) == sorted(second.areas.shape) and second is not first
            if not is_alike or (first in mirrors and second in mirrors):
                continue
            for period in _between_corners(first, second):
                if _is_likely(period, first, second, walls, is_2d):
                    periods.setdefault(tuple(np.append(period.degrees, period.point).round(6)), period)
    found = [(period, _paired(period, sides)) for period in periods.values()]
    found = [(period, masks) for period, masks in found if any(mask.mean() > 0.1 for mask in masks)]
    return max(found, key=lambda each: sum(mask.sum() for mask in each[1]), default=None)


def _between_corners(first: Side, second: Side) -> Iterator[Period]:
    """Each motion that takes the four corners of one side to those of the other, so that the two face each other."""
    ends = np.ix_([0, -1], [0, -1])
    ours, corners = first.sheet()[ends].reshape(4, 3), second.sheet()[ends]
    tolerance = CLOSE * np.linalg.norm(np.ptp(first.bounds, axis=0))
    lengths = [np.sort(np.linalg.norm(each[:, None] - each, axis=2).ravel()) for each in (ours, corners.reshape(4, 3))]
    if np.abs(lengths[0] - lengths[1]).max() > 2 * tolerance:
        return
    for order, down, across in itertools.product(((0, 1, 2), (1, 0, 2)), (1, -1), (1, -1)):
        theirs = corners.transpose(order)[::down, ::across].reshape(4, 3)
        normal = second.normals.transpose(order)[::down, ::across][0, 0]
        shift = Period(np.zeros(3), (theirs - ours).mean(axis=0))
        for period in [shift, *_rotations(ours, theirs)]:
            fits = np.abs(period.move(ours) - theirs).max() <= tolerance
            if fits and (period.matrix @ first.normals[0, 0]) @ normal < -0.99:
                yield period
                break


def _rotations(ours: Array, theirs: Array) -> Iterator[Period]:
    """The best fit about a line along each of x, y and z."""
    for axis in range(3):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        here, there = (points[:, a] + 1j * points[:, b] for points in (ours, theirs))
        angle = float(np.angle(np.vdot(here - here.mean(), there - there.mean())))
        if abs(angle) > 1e-3:
            turn = np.exp(1j * angle)
            centre = (there.mean() - turn * here.mean()) / (1 - turn)
            degrees, point = np.zeros(3), np.zeros(3)
            degrees[axis], point[a], point[b] = np.degrees(angle), centre.real, centre.imag
            yield Period(degrees, point)


def _is_likely(period: Period, first: Side, second: Side, walls: Sequence[Side], is_2d: bool) -> bool:
    fraction = _paired(period, [first, second])[0].mean()
    is_whole = fraction > 0.98
    if fraction < 0.1 or (is_whole and first.gathering < TIGHTLY and second.gathering < TIGHTLY and first.is_flat):
        return False
    if first.is_flat and abs(first.normal[0]) > 0.9:  # the two ends of a duct
        return False
    if second.is_flat and second.normal[0] < -0.999:  # or of a bend, which the stream enters squarely
        return False
    moves = period.move(first.centres) - first.centres
    if np.abs(period.degrees).max() < 90 and (moves * first.vectors).sum() > 0:  # across a solid, and not the flow
        return False
    is_opposite = (first.region.block, first.region.axis) == (second.region.block, second.region.axis)
    if period.degrees.any():
        # Two neighbouring faces of a box are a quarter turn apart, as those of a sector are.
        is_box = first.is_flat and not is_opposite and abs(np.abs(period.degrees).max() - 90) < 0.1
        return not (is_2d or is_box)
    pitch = float(np.linalg.norm(period.point))
    if pitch < CLOSE * first.size or abs(period.point[0]) > 0.3 * pitch:
        return False
    # Midway between the two sides of a blade passage is a cambered or staggered surface; in a duct it is level.
    along = unit(period.point)
    if not is_whole:
        if first.is_flat or second.is_flat or not is_opposite or first.areas.shape != second.areas.shape:
            return False
        return bool(np.ptp((first.sheet() + second.sheet()) @ along) > 10 * FLATNESS * pitch)
    bodies = [wall for wall in walls if wall.region not in (first.region, second.region)]
    if not bodies:  # then these two are the walls
        return False
    if np.ptp(first.sheet() @ along) > 10 * FLATNESS * pitch:
        return True
    extent = np.concatenate([wall.bounds for wall in bodies])
    is_clear = np.ptp(extent @ np.abs(along)) < 0.98 * pitch  # no body runs from one side to the other
    is_clear &= first.bounds[0, 0] < extent[:, 0].min() and extent[:, 0].max() < first.bounds[1, 0]
    return bool(is_clear and abs(first.normal @ along) > 0.99 and pitch <= WIDEST_PITCH * np.ptp(extent[:, 0]))


def _paired(period: Period, sides: Sequence[Side]) -> list[Array]:
    from scipy.spatial import KDTree

    centres = np.concatenate([side.centres.reshape(-1, 3) for side in sides])
    normals = np.concatenate([side.normals.reshape(-1, 3) for side in sides])
    spacing = np.concatenate([np.minimum(side.widths, side.heights()).ravel() for side in sides])
    tolerance = 0.02 * spacing + 5e-7 * np.abs(centres).max(axis=1)
    distance, image = KDTree(centres).query(period.move(centres), distance_upper_bound=2 * tolerance.max())
    moved = np.flatnonzero(distance <= tolerance)
    moved = moved[((normals[moved] @ period.matrix.T) * normals[image[moved]]).sum(axis=1) < -0.9]
    paired = np.zeros(len(centres), bool)
    paired[moved] = paired[image[moved]] = True
    first = starts([side.region.faces] for side in sides)
    return [paired[first[n] : first[n + 1]].reshape(side.areas.shape) for n, side in enumerate(sides)]
