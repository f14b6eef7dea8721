"""The flow as a moving wall sees it. The solver's velocities are relative to the ground."""

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..flow.state import DENSITY, ENERGY, MOMENTUM


def relative_to(w: Array, velocity: Array) -> Array:
    """A copy of a flow [rows, ...] in a frame that moves at `velocity` [3, ...]. Rows after the energy are kept."""
    seen = np.array(w)
    seen[ENERGY] += ((0.5 * w[DENSITY] * velocity - w[MOMENTUM]) * velocity).sum(axis=0)
    seen[MOMENTUM] -= w[DENSITY] * velocity
    return seen


def relative_wind(free: FreeStream, velocities: Array) -> Array:
    """The free stream's velocity [n, 3] past points that move at these."""
    return free.state[MOMENTUM] - velocities
