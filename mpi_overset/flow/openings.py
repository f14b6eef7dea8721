"""From what a case says of an opening to the settings of a boundary kernel."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh.geometry import unit
from .gas import FreeStream, pressure

STEERED = ("mass_flow", "capture_ratio")  # outflows whose Mach number follows the flow that arrives


def kernel_for(kind: str, given: Mapping[str, Any], free: FreeStream) -> str:
    if kind == "outflow" and any(key in given for key in ("mach", *STEERED)):
        return "sink"
    return "source" if kind == "inflow" and _reservoir(given, free)[2] is not None else kind


def settings(kind: str, given: Mapping[str, Any], free: FreeStream, normal: Array, start: Array | None = None) -> Array:
    """A row for each face. `start` is the starting flow on the faces, as conserved variables [5, n]."""
    kernel, gamma = kernel_for(kind, given, free), free.gamma
    direction = unit(np.array(given["direction"], float)) if "direction" in given else None
    columns: list[Any] = []
    if kernel == "farfield" and given.get("state") == "start" and start is not None:
        columns = [start[0], *(start[1:4] / start[0]), pressure(start, gamma)]
    elif kernel == "farfield":
        columns = [1.0, *free.state[1:4], free.pressure]
    elif kernel == "outflow":
        columns = [given.get("pressure", 1.0) * free.pressure]
    elif kernel == "sink":
        columns = [
            given.get("mach", min(free.mach, 0.5)) * (1.0 if direction is None else np.maximum(normal @ direction, 0))
        ]
    elif kernel in ("inflow", "source"):
        total, c0_squared, mach = _reservoir(given, free)
        if direction is None and not given and free.mach >= 1:
            direction = free.wind_axes[0]
        along = -normal.T if direction is None else direction
        columns = [total, c0_squared, *along]
        if mach is not None:
            cooling = 1 + 0.5 * (gamma - 1) * mach**2
            p, c_squared = total / cooling ** (gamma / (gamma - 1)), c0_squared / cooling
            columns = [gamma * p / c_squared, *(mach * math.sqrt(c_squared) * along), p]
    rows = np.empty((len(normal), len(columns)))
    for m, column in enumerate(columns):
        rows[:, m] = column
    return rows


def _reservoir(given: Mapping[str, Any], free: FreeStream) -> tuple[float, float, float | None]:
    """An inflow's total pressure, the square of its total speed of sound, and its Mach number if that is set."""
    half, exponent = 0.5 * (free.gamma - 1), free.gamma / (free.gamma - 1)
    heating = 1 + half * free.mach**2
    c0_squared, mach = given.get("total_temperature", 1.0) * heating, given.get("mach")
    ratio = given.get("nozzle_pressure_ratio", given.get("total_pressure", 1.0) * heating**exponent)
    if "velocity_ratio" in given:  # of the jet once it has expanded to the free stream's pressure
        speed = given["velocity_ratio"] * free.mach
        c_squared = c0_squared - half * speed**2
        ratio, mach = (c0_squared / c_squared) ** exponent, speed / math.sqrt(c_squared)
        mach = mach if mach > 1 else None
    elif not given and free.mach >= 1:
        mach = free.mach
    return ratio * free.pressure, c0_squared, mach


def greatest_velocity_ratio(given: Mapping[str, Any], free: FreeStream) -> float:
    """That of a jet expanded into a vacuum."""
    half = 0.5 * (free.gamma - 1)
    return math.sqrt(given.get("total_temperature", 1.0) * (1 + half * free.mach**2) / half) / free.mach


def flow_function(mach: Any, gamma: float) -> Any:
    """The mass flux over the total density and speed of sound."""
    return mach * (1 + 0.5 * (gamma - 1) * mach**2) ** (-0.5 * (gamma + 1) / (gamma - 1))


def mach_for(flow: float, gamma: float) -> float:
    """The subsonic inverse of `flow_function`; 1 where the flow would choke."""
    low, high = 0.0, 1.0
    for _ in range(52):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if flow_function(middle, gamma) < flow else (low, middle)
    return low


def vortex_states(free: FreeStream, offsets: Array, circulation: float) -> Array:
    """Far-field settings for the free stream and a compressible point vortex, at `offsets` from it."""
    drag, _, lift = free.wind_axes
    x, z, squeeze = offsets @ drag, offsets @ lift, math.sqrt(1 - free.mach**2)
    swirl = circulation * squeeze / (2 * math.pi * (x * x + (squeeze * z) ** 2))
    velocity = np.outer(free.mach + swirl * z, drag) - np.outer(swirl * x, lift)
    c_squared = np.maximum(1 + 0.5 * (free.gamma - 1) * (free.mach**2 - (velocity**2).sum(axis=1)), 0.1)
    rho = c_squared ** (1 / (free.gamma - 1))
    return np.column_stack([rho, velocity, rho * c_squared / free.gamma])
