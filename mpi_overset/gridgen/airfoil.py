"""A one-plane O-grid round an airfoil: i runs round it from the trailing edge, and j outward."""

import numpy as np

from ..case.grid_schema import AirfoilGrid
from ..core.arrays import Array
from .outlines.attempts import first_unfolded
from .outlines.ogrid import Outline, Rays, even_angles
from .outlines.sections import Section
from .tools.generated import MAIN, Generated, Surroundings, boundary, in_xy_plane, refuse_huge
from .tools.spacing import arc_lengths, cell_count, from_first_step

# Cells at resolution 1, for a grid that goes out to the far field.
AROUND = 192
OUTWARD = 80


def generate(spec: AirfoilGrid, surroundings: Surroundings) -> Generated:
    section = Section.of(spec)
    if spec.cells:
        around, outward = spec.cells
    else:
        around = cell_count(AROUND * surroundings.resolution, 16)
        outward = cell_count(OUTWARD * surroundings.resolution, 8)
    layers: float = outward
    if spec.reach is not None and not spec.cells:  # an estimate, which takes the section to be thin
        step = (2 + 2 * np.pi * spec.reach) * section.chord / around
        layers = _layers(spec.reach * section.chord, spec.wall_spacing or 0.15 * step, step)
    refuse_huge(spec.origin, around + 1, layers + 1)

    boundaries = [boundary("wall", "jmin", name=spec.name)]
    if spec.reach is None:
        boundaries.append(boundary("farfield", "jmax"))
    warnings = list(section.warnings)
    if (spec.shape or "").lower() == "cylinder":
        warnings.append("a cylinder has no Kutta condition, so its inviscid lift is arbitrary and may drift from zero")

    def build(edge_angle: float) -> Generated:
        z = _o_grid(spec, section.outline(edge_angle), around, outward)
        xyz = in_xy_plane(z)[::-1, :, None]  # i runs clockwise, so that the block is right-handed
        return Generated({MAIN: xyz}, boundaries, "; ".join(warnings))

    return first_unfolded(build, spec.file or spec.origin)


def _o_grid(spec: AirfoilGrid, outline: Outline, around: int, outward: int) -> Array:
    """Complex nodes [i, j]."""
    rays = Rays.of(outline, even_angles(outline, around))
    chord = float(np.abs(rays.wall - rays.wall[0]).max())
    if spec.reach is None:
        return rays.to_far_field(outward + 1, spec.far_field * chord, spec.wall_spacing)
    outer_step = (arc_lengths(rays.wall)[-1] + 2 * np.pi * spec.reach * chord) / around
    return rays.at_distances(_near_body_distances(spec, rays, spec.reach * chord, outer_step))


def _near_body_distances(spec: AirfoilGrid, rays: Rays, reach: float, outer_step: float) -> Array:
    """Distances along each ray to a uniform reach. First cells are about square, up to half the outer step."""
    along_wall = np.abs(np.roll(rays.wall, -1) - np.roll(rays.wall, 1)) / 2
    if spec.wall_spacing is None:
        first = np.clip(along_wall, 0.15 * outer_step, 0.4 * outer_step)
    else:
        first = np.full(len(along_wall), spec.wall_spacing)
    cells = spec.cells[1] if spec.cells else cell_count(_layers(reach, float(first.min()), outer_step), 2)
    return reach * from_first_step(cells + 1, np.minimum(first / reach, 1 / cells))


def _layers(reach: float, first_step: float, outer_step: float) -> float:
    """How many cells span the reach, if they grow geometrically from the first step to the outer one."""
    least = min(first_step, 0.9 * outer_step)
    return reach * np.log(outer_step / least) / (outer_step - least)
