"""A cubed-sphere shell: six equiangular blocks with k pointing outward."""

import numpy as np

from ..case.grid_schema import SphereGrid
from ..mesh.geometry import unit
from .tools.generated import Generated, Surroundings, boundary, refuse_huge
from .tools.spacing import geometric, scaled


def generate(spec: SphereGrid, surroundings: Surroundings) -> Generated:
    resolution = surroundings.resolution
    refuse_huge(spec.origin, spec.points**2 * spec.layers * resolution**3)
    across = np.tan(np.linspace(-np.pi / 4, np.pi / 4, scaled(spec.points, resolution)))
    u, v = np.meshgrid(across, across, indexing="ij")
    radii = spec.radius + (spec.outer_radius - spec.radius) * geometric(scaled(spec.layers, resolution), spec.stretch)
    blocks = {}
    for axis, letter in enumerate("xyz"):
        for sign, side in ((-1, "min"), (1, "max")):
            on_cube = np.roll(np.stack([np.full_like(u, sign), sign * u, v], axis=-1), axis, axis=-1)
            blocks[letter + side] = spec.center + unit(on_cube)[:, :, None] * radii[:, None]
    return Generated(blocks, [boundary("wall", "kmin", blocks=list(blocks), name=spec.name)])
