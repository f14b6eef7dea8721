"""A cubed-sphere shell: six equiangular blocks with k pointing outward."""

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import SphereGrid
from ..mesh.geometry import unit
from .generated import Generated, Surroundings, refuse_huge
from .tools.spacing import geometric, scaled


def generate(spec: SphereGrid, surroundings: Surroundings) -> Generated:
    refuse_huge(spec.origin, spec.points**2 * spec.layers * surroundings.resolution**3)
    across = np.tan(np.linspace(-np.pi / 4, np.pi / 4, scaled(spec.points, surroundings.resolution)))
    u, v = np.meshgrid(across, across, indexing="ij")
    radii = spec.radius + (spec.outer_radius - spec.radius) * geometric(
        scaled(spec.layers, surroundings.resolution), spec.stretch
    )
    blocks = {}
    for axis, letter in enumerate("xyz"):
        for sign, side in ((-1, "min"), (1, "max")):
            rays = unit(np.roll(np.stack([np.full_like(u, sign), sign * u, v], axis=-1), axis, axis=-1))
            blocks[letter + side] = spec.center + rays[:, :, None] * radii[:, None]
    return Generated(blocks, [Boundary(block=tuple(blocks), face=("kmin",), type="wall", name=spec.name)])
