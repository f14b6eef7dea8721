"""The points that connectivity works on: a grid's nodes, or its cell centres."""

import functools
import itertools

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..mesh.block import Index, Region, in_plane, index3, starts
from ..mesh.geometry import cell_volumes, midpoints
from ..mesh.grid import Grid, lowest_linked
from ..mesh.interfaces import Interface


class Lattice:
    """A structured array of points for each block, numbered in one list through all blocks.

    Some points are `copies`: they take their status, and in the solver their value, from their `masters`.
    On nodes, a copy is a matched node's second appearance. On cells, the copies are one outer layer round each block:
    the neighbour's cell centres beyond a matched interface, and elsewhere points on the boundary itself.
    """

    def __init__(self, grid: Grid, on_cells: bool):
        self.grid = grid
        self.pad = int(on_cells)
        self.shapes = np.array([block.shape for block in grid.blocks], np.int64) + self.pad
        self.starts = starts(self.shapes)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @property
    def inner(self) -> tuple[slice, ...]:
        """Picks the user's own nodes or cells from a block's points."""
        return (slice(1, -1) if self.pad else slice(None),) * 3

    def shape(self, block: int) -> Index:
        return index3(self.shapes[block])

    def view(self, values: Array, block: int) -> Array:
        """One block's share of an array over all points."""
        return values[self.starts[block] : self.starts[block + 1]].reshape(self.shape(block))

    def sheet(self, region: Region, depth: int = 0) -> tuple[slice | int, ...]:
        """Picks the points `depth` layers in from a region."""
        return region.cells(depth, pad=1) if self.pad else region.nodes(depth)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The block and the [n, 3] lattice index of each numbered point."""
        block = np.searchsorted(self.starts, points, side="right") - 1
        rest, k = np.divmod(points - self.starts[block], self.shapes[block, 2])
        return block, np.stack([*np.divmod(rest, self.shapes[block, 1]), k], axis=-1)

    def number(self, block: Array | int, index: Array) -> Array:
        shape = self.shapes[block]
        return self.starts[block] + (index[..., 0] * shape[..., 1] + index[..., 1]) * shape[..., 2] + index[..., 2]

    def positions(self, points: Array) -> Array:
        """Where numbered points are; for the outer layer of cells, the place on their own block's boundary."""
        block, index = self.locate(points)
        xyz = np.zeros((len(points), 3))
        for b in np.unique(block):
            nodes, cells, mine = self.grid.blocks[b].xyz, self.grid.blocks[b].cells, block == b
            for corner in itertools.product(range(1 + self.pad), repeat=3):
                xyz[mine] += nodes[tuple(np.clip(index[mine] - corner, 0, cells).T)]
        return xyz / 8**self.pad

    def points(self, block: int) -> Array:
        """A block's points as an array [i, j, k, 3]."""
        xyz = self.grid.blocks[block].xyz
        if self.pad:
            for axis in range(3):
                xyz = np.concatenate([xyz.take([0], axis), midpoints(xyz, (axis,)), xyz.take([-1], axis)], axis)
            local, sources = self._outer_layer(block)
            moved = sources != local + self.starts[block]
            xyz = np.ascontiguousarray(xyz)
            xyz.reshape(-1, 3)[local[moved]] = self.positions(sources[moved])
        return xyz

    def sizes(self, block: int) -> Array:
        """The volume that each of a block's points stands for."""
        volumes = cell_volumes(self.grid.blocks[block].xyz)
        return np.pad(np.abs(volumes, dtype=np.float32), 1, mode="edge") if self.pad else _node_volumes(volumes)

    def on_boundary(self, block: int) -> Array:
        """The points that stand on a boundary, half a cell from the value that they carry."""
        flags = np.zeros(self.shape(block), bool)
        if self.pad:
            local, sources = self._outer_layer(block)
            owner, index = self.locate(sources)
            outer = (index == 0) | (index == self.shapes[owner] - 1)
            flags.reshape(-1)[local] = (outer & (self.shapes[owner] > 3)).any(axis=1)  # nothing varies across one cell
        return flags

    @property
    def copies(self) -> Array:
        return self._links[0]

    @functools.cached_property
    def masters(self) -> Array:
        if not self.pad:
            return self._links[1]
        block, index = self.locate(self._links[1])
        return self.number(block, np.clip(index, 1, self.shapes[block] - 2))

    def master_of(self, points: Array) -> Array:
        if not len(self.copies):
            return points
        at = np.searchsorted(self.copies, points).clip(max=len(self.copies) - 1)
        return np.where(self.copies[at] == points, self.masters[at], points)

    def synchronise(self, flags: Array) -> Array:
        """In place: a flag set on any appearance of a point is set on all."""
        if not self.pad:
            flags[self._across[0][flags[self._across[1]]]] = True
        flags[self.masters[flags[self.copies]]] = True
        flags[self.copies] = flags[self.masters]
        return flags

    def grown(self, flags: Array, diagonally: bool = False) -> Array:
        """The flagged points and their neighbours along grid lines, across interfaces too."""
        wider = flags.copy()
        for block in range(len(self.shapes)):
            before, after = self.view(flags, block), self.view(wider, block)
            if before.any():
                for axis in range(3):
                    before = after.copy() if diagonally else before
                    after.swapaxes(0, axis)[1:] |= before.swapaxes(0, axis)[:-1]
                    after.swapaxes(0, axis)[:-1] |= before.swapaxes(0, axis)[1:]
        if self.pad:  # two neighbours in the outer layer need not be neighbouring cells
            wider[self.copies] = False
            wider[self._across[0][flags[self._across[1]]]] = True
        return self.synchronise(wider)

    def _outer_layer(self, block: int) -> tuple[Array, Array]:
        """A block's copies, numbered within the block, and the points whose places they take."""
        span = slice(*np.searchsorted(self.copies, self.starts[block : block + 2]))
        return self.copies[span] - self.starts[block], self._links[1][span]

    @functools.cached_property
    def _links(self) -> tuple[Array, Array]:
        return self._link_cells() if self.pad else self._link_nodes()

    @functools.cached_property
    def _across(self) -> Array:
        """Pairs of points across periodic and patched faces, both ways round: one node twice, or neighbouring cells."""
        pairs = [np.empty((2, 0), np.int64)]
        for face in self.grid.periodic:
            here, there = (self._numbers(side.block, self.sheet(side)) for side in (face.a, face.b))
            pairs += [pair := np.stack([here, face.align(there)]).reshape(2, -1), pair[::-1]]
        if self.pad:
            for patched in self.grid.patched:
                here = self._numbers(patched.region.block, self.sheet(patched.region)).ravel()[patched.face]
                pairs += [pair := np.stack([here, self._of_cells(patched.cells[0])]), pair[::-1]]
        return np.concatenate(pairs, axis=1)

    def _of_cells(self, cells: Array) -> Array:
        """From the grid's cell numbers to the points of a lattice of cells."""
        block = np.searchsorted(self.grid.cell_starts, cells, side="right") - 1
        rest, k = np.divmod(cells - self.grid.cell_starts[block], self.shapes[block, 2] - 2)
        return self.number(block, np.stack([*np.divmod(rest, self.shapes[block, 1] - 2), k], axis=-1) + 1)

    def _numbers(self, block: int, sheet: tuple[slice | int, ...]) -> Array:
        i, j, k = (np.atleast_1d(np.arange(n)[pick]) for n, pick in zip(self.shape(block), sheet, strict=True))
        index = np.stack(np.meshgrid(i, j, k, indexing="ij"), axis=-1)
        return self.number(block, index).squeeze([isinstance(pick, slice) for pick in sheet].index(False))

    def _link_nodes(self) -> tuple[Array, Array]:
        pairs = [np.empty((2, 0), np.int64)]
        for face in self.grid.interfaces:
            theirs = face.align(self._numbers(face.b.block, face.b.nodes()))
            pairs.append(np.stack([self._numbers(face.a.block, face.a.nodes()), theirs]).reshape(2, -1))
        points, ends = np.unique(np.concatenate(pairs, axis=1), return_inverse=True)
        masters = points[lowest_linked(len(points), *ends.reshape(2, -1))]
        return points[masters != points], masters[masters != points]

    def _link_cells(self) -> tuple[Array, Array]:
        copies = np.concatenate([self._outer_points(block) for block in range(len(self.shapes))])
        sources = copies.copy()
        if self.grid.interfaces:
            ours, theirs = np.concatenate([self._beyond(side) for side in self.grid.sides()], axis=1)
            ours, chained = np.searchsorted(copies, ours), copies[np.searchsorted(copies, theirs)] == theirs
            via = np.searchsorted(copies, theirs[chained])
            for _ in range(3):  # an edge is one neighbour further than a face, and a corner two
                theirs[chained] = sources[via]
                sources[ours] = theirs
        return copies, sources

    def _outer_points(self, block: int) -> Array:
        outer = np.ones(self.shape(block), bool)
        outer[self.inner] = False
        return self.starts[block] + np.flatnonzero(outer)

    def _beyond(self, side: Interface) -> Array:
        """The outer points behind an interface, block edges included, over the neighbour's points that they equal."""
        ours, theirs = list(side.a.cells(-1, pad=1)), list(side.b.cells(0, pad=1))
        for axis in in_plane(side.a.face):
            low, high = side.a.lo[axis] == 0, side.a.hi[axis] == self.grid.blocks[side.a.block].cells[axis]
            ours[axis] = slice(ours[axis].start - low, ours[axis].stop + high)
            low, high = (low, high)[:: side.signs[axis]]
            span = theirs[side.axes[axis]]
            theirs[side.axes[axis]] = slice(span.start - low, span.stop + high)
        there = side.align(self._numbers(side.b.block, tuple(theirs)))
        return np.stack([self._numbers(side.a.block, tuple(ours)), there]).reshape(2, -1)


@kernel
def _node_volumes(volumes: Array) -> Array:
    """The mean of the cells round each node."""
    ni, nj, nk = volumes.shape
    sizes = np.empty((ni + 1, nj + 1, nk + 1), np.float32)
    for i in range(ni + 1):
        for j in range(nj + 1):
            west, east, south, north, before = max(i - 1, 0), min(i, ni - 1), max(j - 1, 0), min(j, nj - 1), 0.0
            a, b, c, d = volumes[west, south], volumes[west, north], volumes[east, south], volumes[east, north]
            for k in range(nk):
                after = abs((a[k] + b[k]) + (c[k] + d[k]))
                sizes[i, j, k], before = 0.125 * (after + (before if k else after)), after
            sizes[i, j, nk] = 0.25 * before
    return sizes
