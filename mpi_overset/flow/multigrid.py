"""The multigrid cycle, by Brandt's full approximation scheme, and the start from coarse grids."""

import itertools
from typing import Protocol

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..core.simd import WIDTH, load_state
from ..fv import transfer
from ..fv.coarsen import Coarsening, coarse_levels
from ..fv.domain import Domain
from ..fv.layout import LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ..fv.transfer import PROLONGED, Children, Fields, prolong_row
from .fluxes.first_order import FirstOrder
from .fluxes.interface import Scheme
from .implicit import Implicit
from .level import Level
from .sources import Forcing
from .state import CONSERVED, CONSERVED_ROWS, FLOW_ROWS
from .update import apply_change
from .viscous.conductances import restrict_conductances
from .viscous.terms import TwoPointTerms

COARSE_DISSIPATION, UPWIND_COARSE_DISSIPATION = 0.125, 0.1


class Smoother(Protocol):
    level: Level
    residual: Array

    def tune(self, relaxation: float, cfl: float) -> None:
        """`relaxation` is 1 as a rule, and less for gentler steps. `cfl` counts if the smoother is free to choose."""

    def evaluate(self) -> None:
        """Fill `residual` for the present flow."""

    def prepare(self) -> None:
        """Fit the time steps or the factors to the present flow."""

    def advance(self) -> None:
        """One step, from the residual just evaluated."""

    def release(self) -> None:
        """Give back the memory that `prepare` fills."""


def _coarse_scheme(fine: Scheme) -> Scheme:
    k0 = UPWIND_COARSE_DISSIPATION if fine.is_upwind else COARSE_DISSIPATION
    return FirstOrder(fine.gamma, k0=k0, beta=fine.beta, is_upwind=fine.is_upwind, is_viscous=fine.is_viscous)


class CoarseLevel:
    def __init__(self, fine: Level, coarsening: Coarsening):
        self.coarsening = coarsening
        geometry = coarsening.geometry
        w = geometry.layout.array(FLOW_ROWS)
        w[:] = fine.w[:, :1]  # the padding, which holds the free stream
        self.level = Level(fine.comm, geometry, _coarse_scheme(fine.scheme), w)
        if len(fine.conductances):
            self.level.sources.append(TwoPointTerms(self.level))
        self.smoother = Implicit(self.level)
        self.forcing = Forcing(geometry)
        self.start = geometry.layout.array(CONSERVED_ROWS)  # the flow as it came down; also room for what travels

    def set_forced(self, is_forced: bool) -> None:
        """Without its forcing, the level solves its own equations."""
        self.level.sources = [source for source in self.level.sources if source is not self.forcing]
        if is_forced:
            self.level.sources.append(self.forcing)


class Multigrid:
    """Level 0 is the finest, so level n + 1 is `coarse[n]`."""

    def __init__(self, domain: Domain, fine: Smoother, levels: int):
        self.fine = fine
        self.coarse = [CoarseLevel(fine.level, each) for each in itertools.islice(coarse_levels(domain), levels - 1)]
        self.depth = len(self.coarse)  # the coarsest level in use
        self.smoothers: list[Smoother] = [fine, *(coarse.smoother for coarse in self.coarse)]
        self._work = transfer.work_array(fine.level.layout)

    @property
    def levels(self) -> list[Level]:
        return [smoother.level for smoother in self.smoothers]

    def settings_changed(self) -> None:
        """Take up new boundary settings, on every level."""
        self.fine.level.settings_changed()
        for above, below in zip(self.smoothers, self.coarse, strict=False):
            below.coarsening.restrict_settings(above.level.geometry)
            below.level.settings_changed()

    def set_scheme(self, scheme: Scheme) -> None:
        """Of the finest level. The others follow it."""
        self.fine.level.scheme = scheme
        for below in self.coarse:
            below.level.scheme = _coarse_scheme(scheme)

    def tune(self, relaxation: float, cfl: float, levels: int, halved: bool = False) -> None:
        """If the Courant number is `halved` on each coarser level, all of them take about the same time step."""
        self.depth = min(len(self.coarse), levels - 1)
        for n, smoother in enumerate(self.smoothers[: self.depth + 1]):
            smoother.tune(relaxation, cfl / 2**n if halved else cfl)

    def cycle(self, top: int = 0) -> None:
        """A V-cycle from level `top` down, starting from the residual just evaluated there."""
        for n in range(top, self.depth + 1):
            smoother = self.smoothers[n]
            smoother.prepare()
            smoother.advance()
            if n < self.depth:
                smoother.evaluate()
                self._restrict(n)
        for n in range(self.depth - 1, top - 1, -1):
            self._correct(n)
            if n > top:
                self.smoothers[n].evaluate()
                self.smoothers[n].advance()

    def _restrict(self, n: int) -> None:
        """Give level n + 1 the flow of level n, and the forcing sum(R(fine w)) - R(coarse w).

        Its residual is then the fine one's, so it leaves a converged flow alone.
        """
        above, below = self.smoothers[n], self.coarse[n]
        summed, residual = below.start, below.smoother.residual
        fine = Fields.of(above.level.w, above.residual, above.level.geometry)
        coarse = Fields.of(below.level.w, summed, below.level.geometry)
        transfer.restrict(below.coarsening.children, fine, coarse, self._work)
        below.level.find_pressure()
        if len(above.level.conductances):
            restrict_conductances(below.coarsening.children, above.level.conductances, below.level.conductances)
        below.set_forced(False)
        below.smoother.evaluate()
        np.subtract(summed, residual, out=below.forcing.values)
        below.set_forced(True)
        np.copyto(residual, summed)
        np.copyto(below.start, below.level.w[CONSERVED])

    def _correct(self, n: int) -> None:
        """Add to level n what level n + 1 has changed since its start."""
        level, below = self.smoothers[n].level, self.coarse[n]
        below.level.refresh()
        change = np.subtract(below.level.w[CONSERVED], below.start, out=below.start)
        computed = level.geometry.inverse_volume
        _add_correction(below.coarsening.children, change, level.w, computed, level.scheme.gamma, self._work)

    def start(self, cycles: int) -> None:
        """Solve roughly on each coarse level, from the coarsest up, and add the result to the flow in hand."""
        starts = []
        for n, below in enumerate(self.coarse[: self.depth]):
            self._restrict(n)
            starts.append(below.start.copy())
        for n in range(self.depth, 0, -1):
            top = self.coarse[n - 1]
            top.set_forced(False)
            for _ in range(cycles):
                top.smoother.evaluate()
                self.cycle(n)
            np.copyto(top.start, starts[n - 1])
            self._correct(n - 1)


@kernel
def _add_correction(children: Children, change: Array, w: Array, computed: Array, gamma: float, work: Array) -> None:
    """Prolong a coarse change row by row, and add it to the fine flow."""
    for n, box in enumerate(children.fine):
        for k in range(box[PLANES]):
            for j in range(box[ROWS]):
                prolong_row(children, n, j, k, change, work)
                start = box[START] + j * box[ROW_STRIDE] + k * box[PLANE_STRIDE]
                for i in range(0, box[LENGTH], WIDTH):
                    step = load_state(work, PROLONGED, i)
                    apply_change(w, start + i, load_state(w, 0, start + i), step, computed, gamma)
