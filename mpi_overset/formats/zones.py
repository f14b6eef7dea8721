"""A block and its results, as the writers of CGNS and VTK files take them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..core.arrays import Array


@dataclass(frozen=True)
class Donors:
    """The receivers that one other block serves. Indices count from 0."""

    block: int
    receivers: Array  # [n, 3]
    cells: Array  # [n, 3]
    fractions: Array  # [n, 3] between each cell's nodes


@dataclass(frozen=True)
class Zone:
    xyz: Array
    iblank: Array | None = None  # over the nodes, or over the cells
    flow: Mapping[str, Array] = field(default_factory=dict)  # over the cells, under CGNS's names
    donors: Sequence[Donors] = ()

    @property
    def on_cells(self) -> bool:
        return self.iblank is not None and self.iblank.shape != self.xyz.shape[:3]
