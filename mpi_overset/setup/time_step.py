"""The step of a run by dual time stepping, and the times at which its steps end."""

import math

import numpy as np

from ..case.schema import Case
from .bodies import Bodies
from .units import scales_of

STEPS_PER_PERIOD = 180  # of an oscillation or a spin
TRAVEL = 0.05  # of the reference length in a step, where nothing has a period
FEWEST_STEPS = 20
MOST_HALVINGS = 7  # of a step that moves a hole too far
SLIVER = 0.25  # of a step. A shorter one would magnify the noise of changing donors, so it joins its neighbour


def time_step_of(case: Case, bodies: Bodies | None) -> float:
    """In the case's units: its own, or else one that follows the motion."""
    solver = case.solver
    assert solver.time
    if solver.time_step:
        return solver.time_step
    step = bodies.assembly.shortest_period() / STEPS_PER_PERIOD if bodies else math.inf
    if not math.isfinite(step):
        speeds = [case.flow.mach or case.reference.mach or 1.0]
        if bodies:
            speeds += [float(np.linalg.norm(state.velocity)) for state in bodies.assembly.start().states]
        step = TRAVEL * case.reference.length / max(speeds)
    for table in bodies.assembly.tables() if bodies else ():  # a long flight may look like one slow period
        if speed := table.greatest_speed():
            step = min(step, TRAVEL * case.reference.length / speed)
    return min(step * scales_of(case).time, solver.time / FEWEST_STEPS)


def next_time(time: float, step: float, end: float) -> float:
    """Steps end at whole multiples of the step, so a run that stops at one of them goes on as if it had not."""
    following = float(f"{(math.floor(time / step + SLIVER) + 1) * step:.14g}")
    return end if following > end - SLIVER * step else following
