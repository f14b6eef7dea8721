"""Search a block, in its own axes, for the cell centres of another, which are carried there one by one."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, cross, dot, node, row, sub
from ...mesh.block import Index
from ...mesh.geometry import corners
from ...mesh.pose import Pose
from ..carry import carry_box, carry_point, carry_vector
from ..context import ConnectivityContext
from ..cutting.facet_queries import boxes_meet
from ..donors.pyramid import LEAST_SIZE, STACK, box_number, point_range, push, push_children
from ..donors.search import (
    NOWHERE,
    Found,
    SearchMesh,
    descend,
    find,
    nodes_to_centres,
    size_at,
    snapped,
    step_inside,
    walk,
)
from ..donors.search_task import FINER, SKIP, TAKES_FINER, BlockCandidates, Search, node_cells
from .size_map import SizeMap, least_size_at, size_map

_TILE_LEVEL = 2  # of the pyramid: boxes of 8 x 8 x 8 cells
_NO_SHIFT = np.array(0.0)


class _Sought(NamedTuple):
    points: Array  # numbered within their block
    xyz: Array  # in the donor's axes
    size_limits: Array  # a donor must be smaller


class CarriedSearcher:
    """Runs searches that need no wall projection. What it builds for a block serves at every pose."""

    def __init__(self, given: ConnectivityContext):
        self._given = given
        self._overshoot = max(rule.overshoot for rule in given.rules)
        self._maps: dict[int, SizeMap] = {}
        self._volumes: dict[int, Array] = {}
        self._scratch = np.empty(np.diff(given.lattice.starts).max(), np.int64)

    def candidates(self, task: Search, pose: Pose, has_rivals: bool) -> BlockCandidates | None:
        """`pose` carries the receiver into the donor's axes. Cell differences are left at 0 unless it `has_rivals`."""
        given = self._given
        receiver, donor = given.mesh(task.receiver), given.mesh(task.donor)._replace(cells=task.cells)
        least = donor.pyramid.boxes[-1, LEAST_SIZE]
        sought = _select(receiver, task.wanted, pose.matrix, self._map(task.donor), least, self._scratch)
        if not len(sought.points):
            return None
        overshoot, on_boundary = given.rules[task.receiver].overshoot, given.lattice.on_boundary(task.donor)
        found, left = _find_in_turn(donor, sought, overshoot)
        step_inside(donor.xyz, on_boundary, sought.xyz, found)
        if len(left):  # they may lie in the sliver between a curved boundary and the centres of its faces
            nodes = given.on_nodes.mesh(task.donor)
            nodes = nodes._replace(cells=node_cells(task.cells, nodes))
            more = find(nodes, sought.xyz[left], sought.size_limits[left], overshoot)
            if len(more.which):
                nodes_to_centres(on_boundary, more)
                found = found.plus(more._replace(which=left[more.which]))

        point = sought.points.take(found.which)
        if has_rivals:
            ours, theirs = ((given.grid.blocks[n].xyz, self._volumes_of(n)) for n in (task.receiver, task.donor))
            difference = _differences(*ours, point, *theirs, found, pose.inverse().matrix)
        else:
            difference = np.zeros(len(point), np.float32)
        return BlockCandidates(point, _numbers(found.cell, donor.sizes), found.fractions, difference, _NO_SHIFT)

    def _map(self, block: int) -> SizeMap:
        if block not in self._maps:
            self._maps[block] = size_map(self._given.mesh(block), self._given.grid.blocks[block].xyz, self._overshoot)
        return self._maps[block]

    def _volumes_of(self, block: int) -> Array:
        if block not in self._volumes:
            is_discounted = self._given.plan.unit_reynolds > 0
            self._volumes[block] = self._given.lattice.sizes(block) if is_discounted else self._given.mesh(block).sizes
        return self._volumes[block]


@kernel
def _select(receiver: SearchMesh, wanted: Array, matrix: Array, donor: SizeMap, least: float, kept: Array) -> _Sought:
    """The wanted points at which the donor may have a cell that is small enough. Its smallest has the size `least`."""
    tiles = receiver.pyramid
    _, nj, nk = receiver.sizes.shape
    stack, box = np.empty((STACK, 4), np.int64), np.empty((1, 6))
    flat, sizes, xyz = wanted.reshape(-1), receiver.sizes.reshape(-1), receiver.xyz.reshape(-1, 3)
    count = 0
    top = push(stack, 0, len(tiles.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, a, b, c = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        carry_box(tiles.boxes, box_number(tiles, level, a, b, c), matrix, box)
        if not boxes_meet(box[0], donor.box):
            continue
        if level > _TILE_LEVEL:
            top = push_children(tiles, stack, top, level, a, b, c)
            continue
        lo, hi = point_range(receiver.xyz, level, a, b, c)
        # The outer layer is never wanted.
        for i in range(max(lo[0], 1), hi[0]):
            for j in range(max(lo[1], 1), hi[1]):
                for k in range(max(lo[2], 1), hi[2]):
                    point = np.uint64((i * nj + j) * nk + k)
                    limit = _size_limit(flat, sizes, point)
                    if least < limit and least_size_at(donor, carry_point(matrix, row(xyz, point))) < limit:
                        kept[count] = point
                        count += 1

    sought = _Sought(kept[:count].copy(), np.empty((count, 3)), np.empty(count))
    for n in range(count):
        sought.xyz[n, 0], sought.xyz[n, 1], sought.xyz[n, 2] = carry_point(matrix, row(xyz, kept[n]))
        sought.size_limits[n] = _size_limit(flat, sizes, kept[n])
    return sought


@inline
def _size_limit(wanted: Array, sizes: Array, point: int) -> float:
    if wanted[point] == SKIP:
        return 0.0
    return FINER * sizes[point] if wanted[point] == TAKES_FINER else np.inf


@kernel
def _find_in_turn(mesh: SearchMesh, sought: _Sought, allowance: float) -> tuple[Found, Array]:
    """As `find`, and also the places of the fringe points that it misses.

    Each walk starts where the last cell that was found points to. Nothing is taken from an earlier time step, so the
    cell chosen for a point on a face cannot depend on one.
    """
    total = len(sought.points)
    which, left = np.empty(total, np.int64), np.empty(total, np.int64)
    cells, fractions = np.empty((total, 3), np.int64), np.empty((total, 3))
    stack = np.empty((STACK, 4), np.int64)
    count = missed = 0
    last, last_p, last_f = NOWHERE, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for n in range(total):
        p, limit = row(sought.xyz, n), sought.size_limits[n]
        cell, f = NOWHERE, last_f
        if last[0] >= 0:
            cell, f = walk(mesh, _cell_ahead(mesh, last, last_f, sub(p, last_p)), p)
        if cell[0] < 0:
            cell, f = descend(mesh, stack, p, limit, allowance)
        if cell[0] < 0:
            if limit == np.inf:
                left[missed] = n
                missed += 1
            continue
        last, last_p, last_f = cell, p, f
        if limit == np.inf or size_at(mesh.sizes, cell, f) < limit:
            which[count] = n
            for m in range(3):
                cells[count, m], fractions[count, m] = cell[m], snapped(f[m])
            count += 1
    return Found(which[:count], cells[:count], fractions[:count]), left[:missed]


@inline
def _cell_ahead(mesh: SearchMesh, cell: Index, f: Vector, step: Vector) -> Index:
    """The cell that a step from the fractions f in this one would reach, if the cells were all alike."""
    i, j, k = cell
    origin = node(mesh.xyz, i, j, k)
    u, v = sub(node(mesh.xyz, i + 1, j, k), origin), sub(node(mesh.xyz, i, j + 1, k), origin)
    w = sub(node(mesh.xyz, i, j, k + 1), origin)
    scale = 1 / dot(u, cross(v, w))
    return (
        _index_ahead(mesh, 0, i, f[0] + scale * dot(step, cross(v, w))),
        _index_ahead(mesh, 1, j, f[1] + scale * dot(step, cross(w, u))),
        _index_ahead(mesh, 2, k, f[2] + scale * dot(step, cross(u, v))),
    )


@inline
def _index_ahead(mesh: SearchMesh, axis: int, index: int, fraction: float) -> int:
    if not abs(fraction) < 64 or -1e-6 < fraction < 1 + 1e-6:  # the first is also true of a collapsed cell's NaN
        return index
    return min(max(index + int(np.floor(fraction)), mesh.cells[0, axis]), mesh.cells[1, axis] - 1)


@kernel
def _numbers(cells: Array, points: Array) -> Array:
    """Of the lowest corners of cells [n, 3], among a block's points."""
    numbers = np.empty(len(cells), np.int64)
    for n in range(len(cells)):
        numbers[n] = (cells[n, 0] * points.shape[1] + cells[n, 1]) * points.shape[2] + cells[n, 2]
    return numbers


@kernel
def _differences(
    nodes: Array, volumes: Array, points: Array, donor_nodes: Array, donor_volumes: Array, found: Found, back: Array
) -> Array:
    """As `cell_differences`, along the receiver's own axes, into which `back` turns the donor."""
    differences = np.empty(len(points), np.float32)
    for n in range(len(points)):
        rest, k = divmod(np.uint64(points[n]), np.uint64(volumes.shape[2]))
        i, j = divmod(rest, np.uint64(volumes.shape[1]))
        r = _extent(nodes, volumes, (np.int64(i), np.int64(j), np.int64(k)), None)
        f = row(found.fractions, n)
        nearest = found.cell[n, 0] + (f[0] > 0.5), found.cell[n, 1] + (f[1] > 0.5), found.cell[n, 2] + (f[2] > 0.5)
        d = _extent(donor_nodes, donor_volumes, nearest, back)
        differences[n] = abs(r[0] - d[0]) / r[0] + abs(r[1] - d[1]) / r[1] + abs(r[2] - d[2]) / r[2]
    return differences


@helper
def _extent(nodes: Array, volumes: Array, point: Index, matrix: Array | None) -> Vector:
    """For the cell at a point of the lattice: its volume times the largest components of its diagonals."""
    i = min(max(point[0] - 1, 0), nodes.shape[0] - 2)
    j = min(max(point[1] - 1, 0), nodes.shape[1] - 2)
    k = min(max(point[2] - 1, 0), nodes.shape[2] - 2)
    x = corners(nodes, i, j, k)
    most = (0.0, 0.0, 0.0)
    for diagonal in (sub(x[7], x[0]), sub(x[6], x[1]), sub(x[5], x[2]), sub(x[4], x[3])):
        d = diagonal if matrix is None else carry_vector(matrix, diagonal)
        most = max(most[0], abs(d[0])), max(most[1], abs(d[1])), max(most[2], abs(d[2]))
    volume = volumes[i + 1, j + 1, k + 1]
    return volume * most[0], volume * most[1], volume * most[2]
