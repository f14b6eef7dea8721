"""A perfect gas, scaled so that the free stream has unit density and unit speed of sound."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .state import DENSITY, ENERGY, FLOW_ROWS, MOMENTUM, PRESSURE


@dataclass(frozen=True)
class FreeStream:
    mach: float
    alpha: float = 0.0
    beta: float = 0.0
    gamma: float = 1.4
    up: str = "z"
    unit_reynolds: float = 0.0  # on the grid's unit of length; 0 if the flow is inviscid
    temperature: float = 288.15  # in kelvin
    reference_mach: float = 0.0  # in still air, the speed that stands for the stream's; otherwise 0

    @property
    def speed(self) -> float:
        """The flow's scale of speed, on which the Reynolds number is based. It is never 0 in a flow that is solved."""
        return self.mach or self.reference_mach

    @property
    def body_axes(self) -> Array:
        """Rows: aft, toward the right wing tip, up."""
        if self.up == "z":
            return np.eye(3)
        return np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])

    @property
    def wind_axes(self) -> Array:
        """Rows: drag, side force, lift."""
        a, b = math.radians(self.alpha), math.radians(self.beta)
        drag = np.array([math.cos(a) * math.cos(b), -math.sin(b), math.sin(a) * math.cos(b)])
        lift = np.array([-math.sin(a), 0.0, math.cos(a)])
        side = [
            lift[m - 2] * drag[m - 1] - lift[m - 1] * drag[m - 2] for m in range(3)
        ]  # np.cross is slow for one pair
        return np.array([drag, side, lift]) @ self.body_axes

    @property
    def pressure(self) -> float:
        return 1 / self.gamma

    @property
    def viscosity(self) -> float:
        return self.speed / self.unit_reynolds if self.unit_reynolds else 0.0

    @property
    def dynamic_pressure(self) -> float:
        return 0.5 * self.mach**2

    @property
    def state(self) -> Array:
        """A column of a flow array."""
        w = np.empty(FLOW_ROWS)
        w[DENSITY] = 1.0
        w[MOMENTUM] = self.mach * self.wind_axes[0]
        w[ENERGY] = self.pressure / (self.gamma - 1) + self.dynamic_pressure
        w[PRESSURE] = self.pressure
        return w


def pressure(w: Array, gamma: float) -> Array:
    """From conserved variables along the first axis."""
    return (gamma - 1) * (w[ENERGY] - 0.5 * _momentum_squared(w) / w[DENSITY])


def mach_number(w: Array, gamma: float) -> Array:
    return np.sqrt(_momentum_squared(w) / (gamma * w[DENSITY] * pressure(w, gamma)))


def _momentum_squared(w: Array) -> Array:
    x, y, z = w[MOMENTUM]
    return x**2 + y**2 + z**2
