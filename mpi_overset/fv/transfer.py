"""Between grid levels: restriction takes a solution and its residual down, and prolongation brings a change up."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.simd import STATE_ROWS, WIDTH, load, load_state, store, where_positive
from .geometry import Geometry
from .layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, Layout, aligned_zeros

# The rows of the work array, which holds one row of cells: in restriction, and in prolongation.
CONTENT, OUTFLOW = 0, STATE_ROWS
VALUE, BACKWARD, FORWARD, PROLONGED, WORK_ROWS = range(0, 5 * STATE_ROWS, STATE_ROWS)


class Children(NamedTuple):
    """How the fine cells of this rank's parts lie in the coarse ones, along each direction."""

    fine: Array  # tables of boxes
    coarse: Array
    first: Array  # [parts, 3] where each direction begins in the next two
    parent: Array
    offset: Array  # of a cell's centre from its parent's, in parents

    @classmethod
    def of(cls, fine: Layout, coarse: Layout, lines: list[list[Array]]) -> "Children":
        """`lines` has, for each part and axis, the fine grid lines that the coarse level keeps."""
        parents, offsets = [np.zeros(0, np.int64)], [np.zeros(0)]
        for n in fine.mine:
            for axis in fine.slots[n].order:
                kept = lines[n][axis]
                parent = np.repeat(np.arange(len(kept) - 1), np.diff(kept))
                parents.append(parent)
                offsets.append((np.arange(len(parent)) + 0.5 - kept[parent]) / np.diff(kept)[parent] - 0.5)
        first = np.cumsum([len(parent) for parent in parents])[:-1].reshape(-1, 3)
        return cls(fine.boxes(), coarse.boxes(), first, np.concatenate(parents), np.concatenate(offsets))


class Fields(NamedTuple):
    """What restriction reads of one level, or writes of another."""

    w: Array
    residual: Array
    inverse_volume: Array  # of the cells that have a flow of their own
    computed: Array  # positive in those of them that have a residual

    @classmethod
    def of(cls, w: Array, residual: Array, geometry: Geometry) -> "Fields":
        return cls(w, residual, geometry.inverse_volume_with_held, geometry.inverse_volume)


def work_array(finest: Layout) -> Array:
    return aligned_zeros((WORK_ROWS, int(finest.boxes()[:, LENGTH].max(initial=0)) + 2 * WIDTH))


@inline
def _coarse_row(children: Children, n: int, j: int, k: int) -> int:
    """Where the coarse row under a fine one starts."""
    box, first = children.coarse[n], children.first[n]
    coarse_j, coarse_k = children.parent[first[1] + j], children.parent[first[2] + k]
    return box[START] + coarse_j * box[ROW_STRIDE] + coarse_k * box[PLANE_STRIDE]


@kernel
def restrict(children: Children, fine: Fields, coarse: Fields, work: Array) -> None:
    """Over each coarse cell's computed children: w = sum(V w) / sum(V), and residual = sum(residual)."""
    for n in range(len(children.fine)):
        box = children.fine[n]
        parent_i = children.parent[children.first[n, 0] :]
        parent_j = children.parent[children.first[n, 1] :]
        parent_k = children.parent[children.first[n, 2] :]
        k = 0
        while k < box[PLANES]:
            last_k = _end_of_siblings(parent_k, k, box[PLANES])
            j = 0
            while j < box[ROWS]:
                last_j = _end_of_siblings(parent_j, j, box[ROWS])
                _sum_rows(box, (j, last_j), (k, last_k), fine, work)
                _sum_along(parent_i, box[LENGTH], work, _coarse_row(children, n, j, k), coarse)
                j = last_j
            k = last_k


@kernel
def hold_parents(children: Children, fine: Array, coarse: Array) -> None:
    """Zero the coarse value [1, n] of each cell that has a child whose value is zero."""
    for n, box in enumerate(children.fine):
        parent_i = children.parent[children.first[n, 0] :]
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start, below = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE], _coarse_row(children, n, j, k)
                for i in range(box[LENGTH]):
                    if fine[0, np.uint64(start + i)] == 0:
                        coarse[0, below + parent_i[i]] = 0.0


@inline
def _end_of_siblings(parents: Array, first: int, count: int) -> int:
    last = first + 1
    while last < count and parents[last] == parents[first]:
        last += 1
    return last


@helper
def _sum_rows(box: Array, js: tuple[int, int], ks: tuple[int, int], fine: Fields, work: Array) -> None:
    """The solution times the volume, and the residual, summed over the fine rows of one coarse row."""
    for k in range(*ks):
        for j in range(*js):
            start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
            is_first = j == js[0] and k == ks[0]
            for i in range(0, box[LENGTH], WIDTH):
                inverse = load(fine.inverse_volume, 0, start + i)
                content = where_positive(inverse, (1.0 / inverse) * load_state(fine.w, 0, start + i), 0.0)
                outflow = where_positive(
                    load(fine.computed, 0, start + i), load_state(fine.residual, 0, start + i), 0.0
                )
                store(work, CONTENT, i, content if is_first else content + load_state(work, CONTENT, i))
                store(work, OUTFLOW, i, outflow if is_first else outflow + load_state(work, OUTFLOW, i))


@helper
def _sum_along(parents: Array, length: int, work: Array, start: int, coarse: Fields) -> None:
    w, residual, inverse_volume, _ = coarse
    i = 0
    while i < length:
        last = _end_of_siblings(parents, i, length)
        to = np.uint64(start + parents[i])
        for v in range(STATE_ROWS):
            content = outflow = 0.0
            for child in range(np.uint64(i), np.uint64(last)):
                content += work[CONTENT + v, child]
                outflow += work[OUTFLOW + v, child]
            if inverse_volume[0, to] > 0:
                w[v, to] = content * inverse_volume[0, to]
            residual[v, to] = outflow
        i = last


@helper
def _blend_rows(children: Children, n: int, j: int, k: int, change: Array, work: Array) -> None:
    """The coarse change at the height of a fine row, and its differences along the row."""
    box, first = children.coarse[n], children.first[n]
    start = _coarse_row(children, n, j, k)
    across, up = children.offset[first[1] + j], children.offset[first[2] + k]
    plane = box[PLANE_STRIDE] if box[DIRECTIONS] == 3 else 0
    beside = box[ROW_STRIDE] if across > 0 else -box[ROW_STRIDE]
    above = plane if up > 0 else -plane
    for i in range(0, box[LENGTH], WIDTH):
        own = load_state(change, 0, start + i)
        value = own + abs(across) * (load_state(change, 0, start + i + beside) - own)
        store(work, VALUE, i, value + abs(up) * (load_state(change, 0, start + i + above) - own))
        store(work, BACKWARD, i, own - load_state(change, 0, start + i - 1))
        store(work, FORWARD, i, load_state(change, 0, start + i + 1) - own)


@helper
def prolong_row(children: Children, n: int, j: int, k: int, change: Array, work: Array) -> None:
    """Interpolate a coarse change to row (j, k) of fine box n, linearly along each direction, into work[PROLONGED].

    The solver adds it to its own solution, as only it knows what change is safe.
    """
    _blend_rows(children, n, j, k, change, work)
    parents, offsets = children.parent[children.first[n, 0] :], children.offset[children.first[n, 0] :]
    for i in range(children.fine[n, LENGTH]):
        parent = np.uint64(parents[i])
        slope = FORWARD if offsets[i] > 0 else BACKWARD
        for v in range(STATE_ROWS):
            work[PROLONGED + v, i] = work[VALUE + v, parent] + offsets[i] * work[np.uint64(slope + v), parent]
