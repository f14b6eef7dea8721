"""The parts of a central flux with scalar dissipation.

With U = (rho, rho u, rho v, rho w, rho H), the Euler flux through an area S is (u . S) U + (0, p S, 0).
"""

from ...core.jit import inline
from ...core.simd import SimdFloat, SimdState, SimdVector, split, sqrt, state
from .interface import Cell


@inline
def enthalpy_state(cell: Cell) -> SimdState:
    """U. Dissipation that acts on it, and not on the conserved variables, keeps a uniform total enthalpy uniform."""
    rho, x, y, z, energy = split(cell.w)
    return state(rho, x, y, z, energy + cell.pressure)


@inline
def wave_speeds(left: Cell, right: Cell, area: SimdVector, gamma: float) -> tuple[SimdFloat, SimdFloat, SimdFloat]:
    """Half of u . S on the left, the same on the right, and the face's spectral radius |u . S| + c |S|."""
    sx, sy, sz = area
    rho_left, xl, yl, zl, _ = split(left.w)
    rho_right, xr, yr, zr, _ = split(right.w)
    both = 0.5 / (rho_left * rho_right)  # one division serves the two sides
    half_left, half_right = rho_right * both, rho_left * both  # each is a half over the density
    un_left = (xl * sx + yl * sy + zl * sz) * half_left
    un_right = (xr * sx + yr * sy + zr * sz) * half_right
    c_squared = gamma * (left.pressure * half_left + right.pressure * half_right)
    return un_left, un_right, abs(un_left + un_right) + sqrt(c_squared * (sx * sx + sy * sy + sz * sz))


@inline
def mean_pressure(left: Cell, right: Cell, weight: float) -> SimdFloat:
    return 0.5 * weight * (left.pressure + right.pressure)


@inline
def plus_pressure(flux: SimdState, pressure: SimdFloat, area: SimdVector) -> SimdState:
    """flux + (0, p S, 0)"""
    mass, x, y, z, energy = split(flux)
    return state(mass, x + pressure * area[0], y + pressure * area[1], z + pressure * area[2], energy)
