"""A rotor's background: i runs along the axis, j out from it, and k round it.

A tip vortex follows the k lines, so the cells may be longer that way. They are even all round, so the blades may turn
through this grid as well as with it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..case.grid_schema import CylindricalGrid, WingGrid
from ..core.arrays import Array
from ..core.errors import InputError
from ..mesh.block import Block
from ..mesh.geometry import rotation_matrix, unit
from .tools.generated import MAIN, Generated, Surroundings, boundary, refuse_huge
from .tools.near_body import labelled_blocks, outer_size
from .tools.planform import Planform
from .tools.spacing import MULTIPLE, growing, growing_cells
from .wing import BLADE_REACH

MARGIN = 1  # fine cells beyond the near-body grids
COARSENING = 1.5  # its cells' size over that of the near-body grids' outer ones
ARC = 1.25  # a cell's length round the axis over its other sides, at the outer edge of the near-body grids
CELLS_IN_REACH = 4  # a blade's grid must hold its own fringe and the background's, side by side


def generate(spec: CylindricalGrid, surroundings: Surroundings) -> Generated:
    blocks = [
        block
        for block, labels in labelled_blocks(surroundings)
        if all(label.type != "farfield" for label in labels.values())
    ]
    if not blocks or any(min(block.shape) == 1 for block in blocks):
        raise InputError(
            f"{spec.origin}: this grid sizes itself from 3-D near-body grids, and the case has none. Add blades, or "
            "use 'generate: box'"
        )
    rotors = [each for each in surroundings.specs if isinstance(each, WingGrid) and each.blades]
    for rotor in rotors:
        if spec.sectors > 1 and rotor.blades != 1:
            raise InputError(
                f"{spec.origin}: a sector holds one blade, and its images are the others; set 'blades: 1' in the grid "
                f"'{rotor.name}', and 'sectors' to the number of blades"
            )
    center = np.array(spec.center or (rotors[0].translate if rotors else (0, 0, 0)), float)
    axis = unit(np.array(spec.axis or (rotation_matrix(rotors[0].rotate)[:, 2] if rotors else (0, 0, 1)), float))
    lowest, highest, radius = _extent(blocks, center, axis)
    spacing = _spacing(spec, surroundings, blocks, rotors)

    ratio, far = spec.growth ** (1 / surroundings.resolution), spec.far_field * radius
    lo, hi = lowest - spec.wake * radius - MARGIN * spacing, highest + MARGIN * spacing
    edge = radius + MARGIN * spacing
    # Each blade of a whole rotor has the same cells round it, and they are those that a sector would have.
    passages = spec.sectors if spec.sectors > 1 else math.lcm(*(rotor.blades or 1 for rotor in rotors))
    around = _cells(2 * math.pi * radius / passages, ARC * spacing) * passages // spec.sectors
    along, outward, stretched = _cells(hi - lo, spacing), _cells(edge, spacing), growing_cells(spacing, far, ratio)
    refuse_huge(spec.origin, along + 2 * stretched, outward + stretched, around)

    beyond = growing((hi - lo) / along, far, ratio)
    heights = np.concatenate([lo - beyond[::-1], np.linspace(lo, hi, along + 1), hi + beyond])
    radii = np.append(np.linspace(0, edge, outward + 1), edge + growing(edge / outward, far, ratio))
    angles = np.linspace(0, 2 * math.pi / spec.sectors, around + 1) - math.pi / passages
    first = _toward(blocks if spec.sectors > 1 else blocks[:1], center, axis)
    spokes = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), np.cross(axis, first))
    if spec.sectors == 1:
        spokes[-1] = spokes[0]
    xyz = center + heights[:, None, None, None] * axis + radii[:, None, None] * spokes

    boundaries = [boundary("farfield", "imin", "imax", "jmax"), boundary("axis", "jmin")]
    if spec.sectors > 1:
        boundaries.append(boundary("periodic", "kmin", "kmax"))
    return Generated({MAIN: xyz}, boundaries)


def _cells(length: float, spacing: float) -> int:
    return MULTIPLE * math.ceil(min(length / spacing, 1e12) / MULTIPLE - 1e-9)


def _extent(blocks: Sequence[Block], center: Array, axis: Array) -> tuple[float, float, float]:
    """The least and greatest height along the axis, and the greatest distance from it."""
    lowest, highest, radius = math.inf, -math.inf, 0.0
    for block in blocks:
        offsets = block.xyz - center
        heights = offsets @ axis
        lowest, highest = min(lowest, heights.min()), max(highest, heights.max())
        radius = max(radius, np.linalg.norm(np.cross(offsets, axis), axis=3).max())
    return lowest, highest, radius


def _toward(blocks: Sequence[Block], center: Array, axis: Array) -> Array:
    """The direction from the axis to the blocks' middle; any direction, if that is on the axis."""
    bounds = np.concatenate([block.bounds for block in blocks])
    across = np.cross(axis, np.cross((bounds.min(axis=0) + bounds.max(axis=0)) / 2 - center, axis))
    if np.linalg.norm(across) < 1e-6 * np.ptp(bounds):
        across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    return unit(across)


def _spacing(
    spec: CylindricalGrid, surroundings: Surroundings, blocks: Sequence[Block], rotors: Sequence[WingGrid]
) -> float:
    if spec.spacing:
        return spec.spacing / surroundings.resolution
    sizes = [COARSENING * outer_size(block, surroundings.unit_reynolds > 0) for block in blocks]
    for rotor in rotors:
        planform = Planform.of(rotor)
        reach = (rotor.reach or BLADE_REACH) * rotor.scale * planform.outer_chord(planform.chord.min())
        sizes.append(reach / CELLS_IN_REACH)
    return min(sizes) / spec.resolution
