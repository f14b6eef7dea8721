"""What the connectivity engine is asked to do. Blocks are numbered as in the grid, with phantoms after them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..core.arrays import Array
from ..mesh.block import Index, Region
from ..mesh.grid import Grid
from ..mesh.periodic import Motion
from ..mesh.pose import UNMOVED, Pose

# A point's status: blanked, computed, or interpolated from a donor cell.
HOLE, FIELD, RECEIVER = 0, 1, 2

NodeBox = tuple[Index, Index]  # the lowest and the highest node


@dataclass(frozen=True)
class MeshRules:
    """The settings in force for one block."""

    hole_fringe: int = 2  # layers of receivers round a hole
    outer_fringe: int = 2  # and inside an overset boundary; with 0 that boundary does not interpolate
    offset: int = 0  # layers added to every hole
    cut_by: frozenset[int] = frozenset()  # the blocks whose walls cut this one
    file_holes: bool = False  # whether the IBLANK of the grid file makes holes
    level2: bool = True  # whether field points may be interpolated from a finer grid
    repair_orphans: bool = False  # whether orphans of the second fringe become field points
    quality_cutoff: float = 0.0  # the least quality of a stencil
    quality_tolerance: float = 0.01  # candidates this near the best in quality count as equal to it
    overshoot: float = 1e-3  # how far beyond a donor cell a receiver may lie, as a fraction of the cell
    projects_with: frozenset[int] = frozenset()  # the blocks with which wall projection is allowed
    wall_distance: float | None = None  # how far apart two grids' versions of one wall may be; None: by curvature
    wall_angle: float = 30.0  # and by how many degrees their normals may differ
    donor_range: NodeBox | None = None  # only cells in it may be donors
    blanked: Sequence[NodeBox] = ()  # ranges that are made holes
    unblanked: Sequence[NodeBox] = ()  # ranges that are never holes
    interpolated: Sequence[NodeBox] = ()  # ranges that are made receivers


@dataclass(frozen=True)
class ManualCutter:
    """Cuts behind index surfaces, whose `inward` side is the flow, and inside boxes [2, 3]."""

    cuts: frozenset[int]
    surfaces: Sequence[Region] = ()
    boxes: Sequence[Array] = ()
    rides_on: int | None = None  # the block whose motion it follows; None if it stays on the ground
    pose: Pose = UNMOVED  # where that motion has put it


@dataclass(frozen=True)
class Plan:
    """The settings for the whole grid."""

    meshes: Sequence[MeshRules]  # for each block
    extras: Grid = field(default_factory=lambda: Grid([], [], [], []))  # phantom blocks, and patches that only cut
    manual: Sequence[ManualCutter] = ()
    holes_only: bool = False  # stop after hole cutting
    images: Sequence[Motion] = ()  # the whole periods by which some grid reaches across periodic faces, both ways
    unit_reynolds: float = 0.0  # on the grid's unit of length, if the flow is viscous

    def with_extras(self, grid: Grid) -> Grid:
        """The grid as hole cutting sees it."""
        return Grid(
            blocks=[*grid.blocks, *self.extras.blocks],
            handedness=[*grid.handedness, *self.extras.handedness],
            interfaces=grid.interfaces,
            patches=[*grid.patches, *self.extras.patches],
            patched=grid.patched,
        )
