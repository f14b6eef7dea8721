"""What a generator is given, and what it returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import GridSpec, Placed
from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Block
from ..mesh.geometry import rotation_matrix

MAX_POINTS = 500_000_000  # in one generated block


@dataclass(frozen=True)
class Surroundings:
    """What a generator may know of the rest of the case."""

    resolution: float  # the case's, times the grid's own
    specs: Sequence[GridSpec] = ()
    # For an automatic box: the other grids, each with its blocks and the conditions that it brought.
    others: Sequence[tuple[GridSpec, list[Block], list[Boundary]]] = ()


@dataclass(frozen=True)
class Generated:
    blocks: dict[str, Array]  # keyed by the ending that each block adds to the grid's name
    boundaries: list[Boundary] = field(default_factory=list)  # naming blocks by those endings
    warning: str = ""
    is_placed: bool = False  # the generator has applied scale, rotate and translate itself


def place(xyz: Array, spec: Placed) -> Array:
    if spec.scale == 1 and not any(spec.rotate) and not any(spec.translate):
        return xyz
    return xyz @ (spec.scale * rotation_matrix(spec.rotate)).T + spec.translate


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
