"""Warn of grids that describe one wall together, and would be pulled apart."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Array
from ...mesh.block import show_point
from ...mesh.boundary_types import WALL_TYPES
from ...motion.assembly import Assembly, Flight
from ...motion.state import GROUND
from ...overset.cutting.walls import Walls
from ..grid import GridSystem
from . import Bodies

LIFTING = 0.1  # of the relative speed of two walls: more than this along their normal is no sliding
UPRIGHT = 0.8  # the mean cosine between a fin's axis and the wall that it stands on

Twist = tuple[Array, Array]  # the velocity at the origin, and the spin


def torn_walls(system: GridSystem, bodies: Bodies, flights: Sequence[Flight]) -> Iterator[str]:
    """`flights` are samples of the motion."""
    grid, names = system.grid, bodies.assembly.names
    walled = sorted({int(bodies.of_block[patch.region.block]) for patch in grid.patches_of(*WALL_TYPES)})
    if len(walled) < 2:
        return
    walls = Walls(grid, system.plan.meshes)
    owner, angle = bodies.of_block[walls.block], max(rules.wall_angle for rules in system.plan.meshes)
    shared = {body: walls.twins(walls.real & (owner == body), owner != body, angle, wholly=True) for body in walled}
    for other, body in itertools.combinations([body for body in walled if shared[body].any()], 2):
        twins = walls.twins(shared[body], owner == other, angle, wholly=True)
        twists = list(_twists(bodies.assembly, flights, body, other)) if twins.any() else []
        face = 6 * walls.block + walls.surface.quads.face
        for number in np.unique(face[twins]):
            own = twins & (face == number)
            points, normals = walls.centres[own], walls.facets.normal[own]
            if all(_slides(points, normals, twist) for twist in twists):
                continue
            theirs = np.flatnonzero(shared[other])
            nearest = theirs[np.linalg.norm(walls.centres[theirs] - points[0], axis=1).argmin()]
            whose = f"body '{names[other]}'" if other >= 0 else "no body"
            yield (
                f"{system.case.bodies[body].origin}: block '{grid.blocks[number // 6].name}' of body '{names[body]}' "
                f"and block '{grid.blocks[walls.block[nearest]].name}' of {whose} overlap on one wall, near "
                f"{show_point(points[0])}. The motion does not slide them along it, so that wall will tear open and "
                "the loads will be wrong. List both blocks in one body"
            )
            break


def _twists(assembly: Assembly, flights: Sequence[Flight], body: int, other: int) -> Iterator[Twist]:
    """The ways in which a body moves past another, or past the ground, in that one's own axes."""
    for flight in flights:
        ours, theirs = flight.states[body], flight.states[other] if other >= 0 else GROUND
        origin, axes = theirs.pose.shift, theirs.pose.rotation
        both = np.array([[state.velocity_at(origin), state.spin] for state in (ours, theirs)])
        relative = both[0] - both[1]
        relative[np.abs(relative) <= 1e-9 * np.abs(both).max(axis=(0, 2))[:, None]] = 0  # they move alike
        yield relative[0] @ axes, relative[1] @ axes
    carriers = {assembly.carrier[body]} ^ {assembly.carrier[other] if other >= 0 else -1}
    for free in carriers - {-1}:  # the air may move it in any of its degrees
        for response in assembly.mobility(flights[0], free).T:
            yield response[:3] - np.cross(response[3:], flights[0].states[free].centre), response[3:]


def _slides(points: Array, normals: Array, twist: Twist) -> bool:
    """Whether a piece of wall moves along itself, or pivots on it as a fin's collar does on a curved fuselage."""
    spin = twist[1]
    velocities = twist[0] + np.cross(spin, points)
    speeds = np.linalg.norm(velocities, axis=1)
    if np.abs((velocities * normals).sum(axis=1)).max() <= LIFTING * speeds.max():
        return True
    rate = float(np.linalg.norm(spin))
    is_round_axis = np.linalg.norm(velocities.mean(axis=0)) < rate * np.ptp(points, axis=0).max()
    is_upright = abs((normals @ spin).mean()) > UPRIGHT * rate
    return bool(is_round_axis and is_upright and abs(twist[0] @ spin) <= LIFTING * rate * speeds.max())
