"""What the flow needs of the connectivity, in a form that each rank can read its own share of."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..formats.spool import Spool
from ..mesh.block import Array
from ..overset import export
from ..overset.engine import Connectivity
from ..overset.shares import boundary_shares
from ..overset.workshop import Workshop


@dataclass(frozen=True)
class Joined:
    iblanks: Sequence[Array]
    stencils: Sequence[Array]
    shares: Sequence[Array]

    @classmethod
    def of(cls, shop: Workshop, connectivity: Connectivity, spool: Spool) -> "Joined":
        return cls(
            spool.arrays(export.plot_iblanks(connectivity)),
            spool.arrays(vars(export.cell_interpolation(connectivity)).values()),
            spool.arrays(boundary_shares(shop.cutters, connectivity)),
        )

    @property
    def interpolation(self) -> export.Interpolation:
        return export.Interpolation(*self.stencils)
