"""The residual of the turbulence equation, and the matrix by which its smoother approximates the Jacobian.

    d nu / dt + u . grad nu = production - destruction + (div((nu_laminar + nu) grad nu) + cb2 |grad nu|^2) / sigma

Here nu is the model's nu tilde. Advection is first-order upwind, as in the codes that verify the model. The cb2 term is
folded into each face's diffusivity, where it leaves every coupling positive.
"""

from typing import NamedTuple

from ...core.arrays import Array
from ...core.jit import inline, kernel
from ...core.simd import (
    STATE_ROWS,
    WIDTH,
    SimdFloat,
    SimdVector,
    load,
    load_state,
    maximum,
    minimum,
    split,
    sqrt,
    store,
    where_positive,
)
from ...core.vector import dot
from ...fv.geometry import Faces
from ...fv.layout import LENGTH, PLANES, ROWS, START
from ...fv.metrics import Frame, area_vector, frame_of, stride_of
from ..frames import face_velocity, less_swept
from ..state import DENSITY, X_MOMENTUM
from ..viscous.fields import IMAGE, NO_SLIP, Fields, between, diffused_at, viscosities
from ..viscous.gradients import inverse_gap, mean_slope
from ..viscous.transport import viscosity_at
from .spalart_allmaras import CB2, SIGMA, diffusivity_ratio, source

NU_TILDE = STATE_ROWS - 1  # among the diffused quantities


class Model(NamedTuple):
    """What the equation reads besides the viscous `Fields`."""

    inverse_volume: Array
    nearness: Array  # [1, n]: 1 over the square of the wall distance
    rotation: float  # the coefficient of the rotation correction, or 0


class System(NamedTuple):
    """A cell's residual rises by diagonal * its own change, and falls by coupling * the change of each neighbour."""

    residual: Array  # [1, n]
    couplings: Array  # [6, n]: to the cells before and after, along each direction
    excess: Array  # [1, n]: of the diagonal over the sum of those. Kept apart, it is not lost in their rounding
    inverse_pivots: Array  # [1, n]: room for the smoother


@kernel
def find_eddy_viscosity(fields: Fields, out: Array) -> None:
    """At every place, so in halos and receivers too."""
    for at in range(0, fields.w.shape[1], WIDTH):
        store(out, 0, at, viscosities(fields, at, at, diffused_at(fields, at))[1])


@kernel
def assemble(boxes: Array, fields: Fields, model: Model, system: System) -> None:
    """All but the inflow through openings. What is not computed gets zeros."""
    for box in boxes:
        frame = frame_of(fields.metrics, box)
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * frame.row + k * frame.plane
                for at in range(start, start + box[LENGTH], WIDTH):
                    inverse_volume = load(model.inverse_volume, 0, at)
                    residual, excess = _transport(fields, frame, at, inverse_volume, system.couplings)
                    rate, slope = _source(fields, model, at)
                    volume = 1.0 / inverse_volume
                    store(system.residual, 0, at, where_positive(inverse_volume, residual - volume * rate, 0.0))
                    # The source's derivative goes into the matrix only where it strengthens the diagonal.
                    excess += volume * maximum(-slope, 0.0)
                    store(system.excess, 0, at, where_positive(inverse_volume, excess, 0.0))


@inline
def _transport(
    fields: Fields, frame: Frame, at: int, computed: SimdFloat, couplings: Array
) -> tuple[SimdFloat, SimdFloat]:
    """Advection and diffusion through the faces of the cells at `at`: their residual and their excess."""
    gas = fields.gas
    own = diffused_at(fields, at)
    own_nu = viscosity_at(split(own)[3], gas) / load(fields.w, DENSITY, at)
    residual = excess = 0.0 * own_nu
    for face in range(6 if frame.is_3d else 4):
        direction, sign = face // 2, 2 * (face % 2) - 1
        beyond = at + sign * stride_of(frame, direction)
        kind = load(fields.kinds, direction, max(at, beyond))
        x, y, z = area_vector(fields.metrics, frame, direction, max(at, beyond))
        area, step = (sign * x, sign * y, sign * z), between(fields.centres, at, beyond)
        other = diffused_at(fields, beyond)
        u, v, w, temperature, nu_tilde = split(0.5 * (own + other))
        jump = split(other - own)[NU_TILDE]

        nu = 2.0 * viscosity_at(temperature, gas) / (load(fields.w, DENSITY, at) + load(fields.w, DENSITY, beyond))
        diffusivity = nu * diffusivity_ratio(gas.viscosity * nu_tilde / nu) + (0.5 * CB2 * gas.viscosity) * jump
        diffusivity = diffusivity * (1.0 / SIGMA)
        shape = dot(area, area) * inverse_gap(area, step)
        diffusion = maximum(diffusivity, 0.1 * nu) * shape

        # On a skewed grid, the jump misses a part of the gradient along the face's normal.
        slope = _mean_gradient(fields, at, beyond)
        skewed = dot(slope, area) - shape * dot(slope, step)
        velocity = face_velocity(fields.metrics.velocities, direction, max(at, beyond))
        entering = maximum(-less_swept(velocity, dot((u, v, w), area), area), 0.0)
        linked = entering * jump + diffusivity * (shape * jump + skewed)

        is_linked, is_wall = kind - IMAGE, 1.0 - abs(kind - NO_SLIP)
        residual -= where_positive(is_linked, linked, where_positive(is_wall, diffusivity * shape * jump, 0.0))
        excess += where_positive(is_wall, 2.0 * diffusion, 0.0)  # the ghost moves against the cell
        store(couplings, face, at, where_positive(computed * is_linked, entering + diffusion, 0.0))
    return residual, excess


@inline
def _mean_gradient(fields: Fields, one: int, other: int) -> SimdVector:
    """Of nu tilde."""
    x, y, z = mean_slope(fields, 0, one, other), mean_slope(fields, 1, one, other), mean_slope(fields, 2, one, other)
    return split(x)[NU_TILDE], split(y)[NU_TILDE], split(z)[NU_TILDE]


@inline
def _source(fields: Fields, model: Model, at: int) -> tuple[SimdFloat, SimdFloat]:
    """Its rate for unit volume, in the units of `Fields.nu_tilde`, and its derivative."""
    gas = fields.gas
    _, _, _, temperature, nu_tilde = split(diffused_at(fields, at))
    nu = viscosity_at(temperature, gas) / load(fields.w, DENSITY, at)
    vorticity, strain = _vorticity_and_strain(fields.gradients, at)
    is_turbulent = load(fields.is_turbulent, 0, at)  # without shear, nothing is produced
    swirl = model.rotation * minimum(strain - vorticity, 0.0)
    nearness = load(model.nearness, 0, at)
    rate, slope = source(gas.viscosity * nu_tilde, nu, is_turbulent * vorticity, is_turbulent * swirl, nearness)
    return rate * (1.0 / gas.viscosity), slope


@inline
def _vorticity_and_strain(gradients: Array, at: int) -> tuple[SimdFloat, SimdFloat]:
    """The sizes sqrt(2 Wij Wij) and sqrt(2 Sij Sij)."""
    ux, vx, wx, _, _ = split(load_state(gradients, 0, at))
    uy, vy, wy, _, _ = split(load_state(gradients, STATE_ROWS, at))
    uz, vz, wz, _, _ = split(load_state(gradients, 2 * STATE_ROWS, at))
    curl, shear, stretch = (wy - vz, uz - wx, vx - uy), (wy + vz, uz + wx, vx + uy), (ux, vy, wz)
    return sqrt(dot(curl, curl)), sqrt(2.0 * dot(stretch, stretch) + dot(shear, shear))


@kernel
def add_inflow(fields: Fields, faces: Faces, speeds: Array, entering: float, computed: Array, system: System) -> None:
    """Where gas comes in through an opening, it brings the value `entering`. The faces move outward at `speeds`."""
    w = fields.w
    for n in range(len(faces.cell)):
        cell, face = faces.cell[n], faces.cell[n] + 2 * faces.outward[n]
        if computed[0, cell] > 0:
            mass_flux = -w[DENSITY, face] * speeds[n]
            for m in range(3):
                mass_flux += w[X_MOMENTUM + m, face] * faces.normal[n, m]
            inflow = max(-mass_flux, 0.0) * faces.area[n] / w[DENSITY, face]
            system.residual[0, cell] += inflow * (fields.nu_tilde[0, cell] - entering)
            system.excess[0, cell] += inflow
