"""A one-plane O-grid round an airfoil: i runs round it from the trailing edge, and j outward."""

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import AirfoilGrid
from ..mesh.block import Array
from . import sections
from .generated import Generated, Surroundings
from .ogrid import Rays, even_angles
from .spacing import arc_lengths, cell_count, from_first_step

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
    least = min(float(first.min()), 0.9 * outer_step)
    cells = cells or cell_count(reach * np.log(outer_step / least) / (outer_step - least), 2)
    return reach * from_first_step(cells + 1, np.minimum(first / reach, 1 / cells))


def generate(spec: AirfoilGrid, surroundings: Surroundings) -> Generated:
    resolution, outline = surroundings.resolution, sections.outline(spec)
    around = spec.cells[0] if spec.cells else cell_count(AROUND * resolution, 16)
    rays = Rays.of(outline, even_angles(outline, around))
    chord = float(np.abs(rays.wall - rays.wall[0]).max())
    boundaries = [Boundary(block=("",), face=("jmin",), type="wall", name=spec.name)]
    if spec.reach is None:
        outward = spec.cells[1] if spec.cells else cell_count(OUTWARD * resolution, 8)
        z = rays.to_far_field(outward + 1, spec.far_field * chord, spec.wall_spacing)
        boundaries.append(Boundary(block=("",), face=("jmax",), type="farfield"))
    else:
        outer_step = (arc_lengths(rays.wall)[-1] + 2 * np.pi * spec.reach * chord) / around
        z = rays.at_distances(
            near_body_distances(rays, spec.reach * chord, outer_step, spec.wall_spacing, spec.cells and spec.cells[1])
        )
    warning = ""
    if (spec.shape or "").lower() == "cylinder":
        warning = "a cylinder has no Kutta condition, so its inviscid lift is arbitrary and may drift from zero"
    return Generated({"": np.stack([z.real, z.imag, 0 * z.real], axis=-1)[::-1, :, None]}, boundaries, warning)
