"""Between grid levels: flow and residual go down, corrections come up."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import WIDTH, load, load_state, store, where_positive
from ..fv.layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, Layout
from .update import apply_change


class Children(NamedTuple):
    """How the fine cells of this rank's parts lie in the coarse ones, along each direction."""

    fine: Array  # tables of boxes
    coarse: Array
    first: Array  # [parts, 3] where each direction begins in the next two
    parent: Array
    offset: Array  # of a cell's centre from its parent's, in parents

    @classmethod
    def of(cls, fine: Layout, coarse: Layout, lines: list[list[Array]]) -> "Children":
        parents, offsets = [np.zeros(0, np.int64)], [np.zeros(0)]
        for n in fine.mine:
            for kept in (lines[n][axis] for axis in fine.slots[n].order):
                parent = np.repeat(np.arange(len(kept) - 1), np.diff(kept))
                parents.append(parent)
                offsets.append((np.arange(len(parent)) + 0.5 - kept[parent]) / np.diff(kept)[parent] - 0.5)
        first = np.cumsum([len(parent) for parent in parents])[:-1].reshape(-1, 3)
        return cls(fine.boxes(), coarse.boxes(), first, np.concatenate(parents), np.concatenate(offsets))


@inline
def _rows(children: Children, n: int, j: int, k: int) -> tuple[int, int]:
    """Where a fine row starts, and the coarse row under it."""
    fine, coarse, first = children.fine[n], children.coarse[n], children.first[n]
    below = children.parent[first[1] + j] * coarse[ROW_STRIDE] + children.parent[first[2] + k] * coarse[PLANE_STRIDE]
    return fine[START] + j * fine[ROW_STRIDE] + k * fine[PLANE_STRIDE], coarse[START] + below


@kernel
def restrict(
    children: Children, w: Array, residual: Array, inverse_volume: Array, coarse_w: Array, coarse_residual: Array,
    coarse_inverse_volume: Array, rows: Array,
) -> None:  # fmt: skip
    """The mean flow and the summed residual of each coarse cell's computed children."""
    for n in range(len(children.fine)):
        box, k = children.fine[n], 0
        along, across, up = (children.parent[children.first[n, 0] :], children.parent[children.first[n, 1] :],
                             children.parent[children.first[n, 2] :])  # fmt: skip
        while k < box[PLANES]:
            j, last_k = 0, _next_family(up, k, box[PLANES])
            while j < box[ROWS]:
                last_j, below = _next_family(across, j, box[ROWS]), _rows(children, n, j, k)[1]
                _sum_rows(box, (j, last_j), (k, last_k), w, residual, inverse_volume, rows)
                _sum_along(along, box[LENGTH], rows, below, coarse_w, coarse_residual, coarse_inverse_volume)
                j = last_j
            k = last_k


@inline
def _next_family(parents: Array, first: int, count: int) -> int:
    last = first + 1
    while last < count and parents[last] == parents[first]:
        last += 1
    return last


@helper
def _sum_rows(
    box: Array, js: tuple[int, int], ks: tuple[int, int], w: Array, residual: Array, inverse_volume: Array, rows: Array
) -> None:
    """The flow times the volume, and the residual, summed over the fine rows of one coarse row."""
    for k in range(*ks):
        for j in range(*js):
            start, is_first = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE], j == js[0] and k == ks[0]
            for i in range(0, box[LENGTH], WIDTH):
                inverse = load(inverse_volume, 0, start + i)
                content = where_positive(inverse, (1.0 / inverse) * load_state(w, 0, start + i), 0.0)
                outflow = where_positive(inverse, load_state(residual, 0, start + i), 0.0)
                store(rows, 0, i, content if is_first else content + load_state(rows, 0, i))
                store(rows, 5, i, outflow if is_first else outflow + load_state(rows, 5, i))


@helper
def _sum_along(
    parents: Array, length: int, rows: Array, below: int, w: Array, residual: Array, inverse_volume: Array
) -> None:
    i = 0
    while i < length:
        last, to = _next_family(parents, i, length), np.uint64(below + parents[i])
        for v in range(5):
            content = outflow = 0.0
            for child in range(np.uint64(i), np.uint64(last)):
                content, outflow = content + rows[v, child], outflow + rows[5 + v, child]
            w[v, to], residual[v, to] = (
                content * inverse_volume[0, to] if inverse_volume[0, to] > 0 else w[v, to],
                outflow,
            )
        i = last


@helper
def _blend_rows(children: Children, n: int, j: int, k: int, change: Array, rows: Array) -> None:
    """The coarse change at the height of a fine row, and its differences along the row."""
    box, first, below = children.coarse[n], children.first[n], _rows(children, n, j, k)[1]
    across, up = children.offset[first[1] + j], children.offset[first[2] + k]
    beside = box[ROW_STRIDE] * (1 if across > 0 else -1)
    above = box[PLANE_STRIDE] * (1 if up > 0 else -1) * (box[DIRECTIONS] == 3)
    for i in range(0, box[LENGTH], WIDTH):
        own = load_state(change, 0, below + i)
        value = own + abs(across) * (load_state(change, 0, below + i + beside) - own)
        store(rows, 0, i, value + abs(up) * (load_state(change, 0, below + i + above) - own))
        store(rows, 5, i, own - load_state(change, 0, below + i - 1))
        store(rows, 10, i, load_state(change, 0, below + i + 1) - own)


@kernel
def prolong(children: Children, change: Array, w: Array, computed: Array, gamma: float, rows: Array) -> None:
    """Add a coarse change to the fine flow, linearly along each direction."""
    for n, box in enumerate(children.fine):
        parents, offsets = children.parent[children.first[n, 0] :], children.offset[children.first[n, 0] :]
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                _blend_rows(children, n, j, k, change, rows)
                for i in range(box[LENGTH]):
                    parent, slope = np.uint64(parents[i]), 10 if offsets[i] > 0 else 5
                    for v in range(5):
                        rows[15 + v, i] = rows[v, parent] + offsets[i] * rows[np.uint64(slope + v), parent]
                start = _rows(children, n, j, k)[0]
                for i in range(0, box[LENGTH], WIDTH):
                    step = load_state(rows, 15, i)
                    apply_change(w, start + i, load_state(w, 0, start + i), step, computed, gamma)
