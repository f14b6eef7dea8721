"""The flux of multigrid's coarse levels. It reaches one cell each way, and has no bearing on the answer."""

from ...core.jit import inline
from ...core.simd import SimdFloat, SimdState, split
from ..preconditioning import acoustic_speeds
from .central import enthalpy_state, mean_pressure, plus_pressure
from .interface import Face, Line, Scheme, Stencil, Weights


@inline
def first_order_flux(cells: Stencil, face: Face, scheme: Scheme, weights: Weights) -> SimdState:
    """F = (F[i] + F[i+1]) / 2 - k0 r (U[i+1] - U[i]), where r is the spectral radius.

    With preconditioning, the part of that difference which is a pressure wave is damped 1 / beta^2 times as much.
    """
    left, right = enthalpy_state(cells.left), enthalpy_state(cells.right)
    sx, sy, sz = face.area
    rho_left, xl, yl, zl, _ = split(left)
    rho_right, xr, yr, zr, _ = split(right)
    both = 0.5 / (rho_left * rho_right)  # one division serves the two sides
    half_left, half_right = rho_right * both, rho_left * both  # each is a half over the density
    un_left = (xl * sx + yl * sy + zl * sz) * half_left
    un_right = (xr * sx + yr * sy + zr * sz) * half_right
    c_squared = scheme.gamma * (cells.left.pressure * half_left + cells.right.pressure * half_right)
    lag, sound = acoustic_speeds(un_left + un_right, c_squared * (sx * sx + sy * sy + sz * sz), scheme.beta)

    near = scheme.k0 * (weights.dissipation * (abs(un_left + un_right - lag) + sound))
    of_left, of_right = weights.central * un_left + near, weights.central * un_right - near
    if scheme.beta < 1:
        mass = near * (1.0 / scheme.beta**2 - 1.0) * (cells.right.pressure - cells.left.pressure) / c_squared
        of_left, of_right = of_left - mass * half_left, of_right - mass * half_right
    flux = of_left * left + of_right * right
    return plus_pressure(flux, mean_pressure(cells.left, cells.right, weights.central), face.area)


@inline
def no_more_damping(pressures: Line, densities: Line, least_second: SimdFloat, scheme: Scheme) -> SimdFloat:
    """The smoother of a coarse level allows for k0 already."""
    return 0.0 * pressures[1]


class FirstOrder(Scheme):
    face_flux = staticmethod(first_order_flux)
    face_damping = staticmethod(no_more_damping)
