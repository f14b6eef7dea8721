"""What the connectivity engine is asked to do."""

from dataclasses import dataclass

HOLE, FIELD, RECEIVER = 0, 1, 2


@dataclass(frozen=True)
class MeshRules:
    """The settings in force for one block."""

    hole_fringe: int = 2
    outer_fringe: int = 2
    level2: bool = True
    quality_cutoff: float = 0.0
    quality_tolerance: float = 0.01
    overshoot: float = 1e-3  # how far beyond a donor cell a receiver may lie, as a fraction of the cell
    project: bool = True
    wall_distance: float | None = None  # how far apart two grids' versions of one wall may be; None: by curvature
    wall_angle: float = 30.0  # and by how many degrees their normals may differ
