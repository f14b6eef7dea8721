"""What the flow needs of the connectivity, in a form that each rank can read its own share of."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.arrays import Array
from ..formats.lowlevel.scratch import ScratchFiles
from ..overset import export
from ..overset.context import ConnectivityContext
from ..overset.engine import Connectivity
from ..post.wall_weights import wall_weights


@dataclass(frozen=True)
class CellConnectivity:
    iblanks: Sequence[Array]
    stencils: Sequence[Array]
    wall_weights: Sequence[Array]

    @classmethod
    def of(cls, context: ConnectivityContext, connectivity: Connectivity, scratch: ScratchFiles) -> "CellConnectivity":
        return cls(
            scratch.arrays(export.plot_iblanks(connectivity)),
            scratch.arrays(vars(export.cell_interpolation(connectivity)).values()),
            scratch.arrays(wall_weights(context.cutters, connectivity)),
        )

    @property
    def interpolation(self) -> export.Interpolation:
        return export.Interpolation(*self.stencils)
