"""A nozzle or a diffuser from its wall's contour: i runs along it, and j from the centre line to the wall."""

import numpy as np

from ..case.grid_schema import DuctGrid
from ..core.errors import InputError
from .outlines.sections import contour_points
from .tools.generated import MAIN, Generated, Surroundings, boundary, in_xy_plane, refuse_huge, revolve
from .tools.spacing import cell_count

ACROSS = 32  # cells at resolution 1
WEDGE = np.radians(2.0)  # the angle of an axisymmetric duct's one cell


def generate(spec: DuctGrid, surroundings: Surroundings) -> Generated:
    from scipy.interpolate import PchipInterpolator

    wall = contour_points(spec.wall, spec.wall_file)  # complex: x + i radius
    if (np.diff(wall.real) <= 0).any() or (wall.imag <= 0).any():
        raise InputError(f"{spec.origin}: along a duct's wall x must rise, and the radius must be above 0")
    across = cell_count(ACROSS * surroundings.resolution)
    along = cell_count(across * min(np.ptp(wall.real) / wall.imag.mean() / 2, 16))  # cells twice as long as high
    refuse_huge(spec.origin, along + 1, across + 1, 2 if spec.axisymmetric else 1)

    x = np.linspace(wall.real[0], wall.real[-1], along + 1)[:, None, None]
    z = x + 1j * PchipInterpolator(wall.real, wall.imag)(x) * np.linspace(0, 1, across + 1)[:, None]
    boundaries = [boundary("wall", "jmax", name=spec.name)]
    if spec.axisymmetric:
        xyz = revolve(z, np.array([-WEDGE / 2, WEDGE / 2]))
        boundaries.append(boundary("periodic", "kmin", "kmax"))
    else:
        xyz = in_xy_plane(z)
        boundaries.append(boundary("symmetry", "jmin"))
    return Generated({MAIN: xyz}, boundaries)
