"""Low-Mach preconditioning, in the form of Turkel (1987) and of Weiss and Smith (1995).

At a low Mach number sound outruns the flow. A scheme that damps waves at the speed of sound then smears the velocity
and hardly damps the pressure. So the time derivative of pressure is divided by beta^2, which slows sound to about beta
times its speed. The steady equations are the same; the dissipation, the boundary conditions and the smoother all take
the slower waves. Beta is one number for the whole flow, and 1 turns this off.
"""

from ..core.jit import inline
from ..core.simd import SimdFloat, sqrt

BETA_PER_MACH = 2.0  # the flow round a body reaches about twice the speed of the stream
LEAST_BETA = 1e-3


def beta_for(mach: float) -> float:
    return min(max(BETA_PER_MACH * mach, LEAST_BETA), 1.0)


@inline
def acoustic_speeds(un: SimdFloat, c_squared: SimdFloat, beta: float) -> tuple[SimdFloat, SimdFloat]:
    """The lag d and the speed s with which the two pressure waves travel at un - d + s and un - d - s."""
    lag = (0.5 - 0.5 * beta * beta) * un
    return lag, sqrt(lag * lag + (beta * beta) * c_squared)
