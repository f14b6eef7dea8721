"""How fast a flow is where the free stream does not say: past moving walls, and in a starting flow.

The low-Mach preconditioning must not slow sound to less than these speeds.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..flow import gas
from ..flow.gas import FreeStream
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.grid import Grid
from .bodies import Bodies

SAMPLES = 8  # of a periodic motion


def speed_past_walls(grid: Grid, bodies: Bodies, free: FreeStream) -> float:
    """The greatest speed of the free stream past any body's wall. A free body counts as it starts."""
    assembly, wind = bodies.assembly, free.mach * free.wind_axes[0]
    flights = [assembly.start()]
    period = min([assembly.shortest_period(), *(float(table.times[-1]) for table in assembly.tables())])
    if math.isfinite(period) and not bodies.is_frame:
        no_loads = np.zeros((len(assembly.names), 6))
        flights += [assembly.advance(flights[0], period * n / SAMPLES, no_loads) for n in range(1, SAMPLES)]
    fastest = 0.0
    for patch in grid.patches_of(*WALL_TYPES):
        body = bodies.of_block[patch.region.block]
        if body >= 0 and assembly.carrier[body] >= 0:
            states = [flights[0].states[body]]
        else:
            states = [flight.states[body] for flight in flights] if body >= 0 else []
        for state in states:
            nodes = state.pose.points(grid.blocks[patch.region.block].xyz[patch.region.nodes()])
            fastest = max(fastest, float(np.linalg.norm(state.velocity_at(nodes) - wind, axis=-1).max()))
    return fastest


def mach_of_start(start: Sequence[Array], gamma: float) -> float:
    """The greatest Mach number that a starting flow has, or that its range of pressure could give it."""
    fastest, lowest, highest = 0.0, math.inf, 0.0
    for block in start:
        w = np.moveaxis(block, 3, 0)
        pressure = gas.pressure(w, gamma)
        fastest = max(fastest, float(gas.mach_number(w, gamma).max()))
        lowest, highest = min(lowest, float(pressure.min())), max(highest, float(pressure.max()))
    return max(fastest, math.sqrt(2 / gamma * (highest / lowest - 1)))
