"""What the connectivity engine is asked to do. Blocks are numbered as in the grid, with phantoms after them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..core.arrays import Array
from ..mesh.block import Index, Region
from ..mesh.grid import Grid
from ..mesh.periodic import Motion

HOLE, FIELD, RECEIVER = 0, 1, 2

NodeBox = tuple[Index, Index]  # the lowest and the highest node


@dataclass(frozen=True)
class MeshRules:
    """The settings in force for one block."""

    hole_fringe: int = 2
    outer_fringe: int = 2  # 0: the outer boundary does not interpolate
    offset: int = 0  # layers added to every hole
    cut_by: frozenset[int] = frozenset()  # the blocks whose walls cut this one
    file_holes: bool = False
    level2: bool = True
    repair_orphans: bool = False
    quality_cutoff: float = 0.0
    quality_tolerance: float = 0.01
    overshoot: float = 1e-3  # how far beyond a donor cell a receiver may lie, as a fraction of the cell
    projects_with: frozenset[int] = frozenset()
    wall_distance: float | None = None  # how far apart two grids' versions of one wall may be; None: by curvature
    wall_angle: float = 30.0  # and by how many degrees their normals may differ
    donor_range: NodeBox | None = None
    blanked: Sequence[NodeBox] = ()
    unblanked: Sequence[NodeBox] = ()
    interpolated: Sequence[NodeBox] = ()


@dataclass(frozen=True)
class ManualCutter:
    """Cuts behind index surfaces, whose `inward` side is the flow, and inside boxes [2, 3]."""

    cuts: frozenset[int]
    surfaces: Sequence[Region] = ()
    boxes: Sequence[Array] = ()


@dataclass(frozen=True)
class Plan:
    meshes: Sequence[MeshRules]
    extras: Grid = field(default_factory=lambda: Grid([], [], [], []))  # phantom blocks, and patches that only cut
    manual: Sequence[ManualCutter] = ()
    holes_only: bool = False
    images: Sequence[Motion] = ()  # the whole periods by which some grid reaches across periodic faces, both ways

    def with_extras(self, grid: Grid) -> Grid:
        """The grid as hole cutting sees it."""
        more = self.extras
        blocks, handedness = [*grid.blocks, *more.blocks], [*grid.handedness, *more.handedness]
        return Grid(blocks, handedness, grid.interfaces, [*grid.patches, *more.patches], patched=grid.patched)
