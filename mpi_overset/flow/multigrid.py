"""The full-approximation multigrid cycle, and the start from coarse grids."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core.arrays import Array
from ..core.simd import WIDTH
from ..fv.layout import LENGTH, Layout, aligned_zeros
from .coarsen import coarsen, mean_settings
from .discretise import Domain
from .implicit import Implicit
from .level import Level
from .transfer import Children, prolong, restrict

COARSE_DISSIPATION = 0.125


class Smoother(Protocol):
    level: Level
    residual: Array

    def tune(self, boldness: float, cfl: float) -> None:
        """Set its strength, where 1 is the usual, and the Courant number if it is free to choose one."""

    def evaluate(self) -> None:
        """Fill `residual` for the present flow."""

    def prepare(self) -> None:
        """Fit the time steps or the factors to the present flow."""

    def advance(self) -> None:
        """One step, from the residual just evaluated."""

    def release(self) -> None:
        """Give back the memory that `prepare` fills."""


@dataclass(frozen=True)
class _Stage:
    """A coarse level."""

    smoother: Smoother
    children: Children
    parents: list[Array]
    forcing: Array
    start: Array


class Multigrid:
    def __init__(self, domain: Domain, fine: Smoother, levels: int):
        self.fine = fine
        self.coarse: list[_Stage] = []
        level, breaks, carried = fine.level, domain.breaks, domain.direct_terms
        scheme = level.scheme._replace(k0=COARSE_DISSIPATION)
        while len(self.coarse) + 1 < levels:
            made = coarsen(level.geometry, breaks, carried)
            if _cells(made.geometry.layout) > 0.6 * _cells(level.layout):
                break
            children = Children.of(level.layout, made.geometry.layout, made.lines)
            level, breaks, carried = Level(level.comm, made.geometry, scheme, level.w[:, 0]), made.breaks, made.carried
            level.forcing = level.layout.array(5)
            self.coarse.append(_Stage(Implicit(level), children, made.parents, level.forcing, level.layout.array(5)))
        self.depth = len(self.coarse)
        self._rows = aligned_zeros((20, int(fine.level.boxes[:, LENGTH].max(initial=0)) + 2 * WIDTH))

    def _smoother(self, n: int) -> Smoother:
        return self.coarse[n - 1].smoother if n else self.fine

    def settings_changed(self) -> None:
        """Take up new boundary settings, on every level."""
        self.fine.level.settings_changed()
        for n, stage in enumerate(self.coarse):
            boundaries = self._smoother(n).level.geometry.boundaries, stage.smoother.level.geometry.boundaries
            for above, below, parent in zip(*boundaries, stage.parents, strict=True):
                if below.faces.settings.size:
                    below.faces.settings[...] = mean_settings(above.faces.settings, parent)
            stage.smoother.level.settings_changed()

    def tune(self, boldness: float, cfl: float, levels: int) -> None:
        self.depth = min(len(self.coarse), levels - 1)
        for n in range(self.depth + 1):
            self._smoother(n).tune(boldness, cfl)

    def cycle(self, top: int = 0) -> None:
        """A V-cycle from level `top` down, starting from the residual just evaluated there."""
        for n in range(top, self.depth + 1):
            smoother = self._smoother(n)
            smoother.prepare()
            smoother.advance()
            if n < self.depth:
                smoother.evaluate()
                self._descend(n)
        for n in range(self.depth - 1, top - 1, -1):
            self._correct(n)
            if n > top:
                self._smoother(n).evaluate()
                self._smoother(n).advance()

    def _descend(self, n: int) -> None:
        """Give level n + 1 the flow of level n, and a forcing that makes its residual the fine one's."""
        above, stage = self._smoother(n), self.coarse[n]
        below = stage.smoother
        restrict(stage.children, above.level.w, above.residual, above.level.geometry.inverse_volume, below.level.w,
                 stage.start, below.level.geometry.inverse_volume, self._rows)  # fmt: skip
        below.level.find_pressure()
        below.level.forcing = None
        below.evaluate()
        np.subtract(stage.start, below.residual, out=stage.forcing)
        np.copyto(below.residual, stage.start)
        np.copyto(stage.start, below.level.w[:5])
        below.level.forcing = stage.forcing

    def _correct(self, n: int) -> None:
        level, stage = self._smoother(n).level, self.coarse[n]
        stage.smoother.level.refresh()
        np.subtract(stage.smoother.level.w[:5], stage.start, out=stage.start)
        prolong(stage.children, stage.start, level.w, level.geometry.inverse_volume, level.scheme.gamma, self._rows)

    def start(self, cycles: int) -> None:
        """Solve roughly on each coarse level, from the coarsest up, and add the result to the flow in hand."""
        starts = []
        for n, stage in enumerate(self.coarse[: self.depth]):
            self._descend(n)
            stage.smoother.level.forcing = None
            starts.append(stage.start.copy())
        for n in range(self.depth, 0, -1):
            self._smoother(n).level.forcing = None
            for _ in range(cycles):
                self._smoother(n).evaluate()
                self.cycle(n)
            np.copyto(self.coarse[n - 1].start, starts[n - 1])
            self._correct(n - 1)


def _cells(layout: Layout) -> int:
    return sum(math.prod(slot.cells) for slot in layout.slots)
