"""A perfect gas, scaled so that the free stream has unit density and unit speed of sound."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array

PRESSURE = 5  # a flow array has rows for density, three momenta, total energy, and then this


@dataclass(frozen=True)
class FreeStream:
    mach: float
    alpha: float = 0.0
    beta: float = 0.0
    gamma: float = 1.4
    up: str = "z"

    @property
    def body_axes(self) -> Array:
        """Rows: aft, toward the right wing tip, up."""
        return np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 1]] if self.up == "z" else [[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])

    @property
    def wind_axes(self) -> Array:
        """Rows: drag, side force, lift."""
        a, b = math.radians(self.alpha), math.radians(self.beta)
        drag = np.array([math.cos(a) * math.cos(b), -math.sin(b), math.sin(a) * math.cos(b)])
        lift = np.array([-math.sin(a), 0.0, math.cos(a)])
        return np.array([drag, np.cross(lift, drag), lift]) @ self.body_axes

    @property
    def pressure(self) -> float:
        return 1 / self.gamma

    @property
    def dynamic_pressure(self) -> float:
        return 0.5 * self.mach**2

    @property
    def state(self) -> Array:
        energy = self.pressure / (self.gamma - 1) + self.dynamic_pressure
        return np.array([1.0, *(self.mach * self.wind_axes[0]), energy, self.pressure])


def pressure(w: Array, gamma: float) -> Array:
    """From conserved variables along the first axis."""
    return (gamma - 1) * (w[4] - 0.5 * (w[1] ** 2 + w[2] ** 2 + w[3] ** 2) / w[0])


def mach_number(w: Array, gamma: float) -> Array:
    return np.sqrt((w[1] ** 2 + w[2] ** 2 + w[3] ** 2) / (gamma * w[0] * pressure(w, gamma)))
