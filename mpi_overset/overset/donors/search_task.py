"""The search of one block for another's points, as a task that any rank can run."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...mesh import periodic
from ...mesh.block import Region
from ...mesh.boundary_types import SOLID_TYPES
from ...mesh.geometry import unit
from ...mesh.pose import MovedBlock
from ..context import ConnectivityContext
from ..store import Stored
from . import pyramid
from .projection import is_close_over, project, shared_walls
from .pyramid import LEAST_SIZE, STACK, Pyramid, box_number, has_cell_near, meets, point_range, push, push_children
from .search import Found, SearchMesh, cell_differences, find, nodes_to_centres, step_inside

# What a point wants of the search: nothing; any donor, as the fringe does; or only a finer one, for level 2.
SKIP, NEEDS_DONOR, TAKES_FINER = 0, 1, 2
FINER = 0.9  # a level-2 donor is at most this fraction of the receiver's volume, so like grids never trade points
TILE_LEVEL = 1  # of the pyramid: boxes of 4 x 4 x 4 cells
PARTING = 0.3  # of a facet's width: the furthest that a fringe point is projected, when nothing nearer serves


class BlockCandidates(NamedTuple):
    """Cells of one block that hold points of another. Points and cells are numbered within their blocks."""

    point: Array
    cell: Array  # its lowest corner
    fractions: Array
    difference: Array
    shift: Array  # the largest that wall projection made, as one value


@dataclass(frozen=True)
class Search:
    """A task that gives the BlockCandidates in block `donor` for points of block `receiver`; None if none is near."""

    receiver: int
    donor: int
    wanted: Array  # SKIP, NEEDS_DONOR or TAKES_FINER for each point from `first` onward
    cells: Array  # the range of the donor's cells to use
    first: int = 0
    image: int = 0  # the receiver's points are first moved by this one of the plan's images, counted from 1

    def __call__(self, context: ConnectivityContext) -> Stored | None:
        searcher = _Searcher(self, context)
        if not len(searcher.points):
            return None
        if context.store.folder is None:
            return Stored(searcher.candidates())
        return context.store.fetch("search", searcher.inputs(), searcher.candidates)


class _Searcher:
    """One Search, on the rank that runs it."""

    def __init__(self, task: Search, context: ConnectivityContext):
        self.task = task
        self.context = context
        self.rules = context.rules[task.receiver]
        self.move = context.plan.images[task.image - 1] if task.image else None
        receiver = context.mesh(task.receiver)
        self.donor = context.mesh(task.donor)._replace(cells=task.cells)
        if self.move:
            xyz = periodic.moved(receiver.xyz, self.move)
            xyz.flags.writeable = False  # as all meshes are, so that one compiled search serves
            receiver = receiver._replace(xyz=xyz, pyramid=pyramid.build(xyz, receiver.sizes))
        self.xyz = receiver.xyz.reshape(-1, 3)

        walls = context.walls
        self.our_facets, self.their_facets = shared_walls(walls, task.receiver, task.donor, task.image)
        self.projects = self.our_facets.any()
        # In a boundary layer a point's height matters also where the two walls happen to meet, and it has no shift.
        self.keeps_heights = self.projects and context.plan.unit_reynolds > 0
        reach = 0.0  # how far wall projection may move a point
        if self.projects:
            widest = np.sqrt(walls.areas[self.our_facets].max())
            reach = max(2 * walls.facets.slack[self.our_facets].max(), PARTING * widest)
        margin = self.rules.overshoot
        if context.lattice.on_cells:
            margin += 0.25  # lines through face centres cut the corners of a boundary
        self.points, self.size_limits = _select(receiver, task.first, task.wanted, self.donor.pyramid, reach, margin)

    def inputs(self) -> list[Any]:
        """All that the candidates depend on."""
        task, context = self.task, self.context
        inputs: list[Any] = [context.digest(task.receiver), context.digest(task.donor), task.cells]
        inputs += [self.points, self.size_limits, self.rules.overshoot]
        if self.move:
            inputs += self.move
        for block in (task.receiver, task.donor):
            inputs.append([(region.lo, region.hi) for region in self._solid_regions(block)])
        if self.projects:
            facets = context.walls.facets
            inputs.append(self.rules.wall_angle)
            if self.keeps_heights:
                inputs.append("keeps heights")
            for flags in (self.our_facets, self.their_facets):
                inputs += [facets.corners[flags], facets.slack[flags]]
        return inputs

    def candidates(self) -> BlockCandidates:
        found, shift = self._locate(np.arange(len(self.points)), parting=0.0)
        if self.projects:
            # Fringe points that are still without a donor are projected further, and at last not at all: from a
            # wing's root that lies on a body, the shift may lead into that body.
            fringe = np.flatnonzero(np.isinf(self.size_limits))
            for parting in (PARTING, None):
                more, further = self._locate(_without(fringe, found.which), parting)
                found = found.plus(more)
                shift = max(shift, further)
        point = self.points[found.which]
        cell = np.ravel_multi_index(tuple(found.cell.T), self.donor.sizes.shape)
        return BlockCandidates(point, cell, found.fractions, self._differences(point, found), np.array(shift))

    def _locate(self, which: Array, parting: float | None) -> tuple[Found, float]:
        """Find some of `self.points` in the donor, and the largest shift among those found.

        They are first projected, with the `parting` that `project` describes. With None they are sought where they are.
        """
        points = self.points[which]
        xyz = self.xyz[points]
        size_limits = self.size_limits[which]
        shifts = np.zeros(len(which))
        if parting is not None:
            facets = self.context.walls.facets
            shifts = project(facets, self.our_facets, self.their_facets, self.rules.wall_angle, xyz, parting)
            if parting > 0:
                size_limits[shifts == 0] = 0  # the second pass is only for the points that it moves
        if self.context.lattice.on_cells:
            is_projected = shifts > 0
            if self.keeps_heights and parting is not None:
                is_projected |= is_close_over(facets, self.our_facets, self.xyz[points])
            found = self._find_among_centres(xyz, size_limits, is_projected)
        else:
            found = self._on_the_same_side(points, find(self.donor, xyz, size_limits, self.rules.overshoot))
        return found._replace(which=which[found.which]), shifts[found.which].max(initial=0)

    def _find_among_centres(self, xyz: Array, size_limits: Array, is_projected: Array) -> Found:
        """Lines through face centres cut the corners of a curved boundary, by more than a viscous cell is thick.

        So projected points, and fringe points that those lines miss, are found among the nodes and keep their place.
        """
        task = self.task
        on_boundary = self.context.lattice.on_boundary(task.donor)
        found = find(self.donor, xyz, np.where(is_projected, 0, size_limits), self.rules.overshoot)
        step_inside(self.donor.xyz, on_boundary, xyz, found)
        left = _without(np.flatnonzero(is_projected | (size_limits == np.inf)), found.which)
        if not len(left):
            return found
        nodes = self.context.on_nodes.mesh(task.donor)
        more = find(
            nodes._replace(cells=node_cells(task.cells, nodes)), xyz[left], size_limits[left], self.rules.overshoot
        )
        nodes_to_centres(on_boundary, more)
        return found.plus(more._replace(which=left[more.which]))

    def _on_the_same_side(self, points: Array, found: Found) -> Found:
        """A node on a wall with no thickness also lies on the wall of the grid behind it. Drop those donors."""
        task, blocks = self.task, self.context.grid.blocks
        our_walls, their_walls = self._solid_regions(task.receiver), self._solid_regions(task.donor)
        if task.image or not (our_walls and their_walls):
            return found
        ours = _away_from_walls(blocks[task.receiver].xyz, our_walls, self._indices(points[found.which]))
        theirs = _away_from_walls(blocks[task.donor].xyz, their_walls, found.cell + found.fractions)
        is_same_side = (ours * theirs).sum(axis=1) > -0.5
        return Found(*(column[is_same_side] for column in found))

    def _differences(self, points: Array, found: Found) -> Array:
        """The cell difference between the grid's own cells at each receiver and at its donor."""
        receiver_cells, donor_cells = self._indices(points), found.cell
        if self.context.lattice.on_cells:  # take the nearest centre, and discount the outer layer
            receiver_cells = receiver_cells - 1
            donor_cells = donor_cells + (found.fractions > 0.5) - 1
        receiver, donor = (self.context.grid.blocks[n] for n in (self.task.receiver, self.task.donor))
        back = receiver.pose.inverse().matrix if isinstance(receiver, MovedBlock) else None
        return cell_differences(receiver.xyz, receiver_cells, donor.xyz, donor_cells, back)

    def _indices(self, points: Array) -> Array:
        """Of numbered points in the receiver's block, as [n, 3]."""
        return np.stack(np.unravel_index(points, self.context.lattice.shape(self.task.receiver)), axis=1)

    def _solid_regions(self, block: int) -> list[Region]:
        return [patch.region for patch in self.context.grid.patches_of(*SOLID_TYPES) if patch.region.block == block]


def node_cells(cells: Array, nodes: SearchMesh) -> Array:
    """From a range of the cells between a block's centres, to that of the cells between its nodes."""
    return np.array([np.maximum(cells[0] - 1, 0), np.minimum(cells[1], nodes.cells[1])])


def _without(places: Array, unwanted: Array) -> Array:
    return places[np.isin(places, unwanted, invert=True, kind="table")]


def _away_from_walls(xyz: Array, walls: list[Region], places: Array) -> Array:
    """For places [n, 3] among a block's nodes: the unit vector into the flow if they lie on a wall, and else zero."""
    directions = np.zeros(places.shape)
    for wall in walls:
        is_on_wall = ((places > np.array(wall.lo) - 1e-3) & (places < np.array(wall.hi) + 1e-3)).all(axis=1)
        node = np.rint(places[is_on_wall]).astype(int)
        above = node.copy()
        above[:, wall.axis] += wall.inward
        directions[is_on_wall] += unit(xyz[tuple(above.T)] - xyz[tuple(node.T)])
    return unit(directions)


@kernel
def _select(
    receiver: SearchMesh, first: int, wanted: Array, donor: Pyramid, reach: float, margin: float
) -> tuple[Array, Array]:
    """The numbers of the points that are worth a search, and the size that a donor must be under for each.

    They are taken a tile at a time. A tile is passed over if no small enough cell of the donor is within `reach`.
    """
    points = np.empty(len(wanted), np.int64)
    size_limits = np.empty(len(wanted))
    count = 0
    stack, donor_stack = np.empty((STACK, 4), np.int64), np.empty((STACK, 4), np.int64)
    tiles = receiver.pyramid
    ni, nj, nk = receiver.sizes.shape
    donor_root = len(donor.boxes) - 1
    top = push(stack, 0, len(tiles.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, a, b, c = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        box = box_number(tiles, level, a, b, c)
        lo, hi = point_range(receiver.xyz, level, a, b, c)
        is_in_chunk = first < (hi[0] + 1) * nj * nk and lo[0] * nj * nk < first + len(wanted)
        if not (is_in_chunk and meets(donor.boxes, donor_root, tiles.boxes, box, reach, margin)):
            continue
        if level > TILE_LEVEL:
            top = push_children(tiles, stack, top, level, a, b, c)
            continue
        # The tile's points are written after those already kept, and are kept if `count` then moves past them.
        end = count
        largest_limit = 0.0
        for i in range(lo[0], _tile_end(hi[0], ni)):
            for j in range(lo[1], _tile_end(hi[1], nj)):
                for k in range(lo[2], _tile_end(hi[2], nk)):
                    point = (i * nj + j) * nk + k
                    n = point - first
                    if 0 <= n < len(wanted) and wanted[n] != SKIP:
                        limit = FINER * receiver.sizes[i, j, k] if wanted[n] == TAKES_FINER else np.inf
                        if donor.boxes[donor_root, LEAST_SIZE] < limit:
                            points[end] = point
                            size_limits[end] = limit
                            largest_limit = max(largest_limit, limit)
                            end += 1
        if end > count and has_cell_near(donor, donor_stack, tiles.boxes, box, reach, margin, largest_limit):
            count = end
    return points[:count], size_limits[:count]


@inline
def _tile_end(highest: int, points: int) -> int:
    """A tile's highest points belong to the next tile, unless they are the block's last."""
    return points if highest == points - 1 else highest
