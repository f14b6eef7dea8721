"""The faces of a grid level whose parts move rigidly: how they turn, and their velocities.

A rigid motion has the velocity V + spin x x. The volume that a face of area S sweeps in unit time is then
V . S + spin . M, where M is the integral of x x dS over the face. Round any cell both S and M sum to zero, so a uniform
flow stays uniform to round-off, however the grid moves.

M is stored as a point X and a twist t, with M = X x S + t S. The face's velocity is that of X, plus t times the spin.
A flat face has no twist, and its point is its centroid.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, add, along, cross, dot, node, row, sub
from .layout import Layout, Slot
from .metrics import Metrics, on_faces

POINT_ROWS = 4  # for each direction: a face's point, and then its twist
ZERO = 0.0, 0.0, 0.0


class RigidVelocity(NamedTuple):
    """How one part moves, along the ground's axes."""

    centre: Array
    velocity: Array  # of the centre
    spin: Array  # in radians for unit time


class FaceMotion:
    """It writes a level's metrics in place, always from those of the grid as it was given."""

    def __init__(self, layout: Layout, metrics: Metrics, points: Array):
        """`points` [3 * POINT_ROWS, n] are of each direction's low faces."""
        assert metrics.velocities is not None
        self.points, self._layout = points, layout
        self._vectors, self._velocities = metrics.vectors, metrics.velocities
        self._given_vectors: Array | None = None  # copied when a part first turns
        self._extents = layout.extents()
        self._directions = np.array([layout.slots[n].directions for n in layout.mine], np.int64)
        self.rotations = np.tile(np.eye(3), (len(layout.mine), 1, 1))
        self._shifts = np.zeros((len(layout.mine), 3))
        # For each of this rank's parts. Kernels hold these arrays, so they too are written in place.
        self.translations, self.spins = np.zeros_like(self._shifts), np.zeros_like(self._shifts)
        # `translations` leave out what lies along a period, by this projection. A blade row slides that way.
        self.across_periods = self.rotations.copy()
        self._laws = np.zeros((len(layout.mine), 1 + POINT_ROWS, 3))  # as in `_face_velocities`

    def place(self, rotations: Array, shifts: Array) -> bool:
        """Put each of this rank's parts at its pose, and say whether any has turned. The velocities are left stale.

        Only differences between nodes are ever read, so the nodes are turned and not shifted.
        """
        turned = _changed(rotations, self.rotations)
        self.rotations, self._shifts = rotations, shifts
        if len(turned):
            if self._given_vectors is None:
                self._given_vectors = self._vectors.copy()
            no_shifts = np.zeros((len(turned), 3))
            _move_rows(self._extents[turned], rotations[turned], no_shifts, self._given_vectors, self._vectors)
        return bool(len(turned))

    def move_points(self, given: Array, moved: Array) -> None:
        """From positions [3, n] on the grid as it was given, to where they now lie."""
        _move_rows(self._extents, self.rotations, self._shifts, given, moved)

    def turn_vectors(self, parts: Array, given: Array, turned: Array) -> None:
        """Of vectors [n, 3], each on one of this rank's parts."""
        _turn_vectors(self.rotations, parts, given, turned)

    def move_own_points(self, parts: Array, given: Array) -> Array:
        """Where points [n, 3] now lie, each on one of this rank's parts."""
        moved = np.empty_like(given)
        self.turn_vectors(parts, given, moved)
        return moved + self._shifts[parts]

    def set_velocities(self, motions: Array) -> bool:
        """[parts, 3, 3]: the RigidVelocity of each of this rank's, at its present pose. False if nothing changes."""
        self.translations[...] = (self.across_periods * motions[:, 1, None]).sum(axis=2)
        self.spins[...] = motions[:, 2]
        parts = _Parts(self._extents, self._directions, self.rotations, self._shifts)
        return _face_velocities(parts, motions, self._laws, self.points, self._velocities)

    def spins_by_place(self, spins: Array) -> None:
        """Fill [3, n] with the spin of each place's part."""
        for (start, end), spin in zip(self._extents, self.spins, strict=True):
            if (spins[:, start] != spin).any():
                spins[:, start:end] = spin[:, None]


class _Parts(NamedTuple):
    extents: Array
    directions: Array
    rotations: Array
    shifts: Array


@inline
def _turned(rotation: Array, vector: Vector) -> Vector:
    return dot(row(rotation, 0), vector), dot(row(rotation, 1), vector), dot(row(rotation, 2), vector)


@kernel
def _changed(rotations: Array, before: Array) -> Array:
    """The parts whose rotations differ."""
    parts, count = np.empty(len(rotations), np.int64), 0
    for n in range(len(rotations)):
        new, old = rotations[n], before[n]
        if row(new, 0) != row(old, 0) or row(new, 1) != row(old, 1) or row(new, 2) != row(old, 2):
            parts[count] = n
            count += 1
    return parts[:count]


@kernel
def _turn_vectors(rotations: Array, parts: Array, given: Array, turned: Array) -> None:
    for n, part in enumerate(parts):
        turned[n, 0], turned[n, 1], turned[n, 2] = _turned(rotations[part], row(given, n))


@kernel
def _move_rows(extents: Array, rotations: Array, shifts: Array, given: Array, moved: Array) -> None:
    """Every three rows are a vector."""
    for n in range(len(extents)):
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = row(rotations[n], 0), row(rotations[n], 1), row(rotations[n], 2)
        dx, dy, dz = row(shifts, n)
        for first in range(0, len(given), 3):
            for at in range(np.uint64(extents[n, 0]), np.uint64(extents[n, 1])):
                x, y, z = given[first, at], given[first + 1, at], given[first + 2, at]
                moved[first, at] = xx * x + xy * y + xz * z + dx
                moved[first + 1, at] = yx * x + yy * y + yz * z + dy
                moved[first + 2, at] = zx * x + zy * y + zz * z + dz


@kernel
def _face_velocities(parts: _Parts, motions: Array, laws: Array, points: Array, velocities: Array) -> bool:
    """A face's velocity is linear in its point as it was given, and in its twist.

    A part's law is the velocity of the grid's own origin, and then its slopes along x, y, z and the twist. Only the
    parts whose laws change are written, and the result says whether there were any.
    """
    has_changed = False
    for n in range(len(motions)):
        rotation, spin = parts.rotations[n], row(motions[n], 2)
        origin = add(row(motions[n], 1), cross(spin, sub(row(parts.shifts, n), row(motions[n], 0))))
        per_x = cross(spin, _turned(rotation, (1.0, 0.0, 0.0)))
        per_y = cross(spin, _turned(rotation, (0.0, 1.0, 0.0)))
        per_z = cross(spin, _turned(rotation, (0.0, 0.0, 1.0)))
        is_same = True
        for m, term in enumerate((origin, per_x, per_y, per_z, spin)):
            is_same &= term == row(laws[n], m)
            laws[n, m, 0], laws[n, m, 1], laws[n, m, 2] = term
        if is_same:
            continue
        has_changed = True
        for direction in range(parts.directions[n]):
            first = POINT_ROWS * direction
            x, y, z, twist = points[first], points[first + 1], points[first + 2], points[first + 3]
            for m in range(3):
                base, a, b, c, d = origin[m], per_x[m], per_y[m], per_z[m], spin[m]
                out = velocities[3 * direction + m]
                for at in range(np.uint64(parts.extents[n, 0]), np.uint64(parts.extents[n, 1])):
                    out[at] = base + a * x[at] + b * y[at] + c * z[at] + d * twist[at]
    return has_changed


def points_of(slot: Slot, points: Array, direction: int) -> Array:
    """A view [POINT_ROWS, i, j, k] of a part's faces along one of its directions."""
    return on_faces(slot, points[POINT_ROWS * direction :][:POINT_ROWS], slot.order[direction])


def find_points(xyz: Array, axis: int) -> Array:
    """The points and twists [POINT_ROWS, i, j, k] of the faces across an axis, from a part's nodes."""
    return _points_on_nodes(xyz, (axis + 1) % 3, (axis + 2) % 3)


@kernel
def _points_on_nodes(xyz: Array, first: int, second: int) -> Array:
    """The integral over any surface with a face's edges is the same, so the face is taken as two triangles."""
    a, b = np.eye(3, dtype=np.int64)[first], np.eye(3, dtype=np.int64)[second]
    ni, nj, nk = xyz.shape[0] - a[0] - b[0], xyz.shape[1] - a[1] - b[1], xyz.shape[2] - a[2] - b[2]
    points = np.empty((POINT_ROWS, ni, nj, nk))
    for i in range(ni):
        for j in range(nj):
            for k in range(nk):
                corner = node(xyz, i, j, k)
                side = sub(node(xyz, i + a[0], j + a[1], k + a[2]), corner)
                diagonal = sub(node(xyz, i + a[0] + b[0], j + a[1] + b[1], k + a[2] + b[2]), corner)
                other_side = sub(node(xyz, i + b[0], j + b[1], k + b[2]), corner)
                middle = along(ZERO, 0.25, add(add(side, diagonal), other_side))
                area = moment = ZERO
                for start, end in ((side, diagonal), (diagonal, other_side)):
                    triangle = along(ZERO, 0.5, cross(start, end))
                    centroid = along(ZERO, 1 / 3, add(start, end))
                    area, moment = add(area, triangle), add(moment, cross(sub(centroid, middle), triangle))
                inverse = 1 / dot(area, area) if dot(area, area) > 0 else 0.0
                point = along(add(corner, middle), inverse, cross(area, moment))
                points[0, i, j, k], points[1, i, j, k], points[2, i, j, k] = point
                points[3, i, j, k] = inverse * dot(area, moment)
    return points


def terms_to_sum(points: Array, vectors: Array) -> Array:
    """Of fine faces [POINT_ROWS or 3, ...]: what `points_from_sums` needs the sums of, over each coarse face."""
    size = np.linalg.norm(vectors, axis=0)[None]
    moment = np.cross(points[:3], vectors, axis=0) + points[3] * vectors
    return np.concatenate([vectors, moment, size * points[:3], size])


def points_from_sums(sums: Array) -> Array:
    """A face that wraps so far round a body that its vectors all but cancel keeps near its middle."""
    area, moment, size = sums[:3], sums[3:6], sums[9]
    middle = sums[6:9] / np.maximum(size, 1e-300)
    moment = moment - np.cross(middle, area, axis=0)
    inverse = 1 / np.maximum((area**2).sum(axis=0), (0.01 * size) ** 2 + 1e-300)
    return np.concatenate([middle + inverse * np.cross(area, moment, axis=0), [inverse * (area * moment).sum(axis=0)]])
