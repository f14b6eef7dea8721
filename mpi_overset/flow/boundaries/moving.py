"""Any condition, on faces that move.

Each face's cells are copied out as an observer on the face sees them. The condition's own kernel fills their ghosts as
if the face were at rest, and those are copied back. So no condition needs to know of motion.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import Vector, along, dot, row, sub
from ...fv.geometry import Boundary, Faces, Geometry
from ..fluxes.interface import Waves
from ..state import DENSITY, ENERGY, FLOW_ROWS, PRESSURE
from .condition import Condition
from .ghosts import ZERO, momentum, set_momentum

THIRD, SECOND, CELL, GHOST, OUTER_GHOST, LINE = range(6)  # the places of a face's copies


class _Observers(NamedTuple):
    """Where to find the velocity of each face's observer."""

    velocities: Array  # the metrics' own
    first_row: Array
    place: Array
    translations: Array  # of this rank's parts
    part: Array
    is_opening: bool


class MovingFaces:
    def __init__(self, geometry: Geometry, boundary: Boundary, faces: Faces, condition: Condition):
        """`faces` are the boundary's, or a copy of them."""
        assert geometry.motion and geometry.metrics.velocities is not None
        self._faces, self._condition = faces, condition
        layout = geometry.layout
        self._observers = _Observers(
            velocities=geometry.metrics.velocities,
            first_row=3 * boundary.directions(layout),
            place=boundary.places,
            translations=geometry.motion.translations,
            part=layout.own_number(boundary.part),
            is_opening=condition.is_opening,
        )
        first = LINE * np.arange(len(faces.cell))
        second = np.where(faces.second == faces.cell, CELL, SECOND)
        self._at_rest = faces._replace(
            cell=first + CELL,
            second=first + second,
            third=first + np.where(faces.third == faces.second, second, THIRD),
            outward=np.ones_like(first),
            settings=faces.settings if condition.outside_velocity is None else faces.settings.copy(),
        )
        self._copies = np.zeros((FLOW_ROWS, LINE * len(first)))
        self._frames = np.zeros((len(first), 3))

    def fill(self, w: Array, waves: Waves) -> None:
        faces, condition = self._faces, self._condition
        _copy_out(w, faces, self._observers, self._frames, self._copies)
        if condition.outside_velocity is not None:
            self._at_rest.settings[...] = faces.settings
            self._at_rest.settings[:, condition.outside_velocity] -= self._frames
        condition.fill(self._copies, self._at_rest, waves)
        _copy_back(self._copies, faces, self._frames, condition.is_opening, w)


@inline
def _observer(observers: _Observers, n: int, normal: Vector) -> Vector:
    """A wall's observer moves with it. An opening's goes with the body's centre, and keeps to the face.

    So an engine's totals are as its own body sees them, and those at the ends of a blade row are the ground's.
    """
    velocities, first, at = observers.velocities, observers.first_row[n], observers.place[n]
    velocity = velocities[first, at], velocities[first + 1, at], velocities[first + 2, at]
    if not observers.is_opening:
        return velocity
    translation = row(observers.translations, observers.part[n])
    return along(translation, dot(sub(velocity, translation), normal), normal)


@inline
def _copy_with_added(velocity: Vector, source: Array, at: int, target: Array, to: int) -> None:
    rho, own = source[DENSITY, at], momentum(source, at)
    target[DENSITY, to], target[PRESSURE, to] = rho, source[PRESSURE, at]
    set_momentum(target, to, along(own, rho, velocity))
    target[ENERGY, to] = source[ENERGY, at] + dot(own, velocity) + 0.5 * rho * dot(velocity, velocity)


@kernel
def _copy_out(w: Array, faces: Faces, observers: _Observers, frames: Array, copies: Array) -> None:
    for n in range(len(faces.cell)):
        frames[n, 0], frames[n, 1], frames[n, 2] = _observer(observers, n, row(faces.normal, n))
        headwind = sub(ZERO, row(frames, n))
        _copy_with_added(headwind, w, faces.cell[n], copies, LINE * n + CELL)
        _copy_with_added(headwind, w, faces.second[n], copies, LINE * n + SECOND)
        _copy_with_added(headwind, w, faces.third[n], copies, LINE * n + THIRD)


@kernel
def _copy_back(copies: Array, faces: Faces, frames: Array, is_opening: bool, w: Array) -> None:
    for n in range(len(faces.cell)):
        ghost = faces.cell[n] + faces.outward[n]
        _copy_with_added(row(frames, n), copies, LINE * n + GHOST, w, ghost)
        if is_opening:
            _copy_with_added(row(frames, n), copies, LINE * n + OUTER_GHOST, w, ghost + faces.outward[n])
