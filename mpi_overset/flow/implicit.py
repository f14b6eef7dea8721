"""The implicit smoother: Runge-Kutta stages whose residuals pass through the factored upwind operator.

The idea is that of Rossow (2007) and of Swanson, Turkel and Rossow (2007). Here the operator is inverted by ILU(0).
"""

import contextlib
import math

import numpy as np

from ..core.arrays import Array
from ..core.simd import STATE_ROWS, WIDTH
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START, aligned_zeros
from . import ilu, responses
from .boundaries import CONDITIONS
from .fluxes.interface import Scheme
from .fluxes.matrix import LEAST_ACOUSTIC
from .level import Level
from .state import CONSERVED_ROWS
from .upwind import Acoustics, Operator

# Each stage's weight, and how much of the stage before's residual it keeps. Together they multiply an error by
# 1 - 2 z + 1.6 z^2 - 0.48 z^3, where z is the scheme over the operator, and need no copy of the flow.
FINE_STAGES = (0.689, 0.0), (0.532, 0.0), (1.311, -0.406)
UPWIND_STRENGTH = 1.15  # the operator is nearer to an upwind scheme than to a central one, so its steps can be longer
COARSE_STAGES = ((1.0, 0.0),)
LEAST_FLOOR = 0.17  # the least wave speed in the operator, over the spectral radius


class Implicit:
    def __init__(self, level: Level, greatest_cfl: float = math.inf):
        self.level, self._greatest_cfl = level, greatest_cfl
        self.tune(1.0, 1.0)
        self.residual = level.layout.array(CONSERVED_ROWS)
        boxes, geometry = level.boxes, level.geometry
        steps, strips = boxes[:, LENGTH] + WIDTH - 1, -(-boxes[:, ROWS] // WIDTH)
        packs = -(-boxes[:, LENGTH] // WIDTH)
        first = np.cumsum([1, *(steps * strips * boxes[:, PLANES])])
        staged_packs = (int(packs.max(initial=0)) + 4) | 1  # odd, to keep the lanes off each other's cache sets
        held_packs = 1 + int((packs * (boxes[:, ROWS] + 1)).max(initial=0))
        self._records = level.scratch.claim(((int(first[-1]) + WIDTH) * ilu.FIELDS, WIDTH), np.float32)
        self._without_records = ilu.Factors(
            records=np.zeros(0),
            first=first,
            scales=np.array([_scale(level.layout.slots[n].view(geometry.inverse_volume)) for n in level.layout.mine]),
            staged=aligned_zeros((ilu.STAGED_FIELDS, WIDTH * WIDTH * staged_packs), np.float32),
            held=aligned_zeros((STATE_ROWS * held_packs, WIDTH), np.float32),
            isothermal=level.layout.array(min(len(level.conductances), 1), np.float32),
        )
        self._self_periodic = responses.self_periodic_faces(geometry)
        self._boundary_slots = [self._slots(boundary.faces.cell, steps, strips) for boundary in geometry.boundaries]
        self.follow_boundaries()

    def follow_boundaries(self) -> None:
        """Find how the ghost cells respond, for the faces as they now lie."""
        level, geometry = self.level, self.level.geometry
        self._responses, self._diffusions = [], []
        for boundary, (slots, scales) in zip(geometry.boundaries, self._boundary_slots, strict=True):
            faces = boundary.faces
            if any(CONDITIONS[boundary.condition].response):
                changes = responses.ghost_changes(geometry, boundary)
                self._responses.append(responses.GhostResponses(faces, slots, scales, changes))
            if len(level.conductances) and (jumps := responses.ghost_jumps(geometry, boundary)) is not None:
                where = faces.cell, boundary.directions(level.layout), boundary.places
                self._diffusions.append(responses.GhostDiffusion(*where, slots, scales, jumps))

    @property
    def _factors(self) -> ilu.Factors:
        return self._without_records._replace(records=self.level.scratch.array(self._records))

    def tune(self, relaxation: float, cfl: float) -> None:
        scheme = self.level.scheme
        if scheme.k0:  # a coarse level
            self.stages = list(COARSE_STAGES)
        else:
            strength = max(relaxation, 0.5) * (UPWIND_STRENGTH if scheme.is_upwind else 1.0)
            self.stages = [(strength * weight, kept) for weight, kept in FINE_STAGES]
        floor, acoustic_floor = (each / max(relaxation, 0.3) for each in _floors(scheme))
        self.floor, self.acoustics = floor, Acoustics(scheme.beta, acoustic_floor)
        self.cfl = min(cfl, self._greatest_cfl)

    def _slots(self, cells: Array, steps: Array, strips: Array) -> tuple[Array, Array]:
        """Each cell's record times WIDTH, plus its lane; and its box's scale."""
        boxes = self.level.boxes
        n = np.searchsorted(boxes[:, START], cells, side="right") - 1
        k, rest = np.divmod(cells - boxes[n, START], boxes[n, PLANE_STRIDE])
        j, i = np.divmod(rest, boxes[n, ROW_STRIDE])
        record = self._without_records.first[n] + (k * strips[n] + j // WIDTH) * steps[n] + i + j % WIDTH
        return record * WIDTH + j % WIDTH, self._without_records.scales[n]

    def evaluate(self) -> None:
        """Fill `residual` for the present flow; it also serves as the next step's first stage."""
        self.level.residual(self.residual)

    def prepare(self) -> None:
        """Factor the operator for the present flow."""
        level, geometry, factors = self.level, self.level.geometry, self._factors
        factors.records[: ilu.FIELDS] = 0  # the record that stands for a missing neighbour
        operator = Operator(
            w=level.w,
            residual=self.residual,
            metrics=geometry.metrics,
            computed=geometry.inverse_volume,
            scheme=level.scheme,
            floor=self.floor,
            cfl=self.cfl,
            conductances=level.conductances,
            acoustics=self.acoustics,
            self_periodic=self._self_periodic,
            inertia=level.inertia,
            spin=level.spin,
        )
        ilu.assemble(level.boxes, operator, factors)
        for ghosts in self._responses:
            responses.add_responses(level.w, ghosts, level.scheme.waves, self.floor, factors.records)
        for diffusion in self._diffusions:
            responses.add_ghost_diffusion(level.w, level.conductances, diffusion, factors.records)
        ilu.factor(level.boxes, self.acoustics, factors)

    def release(self) -> None:
        self.level.scratch.release()

    def advance(self) -> None:
        with self.level.viscous.held() if self.level.viscous else contextlib.nullcontext():
            self._take_stages()

    def _take_stages(self) -> None:
        level, factors = self.level, self._factors
        computed, waves = level.geometry.inverse_volume, level.scheme.waves
        for stage, (weight, kept) in enumerate(self.stages):
            if stage:
                level.residual(self.residual, kept)
            ilu.sweep_up(level.boxes, self.residual, level.w, computed, waves, self.acoustics, factors)
            ilu.sweep_down(level.boxes, level.w, -weight, computed, waves, self.acoustics, factors)


def _floors(scheme: Scheme) -> tuple[float, float]:
    """The least wave speed in the operator, over the spectral radius; and that of sound, if it has its own."""
    if scheme.k0:  # a coarse level
        return 2 * scheme.k0, 2 * scheme.k0 if scheme.is_viscous else 0.0
    if scheme.is_viscous:  # any more than the flux's own damping of shear would hold back a boundary layer
        return scheme.least_convective * max(1.0, 64 * scheme.k4), max(LEAST_ACOUSTIC, 10 * scheme.k4)
    return max(LEAST_FLOOR, 10 * scheme.k4), 0.0


def _scale(inverse_volume: Array) -> float:
    """A power of two near the inverse of a middling face's area, so that single precision serves in any unit."""
    least, most = np.min(inverse_volume, where=inverse_volume > 0, initial=np.inf), inverse_volume.max()
    return 2.0 ** round((math.log2(least) + math.log2(most)) / 3) if most > 0 else 1.0
