"""What a generator is given, and what it returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...case.flow_schema import Boundary, Point
from ...case.grid_schema import GridSpec, Placed
from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import Block
from ...mesh.geometry import rotation_matrix

MAX_POINTS = 500_000_000  # in one generated block
MAIN = ""  # the key of the block that takes the grid's own name, with no suffix


@dataclass(frozen=True)
class Surroundings:
    """What a generator may know of the rest of the case."""

    resolution: float  # the case's, times the grid's own
    specs: Sequence[GridSpec] = ()
    # For an automatic box: the other grids, each with its blocks and the conditions that it brought.
    others: Sequence[tuple[GridSpec, list[Block], list[Boundary]]] = ()
    unit_reynolds: float = 0.0  # on the generator's unit of length, before `scale`; 0 asks for an inviscid grid
    # With bodies: the bounds [2, 3] of these labelled blocks as they move past this grid, or None if they do not.
    swept: Callable[[Sequence[tuple[Block, Any]]], Array | None] | None = None


@dataclass(frozen=True)
class Generated:
    """What a generator returns. A block with the key "far" in a grid named "pod" gets the name "pod_far"."""

    blocks: dict[str, Array]  # each block's nodes [i, j, k, 3]; a 2-D grid has one k
    boundaries: list[Boundary] = field(default_factory=list)  # these name blocks by their keys
    warning: str = ""
    is_placed: bool = False  # the generator has applied scale, rotate and translate itself
    holds: tuple[Point, ...] | None = None  # what an automatic box found for its key of that name


def boundary(kind: Any, *faces: Any, blocks: Sequence[str] = (MAIN,), **keys: Any) -> Boundary:
    """A condition on faces of generated blocks, as in `boundary("wall", "jmin", name=spec.name)`."""
    return Boundary(block=tuple(blocks), face=faces, type=kind, **keys)


def place(xyz: Array, spec: Placed) -> Array:
    """The nodes after a grid's `scale`, `rotate` and `translate`."""
    if spec.scale == 1 and not any(spec.rotate) and not any(spec.translate):
        return xyz
    return xyz @ (spec.scale * rotation_matrix(spec.rotate)).T + spec.translate


def in_xy_plane(z: Array) -> Array:
    """Complex x + i y, as points with z = 0."""
    return np.stack([z.real, z.imag, 0 * z.real], axis=-1)


def revolve(z: Array, angles: Array) -> Array:
    """Complex x + i radius [i, j, k], turned about the x axis by these angles from the top toward +y."""
    return np.stack(np.broadcast_arrays(z.real, z.imag * np.sin(angles), z.imag * np.cos(angles)), axis=-1)


def refuse_huge(origin: str, *counts: float) -> None:
    """Call this with a block's node counts before any work that grows with them."""
    points = math.prod(map(float, counts))
    if not points <= MAX_POINTS:
        raise InputError(
            f"{origin}: this grid would have {points:.3g} points, over the limit of {MAX_POINTS:,}; "
            "lower the resolution, or ask for larger cells"
        )
