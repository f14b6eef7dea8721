"""The first-order upwind operator that the implicit smoother inverts.

It acts on waves: (pressure / (density c), three velocities, entropy). In these a face's Jacobian is symmetric and takes
a dozen operations to apply, and the entropy stands apart, so a cell's block is 4 x 4 and one more number.
It shapes only the path to the answer, so it is in single precision.
"""

from typing import NamedTuple

from ..core.arrays import Array
from ..core.jit import inline
from ..core.simd import (
    SimdFloat,
    SimdState,
    double,
    load,
    load_state,
    maximum,
    minimum,
    single,
    split,
    sqrt,
    state,
    where_positive,
)
from ..core.vector import Vector
from ..fv.metrics import Frame, Metrics, area_vector, stride_of
from .fluxes.interface import Line, Scheme, Waves, face_damping
from .frames import face_velocity, less_swept
from .preconditioning import acoustic_speeds
from .state import DENSITY, PRESSURE
from .stretching import least_second

DIFFUSION = 1.6  # one diffusivity serves for shear (1), normal stress (4/3) and heat (up to gamma / Prandtl)
SplitJacobian = tuple[SimdFloat, ...]
Block = tuple[
    SimdState, SimdState, SimdState, SimdState
]  # four columns; the fifth entry of the last is the entropy's number


class Acoustics(NamedTuple):
    """What the operator knows of the pressure waves."""

    beta: float
    floor: float  # in viscous flow their least speed, over the spectral radius; otherwise 0, and they share the others'


class Operator(NamedTuple):
    """What the operator is made from."""

    w: Array
    residual: Array
    metrics: Metrics
    computed: Array
    scheme: Scheme
    floor: float  # the least wave speed, over the spectral radius
    cfl: float
    conductances: Array  # no rows, if the flow is inviscid
    acoustics: Acoustics
    self_periodic: Array  # [3, n]: 1 on the faces that join a cell to itself; no rows, if there are none
    inertia: float = 0.0  # what a step in real time adds to the diagonal, for unit volume
    spin: Vector = (0.0, 0.0, 0.0)  # of a rotating frame, whose level has inertia too


@inline
def _line(w: Array, row: int, at: int, stride: int) -> Line:
    before, after = single(load(w, row, at - 2 * stride)), single(load(w, row, at + stride))
    return before, single(load(w, row, at - stride)), single(load(w, row, at)), after


@inline
def face_speeds(operator: Operator, frame: Frame, direction: int, at: int, scale: float) -> SimdState:
    """All that the operator needs of a face: c S, u . S, and the least wave speed times the area; S times `scale`.

    That least speed makes the operator damp each wave at least as much as the scheme's scalar dissipation does.
    In viscous flow it is the speed of the shear and entropy waves, and includes their diffusion.
    """
    w, metrics, scheme = operator.w, operator.metrics, operator.scheme
    x, y, z = area_vector(metrics, frame, direction, at)
    stride = stride_of(frame, direction)
    sx, sy, sz = single(scale * x), single(scale * y), single(scale * z)
    rho, mx, my, mz, _ = split(single(load_state(w, 0, at - stride) + load_state(w, 0, at)))
    pressures = _line(w, PRESSURE, at, stride)
    inverse = 1.0 / rho
    c = sqrt(scheme.gamma * (pressures[1] + pressures[2]) * inverse)
    un = (mx * sx + my * sy + mz * sz) * inverse
    un = single(less_swept(face_velocity(metrics.velocities, direction, at), double(un), (sx, sy, sz)))
    if len(operator.self_periodic):  # what leaves by one of them comes back by the other
        un = where_positive(single(load(operator.self_periodic, direction, at)), 0.0, un)
    code = single(load(metrics.face_codes, direction, at))
    second = face_damping(pressures, _line(w, DENSITY, at, stride), least_second(code), scheme)
    least = operator.floor + where_positive(code, 2.0 * second, 0.0)
    lag, sound = acoustic_speeds(un, c * c * (sx * sx + sy * sy + sz * sz), scheme.beta)
    least *= abs(un - lag) + sound
    if len(operator.conductances):
        diffusion = (4.0 * DIFFUSION * scale) * maximum(load(operator.conductances, direction, at), 0.0) * inverse
        least = maximum(abs(un), least) + diffusion
    return state(c * sx, c * sy, c * sz, un, least)


@inline
def restraint(operator: Operator, at: int, scale: float) -> SimdFloat:
    """A volume over a time step, in which the residual alone would double the density or the pressure.

    It holds back the cells that are far from balance, where a linear step means nothing, and fades with the residual.
    """
    rho, x, y, z, _ = split(single(load_state(operator.w, 0, at)))
    mass, dx, dy, dz, energy = split(single(scale * load_state(operator.residual, 0, at)))
    p, inverse = single(load(operator.w, PRESSURE, at)), 1.0 / rho
    kinetic = inverse * ((x * dx + y * dy + z * dz) - 0.5 * inverse * (x * x + y * y + z * z) * mass)
    return maximum(abs(mass) * inverse, (operator.scheme.gamma - 1.0) * abs(energy - kinetic) / p)


@inline
def split_jacobian(speeds: SimdState, sign: float, acoustics: Acoustics) -> SplitJacobian:
    """(|A| + sign A) / 2, as c S and four coefficients; sign 1 carries waves toward rising index."""
    x, y, z, un, least = split(speeds)
    beta = acoustics.beta
    c_squared = x * x + y * y + z * z + 1e-30
    lag, sound = acoustic_speeds(un, c_squared, beta)
    convective = maximum(abs(un), least)
    if acoustics.floor:  # diffusion is no reason to damp the pressure more than an upwind scheme does
        radius = abs(un - lag) + sound
        least = minimum(maximum(least - abs(un), acoustics.floor * radius), radius)
    fast, slow = maximum(abs(un - lag + sound), least), maximum(abs(un - lag - sound), least)
    acoustic, coupling = 0.25 * (fast + slow), 0.25 * (fast - slow) / sound
    pressure = (acoustic - coupling * lag) * (1.0 / (beta * beta)) - 0.5 * convective
    normal = acoustic + coupling * lag - 0.5 * convective
    if acoustics.floor:
        normal = maximum(normal, 0.0)
    return x, y, z, 0.5 * (convective + sign * un), pressure, normal / c_squared, coupling + 0.5 * sign


@inline
def apply_jacobian(jacobian: SplitJacobian, waves: SimdState) -> SimdState:
    x, y, z, convective, pressure, normal, coupling = jacobian
    p, u, v, w, _ = split(waves)
    un = u * x + v * y + w * z
    along = normal * un + coupling * p
    return convective * waves + state(pressure * p + coupling * un, along * x, along * y, along * z, 0.0)


@inline
def columns(jacobian: SplitJacobian) -> Block:
    """The same matrix, written out."""
    x, y, z, convective, pressure, normal, coupling = jacobian
    px, py, pz, ax, ay, az = coupling * x, coupling * y, coupling * z, normal * x, normal * y, normal * z
    return (
        state(convective + pressure, px, py, pz, 0.0),
        state(px, convective + ax * x, ax * y, ax * z, 0.0),
        state(py, ax * y, convective + ay * y, ay * z, 0.0),
        state(pz, ax * z, ay * z, convective + az * z, convective),
    )


@inline
def multiply(block: Block, waves: SimdState) -> SimdState:
    p, u, v, w, entropy = split(waves)
    a, b, c, d, _ = split((block[0] * p + block[1] * u) + (block[2] * v + block[3] * w))
    return state(a, b, c, d, split(block[3])[4] * entropy)


@inline
def invert(block: Block) -> Block:
    """Through the velocity block's cofactors and the pressure's Schur complement, which need no pivoting."""
    size = 1.0 / split(block[0])[0]  # the determinant of a tiny cell would underflow
    (pp, up, vp, wp, _), (pu, a, d, g, _) = split(size * block[0]), split(size * block[1])
    (pv, b, e, h, _), (pw, c, f, i, entropy) = split(size * block[2]), split(size * block[3])
    scale = 1.0 / (a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g))
    first = scale * state(0.0, e * i - f * h, f * g - d * i, d * h - e * g, 0.0)
    second = scale * state(0.0, c * h - b * i, a * i - c * g, b * g - a * h, 0.0)
    third = scale * state(0.0, b * f - c * e, c * d - a * f, a * e - b * d, 0.0)
    driven = first * up + second * vp + third * wp
    row = state(0.0, pu, pv, pw, 0.0)
    pressure = (state(1.0, 0.0, 0.0, 0.0, 0.0) - driven) / (pp - _velocity_dot(row, driven))
    return (
        size * pressure,
        size * (first - pressure * _velocity_dot(row, first)),
        size * (second - pressure * _velocity_dot(row, second)),
        size * (third - pressure * _velocity_dot(row, third) + state(0.0, 0.0, 0.0, 0.0, 1.0 / entropy)),
    )


@inline
def _velocity_dot(a: SimdState, b: SimdState) -> SimdFloat:
    _, x, y, z, _ = split(a * b)
    return x + y + z


@inline
def to_waves(change: SimdState, w: SimdState, p: SimdFloat, kind: Waves) -> SimdState:
    """A change of the conserved variables, as waves in the flow w.

    For an upwind scheme they are multiplied by the density. The operator then conserves mass across a strong shock, and
    a large change in a near vacuum does not pass for a large change in the dense gas beside it.
    """
    gamma = kind.gamma
    rho, x, y, z, _ = split(w)
    mass, dx, dy, dz, energy = split(change)
    inverse = 1.0 / rho
    u, v, t = x * inverse, y * inverse, z * inverse
    dp = (gamma - 1.0) * (energy - (u * dx + v * dy + t * dz) + 0.5 * (u * u + v * v + t * t) * mass)
    slowness = 1.0 / sqrt(gamma * p * inverse)
    waves = state(dp * slowness, dx - u * mass, dy - v * mass, dz - t * mass, mass - dp * slowness * slowness)
    return waves if kind.is_upwind else inverse * waves


@inline
def from_waves(waves: SimdState, w: SimdState, p: SimdFloat, kind: Waves) -> SimdState:
    """The reverse of `to_waves`."""
    gamma = kind.gamma
    rho, x, y, z, _ = split(w)
    inverse = 1.0 / rho
    pressure_wave, du, dv, dt, entropy = split(inverse * waves if kind.is_upwind else waves)
    dp = pressure_wave * sqrt(gamma * p * rho)
    growth = entropy + dp / (gamma * p)  # of the density, as a fraction
    energy = dp / (gamma - 1.0) + 0.5 * (x * x + y * y + z * z) * inverse * growth + (x * du + y * dv + z * dt)
    return state(rho * growth, x * growth + rho * du, y * growth + rho * dv, z * growth + rho * dt, energy)


@inline
def conducted_share(operator: Operator, frame: Frame, at: int, scale: float, passing: SimdFloat) -> SimdFloat:
    """Of the heat that a cell exchanges, the part that is conducted. `passing` is the sum of |u . S| round it."""
    conductance = 0.0 * passing
    for direction in range(3 if frame.is_3d else 2):
        for face in (at, at + stride_of(frame, direction)):
            conductance += maximum(load(operator.conductances, direction, face), 0.0)
    conducted = single(scale * conductance / load(operator.w, DENSITY, at))
    return conducted / (conducted + passing + 1e-30)


@inline
def to_isothermal(waves: SimdState, share: SimdFloat, c: SimdFloat) -> SimdState:
    """Where heat is conducted more than it is carried, the first equation becomes that of mass.

    Conduction drives both the pressure and the entropy, and would tie them closely. It leaves the mass alone.
    `share` runs from 0 to 1 as conduction takes over, and c is the speed of sound.
    """
    return waves + state(share * c * split(waves)[4], 0.0, 0.0, 0.0, 0.0)


@inline
def from_isothermal(waves: SimdState, share: SimdFloat, c: SimdFloat, gamma: float) -> SimdState:
    """And there a pressure wave keeps the temperature, not the entropy."""
    return waves + state(0.0, 0.0, 0.0, 0.0, share * (gamma - 1.0) * split(waves)[0] / c)
