"""What the viscous kernels of the finest level read, besides the flow."""

from typing import NamedTuple

from ...core.arrays import Array
from ...core.jit import inline
from ...core.simd import STATE_ROWS, SimdFloat, SimdState, SimdVector, load, split
from ...fv.metrics import Metrics
from ..state import DENSITY
from ..turbulence.spalart_allmaras import eddy_viscosity_ratio
from .transport import Transport, diffused, viscosity_at

# The kinds of face.
NO_FLUX = 0  # a slip wall or an axis
OPENING = 1  # the stresses are those of the cell inside
NO_SLIP = 2  # they come from the cell and its ghost alone
IMAGE = 3  # beyond it lies an image of the very same cell, as at a plane of symmetry
LINKED = 4  # beyond it lies another cell

# The rows of `Fields.gradients`: d/dx of the five `diffused` quantities, then d/dy, then d/dz.
GRADIENT_ROWS = 3 * STATE_ROWS


class Fields(NamedTuple):
    w: Array
    metrics: Metrics
    gas: Transport
    centres: Array  # [3, n], in the first ghost cells too
    kinds: Array  # [3, n]: of each direction's low face
    gradients: Array  # anything at all, where a cell has none
    has_gradient: Array  # [1, n]: 0 in most ghost cells, and in receivers that have no computed donors
    nu_tilde: Array  # [1, n]: the variable of the turbulence model, over the free stream's kinematic viscosity
    is_turbulent: Array  # [1, n]: 0 where the flow is laminar
    qcr: float  # the coefficient of the quadratic constitutive relation; 0 for Boussinesq's linear one
    spins: Array | None = None  # [3, n]: of the grid, if it moves


@inline
def diffused_at(fields: Fields, at: int) -> SimdState:
    return diffused(fields.w, at, load(fields.nu_tilde, 0, at), fields.gas.gamma)


@inline
def viscosities(fields: Fields, left: int, right: int, mean: SimdState) -> tuple[SimdFloat, SimdFloat]:
    """The laminar and the eddy viscosity on the faces between two cells, from the `mean` of their diffused quantities.

    Near a wall nu tilde is linear in the distance and the eddy viscosity is quartic, so a mean of that would be high.
    """
    _, _, _, temperature, nu_tilde = split(mean)
    viscosity = viscosity_at(temperature, fields.gas)
    rho = 0.5 * (load(fields.w, DENSITY, left) + load(fields.w, DENSITY, right))
    share = 0.5 * (load(fields.is_turbulent, 0, left) + load(fields.is_turbulent, 0, right))
    return viscosity, share * viscosity * eddy_viscosity_ratio(fields.gas.viscosity * nu_tilde * rho / viscosity)


@inline
def between(centres: Array, start: int, end: int) -> SimdVector:
    """The vectors from the centres of the cells at `start` to those at `end`."""
    return (
        load(centres, 0, end) - load(centres, 0, start),
        load(centres, 1, end) - load(centres, 1, start),
        load(centres, 2, end) - load(centres, 2, start),
    )
