"""A Cartesian map of a block, in its own axes. One look-up tells most points that it has no donor for them.

A search that finds nothing costs several times as much as one that succeeds, and moving grids search at every step.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import helper, inline, kernel
from ...core.vector import Vector, node
from ..donors.search import SearchMesh
from ..donors.trilinear import corner_steps

ANY_SIZE = 1e38  # of a voxel that only the cells between the block's nodes reach, and none between its centres
VOXELS_PER_CELL = 2.0


class SizeMap(NamedTuple):
    least: Array  # [x, y, z]: the least size of any cell that reaches each voxel; infinite if none does
    box: Array  # [6] round them all
    density: Array  # voxels in a unit of length, along each axis
    least_of_all: float


def size_map(mesh: SearchMesh, nodes: Array, overshoot: float) -> SizeMap:
    """`mesh` is of the block's cell centres. A point may lie beyond a cell by `overshoot` of it."""
    ends = np.array([mesh.pyramid.boxes[-1, :3], mesh.pyramid.boxes[-1, 3:6], *_face_bounds(nodes)])
    margin = (3 * overshoot + 1e-6) * np.ptp(ends, axis=0)
    box = np.append(ends.min(axis=0) - margin, ends.max(axis=0) + margin)
    extent = box[3:] - box[:3]

    # Voxels have the shape of the typical cell's bounding box, so a 2-D grid has few along its span.
    leaves = mesh.pyramid.boxes[: mesh.pyramid.starts[1]]
    counts = extent / np.median(leaves[:, 3:6] - leaves[:, :3], axis=0)
    is_wide = counts > 2
    counts = np.where(is_wide, counts, 1.0)
    cells = np.prod(np.subtract(nodes.shape[:3], 1))
    counts[is_wide] *= (VOXELS_PER_CELL * cells / counts.prod()) ** (1 / max(is_wide.sum(), 1))
    shape = np.ceil(counts).astype(int)

    found = SizeMap(np.full(shape, np.inf, np.float32), box, shape / extent, float(mesh.sizes.min()))
    _fill(found, mesh.xyz, mesh.sizes, nodes, 3 * overshoot + 1e-6)
    return found


def _face_bounds(nodes: Array) -> list[Array]:
    faces = [nodes.take(end, axis) for axis in range(3) for end in (0, -1)]
    return [extreme(face, axis=(0, 1)) for face in faces for extreme in (np.min, np.max)]


@inline
def least_size_at(sizes: SizeMap, p: Vector) -> float:
    x = (p[0] - sizes.box[0]) * sizes.density[0]
    y = (p[1] - sizes.box[1]) * sizes.density[1]
    z = (p[2] - sizes.box[2]) * sizes.density[2]
    nx, ny, nz = sizes.least.shape
    if not ((x >= 0) & (y >= 0) & (z >= 0) & (x < nx) & (y < ny) & (z < nz)):
        return np.inf
    return sizes.least[np.uint64(np.int64(x)), np.uint64(np.int64(y)), np.uint64(np.int64(z))]


@helper
def has_size_under(sizes: SizeMap, box: Array, limit: float) -> bool:
    """Whether any voxel that a box [6] reaches has a smaller size."""
    x0, x1 = _voxels(sizes, 0, box[0], box[3], 0.0)
    y0, y1 = _voxels(sizes, 1, box[1], box[4], 0.0)
    z0, z1 = _voxels(sizes, 2, box[2], box[5], 0.0)
    for a in range(x0, x1):
        for b in range(y0, y1):
            found = False
            for c in range(z0, z1):
                found |= sizes.least[np.uint64(a), np.uint64(b), np.uint64(c)] < limit
            if found:
                return True
    return False


@kernel
def _fill(found: SizeMap, centres: Array, sizes: Array, nodes: Array, margin: float) -> None:
    for i in range(centres.shape[0] - 1):
        for j in range(centres.shape[1] - 1):
            for k in range(centres.shape[2] - 1):
                least = np.inf
                for corner in range(8):
                    a, b, c = corner_steps(corner)
                    least = min(least, sizes[i + a, j + b, k + c])
                _mark(found, centres, i, j, k, margin, least)
    # Lines through the centres of the faces cut the corners of a curved boundary.
    ni, nj, nk = nodes.shape[0] - 1, nodes.shape[1] - 1, nodes.shape[2] - 1
    for i in range(ni):
        for j in range(nj):
            is_on_side = i == 0 or j == 0 or i == ni - 1 or j == nj - 1
            for k in range(0, nk, 1 if is_on_side else max(nk - 1, 1)):
                _mark(found, nodes, i, j, k, margin, ANY_SIZE)


@helper
def _mark(found: SizeMap, xyz: Array, i: int, j: int, k: int, margin: float, size: float) -> None:
    """Lower to `size` the voxels that a cell's bounding box reaches, once widened by `margin` of itself."""
    lo = hi = node(xyz, i, j, k)
    for corner in range(1, 8):
        a, b, c = corner_steps(corner)
        x = node(xyz, i + a, j + b, k + c)
        lo = min(lo[0], x[0]), min(lo[1], x[1]), min(lo[2], x[2])
        hi = max(hi[0], x[0]), max(hi[1], x[1]), max(hi[2], x[2])
    x0, x1 = _voxels(found, 0, lo[0], hi[0], margin)
    y0, y1 = _voxels(found, 1, lo[1], hi[1], margin)
    z0, z1 = _voxels(found, 2, lo[2], hi[2], margin)
    for a in range(x0, x1):
        for b in range(y0, y1):
            for c in range(z0, z1):
                found.least[a, b, c] = min(found.least[a, b, c], size)


@inline
def _voxels(found: SizeMap, axis: int, lo: float, hi: float, margin: float) -> tuple[int, int]:
    reach = margin * (hi - lo)
    first = int((lo - reach - found.box[axis]) * found.density[axis])
    last = int((hi + reach - found.box[axis]) * found.density[axis])
    return max(first, 0), min(last + 1, found.least.shape[axis])
