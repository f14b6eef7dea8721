"""Two-dimensional grids: one plane of nodes, or two planes a constant step apart."""

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .block import Block
from .geometry import face_vectors, unit
from .pose import MovedBlock

FLATNESS = 1e-5  # of the grid's size: single-precision files must pass
_SPANS: WeakKeyDictionary[Block, tuple[int, Array] | None] = WeakKeyDictionary()


def plane_axis(block: Block) -> int | None:
    """The index direction in which a one-plane block has its single node."""
    return block.shape.index(1) if 1 in block.shape else None


def plane_normal(blocks: Sequence[Block]) -> Array | None:
    """The unit normal of the plane that holds all these one-plane blocks, if there is one."""
    axis = plane_axis(blocks[0])
    if axis is None or any(block.shape.count(1) != 1 for block in blocks):
        return None
    vectors = face_vectors(blocks[0].xyz, axis).reshape(-1, 3)
    normal = unit(vectors.sum(axis=0))
    if not normal.any():
        return None
    normal *= np.sign(normal[np.abs(normal).argmax()])  # its largest component is positive
    heights = [extreme(block.xyz @ normal) for block in blocks for extreme in (np.min, np.max)]
    size = max(float(np.ptp(block.bounds, axis=0).max()) for block in blocks)
    return normal if np.ptp(heights) <= FLATNESS * size else None


def extrude(blocks: Sequence[Block]) -> Iterator[Block]:
    """Give one-plane blocks a second plane at unit span. Other grids pass through."""
    thin = [block for block in blocks if plane_axis(block) is not None]
    if not thin:
        yield from blocks
        return
    normal = plane_normal(blocks)
    if normal is None:
        size = " x ".join(map(str, thin[0].shape))
        raise InputError(
            f"block '{thin[0].name}' ({size} nodes) is a surface or a line, not a volume. "
            "In a 2-D case every block is a single plane of nodes, and all lie in the same flat plane"
        )
    height = blocks[0].xyz[0, 0, 0] @ normal
    for block in blocks:
        axis = block.shape.index(1)
        flat = block.xyz + (height - block.xyz @ normal)[..., None] * normal
        iblank = None if block.iblank is None else np.repeat(block.iblank, 2, axis)
        yield Block(block.name, np.concatenate([flat, flat + normal], axis), iblank)


def span_axis(block: Block) -> tuple[int, Array] | None:
    """For a flat block one cell thick: the index direction of the span, and the span as a vector."""
    if isinstance(block, MovedBlock):  # it is asked for at every time step, and a rigid motion only turns it
        span = span_axis(block.source)
        return span and (span[0], block.pose.rotation @ span[1])
    if block not in _SPANS:
        _SPANS[block] = _find_span(block)
    return _SPANS[block]


def _find_span(block: Block) -> tuple[int, Array] | None:
    for axis in (2, 1, 0):
        if block.shape[axis] != 2:
            continue
        steps = np.diff(block.xyz, axis=axis).reshape(-1, 3)
        span = float(np.linalg.norm(steps[0]))
        heights = block.xyz.take(0, axis).reshape(-1, 3) @ unit(steps[0])
        if span > 0 and max(np.abs(steps - steps[0]).max(), np.ptp(heights)) <= 1e-4 * span:
            return axis, steps[0].copy()
    return None


def span_direction(blocks: Sequence[Block]) -> Array | None:
    """The unit vector along the span if the blocks together are a 2-D grid, all between the same two planes."""
    direction, planes = None, None  # those of the first block
    for block in blocks:
        span = span_axis(block)
        if span is None:
            return None
        _, step = span
        if direction is None:
            direction = unit(step)
        corner = block.xyz[0, 0, 0]
        own_planes = np.sort([corner @ direction, (corner + step) @ direction])
        if planes is None:
            planes = own_planes
        if abs(unit(step) @ direction) < 1 - 1e-8 or np.abs(own_planes - planes).max() > 1e-4 * np.ptp(planes):
            return None
    return direction
