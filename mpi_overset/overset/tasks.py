"""The heavy pieces of connectivity, each for one block or one pair, which any rank can run."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..mesh.block import Array
from ..mesh.grid import Grid
from ..mesh.jit import kernel
from ..mesh.vector import row
from . import holes, manual, pyramid
from .lattice import Lattice
from .projection import project, shared_walls
from .pyramid import holds
from .rules import Plan
from .search import Donor, Found, cell_differences, find, nodes_to_centres, step_inside
from .store import Store, Stored, digest
from .walls import Walls

SKIP, NEEDS_DONOR, TAKES_FINER = 0, 1, 2
FINER = 0.9  # a level-2 donor is at most this share of the receiver's volume, so like grids never trade points


class Workshop:
    """What a rank derives from the grid for its tasks, each piece when first needed."""

    def __init__(self, grid: Grid, plan: Plan, on_cells: bool, store: Store | None = None):
        self.grid, self.plan, self.store = grid, plan, store or Store()
        self.rules = plan.meshes[: len(grid.blocks)]
        self.lattice = Lattice(grid, on_cells)
        self._meshes: dict[int, Donor] = {}
        self._digests: dict[int, str] = {}

    @functools.cached_property
    def walls(self) -> Walls:
        return Walls(self.plan.with_extras(self.grid), self.plan.meshes)

    @functools.cached_property
    def on_nodes(self) -> "Workshop":
        return Workshop(self.grid, self.plan, on_cells=False)

    def mesh(self, block: int) -> Donor:
        if block not in self._meshes:
            xyz, sizes = self.lattice.points(block), self.lattice.sizes(block)
            cells = np.array([(0, 0, 0), self.lattice.shapes[block] - 1])
            self._meshes[block] = Donor(xyz, sizes, pyramid.build(xyz, sizes), cells)
        return self._meshes[block]

    def digest(self, block: int) -> str:
        """A hash of a block's points; on cells they depend on its neighbours too."""
        if block not in self._digests:
            borrowed = [self.mesh(block).xyz, self.lattice.on_boundary(block)] if self.lattice.pad else []
            self._digests[block] = digest([self.grid.blocks[block].digest, *borrowed])
        return self._digests[block]


@dataclass(frozen=True)
class Cut:
    """Gives the holes that walls and manual cutters make in a block, as packed bits."""

    block: int
    overlaps_itself: bool
    gaps: Array

    def __call__(self, shop: Workshop) -> Stored:
        walls, mesh = shop.walls, shop.mesh(self.block)
        box = mesh.pyramid.boxes[-1]
        cutting, own = walls.cutting(self.block, self.overlaps_itself)
        visible = walls.bearing_on(box, cutting)
        cutting &= visible
        drawn = [
            (manual.surface_quads(walls.grid, cutter), cutter.boxes)
            for cutter in shop.plan.manual
            if self.block in cutter.cuts
        ]
        if not cutting.any() and not drawn:
            return Stored((np.packbits(np.zeros(mesh.sizes.size, bool)),))
        bounded = self._bounded(shop)
        gaps = self.gaps[((self.gaps[:, :3] <= box[3:6]) & (self.gaps[:, 3:] >= box[:3])).all(axis=1)]

        def compute() -> tuple[Array]:
            blank = np.zeros(mesh.sizes.shape, bool)
            if cutting.any():
                probing = cutting & ~own & ~walls.surface.touching(~cutting)
                blank = holes.cut(walls.cutter(cutting, own, visible), mesh, bounded, gaps, probing)
            for quads, boxes in drawn:
                blank |= manual.cut(quads, boxes, mesh.xyz)
            return (np.packbits(blank),)

        seen = [values[visible] for values in (walls.facets.corners, walls.facets.slack, walls.rim, cutting, own)]
        by_hand = [value for quads, boxes in drawn for value in (quads.corners, *boxes)]
        inputs = [shop.digest(self.block), np.packbits(bounded), gaps, walls.span, *seen, *by_hand]
        return shop.store.fetch("holes", inputs, compute)

    def _bounded(self, shop: Workshop) -> Array:
        """The block's points that may touch another grid's wall."""
        lattice = shop.lattice
        bounded = np.full(lattice.shape(self.block), bool(lattice.pad))  # the outer layer only stands for cells
        bounded[lattice.inner] = False
        for patch in [] if lattice.pad else shop.walls.grid.patches:
            if patch.region.block == self.block and patch.kind != "overset":
                bounded[patch.region.nodes()] = True
        return bounded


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

    def __call__(self, shop: Workshop) -> Stored | None:
        own, donor = shop.mesh(self.receiver), shop.mesh(self.donor)._replace(cells=self.cells)
        overshoot = shop.rules[self.receiver].overshoot
        ours, theirs = shared_walls(shop.walls, self.receiver, self.donor)
        box = donor.pyramid.boxes[-1:].copy()
        box[0, :6] += 2 * shop.walls.facets.slack[ours].max(initial=0) * np.repeat([-1, 1], 3)
        span = slice(self.first, self.first + len(self.wanted))
        xyz = own.xyz.reshape(-1, 3)[span]
        chosen, below = _select(xyz, own.sizes.reshape(-1)[span], self.wanted, box, overshoot)
        if not len(chosen):
            return None
        facets, angle = shop.walls.facets, shop.rules[self.receiver].wall_angle
        inputs = [shop.digest(self.receiver), shop.digest(self.donor), self.cells, self.first, chosen, below, overshoot]
        inputs += [angle, *(a[b] for a in (facets.corners, facets.slack) for b in (ours, theirs))] if ours.any() else []

        def compute() -> Candidates:
            points = xyz[chosen]
            moved = project(facets, ours, theirs, angle, points)
            found = find(donor, points, np.where((moved > 0) & bool(shop.lattice.pad), 0, below), overshoot)
            if shop.lattice.pad:
                found = self._among_centres(shop, points, below, (moved > 0) | np.isinf(below), found)
            point = chosen[found.which] + self.first
            difference = self._differences(shop, point, found)
            cell = np.ravel_multi_index(tuple(found.cell.T), donor.sizes.shape)
            return Candidates(point, cell, found.fractions, difference, np.array(moved[found.which].max(initial=0)))

        return shop.store.fetch("search", inputs, compute)

    def _among_centres(self, shop: Workshop, points: Array, below: Array, retry: Array, found: Found) -> Found:
        """Lines through face centres cut the corners of a curved boundary, by more than a viscous cell is thick.

        So projected points, and fringe points that they miss, are found among the nodes and keep their index place.
        """
        on_boundary = shop.lattice.on_boundary(self.donor)
        step_inside(shop.mesh(self.donor).xyz, on_boundary, points, found)
        retry[found.which] = False
        if not retry.any():
            return found
        ask, overshoot = np.flatnonzero(retry), shop.rules[self.receiver].overshoot
        nodes = shop.on_nodes.mesh(self.donor)
        cells = np.array([np.maximum(self.cells[0] - 1, 0), np.minimum(self.cells[1], nodes.cells[1])])
        more = find(nodes._replace(cells=cells), points[ask], below[ask], overshoot)
        nodes_to_centres(on_boundary, more)
        return Found(*map(np.concatenate, zip(found, more._replace(which=ask[more.which]), strict=True)))

    def _differences(self, shop: Workshop, point: Array, found: Found) -> Array:
        pad, blocks = shop.lattice.pad, shop.grid.blocks
        receiver_cells = np.stack(np.unravel_index(point, shop.lattice.shape(self.receiver)), axis=1) - pad
        donor_cells = found.cell + pad * (found.fractions > 0.5) - pad
        return cell_differences(blocks[self.receiver].xyz, receiver_cells, blocks[self.donor].xyz, donor_cells)


@kernel
def _select(xyz: Array, sizes: Array, wanted: Array, box: Array, margin: float) -> tuple[Array, Array]:
    """The points worth a search in a donor's box, and the size that a donor must be under for each."""
    chosen, below = np.empty(len(wanted), np.int64), np.empty(len(wanted))
    count = 0
    for n in range(len(wanted)):
        limit = FINER * sizes[n] if wanted[n] == TAKES_FINER else np.inf
        if wanted[n] != SKIP and box[0, 6] < limit and holds(box, 0, row(xyz, n), margin):
            chosen[count], below[count] = n, limit
            count += 1
    return chosen[:count], below[:count]


@dataclass(frozen=True)
class Probe:
    """Gives the places in `points` of those that lie in a block."""

    block: int
    points: Array

    def __call__(self, shop: Workshop) -> Array:
        return find(shop.mesh(self.block), self.points, np.full(len(self.points), np.inf), 1e-6).which
