"""Search a block, in its own axes, for the cell centres of another, which are carried there one by one."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.vector import Vector, cross, dot, node, row, sub
from ...mesh.block import Index
from ...mesh.boundary_types import CUTTING_TYPES
from ...mesh.geometry import corners
from ...mesh.grid import Grid
from ...mesh.pose import Pose
from ..carry import carry_box, carry_point
from ..context import ConnectivityContext
from ..cutting.facet_queries import boxes_meet
from ..donors import pyramid
from ..donors.pyramid import LEAST_SIZE, STACK, box_number, point_range, push, push_children
from ..donors.search import (
    NOWHERE,
    Found,
    SearchMesh,
    descend,
    difference_of,
    extent_of,
    find,
    nearest_cell,
    nodes_to_centres,
    size_at,
    snapped,
    step_inside,
    walk,
)
from ..donors.search_task import FINER, NEEDS_DONOR, TAKES_FINER, TILE_LEVEL, BlockCandidates, Search, node_cells
from ..overlap import Overlap
from .size_map import SizeMap, has_size_under, least_size_at, size_map

_NEAR_CELLS = 4
_NO_SHIFT = np.array(0.0)


class _Sought(NamedTuple):
    points: Array  # numbered within their block
    xyz: Array  # in the donor's axes
    size_limits: Array  # a donor must be smaller


class CarriedSearcher:
    """Runs searches that need no wall projection. What it builds for a block serves at every pose."""

    def __init__(self, given: ConnectivityContext, overlap: Overlap):
        self._given = given
        self._overshoot = max(rule.overshoot for rule in given.rules)
        self._is_end = _ends(given.grid, overlap)
        self._maps: dict[int, SizeMap] = {}
        self._greatest: dict[int, Array] = {}
        self._volumes: dict[int, Array] = {}
        self._scratch = np.empty(np.diff(given.lattice.starts).max(), np.int64)

    def candidates(self, task: Search, fringe: Array, pose: Pose, has_rivals: bool) -> BlockCandidates | None:
        """`fringe` lists the receiver's points that may need a donor, and `pose` carries them into the donor's axes.

        Cell differences are left at 0 unless the donor `has_rivals`.
        """
        given = self._given
        receiver, donor = given.mesh(task.receiver), given.mesh(task.donor)._replace(cells=task.cells)
        greatest, sizes = self._greatest_of(task.receiver), self._map(task.donor)
        sought = _select(receiver, greatest, task.wanted, fringe, pose.matrix, sizes, self._scratch)
        if not len(sought.points):
            return None
        overshoot, on_boundary = given.rules[task.receiver].overshoot, given.lattice.on_boundary(task.donor)
        found, left = _find_in_turn(donor, sought, self._is_end[task.donor], overshoot)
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

    def _greatest_of(self, block: int) -> Array:
        """The greatest size in each box of its pyramid."""
        if block not in self._greatest:
            mesh = self._given.mesh(block)
            self._greatest[block] = -pyramid.build(mesh.xyz, -mesh.sizes).boxes[:, LEAST_SIZE]
        return self._greatest[block]

    def _volumes_of(self, block: int) -> Array:
        if block not in self._volumes:
            is_discounted = self._given.plan.unit_reynolds > 0
            self._volumes[block] = self._given.lattice.sizes(block) if is_discounted else self._given.mesh(block).sizes
        return self._volumes[block]


def _ends(grid: Grid, overlap: Overlap) -> Array:
    """[blocks, 6]: the faces just beyond which a block cannot begin again, as it may at a seam or round a thin body."""
    is_end = np.ones((len(grid.blocks), 6), bool)
    regions = [side.a for side in grid.sides() if side.a.block == side.b.block]
    for region in [*regions, *(patch.region for patch in grid.patches_of(*CUTTING_TYPES, "patched"))]:
        is_end[region.block, region.face] = False
    is_end[np.isin(grid.components, list(overlap.self_overlapping(grid)))] = False
    return is_end


@kernel
def _select(
    receiver: SearchMesh, greatest: Array, wanted: Array, fringe: Array, matrix: Array, donor: SizeMap, kept: Array
) -> _Sought:
    """The wanted points at which the donor may have a cell that is small enough. `kept` is work space.

    `fringe` lists all that may need a donor. The others are taken a tile at a time, by the `greatest` size in each.
    """
    tiles = receiver.pyramid
    _, nj, nk = receiver.sizes.shape
    flat, sizes, xyz = wanted.reshape(-1), receiver.sizes.reshape(-1), receiver.xyz.reshape(-1, 3)
    count = 0
    for point in fringe:
        if flat[point] == NEEDS_DONOR and least_size_at(donor, carry_point(matrix, row(xyz, point))) < np.inf:
            kept[count] = point
            count += 1
    in_fringe = count

    stack, box = np.empty((STACK, 4), np.int64), np.empty((1, 6))
    top = push(stack, 0, len(tiles.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, a, b, c = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        tile = box_number(tiles, level, a, b, c)
        carry_box(tiles.boxes, tile, matrix, box)
        if not (donor.least_of_all < FINER * greatest[tile] and boxes_meet(box[0], donor.box)):
            continue
        if level > TILE_LEVEL:
            top = push_children(tiles, stack, top, level, a, b, c)
        elif has_size_under(donor, box[0], FINER * greatest[tile]):
            lo, hi = point_range(receiver.xyz, level, a, b, c)
            for i in range(max(lo[0], 1), hi[0]):  # the outer layer is never wanted
                for j in range(max(lo[1], 1), hi[1]):
                    for k in range(max(lo[2], 1), hi[2]):
                        at: Any = np.uint64((i * nj + j) * nk + k)
                        if flat[at] == TAKES_FINER:
                            kept[np.uint64(count)] = at
                            count += least_size_at(donor, carry_point(matrix, row(xyz, at))) < FINER * sizes[at]

    sought = _Sought(kept[:count].copy(), np.empty((count, 3)), np.empty(count))
    for n in range(count):
        sought.xyz[n, 0], sought.xyz[n, 1], sought.xyz[n, 2] = carry_point(matrix, row(xyz, kept[n]))
        sought.size_limits[n] = np.inf if n < in_fringe else FINER * sizes[kept[n]]
    return sought


@kernel
def _find_in_turn(mesh: SearchMesh, sought: _Sought, is_end: Array, allowance: float) -> tuple[Found, Array]:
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
        cell, f, way_out = NOWHERE, last_f, NOWHERE
        if last[0] >= 0:
            cell, f, way_out = walk(mesh, _cell_ahead(mesh, last, last_f, sub(p, last_p)), p)
        if way_out[0] >= 0 and _is_just_outside(mesh, way_out, f, is_end, allowance):
            last, last_p, last_f = way_out, p, f
        elif cell[0] < 0:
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
def _is_just_outside(mesh: SearchMesh, cell: Index, f: Vector, is_end: Array, allowance: float) -> bool:
    """Whether the fractions in a cell on the boundary are plainly beyond one of the block's ends, yet near it."""
    faces, is_beyond = 0, False
    for axis in range(3):
        last = mesh.sizes.shape[axis] - 2
        if last > 1 and (cell[axis] == 0 or cell[axis] == last):
            faces += 1
            face = 2 * axis + (cell[axis] > 0)
            distance = f[axis] - 1 if cell[axis] else -f[axis]
            is_beyond = is_end[face] and allowance + 0.02 < distance < _NEAR_CELLS
    return is_beyond and faces == 1  # a cell along an edge may have collapsed, where three blocks meet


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
        rest, k = divmod(points[n], volumes.shape[2])
        i, j = divmod(rest, volumes.shape[1])
        r = _extent(nodes, volumes, (i, j, k), None)
        f = row(found.fractions, n)
        nearest = found.cell[n, 0] + (f[0] > 0.5), found.cell[n, 1] + (f[1] > 0.5), found.cell[n, 2] + (f[2] > 0.5)
        d = _extent(donor_nodes, donor_volumes, nearest, back)
        differences[n] = difference_of(r, d)
    return differences


@inline
def _extent(nodes: Array, volumes: Array, point: Index, matrix: Array | None) -> Vector:
    """Of the cell at a point of the lattice."""
    i, j, k = nearest_cell(nodes, point[0] - 1, point[1] - 1, point[2] - 1)
    return extent_of(corners(nodes, i, j, k), volumes[i + 1, j + 1, k + 1], matrix)
