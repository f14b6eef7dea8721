"""A guess of the turbulent boundary layers to start from.

From a uniform flow the layers would begin laminar, and separate before the model had built its eddy viscosity. The
guess is a flat plate's layer, and has no bearing on the answer.
"""

import numpy as np

from ..state import DENSITY, ENERGY, MOMENTUM
from .equation import TurbulenceEquation
from .spalart_allmaras import KAPPA

THICKNESS = 2.0  # over that at the end of a plate: a layer that starts too thick recovers sooner than one too thin
LOG_LAW = 9.0  # u+ = log(LOG_LAW y+) / kappa


def add_boundary_layers(equation: TurbulenceEquation, reynolds: float, length: float) -> None:
    """To an inviscid flow. `reynolds` is on that length."""
    w, model = equation.level.w, equation.model
    thickness = THICKNESS * 0.37 * length * reynolds**-0.2
    friction_speed = np.sqrt(0.013 * reynolds ** (-1 / 7))  # over the stream's
    cells = np.flatnonzero((model.nearness[0] > thickness**-2) & (model.inverse_volume[0] > 0))
    distance = model.nearness[0, cells].astype(float) ** -0.5
    yplus = distance * friction_speed * reynolds / length

    equation.nu_tilde[:] = equation.entering
    equation.nu_tilde[0, cells] += equation.is_turbulent[0, cells] * KAPPA * yplus * (1 - distance / thickness) ** 2
    speed = np.minimum(friction_speed * np.minimum(yplus, np.log1p(LOG_LAW * yplus) / KAPPA), 1.0)
    speed += (1 - speed) * (distance / thickness) ** 2  # which joins it to the flow outside
    velocities = equation.level.geometry.metrics.velocities
    with_grid = 0.0 if velocities is None else w[DENSITY, cells] * velocities[:3, cells]
    before = w[MOMENTUM, cells]
    w[MOMENTUM, cells] = after = with_grid + speed * (before - with_grid)
    w[ENERGY, cells] += 0.5 * (after**2 - before**2).sum(axis=0) / w[DENSITY, cells]
