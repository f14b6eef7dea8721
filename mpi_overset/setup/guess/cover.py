"""What lies beyond each face of a side: nothing, a coarser grid that the side may cut, or a donor for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...mesh.block import starts
from ...mesh.geometry import unit
from ...overset.context import ConnectivityContext
from ...overset.donors.search import find
from .sides import Side, Walls, family_bounds

COINCIDENT = 0.1  # of a face's width: two grids' faces on one surface lie closer than this
RAYS = 40  # cast from a side, to see if it bounds a body


@dataclass(frozen=True)
class Cover:
    """Masks over a side's faces."""

    covered: Array  # a grid lies beyond the face, or the face is inside another grid's body
    resolved: Array  # that grid is about as fine across the face as the side's own
    over_a_wall: Array  # that grid goes on to a wall of its own
    on_a_wall: Array  # the face lies on another grid's wall
    by_smaller: Array  # that grid is smaller than the side's own, and so is no background to it


def find_covers(context: ConnectivityContext, sides: Sequence[Side], walls: Sequence[Side]) -> list[Cover]:
    """`walls` are the sides that are, or look like, walls."""
    grid = context.grid
    normals = np.concatenate([side.normals.reshape(-1, 3) for side in sides])
    heights = np.concatenate([side.heights().ravel() for side in sides])
    widths = np.concatenate([side.widths.ravel() for side in sides])
    families = np.concatenate([np.full(side.region.faces, side.family) for side in sides])
    steps = 0.1 * np.clip(widths, 0.01 * heights, heights)  # short, so as not to pass through a thin lip
    points = np.concatenate([side.centres.reshape(-1, 3) for side in sides]) + steps[:, None] * normals
    sizes = np.zeros(len(grid.blocks))
    for family in set(grid.components.tolist()):
        sizes[family] = np.linalg.norm(np.ptp(family_bounds(grid, family), axis=0))
    bodies = {family: Walls([w for w in walls if w.family == family]) for family in {wall.family for wall in walls}}

    covered, resolved, over_a_wall, on_a_wall, by_smaller = np.zeros((5, len(points)), bool)
    for number, held, cells in _holders(context, points):
        family = int(grid.components[number])
        donor_height, ends_here = _look_ahead(context, number, cells, points[held], normals[held], widths[held])
        is_other = families[held] != family
        # Facets of one curved surface cross each other, so a face on it seems to be covered here and there.
        goes_on = ~(ends_here & is_other)
        is_as_fine = heights[held] > 0.3 * donor_height
        covered[held] |= goes_on
        resolved[held] |= goes_on & is_as_fine
        by_smaller[held] |= goes_on & (sizes[family] < sizes[families[held]])
        if family in bodies:
            nearest = bodies[family].nearest(points[held])
            faces_it = is_other & ((normals[held] * nearest.normal).sum(axis=1) > 0.5)
            over_a_wall[held] |= goes_on & faces_it & (is_as_fine | (heights[held] > 2 * nearest.height))
            on_a_wall[held] |= faces_it & nearest.is_over & (np.abs(nearest.depth) < COINCIDENT * widths[held])

    in_a_grid = covered.copy()
    for family, body in bodies.items():
        # Far from a wall that is open somewhere, the side of it that a point is on says nothing.
        lo, hi = body.bounds + 0.25 * np.ptp(body.bounds, axis=0).max() * np.array([[-1], [1]])
        asked = np.flatnonzero(~in_a_grid & (families != family) & ((points >= lo) & (points <= hi)).all(axis=1))
        nearest = body.nearest(points[asked])
        is_parallel = (normals[asked] * nearest.normal).sum(axis=1) > 0.9
        is_on = nearest.is_over & is_parallel & (np.abs(nearest.depth) < 0.5 * widths[asked])
        on_a_wall[asked] |= is_on
        covered[asked] |= nearest.is_over & (nearest.depth > 0) & ~is_on

    first = starts([side.region.faces] for side in sides)
    masks = covered, resolved, over_a_wall, on_a_wall, by_smaller
    return [
        Cover(*(mask[first[n] : first[n + 1]].reshape(side.areas.shape) for mask in masks))
        for n, side in enumerate(sides)
    ]


def find_enclosed(context: ConnectivityContext, sides: Sequence[Side]) -> list[Side]:
    """The sides from which a line outward comes back into their own grid. They bound a body, and no far field."""
    rays = []
    for side in sides:
        picks = np.linspace(0, side.region.faces - 1, RAYS).astype(int)
        size = np.linalg.norm(np.ptp(family_bounds(side.grid, side.family), axis=0))
        distances = np.geomspace(0.1 * side.size, size, 12)[:, None, None]
        rays.append(side.centres.reshape(-1, 3)[picks] + distances * side.normals.reshape(-1, 3)[picks])
    if not rays:
        return []
    points = np.stack(rays)
    families = np.broadcast_to(np.array([side.family for side in sides])[:, None, None], points.shape[:3]).ravel()
    is_hit = np.zeros(len(families), bool)
    for number, held, _ in _holders(context, points.reshape(-1, 3)):
        is_hit[held] |= families[held] == context.grid.components[number]
    returning = is_hit.reshape(points.shape[:3]).any(axis=1).mean(axis=1)
    return [side for side, fraction in zip(sides, returning, strict=True) if fraction > 0.8]


def _holders(context: ConnectivityContext, points: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each block that holds some of the points, with their places in the list and their cells."""
    for number, block in enumerate(context.grid.blocks):
        near = np.flatnonzero(((points >= block.bounds[0]) & (points <= block.bounds[1])).all(axis=1))
        if len(near):
            found = find(context.mesh(number), points[near], np.full(len(near), np.inf), 1e-6)
            yield number, near[found.which], found.cell


def _look_ahead(
    context: ConnectivityContext, number: int, cells: Array, points: Array, normals: Array, widths: Array
) -> tuple[Array, Array]:
    """Along each point's normal: the height of the block's cell, and whether the block ends at once in a boundary."""
    block, rows = context.grid.blocks[number], np.arange(len(cells))

    def node(index: Array) -> Array:
        return np.asarray(block.xyz[tuple(index.T)])

    edges = np.stack([node(cells + step) - node(cells) for step in np.eye(3, dtype=int)], axis=1)
    cosines = (unit(edges) * normals[:, None]).sum(axis=2)
    axis = np.abs(cosines).argmax(axis=1)
    is_rising = cosines[rows, axis] > 0
    after, last = cells.copy(), cells.copy()
    after[rows, axis] += is_rising
    last[rows, axis] = np.where(is_rising, np.array(block.cells)[axis], 0)
    is_boundary = np.zeros(len(cells), bool)
    for region in [patch.region for patch in context.grid.patches if patch.region.block == number]:
        is_boundary |= (2 * axis + is_rising == region.face) & ((last >= region.lo) & (last <= region.hi)).all(axis=1)
    reach = np.maximum(np.linalg.norm(node(last) - node(after), axis=1), ((node(last) - points) * normals).sum(axis=1))
    return np.abs((edges[rows, axis] * normals).sum(axis=1)), is_boundary & (reach < COINCIDENT * widths)
