"""Friction and heat flux on the walls: the very same that the viscous flux puts on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..flow.state import DENSITY, MOMENTUM, PRESSURE
from ..flow.viscous.transport import PRANDTL, Transport
from ..mesh.geometry import unit


class WallValues(NamedTuple):
    """Each array has a row for each face. On a slip wall all but the temperature are zero."""

    stress: Array  # [n, 3]: the viscous force on the wall, for unit area
    heat_flux: Array  # from the gas into the wall, over the free stream's density times its speed of sound cubed
    yplus: Array  # of the centre of the first cell
    temperature: Array  # over the free stream's


@dataclass(frozen=True)
class WallFriction:
    cell: Array
    ghost: Array  # the cell itself on a slip wall
    normal: Array  # [n, 3] unit, pointing into the body
    gap: Array  # from the cell's centre to its ghost's, along the normal
    step: Array  # [n, 3]: and the whole way
    spins: Array | None = None  # of the grid at each place, if it moves

    @classmethod
    def of(
        cls, cell: Array, outward: Array, vector: Array, is_no_slip: Array, centres: Array, spins: Array | None = None
    ) -> "WallFriction":
        normal, ghost = unit(vector), np.where(is_no_slip, cell + outward, cell)
        step = (centres[:, ghost] - centres[:, cell]).T
        return cls(cell, ghost, normal, np.where(is_no_slip, (step * normal).sum(axis=1), 1.0), step, spins)

    def on_walls(self, w: Array, free: FreeStream) -> WallValues:
        inside, ghost = w[:, self.cell], w[:, self.ghost]
        temperatures = [free.gamma * each[PRESSURE] / each[DENSITY] for each in (inside, ghost)]
        temperature = 0.5 * (temperatures[0] + temperatures[1])
        viscosity = Transport.of(free).viscosity_at(temperature)

        slope = ((inside[MOMENTUM] / inside[DENSITY] - ghost[MOMENTUM] / ghost[DENSITY]) / self.gap).T
        if self.spins is not None:  # a fluid that turns with the wall is not sheared
            slope += np.cross(self.spins[:, self.cell].T, self.step) / self.gap[:, None]
        normal_slope = (slope * self.normal).sum(axis=1)[:, None] * self.normal
        stress = viscosity[:, None] * (slope + normal_slope / 3)
        heat_flux = viscosity / (PRANDTL * (free.gamma - 1)) * (temperatures[0] - temperatures[1]) / self.gap

        rho = free.gamma * inside[PRESSURE] / temperature
        yplus = 0.5 * self.gap * np.sqrt(rho * np.linalg.norm(slope - normal_slope, axis=1) / viscosity)
        return WallValues(stress, heat_flux, yplus, temperature)
