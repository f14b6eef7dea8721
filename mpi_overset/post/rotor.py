"""A rotor's or a propeller's thrust, torque and power, and their coefficients in both conventions.

Rotor people scale by the disc's area and the tip's speed. Propeller people scale by the diameter and the turns in unit
time, so their CT is pi^3 / 4 times as large, and their CP pi^4 / 4 times. All is in the solver's units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh.geometry import midpoints, outward_vectors, unit
from ..mesh.grid import Grid, Patch

OUTER = 0.5  # of the radius: blades are known by their shape beyond it, clear of any hub
REVOLVED = 0.01  # the mean sine by which a wall faces round the axis; under this, it is a spinner or a duct
THICKEST = 0.3  # of a blade: the area that faces along its chord, over that which faces across it
LEAST_PITCH, MOST_PITCH = math.radians(0.25), math.radians(80)  # beyond the second, the blades are a store's fins
MOST_SKEW = math.radians(30)  # between a blade's span and the line from the axis to its tip
CALM = 1e-6  # of the tip's speed: a wind that is none


@dataclass(frozen=True)
class Disc:
    """What the blades sweep, with the body where the grid has it."""

    axis: Array  # the way that it spins, by the right-hand rule
    radius: float
    pitch: float  # the outer blades' mean, in radians; positive if they screw themselves along the axis
    blades: Sequence[Patch]  # its walls, but for those of revolution
    is_shrouded: bool  # some of the others reach beyond the blades

    def sense(self, along_axis: float) -> float:
        """1 if thrust counts along the axis, and -1 if against it. Blades with no pitch go by their force."""
        return math.copysign(1.0, self.pitch if abs(self.pitch) > LEAST_PITCH else along_axis)


def find_disc(grid: Grid, walls: Sequence[Patch], centre: Array, axis: Array) -> Disc | None:
    """None unless these walls have blades: thin plates that lie near one plane, and do not stand along the axis."""
    blades, points, faces, widest = [], [], [], 0.0
    for patch in walls:
        region, xyz = patch.region, grid.blocks[patch.region.block].xyz
        nodes = xyz[region.nodes()] - centre
        middles, vectors = midpoints(nodes, (0, 1)).reshape(-1, 3), outward_vectors(xyz, region, 1).reshape(-1, 3)
        if is_revolved(middles, vectors, axis):
            widest = max(widest, float(_radii(middles, axis).max()))
        else:
            blades.append(patch)
            points.append(nodes.reshape(-1, 3))
            faces.append(np.hstack([middles, vectors])[vectors.any(axis=1)])
    if not blades:
        return None
    middles, vectors = np.hsplit(np.concatenate(faces), 2)
    span, _ = longest_blade(middles, vectors, axis)
    radius = float((np.concatenate(points) @ span).max())  # the corners of a square tip lie further out than this
    is_outer = _radii(middles, axis) > OUTER * radius
    middles, vectors = middles[is_outer], vectors[is_outer]
    if not len(middles) or np.ptp(middles @ axis) > radius:
        return None
    normals, areas = (
        np.stack([_facing_forward(middles, vectors, axis), vectors @ axis]),
        np.linalg.norm(vectors, axis=1),
    )
    # In the plane of a section, the principal axes of the normals lie along its chord and across it.
    (edgewise, flatwise), directions = np.linalg.eigh((normals / areas) @ normals.T)
    forward, upward = directions[:, 1] * math.copysign(1.0, directions[1, 1])
    pitch = math.atan2(-forward, upward)
    if edgewise > THICKEST * flatwise or abs(pitch) > MOST_PITCH:
        return None
    return Disc(axis, radius, pitch, blades, widest > radius)


def is_revolved(middles: Array, vectors: Array, axis: Array) -> bool:
    """Whether faces make a surface of revolution. Their middles are measured from a point on the axis."""
    return bool(
        np.abs(_facing_forward(middles, vectors, axis)).sum() <= REVOLVED * np.linalg.norm(vectors, axis=1).sum()
    )


def longest_blade(middles: Array, vectors: Array, axis: Array) -> tuple[Array, Array]:
    """The direction of its span in the plane of the disc, and a flag for each face that is of it and no other blade."""
    radii, areas = _radii(middles, axis), np.linalg.norm(vectors, axis=1)
    to_tip = unit(np.cross(axis, np.cross(middles[radii.argmax()], axis)))
    frame = np.array([to_tip, np.cross(axis, to_tip)])
    flat = middles @ frame.T
    azimuths = np.arctan2(flat[:, 1], flat[:, 0])
    outer = np.sort(azimuths[radii > OUTER * radii.max()])
    gaps = np.diff(outer, append=outer[0] + 2 * np.pi)
    between = (outer + gaps / 2)[gaps > gaps.max() / 2] % (2 * np.pi)  # the azimuths midway between the blades
    is_own = ~((azimuths % (2 * np.pi) > between.min()) & (azimuths % (2 * np.pi) < between.max()))

    span = np.array([1.0, 0.0])
    for _ in range(3):  # the principal axis of its outer part, which is cut off square to the last guess
        along = flat @ span
        weights = areas * (is_own & (along > OUTER * along.max()))
        if np.count_nonzero(weights) < 2:
            break
        principal = np.linalg.eigh(np.cov(flat.T, aweights=weights))[1][:, 1]
        if abs(principal[0]) < math.cos(MOST_SKEW):  # a paddle, whose chord is the longer
            break
        span = principal * np.sign(principal[0])
    return span @ frame, is_own


def _radii(offsets: Array, axis: Array) -> Array:
    return np.linalg.norm(np.cross(axis, offsets), axis=1)


def _facing_forward(middles: Array, vectors: Array, axis: Array) -> Array:
    """The part of each area vector that points round the axis."""
    return (vectors * unit(np.cross(axis, middles))).sum(axis=1)


@dataclass(frozen=True)
class Performance:
    """Of the whole rotor."""

    radius: float
    rate: float  # radians in unit time
    thrust: float
    torque: float  # that the shaft must give
    climb: float  # its speed through the air, along the thrust
    edgewise: float  # and in the plane of the disc

    @property
    def tip_speed(self) -> float:
        return self.rate * self.radius

    @property
    def power(self) -> float:
        return self.torque * self.rate

    def rotor_convention(self) -> dict[str, Any]:
        """The figure of merit is momentum theory's least power in hover, over the power."""
        force = math.pi * self.radius**2 * self.tip_speed**2
        ct, cq = self.thrust / force, self.torque / (force * self.radius)
        hovers = math.hypot(self.climb, self.edgewise) < CALM * self.tip_speed
        return {
            "ct": ct,
            "cq": cq,
            "figure_of_merit": ct * math.sqrt(ct / 2) / cq if hovers and ct > 0 and cq > 0 else None,
            "advance_ratio": self.edgewise / self.tip_speed,
            "climb_ratio": self.climb / self.tip_speed,
        }

    def propeller_convention(self) -> dict[str, Any]:
        """There is an efficiency only while it takes power, and pulls the way that it goes."""
        turns, diameter = self.rate / (2 * math.pi), 2 * self.radius
        propels = self.climb > CALM * self.tip_speed and self.thrust > 0 and self.power > 0
        return {
            "ct": self.thrust / (turns**2 * diameter**4),
            "cq": self.torque / (turns**2 * diameter**5),
            "cp": self.power / (turns**3 * diameter**5),
            "j": self.climb / (turns * diameter),
            "efficiency": self.thrust * self.climb / self.power if propels else None,
        }
