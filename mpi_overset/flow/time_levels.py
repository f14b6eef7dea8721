"""The flow at the last two times, and the backward difference in time that a step adds to the residual."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, load, load_state, store, where_positive
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from .level import Level
from .state import CONSERVED, CONSERVED_ROWS
from .turbulence import smoother
from .turbulence.equation import TurbulenceEquation
from .turbulence.residual import System
from .update import apply_change

MOST_GROWTH = 4.0  # of one step over the last. Beyond it, the last step's error would be magnified too much


class BackwardDifference(NamedTuple):
    """dw/dt = rate (w - now) - lag (now - before). It is of second order, for steps of any lengths."""

    rate: float
    lag: float
    growth: float  # this step over the last; 0 for a step of first order

    @classmethod
    def of(cls, step: float, last_step: float) -> "BackwardDifference":
        """With no last step it is Euler's. One step of first order leaves the whole run of second order."""
        growth = step / last_step if step <= MOST_GROWTH * last_step * (1 + 1e-9) else 0.0
        return cls((1 + 2 * growth) / ((1 + growth) * step), growth**2 / ((1 + growth) * step), growth)


class TimeLevels:
    """A source for the finest level. The cells move with their grid, and their volumes do not change."""

    def __init__(self, level: Level, turbulence: TurbulenceEquation | None):
        self._level, self._turbulence = level, turbulence
        self.now, self.before = np.zeros_like(level.w), level.layout.array(CONSERVED_ROWS)
        rows = 1 if turbulence else 0
        self._nu_now, self._nu_before = level.layout.array(rows), level.layout.array(rows)
        self.difference = BackwardDifference(0.0, 0.0, 0.0)

    @property
    def arrays(self) -> dict[str, Array]:
        """By their names in a checkpoint. Between steps, the flow in hand is the later level."""
        return {"flow_before": self.before} | ({"nu_tilde_before": self._nu_before} if self._turbulence else {})

    def hold(self) -> None:
        """The flow in hand is that from which the next step starts."""
        np.copyto(self.now, self._level.w)
        if self._turbulence:
            np.copyto(self._nu_now, self._turbulence.nu_tilde)

    def go_back(self) -> None:
        np.copyto(self._level.w, self.now)
        if self._turbulence:
            np.copyto(self._turbulence.nu_tilde, self._nu_now)

    def extrapolate(self) -> None:
        """A first guess of the flow at the step's end."""
        level, growth = self._level, self.difference.growth
        computed = level.geometry.inverse_volume
        _extrapolate(level.boxes, computed, growth, self.before, level.scheme.gamma, level.w)
        if self._turbulence:
            change = np.where(computed > 0, self._nu_now - self._nu_before, 0.0)
            smoother.apply_change(self._turbulence.nu_tilde, growth, change)

    def move_on(self, uncovered: Array) -> None:
        """The step is taken. The `uncovered` places were holes, so their past is what they have just interpolated."""
        np.copyto(self.before, self.now[CONSERVED])
        self.before[:, uncovered] = self._level.w[CONSERVED, uncovered]
        if self._turbulence:
            np.copyto(self._nu_before, self._nu_now)
            self._nu_before[:, uncovered] = self._turbulence.nu_tilde[:, uncovered]

    def add_to(self, residual: Array, w: Array) -> None:
        level = self._level
        _add_difference(level.boxes, level.geometry.inverse_volume, self.difference, w, self.now, self.before, residual)

    def add_to_turbulence(self, system: System) -> None:
        assert self._turbulence
        levels = self._turbulence.nu_tilde, self._nu_now, self._nu_before
        _add_scalar_difference(self._level.geometry.inverse_volume, self.difference, *levels, system)


class CoarseTimeTerm:
    """On a coarse level, only the part that depends on the flow. Multigrid's forcing brings the rest."""

    def __init__(self, level: Level):
        self._level = level

    def add_to(self, residual: Array, w: Array) -> None:
        level = self._level
        _add_multiple(level.boxes, level.geometry.inverse_volume, level.inertia, w, residual)


@kernel
def _add_difference(
    boxes: Array,
    inverse_volume: Array,
    difference: BackwardDifference,
    w: Array,
    now: Array,
    before: Array,
    residual: Array,
) -> None:
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    inverse, last = load(inverse_volume, 0, at), load_state(now, 0, at)
                    slope = difference.rate * (load_state(w, 0, at) - last)
                    slope -= difference.lag * (last - load_state(before, 0, at))
                    term = where_positive(inverse, (1.0 / inverse) * slope, 0.0)
                    store(residual, 0, at, load_state(residual, 0, at) + term)


@kernel
def _add_multiple(boxes: Array, inverse_volume: Array, rate: float, w: Array, residual: Array) -> None:
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    inverse = load(inverse_volume, 0, at)
                    term = where_positive(inverse, (rate / inverse) * load_state(w, 0, at), 0.0)
                    store(residual, 0, at, load_state(residual, 0, at) + term)


@kernel
def _add_scalar_difference(
    inverse_volume: Array, difference: BackwardDifference, values: Array, now: Array, before: Array, system: System
) -> None:
    for at in range(values.shape[1]):
        if inverse_volume[0, at] > 0:
            slope = difference.rate * (values[0, at] - now[0, at]) - difference.lag * (now[0, at] - before[0, at])
            system.residual[0, at] += slope / inverse_volume[0, at]
            system.excess[0, at] += difference.rate / inverse_volume[0, at]


@kernel
def _extrapolate(boxes: Array, computed: Array, growth: float, before: Array, gamma: float, w: Array) -> None:
    for box in boxes:
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for at in range(start, start + box[LENGTH], WIDTH):
                    now = load_state(w, 0, at)
                    apply_change(w, at, now, growth * (now - load_state(before, 0, at)), computed, gamma)
