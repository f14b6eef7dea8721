"""The rows of a flow array `w`, which has a column for each place.

The conserved variables come first, in the order of a `SimdState`. A residual has only their rows. The pressure is
stored after them, so that no kernel need work it out again.
"""

from ..core.arrays import Array
from ..core.jit import inline
from ..core.simd import STATE_ROWS, prefetch
from ..fv.metrics import Metrics, prefetch_metrics

DENSITY, X_MOMENTUM, Y_MOMENTUM, Z_MOMENTUM, ENERGY, PRESSURE = range(6)  # the energy is total, for unit volume
CONSERVED_ROWS = STATE_ROWS
FLOW_ROWS = PRESSURE + 1

# For numpy, as in `w[MOMENTUM]`.
MOMENTUM = slice(X_MOMENTUM, Z_MOMENTUM + 1)
CONSERVED = slice(0, CONSERVED_ROWS)


@inline
def prefetch_stencil(metrics: Metrics, w: Array, at: int, plane_stride: int) -> None:
    """A row of cells reads more streams than the processor can follow by itself."""
    for row in range(FLOW_ROWS):
        prefetch(w, row, at + 2 * plane_stride)
    prefetch_metrics(metrics, at, plane_stride)
