"""The flux of multigrid's coarse levels. It reaches one cell each way, and has no bearing on the answer."""

from ...core.jit import inline
from ...core.simd import SimdState
from .central import enthalpy_state, mean_pressure, plus_pressure, wave_speeds
from .interface import Face, Scheme, Stencil, Weights


@inline
def first_order_flux(cells: Stencil, face: Face, scheme: Scheme, weights: Weights) -> SimdState:
    """F = (F[i] + F[i+1]) / 2 - k0 r (U[i+1] - U[i]), where r is the spectral radius."""
    left, right = enthalpy_state(cells.left), enthalpy_state(cells.right)
    un_left, un_right, radius = wave_speeds(cells.left, cells.right, face.area, scheme.gamma)
    near = scheme.k0 * (weights.dissipation * radius)
    flux = (weights.central * un_left + near) * left + (weights.central * un_right - near) * right
    return plus_pressure(flux, mean_pressure(cells.left, cells.right, weights.central), face.area)


class FirstOrder(Scheme):
    face_flux = staticmethod(first_order_flux)
