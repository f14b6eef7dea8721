"""What a generator returns."""

from dataclasses import dataclass, field

from ..case.flow_schema import Boundary
from ..mesh.block import Array


@dataclass(frozen=True)
class Generated:
    blocks: dict[str, Array]  # keyed by the ending that each block adds to the grid's name
    boundaries: list[Boundary] = field(default_factory=list)  # naming blocks by those endings


@dataclass(frozen=True)
class Surroundings:
    """What a generator may know of the rest of the case."""

    resolution: float
