"""A finished flow, as each writer of results is given it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..formats.checkpoint import Checkpoint
from ..mesh.grid import Grid
from ..motion.state import BodyState
from ..setup.bodies import Bodies
from ..setup.grid import GridSystem
from .exported_connectivity import ExportedConnectivity
from .wall_flow import WallFlow


@dataclass(frozen=True)
class Solution:
    """It exists on rank 0 alone. The volume's flow is read from the checkpoint, a block or a slab at a time."""

    folder: Path  # the run's, or a sweep point's
    system: GridSystem  # where its bodies have ended
    given_grid: Grid  # and before they moved
    checkpoint: Checkpoint
    walls: WallFlow
    connectivity: ExportedConnectivity | None  # only if the case has `output.formats`
    bodies: Bodies | None
    motions: Sequence[BodyState] | None  # of each block, if the case has bodies
