"""A one-plane O-grid round an airfoil: i runs round it from the trailing edge, and j outward."""

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import AirfoilGrid
from ..core.arrays import Array
from .generated import Generated, Surroundings, refuse_huge
from .outlines.attempts import first_unfolded
from .outlines.ogrid import Outline, Rays, even_angles
from .outlines.sections import Section
from .tools.spacing import arc_lengths, cell_count, from_first_step

AROUND, OUTWARD = 192, 80  # cells at resolution 1, to the far field


def near_body_distances(
    rays: Rays, reach: float, outer_step: float, wall_spacing: float | None, cells: int | None = None
) -> Array:
    """Distances along each ray to a uniform reach. First cells are about square, up to half the outer step."""
    steps = np.abs(np.roll(rays.wall, -1) - np.roll(rays.wall, 1)) / 2
    first = (
        np.clip(steps, 0.15 * outer_step, 0.4 * outer_step)
        if wall_spacing is None
        else np.full(len(steps), wall_spacing)
    )
    cells = cells or cell_count(_layers(reach, float(first.min()), outer_step), 2)
    return reach * from_first_step(cells + 1, np.minimum(first / reach, 1 / cells))


def _layers(reach: float, first_step: float, outer_step: float) -> float:
    least = min(first_step, 0.9 * outer_step)
    return reach * np.log(outer_step / least) / (outer_step - least)


def generate(spec: AirfoilGrid, surroundings: Surroundings) -> Generated:
    section, resolution = Section.of(spec), surroundings.resolution
    around, outward = spec.cells or (cell_count(AROUND * resolution, 16), cell_count(OUTWARD * resolution, 8))
    layers: float = outward
    if spec.reach is not None and not spec.cells:  # about so many, for a thin section
        step = (2 + 2 * np.pi * spec.reach) * section.chord / around
        layers = _layers(spec.reach * section.chord, spec.wall_spacing or 0.15 * step, step)
    refuse_huge(spec.origin, around + 1, layers + 1)

    boundaries = [Boundary(block=("",), face=("jmin",), type="wall", name=spec.name)]
    if spec.reach is None:
        boundaries.append(Boundary(block=("",), face=("jmax",), type="farfield"))
    warnings = list(section.warnings)
    if (spec.shape or "").lower() == "cylinder":
        warnings.append("a cylinder has no Kutta condition, so its inviscid lift is arbitrary and may drift from zero")

    def build(edge_angle: float) -> Generated:
        z = _o_grid(spec, section.outline(edge_angle), around, outward)
        xyz = np.stack([z.real, z.imag, 0 * z.real], axis=-1)[::-1, :, None]
        return Generated({"": xyz}, boundaries, "; ".join(warnings))

    return first_unfolded(build, spec.file or spec.origin)


def _o_grid(spec: AirfoilGrid, outline: Outline, around: int, outward: int) -> Array:
    rays = Rays.of(outline, even_angles(outline, around))
    chord = float(np.abs(rays.wall - rays.wall[0]).max())
    if spec.reach is None:
        return rays.to_far_field(outward + 1, spec.far_field * chord, spec.wall_spacing)
    outer_step = (arc_lengths(rays.wall)[-1] + 2 * np.pi * spec.reach * chord) / around
    return rays.at_distances(
        near_body_distances(rays, spec.reach * chord, outer_step, spec.wall_spacing, spec.cells and spec.cells[1])
    )
