"""Recognise a grid that is one section repeated along a span: extruded along a line, or turned about an axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from .block import Block, Region
from .geometry import face_vectors, unit

TOLERANCE = 1e-4  # of the span
ROUND_OFF = 5e-7  # of the largest coordinate: single-precision files must pass
PARALLEL = 1 - 1e-6  # the cosine above which two directions are one
FEW_CELLS = 8  # across a grid that is still meant as 2-D
WIDEST_WEDGE = np.radians(20.0)


@dataclass(frozen=True)
class Span:
    """The direction along which a grid repeats its section."""

    axes: list[int]  # the index direction of the span in each block
    direction: Array  # of the extrusion, or of a wedge's axis
    ends: tuple[float, float]  # heights along the extrusion, or a wedge's angles
    block_ends: list[tuple[float, float]]  # the same for each block's first and last plane
    cells: int  # from one end to the other
    is_wedge: bool = False
    is_square: bool = True  # the span is normal to the section

    def end_of(self, region: Region) -> int | None:
        """0 or 1 for a region that lies on one of the two ends."""
        if region.axis != self.axes[region.block]:
            return None
        place = self.block_ends[region.block][region.face % 2]
        for number, end in enumerate(self.ends):
            if abs(place - end) <= 0.01 * (self.ends[1] - self.ends[0]):
                return number
        return None

    def holds(self, region: Region) -> bool:
        """Whether the region is a copy of the section, on an end or between them."""
        return region.axis == self.axes[region.block]


def find_spans(blocks: Sequence[Block]) -> list[Span]:
    """Every direction in which all the blocks are extruded, of which a box has three; or else their wedge."""
    spans = []
    for axis in (2, 1, 0):
        step = _extrusion(blocks[0], axis)
        if step is None:
            continue
        if span := _extruded_along(blocks, unit(step)):
            spans.append(span)
    wedge = _wedge(blocks)
    return [*spans, wedge] if wedge else spans


def _plane(block: Block, axis: int, index: int) -> Array:
    return np.moveaxis(block.xyz, axis, 0)[index]


def _edge(block: Block, axis: int) -> Array:
    """From the block's first node to the last along an axis."""
    return _plane(block, axis, -1)[0, 0] - block.xyz[0, 0, 0]


def _sampled_planes(block: Block, axis: int) -> list[int]:
    """All planes after the first if they are few; otherwise a spread of them, so that a large block is not read."""
    last = block.cells[axis]
    return np.unique(np.linspace(last, 1, min(last, FEW_CELLS)).round().astype(int)).tolist()


def _extrusion(block: Block, axis: int) -> Array | None:
    """The vector from the first plane to the last, if each plane is the first one moved along it."""
    first = _plane(block, axis, 0)
    span = _edge(block, axis)
    tolerance = TOLERANCE * np.linalg.norm(span) + ROUND_OFF * np.abs(first).max()
    if np.linalg.norm(span) <= tolerance:
        return None
    for index in _sampled_planes(block, axis):
        steps = _plane(block, axis, index) - first
        if np.abs(steps - (steps[0, 0] @ unit(span)) * unit(span)).max() > tolerance:
            return None
    return span


def _extruded_along(blocks: Sequence[Block], direction: Array) -> Span | None:
    """The span, if every block is extruded along this direction."""
    axes = []
    block_ends = []
    is_square = True
    for block in blocks:
        axis = _axis_extruded_along(block, direction)
        if axis is None:
            return None
        first = _plane(block, axis, 0)
        heights = first @ direction
        length = float(_edge(block, axis) @ direction)
        is_square &= bool(np.ptp(heights) <= TOLERANCE * abs(length) + 2 * ROUND_OFF * np.abs(first).max())
        axes.append(axis)
        block_ends.append((float(heights.mean()), float(heights.mean()) + length))
    return replace(_span(blocks, axes, direction, block_ends), is_square=is_square)


def _axis_extruded_along(block: Block, direction: Array) -> int | None:
    for axis in (2, 1, 0):
        if abs(unit(_edge(block, axis)) @ direction) > PARALLEL and _extrusion(block, axis) is not None:
            return axis
    return None


def _span(blocks: Sequence[Block], axes: list[int], direction: Array, block_ends: list[tuple[float, float]]) -> Span:
    low, high = float(np.min(block_ends)), float(np.max(block_ends))
    # Blocks may lie one after another along the span, so a block's own count is scaled to the whole.
    cells = max(
        round(block.cells[axis] * (high - low) / abs(last - first))
        for block, axis, (first, last) in zip(blocks, axes, block_ends, strict=True)
    )
    return Span(axes, direction, (low, high), block_ends, cells)


@dataclass(frozen=True)
class _Frame:
    """Cylindrical coordinates about a line."""

    point: Array
    along: Array
    outward: Array  # where the angle is zero

    def coordinates(self, nodes: Array) -> tuple[Array, Array]:
        """The distance along the axis, and the place across it as a complex number."""
        offsets = nodes - self.point
        return offsets @ self.along, offsets @ self.outward + 1j * (offsets @ np.cross(self.along, self.outward))


def _wedge(blocks: Sequence[Block]) -> Span | None:
    """A few flat planes that meet in one axis, as an axisymmetric flow is gridded."""
    for first_axis in (2, 1, 0):
        if blocks[0].cells[first_axis] > FEW_CELLS:
            continue
        frame = _frame_between(blocks[0], first_axis)
        if frame is None:
            continue
        axes = []
        block_ends = []
        for block in blocks:
            for axis in (2, 1, 0):
                angles = _wedge_angles(block, axis, frame) if block.cells[axis] <= FEW_CELLS else None
                if angles:
                    axes.append(axis)
                    block_ends.append(angles)
                    break
        if len(axes) == len(blocks) and np.ptp(block_ends) <= WIDEST_WEDGE:
            return replace(_span(blocks, axes, frame.along, block_ends), is_wedge=True)
    return None


def _frame_between(block: Block, axis: int) -> _Frame | None:
    """Cylindrical coordinates about the line in which the first and the last plane meet; None if they are parallel."""
    planes = [_plane(block, axis, index) for index in (0, -1)]
    normals = [unit(face_vectors(plane[None], 0).sum(axis=(0, 1, 2))) for plane in planes]
    along = np.cross(normals[0], normals[1])
    if np.linalg.norm(along) < 1e-4:
        return None
    along = unit(along)
    centres = [plane.mean(axis=(0, 1)) for plane in planes]
    heights = [normals[0] @ centres[0], normals[1] @ centres[1], along @ centres[0]]
    point = np.linalg.solve([*normals, along], heights)
    return _Frame(point, along, unit(centres[0] - point))


def _wedge_angles(block: Block, axis: int, frame: _Frame) -> tuple[float, float] | None:
    """The angles of the first and the last plane, if each plane is the first one turned about the frame's axis."""
    first = _plane(block, axis, 0)
    station, across = frame.coordinates(first)
    radius = np.abs(across)
    # Many wedges keep the section's height and only lean its sides, which changes the radius a little.
    tolerance = 0.02 * radius + TOLERANCE * radius.max() + ROUND_OFF * np.abs(first).max()
    angles = []
    for index in [0, *_sampled_planes(block, axis)]:
        own_station, own = frame.coordinates(_plane(block, axis, index))
        angles.append(float(np.angle(own.sum())))
        off_plane = np.abs((own * np.exp(-1j * angles[-1])).imag)
        moved = np.hypot(own_station - station, np.abs(own) - radius)
        if (moved > tolerance).any() or off_plane.max() > 10 * TOLERANCE * radius.max():
            return None
    return (angles[0], angles[-1]) if abs(angles[-1] - angles[0]) > 1e-4 else None
