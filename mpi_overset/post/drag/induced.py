"""Induced drag from the reversible flux out of two control volumes, and whether it can be trusted."""

import numpy as np

from ...core.arrays import Array

MOST_DECAY = 0.05  # of the flux, from one volume to the other. A wing's vortices lose 0.01 to 0.02
# A flux is too small to matter below a count of drag, or below this fraction of the drag that is being divided.
COUNT, SLIGHT = 1e-4, 0.01
PLANAR_LIMIT = 1.01  # no flat wing beats the elliptic loading; the rest is the method's own error
THICKEST = 0.25  # in chords: bodies that are no taller than this are one flat wing
GAIN_PER_HEIGHT = 3.0  # in span efficiency, for a height of one span: a little more than Prandtl's box wing gains


def at_trailing_edges(near: float, far: float, drag: float) -> float | None:
    """From the fluxes out of a volume, and of one that ends twice as far behind; all three are coefficients.

    The scheme wears vortices down at a slow and steady rate, so what it took before the near edge is put back. A flux
    that changes fast is something else, such as a jet that is still expanding, and gives None.
    """
    if abs(near - far) <= MOST_DECAY * near:
        return 2 * near - far
    return max(near, 0.0) if max(abs(near), abs(far)) < max(COUNT, SLIGHT * abs(drag)) else None


def greatest_efficiency(heights: Array, chord: float, span: float) -> float:
    """The span efficiency that bodies cannot exceed in free air, if their nodes have these heights."""
    return PLANAR_LIMIT + GAIN_PER_HEIGHT * max(float(np.ptp(heights)) - THICKEST * chord, 0.0) / span
