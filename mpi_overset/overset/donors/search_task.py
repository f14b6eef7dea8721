"""The search of one block for another's points, as a task that any rank can run."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...mesh import periodic
from ...mesh.boundary_types import SOLID_TYPES
from ...mesh.geometry import unit
from ..context import ConnectivityContext
from ..store import Stored
from . import pyramid
from .projection import project, shared_walls
from .pyramid import STACK, Pyramid, box_number, has_cell_near, meets, point_range, push, push_children
from .search import Found, SearchMesh, cell_differences, find, nodes_to_centres, step_inside

SKIP, NEEDS_DONOR, TAKES_FINER = 0, 1, 2
FINER = 0.9  # a level-2 donor is at most this share of the receiver's volume, so like grids never trade points
TILE_LEVEL = 1  # boxes of 4 x 4 x 4 cells
PARTING = 0.3  # of a facet's width: the furthest that a fringe point is projected, when nothing nearer serves


class Candidates(NamedTuple):
    """Cells that hold points of another block. Points and cells are numbered within their blocks."""

    point: Array
    cell: Array  # its lowest corner
    fractions: Array
    difference: Array
    shift: Array  # the largest that wall projection made, as one value


@dataclass(frozen=True)
class Search:
    """Gives the Candidates in block `donor` for points `first` onward of block `receiver`, or None for no points."""

    receiver: int
    donor: int
    first: int
    wanted: Array  # SKIP, NEEDS_DONOR or TAKES_FINER for each point
    cells: Array  # the range of the donor's cells to use
    image: int = 0  # the receiver's points are first moved by this one of the plan's images, counted from 1

    def __call__(self, context: ConnectivityContext) -> Stored | None:
        own, donor = context.mesh(self.receiver), context.mesh(self.donor)._replace(cells=self.cells)
        move = context.plan.images[self.image - 1] if self.image else ()
        if move:
            nodes = periodic.moved(own.xyz, move)
            nodes.flags.writeable = False  # as all meshes are, so that one compiled search serves
            own = own._replace(xyz=nodes, pyramid=pyramid.build(nodes, own.sizes))
        overshoot = context.rules[self.receiver].overshoot
        ours, theirs = shared_walls(context.walls, self.receiver, self.donor, self.image)
        # Wall projection may move a point, and lines through face centres cut the corners of a boundary.
        reach, xyz = 0.0, own.xyz.reshape(-1, 3)[self.first :]
        if ours.any():
            reach = max(2 * context.walls.facets.slack[ours].max(), PARTING * np.sqrt(context.walls.areas[ours].max()))
        margin = overshoot + 0.25 * context.lattice.pad
        chosen, below = _select(own, self.first, self.wanted, donor.pyramid, reach, margin)
        if not len(chosen):
            return None
        facets, angle = context.walls.facets, context.rules[self.receiver].wall_angle
        inputs = [
            context.digest(self.receiver),
            context.digest(self.donor),
            self.cells,
            self.first,
            chosen,
            below,
            overshoot,
        ]
        inputs += move
        inputs += [
            p.region.lo + p.region.hi
            for p in context.grid.patches
            if p.region.block in (self.receiver, self.donor) and p.kind in SOLID_TYPES
        ]
        inputs += [angle, *(a[b] for a in (facets.corners, facets.slack) for b in (ours, theirs))] if ours.any() else []

        def locate(ask: Array, parting: float | None) -> tuple[Found, float]:
            """With no `parting`, the points are sought where they are."""
            points, limits = xyz[chosen[ask]], below[ask]
            moved = np.zeros(len(ask)) if parting is None else project(facets, ours, theirs, angle, points, parting)
            limits[(moved == 0) & bool(parting)] = 0  # a second pass is for the points that it moves
            if context.lattice.pad:
                found = self._among_centres(context, donor, points, limits, moved > 0)
            else:
                found = self._on_the_same_side(
                    context, chosen[ask] + self.first, find(donor, points, limits, overshoot)
                )
            return found._replace(which=ask[found.which]), moved[found.which].max(initial=0)

        def compute() -> Candidates:
            found, shift = locate(np.arange(len(chosen)), 0.0)
            if ours.any():
                # Last without projection: from a wing's root that lies on a body, the shift may lead into that body.
                for parting in (PARTING, None):
                    more, further = locate(np.setdiff1d(np.flatnonzero(np.isinf(below)), found.which), parting)
                    found, shift = found.plus(more), max(shift, further)
            point = chosen[found.which] + self.first
            cell = np.ravel_multi_index(tuple(found.cell.T), donor.sizes.shape)
            return Candidates(point, cell, found.fractions, self._differences(context, point, found), np.array(shift))

        return context.store.fetch("search", inputs, compute)

    def _on_the_same_side(self, context: ConnectivityContext, points: Array, found: Found) -> Found:
        """A node on a wall with no thickness also lies on the wall of the grid behind it. Drop those donors."""
        solid = context.grid.patches_of(*SOLID_TYPES)
        ours, theirs = (
            [patch.region for patch in solid if patch.region.block == n] for n in (self.receiver, self.donor)
        )
        if self.image or not (ours and theirs):
            return found
        index = np.stack(np.unravel_index(points[found.which], context.lattice.shape(self.receiver)), axis=1)
        ways = []
        for block, regions, place in ((self.receiver, ours, index), (self.donor, theirs, found.cell + found.fractions)):
            xyz, way = context.grid.blocks[block].xyz, np.zeros(index.shape)
            for region in regions:
                on = ((place > np.array(region.lo) - 1e-3) & (place < np.array(region.hi) + 1e-3)).all(axis=1)
                node = np.rint(place[on]).astype(int)
                way[on] += unit(
                    xyz[tuple((node + region.inward * (np.arange(3) == region.axis)).T)] - xyz[tuple(node.T)]
                )
            ways.append(unit(way))
        return Found(*(column[(ways[0] * ways[1]).sum(axis=1) > -0.5] for column in found))

    def _among_centres(
        self, context: ConnectivityContext, donor: SearchMesh, points: Array, below: Array, projected: Array
    ) -> Found:
        """Lines through face centres cut the corners of a curved boundary, by more than a viscous cell is thick.

        So projected points, and fringe points that those lines miss, are found among the nodes and keep their place.
        """
        on_boundary, overshoot = context.lattice.on_boundary(self.donor), context.rules[self.receiver].overshoot
        found = find(donor, points, np.where(projected, 0, below), overshoot)
        step_inside(donor.xyz, on_boundary, points, found)
        ask = np.setdiff1d(np.flatnonzero(projected | (below == np.inf)), found.which)
        if not len(ask):
            return found
        nodes = context.on_nodes.mesh(self.donor)
        cells = np.array([np.maximum(self.cells[0] - 1, 0), np.minimum(self.cells[1], nodes.cells[1])])
        more = find(nodes._replace(cells=cells), points[ask], below[ask], overshoot)
        nodes_to_centres(on_boundary, more)
        return found.plus(more._replace(which=ask[more.which]))

    def _differences(self, context: ConnectivityContext, point: Array, found: Found) -> Array:
        pad, blocks = context.lattice.pad, context.grid.blocks
        receiver_cells = np.stack(np.unravel_index(point, context.lattice.shape(self.receiver)), axis=1) - pad
        donor_cells = found.cell + pad * (found.fractions > 0.5) - pad
        return cell_differences(blocks[self.receiver].xyz, receiver_cells, blocks[self.donor].xyz, donor_cells)


@kernel
def _select(
    own: SearchMesh, first: int, wanted: Array, donor: Pyramid, reach: float, margin: float
) -> tuple[Array, Array]:
    """The points from `first` onward that are worth a search, and the size that a donor must be under for each.

    They are taken a tile at a time. A tile is passed over if no small enough cell of the donor is within `reach`.
    """
    chosen, below, count = np.empty(len(wanted), np.int64), np.empty(len(wanted)), 0
    stack, theirs, pyramid = np.empty((STACK, 4), np.int64), np.empty((STACK, 4), np.int64), own.pyramid
    (ni, nj, nk), whole = own.sizes.shape, len(donor.boxes) - 1
    top = push(stack, 0, len(pyramid.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, a, b, c = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        box, (lo, hi) = box_number(pyramid, level, a, b, c), point_range(own.xyz, level, a, b, c)
        is_ours = first < (hi[0] + 1) * nj * nk and lo[0] * nj * nk < first + len(wanted)
        if not (is_ours and meets(donor.boxes, whole, pyramid.boxes, box, reach, margin)):
            continue
        if level > TILE_LEVEL:
            top = push_children(pyramid, stack, top, level, a, b, c)
            continue
        end, most = count, 0.0
        for i in range(lo[0], hi[0] + (hi[0] == ni - 1)):
            for j in range(lo[1], hi[1] + (hi[1] == nj - 1)):
                for k in range(lo[2], hi[2] + (hi[2] == nk - 1)):
                    n = (i * nj + j) * nk + k - first
                    if 0 <= n < len(wanted) and wanted[n] != SKIP:
                        limit = FINER * own.sizes[i, j, k] if wanted[n] == TAKES_FINER else np.inf
                        if donor.boxes[whole, 6] < limit:
                            chosen[end], below[end], end, most = n, limit, end + 1, max(most, limit)
        if end > count and has_cell_near(donor, theirs, pyramid.boxes, box, reach, margin, most):
            count = end
    return chosen[:count], below[:count]
