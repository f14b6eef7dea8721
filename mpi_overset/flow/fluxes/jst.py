"""The central flux with scalar dissipation of Jameson, Schmidt and Turkel (AIAA paper 81-1259, 1981)."""

from ...core.jit import inline
from ...core.simd import SimdFloat, SimdState, maximum, minimum, split
from .central import enthalpy_state, mean_pressure, plus_pressure, wave_speeds
from .interface import MAX_SECOND, Face, Line, Scheme, Stencil, Weights


@inline
def jst_flux(cells: Stencil, face: Face, scheme: Scheme, weights: Weights) -> SimdState:
    """F = (F[i] + F[i+1]) / 2 - r (e2 (U[i+1] - U[i]) - e4 (U[i+2] - 3 U[i+1] + 3 U[i] - U[i-1]))

    r is the spectral radius, e2 is k2 times the shock sensor, and e4 = max(k4 - e2, 0).
    """
    left, right = enthalpy_state(cells.left), enthalpy_state(cells.right)
    un_left, un_right, radius = wave_speeds(cells.left, cells.right, face.area, scheme.gamma)
    if weights.dissipation == 0:
        flux = un_left * left + un_right * right
    else:
        radius = weights.dissipation * radius
        far_left, far_right = enthalpy_state(cells.far_left), enthalpy_state(cells.far_right)
        pressures = cells.far_left.pressure, cells.left.pressure, cells.right.pressure, cells.far_right.pressure
        densities = split(far_left)[0], split(left)[0], split(right)[0], split(far_right)[0]
        second = jst_damping(pressures, densities, face.least_second, scheme)
        fourth = maximum(scheme.k4 - second, 0.0)
        near = radius * (second + 3.0 * fourth)
        flux = (weights.central * un_left + near) * left + (weights.central * un_right - near) * right
        flux += (radius * fourth) * (far_right - far_left)
    return plus_pressure(flux, mean_pressure(cells.left, cells.right, weights.central), face.area)


@inline
def jst_damping(pressures: Line, densities: Line, least_second: SimdFloat, scheme: Scheme) -> SimdFloat:
    """The coefficient e2. Pressure finds shocks; density finds the edges of jets, where pressure is smooth."""
    a, b = _sensor(pressures)
    c, d = _sensor(densities)
    sensed = scheme.k2 * maximum(a * d, c * b) / (b * d)  # max(a / b, c / d), with one division
    return maximum(minimum(sensed, MAX_SECOND), least_second)


@inline
def _sensor(line: Line) -> tuple[SimdFloat, SimdFloat]:
    """The larger |p[i+1] - 2 p[i] + p[i-1]| / (p[i+1] + 2 p[i] + p[i-1]) of a face's two cells, as a fraction."""
    far_left, left, right, far_right = line
    sum_left = far_left + 2.0 * left + right
    sum_right = left + 2.0 * right + far_right
    numerator = maximum(abs(sum_left - 4.0 * left) * sum_right, abs(sum_right - 4.0 * right) * sum_left)
    return numerator, sum_left * sum_right


class JST(Scheme):
    face_flux = staticmethod(jst_flux)
    face_damping = staticmethod(jst_damping)
