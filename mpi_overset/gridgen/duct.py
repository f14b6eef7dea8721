"""A nozzle or a diffuser from its wall's contour: i runs along it, and j from the centre line to the wall."""

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import DuctGrid
from ..core.errors import InputError
from .generated import Generated, Surroundings, refuse_huge, revolve
from .outlines.sections import contour_points
from .tools.spacing import cell_count

ACROSS = 32  # cells at resolution 1
WEDGE = np.radians(2.0)


def generate(spec: DuctGrid, surroundings: Surroundings) -> Generated:
    from scipy.interpolate import PchipInterpolator

    wall = contour_points(spec.wall, spec.wall_file)
    if (np.diff(wall.real) <= 0).any() or (wall.imag <= 0).any():
        raise InputError(f"{spec.origin}: along a duct's wall x must rise, and the radius must be above 0")
    across = cell_count(ACROSS * surroundings.resolution)
    along = cell_count(across * min(np.ptp(wall.real) / wall.imag.mean() / 2, 16))
    refuse_huge(spec.origin, along + 1, across + 1, 2 if spec.axisymmetric else 1)
    x = np.linspace(wall.real[0], wall.real[-1], along + 1)[:, None, None]
    z = x + 1j * PchipInterpolator(wall.real, wall.imag)(x) * np.linspace(0, 1, across + 1)[:, None]
    boundaries = [Boundary(block=("",), face=("jmax",), type="wall", name=spec.name)]
    if not spec.axisymmetric:
        boundaries.append(Boundary(block=("",), face=("jmin",), type="symmetry"))
        return Generated({"": np.stack([z.real, z.imag, 0 * z.real], axis=-1)}, boundaries)
    boundaries.append(Boundary(block=("",), face=("kmin", "kmax"), type="periodic"))
    return Generated({"": revolve(z, np.array([-WEDGE / 2, WEDGE / 2]))}, boundaries)
