"""The points that connectivity works on: a grid's nodes, or its cell centres."""

import functools
import itertools
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..mesh.block import Index, Region, in_plane, index3, starts
from ..mesh.geometry import cell_volumes, midpoints
from ..mesh.grid import Grid, lowest_linked
from ..mesh.interfaces import Interface


class Lattice:
    """A structured array of points for each block, numbered in one list through all blocks.

    The points are the nodes, or the cell centres with one outer layer round each block. That layer holds the
    neighbour's cell centres beyond a matched interface, and elsewhere points on the boundary itself.

    Some points are `copies`: they take their status, and in the solver their value, from their `masters`.
    On nodes, a copy is a matched node's second appearance. On cells, the copies are the outer layer.
    """

    def __init__(self, grid: Grid, on_cells: bool):
        self.grid = grid
        self.on_cells = on_cells
        self.pad = 1 if on_cells else 0  # outer layers
        self.shapes = np.array([block.shape for block in grid.blocks], np.int64) + self.pad
        self.starts = starts(self.shapes)
        self._kept: dict[Hashable, Array] = {}

    def of_moved(self, grid: Grid) -> "Lattice":
        """The lattice of the same grid after a rigid motion of some blocks, which changes none of its links."""
        moved = Lattice(grid, self.on_cells)
        vars(moved).update(_links=self._links, _across=self._across, masters=self.masters, _kept=self._kept)
        return moved

    def kept(self, name: Hashable, compute: Callable[[], Array]) -> Array:
        """An array that no motion changes, computed once. It must not be written to."""
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @property
    def inner(self) -> tuple[slice, ...]:
        """Picks the user's own nodes or cells from a block's points."""
        return (slice(1, -1) if self.on_cells else slice(None),) * 3

    def shape(self, block: int) -> Index:
        return index3(self.shapes[block])

    def view(self, values: Array, block: int) -> Array:
        """One block's part of an array over all points."""
        return values[self.starts[block] : self.starts[block + 1]].reshape(self.shape(block))

    def per_point(self, values: Sequence[int]) -> Array:
        """One small number for each block, as an array over all points."""
        return np.repeat(np.array(values, np.int8), np.diff(self.starts))

    def sheet(self, region: Region, depth: int = 0) -> tuple[slice | int, ...]:
        """Picks the points `depth` layers in from a region."""
        return region.cells(depth, pad=1) if self.on_cells else region.nodes(depth)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The block and the [n, 3] lattice index of each numbered point."""
        block = np.searchsorted(self.starts, points, side="right") - 1
        rest, k = np.divmod(points - self.starts[block], self.shapes[block, 2])
        return block, np.stack([*np.divmod(rest, self.shapes[block, 1]), k], axis=-1)

    def number(self, block: Array | int, index: Array) -> Array:
        """The numbers of points, from their blocks and indices: the inverse of `locate`."""
        shape = self.shapes[block]
        return self.starts[block] + (index[..., 0] * shape[..., 1] + index[..., 1]) * shape[..., 2] + index[..., 2]

    def positions(self, points: Array) -> Array:
        """Where numbered points are; for the outer layer of cells, the place on their own block's boundary."""
        block, index = self.locate(points)
        xyz = np.zeros((len(points), 3))
        # A node is itself, and a cell centre is the mean of eight nodes.
        corners = list(itertools.product((0, 1), repeat=3)) if self.on_cells else [(0, 0, 0)]
        for number in np.unique(block):
            own = self.grid.blocks[number]
            inside = block == number
            for corner in corners:
                xyz[inside] += own.xyz[tuple(np.clip(index[inside] - corner, 0, own.cells).T)]
        return xyz / len(corners)

    def points(self, block: int) -> Array:
        """A block's points as an array [i, j, k, 3]."""
        xyz = self.grid.blocks[block].xyz
        if not self.on_cells:
            return xyz
        for axis in range(3):
            xyz = np.concatenate([xyz.take([0], axis), midpoints(xyz, (axis,)), xyz.take([-1], axis)], axis)
        xyz = np.ascontiguousarray(xyz)
        local, sources = self._outer_layer(block)
        beyond_interface = sources != local + self.starts[block]
        xyz.reshape(-1, 3)[local[beyond_interface]] = self.positions(sources[beyond_interface])
        return xyz

    def sizes(self, block: int) -> Array:
        """The volume that each of a block's points stands for."""
        volumes = cell_volumes(self.grid.blocks[block].xyz)
        if self.on_cells:
            return np.pad(np.abs(volumes, dtype=np.float32), 1, mode="edge")
        return _node_volumes(volumes)

    def on_boundary(self, block: int) -> Array:
        """The points that stand on a boundary, half a cell from the value that they carry."""
        return self.kept(("on boundary", block), lambda: self._on_boundary(block))

    def _on_boundary(self, block: int) -> Array:
        flags = np.zeros(self.shape(block), bool)
        if self.on_cells:
            local, sources = self._outer_layer(block)
            owner, index = self.locate(sources)
            is_outer = (index == 0) | (index == self.shapes[owner] - 1)
            has_several_cells = self.shapes[owner] > 3  # nothing varies across one cell
            flags.reshape(-1)[local] = (is_outer & has_several_cells).any(axis=1)
        return flags

    @property
    def copies(self) -> Array:
        """The numbers of the points that are copies, in rising order."""
        copies, _ = self._links
        return copies

    @functools.cached_property
    def masters(self) -> Array:
        """The master of each of the `copies`. That of a point on a boundary is the cell beside it."""
        _, sources = self._links
        if not self.on_cells:
            return sources
        block, index = self.locate(sources)
        return self.number(block, np.clip(index, 1, self.shapes[block] - 2))

    @property
    def is_copy(self) -> Array:
        """A flag for every point."""

        def flags() -> Array:
            is_copy = np.zeros(self.size, bool)
            is_copy[self.copies] = True
            return is_copy

        return self.kept("is copy", flags)

    @property
    def cell_numbers(self) -> Array:
        """For every point of a lattice of cells, the grid's number for its cell; a copy has its master's."""

        def numbers() -> Array:
            kind = np.int32 if self.size < 2**31 else np.int64
            found = np.empty(self.size, kind)
            found[~self.is_copy] = np.arange(self.grid.cell_starts[-1], dtype=kind)
            found[self.copies] = found[self.masters]
            return found

        return self.kept("cell numbers", numbers)

    def master_of(self, points: Array) -> Array:
        """These points, with each copy replaced by its master."""
        if not len(self.copies):
            return points
        at = np.searchsorted(self.copies, points).clip(max=len(self.copies) - 1)
        return np.where(self.copies[at] == points, self.masters[at], points)

    def synchronise(self, flags: Array) -> Array:
        """Set on every appearance of a point a flag that is set on any. Works in place, and returns `flags`."""
        if not self.on_cells:
            here, there = self._across
            flags[here[flags[there]]] = True
        _raise_masters(flags, self.copies, self.masters)
        return self.copied(flags)

    def copied(self, flags: Array) -> Array:
        """Give each copy its master's flag. Works in place, and returns `flags`."""
        _copy_masters(flags, self.copies, self.masters)
        return flags

    def grown(self, flags: Array, diagonally: bool = False) -> Array:
        """The flagged points and their neighbours along grid lines, or `diagonally` too; also across interfaces."""
        if self.on_cells and not diagonally:
            wider = _grown_cells(flags.view(np.uint8), self.starts, self.shapes).view(bool)
        else:
            wider = self._grown_in_blocks(flags, diagonally)
        if not self.on_cells:
            return self.synchronise(wider)
        here, there = self._across
        wider[here[flags[there]]] = True
        return self.copied(wider)  # two neighbours in the outer layer need not be neighbouring cells

    def _grown_in_blocks(self, flags: Array, diagonally: bool) -> Array:
        wider = flags.copy()
        for block in range(len(self.shapes)):
            before, after = self.view(flags, block), self.view(wider, block)
            if not before.any():
                continue
            for axis in range(3):
                if diagonally:
                    before = after.copy()
                after.swapaxes(0, axis)[1:] |= before.swapaxes(0, axis)[:-1]
                after.swapaxes(0, axis)[:-1] |= before.swapaxes(0, axis)[1:]
        return wider

    def _outer_layer(self, block: int) -> tuple[Array, Array]:
        """A block's copies, numbered within the block, and their sources."""
        copies, sources = self._links
        span = slice(*np.searchsorted(copies, self.starts[block : block + 2]))
        return copies[span] - self.starts[block], sources[span]

    @functools.cached_property
    def _links(self) -> tuple[Array, Array]:
        """The copies, and their sources: the points whose positions they take. On a boundary a copy may be its own."""
        return self._link_cells() if self.on_cells else self._link_nodes()

    @functools.cached_property
    def _across(self) -> Array:
        """Pairs of points across periodic and patched faces, both ways round: one node twice, or neighbouring cells."""
        pairs = [np.empty((2, 0), np.int64)]
        for face in self.grid.periodic:
            here, there = (self._numbers(side.block, self.sheet(side)) for side in (face.a, face.b))
            pairs.append(np.stack([here, face.align(there)]).reshape(2, -1))
        if self.on_cells:
            for patched in self.grid.patched:
                here = self._numbers(patched.region.block, self.sheet(patched.region)).ravel()[patched.face]
                pairs.append(np.stack([here, self._of_cells(patched.cells[0])]))
        one_way = np.concatenate(pairs, axis=1)
        return np.concatenate([one_way, one_way[::-1]], axis=1)

    def _of_cells(self, cells: Array) -> Array:
        """From the grid's cell numbers to the points of a lattice of cells."""
        block = np.searchsorted(self.grid.cell_starts, cells, side="right") - 1
        rest, k = np.divmod(cells - self.grid.cell_starts[block], self.shapes[block, 2] - 2)
        return self.number(block, np.stack([*np.divmod(rest, self.shapes[block, 1] - 2), k], axis=-1) + 1)

    def _numbers(self, block: int, sheet: tuple[slice | int, ...]) -> Array:
        """The numbers of the points that a sheet picks from a block, as a 2-D array."""
        i, j, k = (np.atleast_1d(np.arange(n)[pick]) for n, pick in zip(self.shape(block), sheet, strict=True))
        index = np.stack(np.meshgrid(i, j, k, indexing="ij"), axis=-1)
        normal = next(axis for axis, pick in enumerate(sheet) if not isinstance(pick, slice))
        return self.number(block, index).squeeze(normal)

    def _link_nodes(self) -> tuple[Array, Array]:
        """Of the nodes that interfaces make one, the lowest in number is the source."""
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
            places = np.searchsorted(copies, ours)
            # At a block's edge, the neighbour's point is itself a copy, and leads on to a further neighbour.
            is_chained = copies[np.searchsorted(copies, theirs)] == theirs
            via = np.searchsorted(copies, theirs[is_chained])
            for _ in range(3):  # an edge is one neighbour further than a face, and a corner two
                theirs[is_chained] = sources[via]
                sources[places] = theirs
        return copies, sources

    def _outer_points(self, block: int) -> Array:
        outer = np.ones(self.shape(block), bool)
        outer[self.inner] = False
        return self.starts[block] + np.flatnonzero(outer)

    def _beyond(self, side: Interface) -> Array:
        """Pairs [2, n]: each outer point behind an interface, and the neighbour's point that it equals."""
        ours, theirs = list(side.a.cells(-1, pad=1)), list(side.b.cells(0, pad=1))
        for axis in in_plane(side.a.face):
            # Where the interface runs to the block's edge, it takes in the outer layer there too.
            low = int(side.a.lo[axis] == 0)
            high = int(side.a.hi[axis] == self.grid.blocks[side.a.block].cells[axis])
            ours[axis] = slice(ours[axis].start - low, ours[axis].stop + high)
            if side.signs[axis] < 0:
                low, high = high, low
            span = theirs[side.axes[axis]]
            theirs[side.axes[axis]] = slice(span.start - low, span.stop + high)
        there = side.align(self._numbers(side.b.block, tuple(theirs)))
        return np.stack([self._numbers(side.a.block, tuple(ours)), there]).reshape(2, -1)


@kernel
def _raise_masters(flags: Array, copies: Array, masters: Array) -> None:
    for n in range(len(copies)):
        if flags[np.uint64(copies[n])]:
            flags[masters[n]] = True


@kernel
def _copy_masters(flags: Array, copies: Array, masters: Array) -> None:
    for n in range(len(copies)):
        flags[np.uint64(copies[n])] = flags[np.uint64(masters[n])]


@kernel
def _grown_cells(flags: Array, starts: Array, shapes: Array) -> Array:
    """Each block is taken as one long line, so that the loop vectorises. That spoils only the outer layer."""
    wider = np.empty_like(flags)
    for block in range(len(shapes)):
        line, plane = shapes[block, 2], shapes[block, 1] * shapes[block, 2]
        first = starts[block] + plane
        out, here, behind, ahead = wider[first:], flags[first:], flags[first - 1 :], flags[first + 1 :]
        south, north = flags[first - line :], flags[first + line :]
        west, east = flags[first - plane :], flags[first + plane :]
        for n in range(starts[block + 1] - plane - first):
            out[n] = here[n] | behind[n] | ahead[n] | south[n] | north[n] | west[n] | east[n]
    return wider


@kernel
def set_where(values: Array, flags: Array, value: int) -> Array:
    """`values[flags] = value` for small numbers over all points, at which numpy is slow. Returns `values`."""
    for n in range(len(values)):
        values[n] = np.int8(value) if flags[n] else values[n]
    return values


@kernel
def _node_volumes(volumes: Array) -> Array:
    """The mean volume of the eight cells round each node. At a boundary the cells inside count twice."""
    ni, nj, nk = volumes.shape
    sizes = np.empty((ni + 1, nj + 1, nk + 1), np.float32)
    for i in range(ni + 1):
        for j in range(nj + 1):
            west, east = max(i - 1, 0), min(i, ni - 1)
            south, north = max(j - 1, 0), min(j, nj - 1)
            a, b, c, d = volumes[west, south], volumes[west, north], volumes[east, south], volumes[east, north]
            before = 0.0  # the sum of the four cells before the node in k
            for k in range(nk):
                after = abs((a[k] + b[k]) + (c[k] + d[k]))
                sizes[i, j, k] = 0.125 * (after + (before if k else after))
                before = after
            sizes[i, j, nk] = 0.25 * before
    return sizes
