"""The heavy pieces of connectivity, each for one block or one pair, which any rank can run."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..mesh.block import Array
from ..mesh.grid import Grid
from ..mesh.jit import kernel
from ..mesh.vector import row
from . import holes, pyramid
from .lattice import Lattice
from .projection import project, shared_walls
from .pyramid import holds
from .rules import MeshRules
from .search import Donor, cell_differences, find, step_inside
from .walls import Walls

SKIP, NEEDS_DONOR, TAKES_FINER = 0, 1, 2
FINER = 0.9  # a level-2 donor is at most this share of the receiver's volume, so like grids never trade points


class Workshop:
    """What a rank derives from the grid for its tasks, each piece when first needed."""

    def __init__(self, grid: Grid, rules: Sequence[MeshRules], on_cells: bool):
        self.grid, self.rules = grid, rules
        self.lattice = Lattice(grid, on_cells)
        self._meshes: dict[int, Donor] = {}

    @functools.cached_property
    def walls(self) -> Walls:
        return Walls(self.grid, self.rules)

    def mesh(self, block: int) -> Donor:
        if block not in self._meshes:
            xyz, sizes = self.lattice.points(block), self.lattice.sizes(block)
            cells = np.array([(0, 0, 0), self.lattice.shapes[block] - 1])
            self._meshes[block] = Donor(xyz, sizes, pyramid.build(xyz, sizes), cells)
        return self._meshes[block]


@dataclass(frozen=True)
class Cut:
    """Gives a block's holes."""

    block: int
    overlaps_itself: bool
    gaps: Array

    def __call__(self, shop: Workshop) -> Array:
        walls, lattice = shop.walls, shop.lattice
        cutting, own = walls.cutting(self.block, self.overlaps_itself)
        bounded = np.zeros(lattice.shape(self.block), bool)
        if not cutting.any():
            return bounded
        for patch in shop.grid.patches:
            if patch.region.block == self.block and patch.kind != "overset":
                bounded[lattice.sheet(patch.region, -lattice.pad)] = True
        if lattice.pad:  # the outer layer only stands for the cells behind it
            bounded[...] = True
            bounded[lattice.inner] = False
        probing = cutting & ~own & ~walls.surface.touching(~cutting)
        return holes.cut(walls.cutter(cutting, own), shop.mesh(self.block), bounded, self.gaps, probing)


@dataclass(frozen=True)
class Candidates:
    """Cells that hold points of other blocks. Points and cells are numbered within their blocks."""

    point: Array
    cell: Array  # its lowest corner
    fractions: Array
    difference: Array
    shift: Array  # the largest that wall projection made, as one value


@dataclass(frozen=True)
class Search:
    """Gives the Candidates in block `donor` for points `first` onward of block `receiver`."""

    receiver: int
    donor: int
    first: int
    wanted: Array  # SKIP, NEEDS_DONOR or TAKES_FINER for each point
    cells: Array  # the range of the donor's cells to use

    def __call__(self, shop: Workshop) -> Candidates:
        lattice, rules = shop.lattice, shop.rules[self.receiver]
        own, donor = shop.mesh(self.receiver), shop.mesh(self.donor)._replace(cells=self.cells)
        span = slice(self.first, self.first + len(self.wanted))
        ours = shared_walls(shop.walls, self.receiver, self.donor)[0] if rules.project else np.zeros(0, bool)
        box = donor.pyramid.boxes[-1:].copy()
        if ours.any():
            box[0, :6] += 2 * shop.walls.facets.slack[ours].max() * np.repeat([-1, 1], 3)
        xyz = own.xyz.reshape(-1, 3)[span]
        chosen, below = _select(xyz, own.sizes.reshape(-1)[span], self.wanted, box, rules.overshoot)
        points = xyz[chosen]
        moved = project(shop.walls, self.receiver, self.donor, points) if ours.any() else None

        found = find(donor, points, below, rules.overshoot)
        point = chosen[found.which] + self.first
        receiver_cells = np.stack(np.unravel_index(point, own.sizes.shape), axis=1) - lattice.pad
        donor_cells = found.cell + lattice.pad * (found.fractions > 0.5) - lattice.pad
        blocks = shop.grid.blocks
        difference = cell_differences(blocks[self.receiver].xyz, receiver_cells, blocks[self.donor].xyz, donor_cells)
        if lattice.pad:
            step_inside(donor.xyz, lattice.on_boundary(self.donor), points, found)
        cell = np.ravel_multi_index(tuple(found.cell.T), donor.sizes.shape)
        shift = np.array(0.0 if moved is None else moved[found.which].max(initial=0))
        return Candidates(point, cell, found.fractions, difference, shift)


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
