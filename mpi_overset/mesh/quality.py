"""Whether a block can be computed on: its handedness and its folded cells."""

from dataclasses import dataclass

import numpy as np

from .block import Array, Block, show_index, show_point
from .errors import InputError
from .geometry import cell_volumes, corners
from .jit import inline, kernel
from .vector import Vector, add, cross, dot, sub


@dataclass(frozen=True)
class Quality:
    handedness: int  # 1 right-handed, -1 left-handed
    min_volume: float
    max_volume: float
    folded: Array  # [n, 3] indices of the folded or empty cells


def measure(xyz: Array) -> Quality:
    volumes = cell_volumes(xyz)
    handedness = 1 if np.count_nonzero(volumes > 0) >= np.count_nonzero(volumes < 0) else -1
    volumes *= handedness
    folded = ~(volumes > 0) | _has_reversed_edge(xyz, handedness)
    return Quality(handedness, float(volumes.min()), float(volumes.max()), np.argwhere(folded))


def refuse_folded(block: Block, quality: Quality, origin: str) -> None:
    if not len(quality.folded):
        return
    count, first = len(quality.folded), quality.folded[0]
    listed = ", ".join(show_index(cell) for cell in quality.folded[:6]) + (", ..." if count > 6 else "")
    raise InputError(
        f"{origin}: block '{block.name}' has {count} folded or empty cell{'s' * (count > 1)}: (i, j, k) = {listed}, "
        f"the first at {show_point(block.xyz[tuple(first)])}. Grid lines cross or coincide there; "
        "smooth or regenerate the grid"
    )


@inline
def _sum(edges: tuple[Vector, ...]) -> Vector:
    return add(add(edges[0], edges[1]), add(edges[2], edges[3]))


@inline
def _runs_back(edges: tuple[Vector, ...], normal: Vector, handedness: int) -> bool:
    """Whether one of four parallel edges opposes the others and passes backward through the cell."""
    mean = _sum(edges)
    margin = -1e-3 * abs(dot(mean, normal))  # round-off in a collapsed edge is no fold
    for edge in edges:  # noqa: SIM110 (numba has no generator expressions)
        if handedness * dot(edge, normal) < margin and dot(edge, mean) < 0:
            return True
    return False


@kernel
def _has_reversed_edge(xyz: Array, handedness: int) -> Array:
    """One node pushed past its neighbour folds a cell while its volume is still positive."""
    found = np.zeros((xyz.shape[0] - 1, xyz.shape[1] - 1, xyz.shape[2] - 1), np.bool_)
    for i in range(found.shape[0]):
        for j in range(found.shape[1]):
            for k in range(found.shape[2]):
                x = corners(xyz, i, j, k)
                along_i = sub(x[1], x[0]), sub(x[3], x[2]), sub(x[5], x[4]), sub(x[7], x[6])
                along_j = sub(x[2], x[0]), sub(x[3], x[1]), sub(x[6], x[4]), sub(x[7], x[5])
                along_k = sub(x[4], x[0]), sub(x[5], x[1]), sub(x[6], x[2]), sub(x[7], x[3])
                a, b, c = _sum(along_i), _sum(along_j), _sum(along_k)
                found[i, j, k] = (
                    _runs_back(along_i, cross(b, c), handedness)
                    or _runs_back(along_j, cross(c, a), handedness)
                    or _runs_back(along_k, cross(a, b), handedness)
                )
    return found
