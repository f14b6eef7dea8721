"""The area vectors of the cells' faces, and which faces are open, as the kernels read them."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.simd import WIDTH, SimdVector, load, prefetch, store
from ..mesh.block import index3
from ..mesh.geometry import face_vectors
from .layout import DIRECTIONS, HANDEDNESS, PLANE_STRIDE, ROW_STRIDE, START, Layout, Slot

# The codes of faces. A solver may give codes above OPEN a meaning of its own; they are open too.
CLOSED = 0  # the interior scheme stops here, and a boundary condition takes its place
OPEN = 1


class Metrics(NamedTuple):
    """On a fine 3-D level `vectors` holds each cell's lowest node: faces are worked out faster than they are read.

    Coarse levels and 2-D grids have no nodes to suit. They hold the area vector of each direction's low face.
    """

    vectors: Array  # [3, n] or [9, n]
    face_codes: Array  # [3, n]: of each direction's low face
    velocities: Array | None = (
        None  # [9, n] of those faces, if the grid moves. Kernels are compiled for one or the other
    )

    @classmethod
    def blank(cls, layout: Layout, from_nodes: bool, moves: bool = False) -> "Metrics":
        face_codes = layout.array(3, np.uint8)
        face_codes[:] = OPEN
        return cls(layout.array(3 if from_nodes else 9), face_codes, layout.array(9) if moves else None)

    @property
    def from_nodes(self) -> bool:
        return len(self.vectors) == 3

    def of_faces(self, slot: Slot, direction: int) -> Array:
        """A part's area vectors [3, i, j, k] along one of its directions."""
        axis = slot.order[direction]
        if not self.from_nodes:
            return on_faces(slot, self.vectors[3 * direction :][:3], axis)
        nodes = np.moveaxis(slot.view(self.vectors, extra=(1, 1, 1)), 0, 3)
        return np.moveaxis(face_vectors(nodes, axis, slot.handedness), 3, 0)


def on_faces(slot: Slot, values: Array, axis: int) -> Array:
    """A view of the values that belong to a part's faces across an axis."""
    return slot.view(values, extra=index3(np.arange(3) == axis))


class Frame(NamedTuple):
    """What a kernel keeps at hand of a box. Where a loop is given constants here, it is compiled for them."""

    row: int  # the strides
    plane: int  # 0 in 2-D
    half: float  # negative if the box is left-handed
    from_nodes: bool
    is_3d: bool


@inline
def frame_of(metrics: Metrics, box: Array) -> Frame:
    is_3d = box[DIRECTIONS] == 3
    plane = box[PLANE_STRIDE] if is_3d else 0
    return Frame(box[ROW_STRIDE], plane, 0.5 * box[HANDEDNESS], len(metrics.vectors) == 3, is_3d)


@inline
def on_nodes(frame: Frame) -> Frame:
    """The same frame, for a loop that knows its faces to be worked out from nodes."""
    return Frame(frame.row, frame.plane, frame.half, True, True)


@inline
def stride_of(frame: Frame, direction: int) -> int:
    if direction == 0:
        return 1
    return frame.row if direction == 1 else frame.plane


@inline
def area_vector(metrics: Metrics, frame: Frame, direction: int, at: int) -> SimdVector:
    """Of the low faces of the cells at `at`: half the cross product of their diagonals."""
    x = metrics.vectors
    if not frame.from_nodes:
        return load(x, 3 * direction, at), load(x, 3 * direction + 1, at), load(x, 3 * direction + 2, at)
    first, second = at + stride_of(frame, (direction + 1) % 3), at + stride_of(frame, (direction + 2) % 3)
    far, half = first + second - at, frame.half
    ax, bx = half * (load(x, 0, far) - load(x, 0, at)), load(x, 0, second) - load(x, 0, first)
    ay, by = half * (load(x, 1, far) - load(x, 1, at)), load(x, 1, second) - load(x, 1, first)
    az, bz = half * (load(x, 2, far) - load(x, 2, at)), load(x, 2, second) - load(x, 2, first)
    return ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx


@kernel
def area_vectors(metrics: Metrics, boxes: Array, ends: Array) -> Array:
    """[9, n] in single precision: of each direction's low faces, from each box's start to its place in `ends`."""
    areas = np.zeros((9, metrics.vectors.shape[1]), np.float32)
    for n, box in enumerate(boxes):
        for direction in range(box[DIRECTIONS]):
            for at in range(box[START], ends[n], WIDTH):
                for row, value in enumerate(area_vector(metrics, frame_of(metrics, box), direction, at)):
                    store(areas, 3 * direction + row, at, value)
    return areas


@inline
def prefetch_metrics(metrics: Metrics, at: int, plane_stride: int) -> None:
    for row in range(3):
        prefetch(metrics.vectors, row, at + plane_stride)
        prefetch(metrics.face_codes, row, at + plane_stride if row == 2 else at)
