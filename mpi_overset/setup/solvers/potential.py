"""A flow problem in the full-potential equation, on the cells, the exchange and the loads that Euler's uses."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...flow.boundaries import CONDITIONS
from ...flow.discretise import Domain, directions
from ...flow.gas import PRESSURE, FreeStream
from ...flow.level import Boundary, Level
from ...fv.layout import DIRECTIONS, LENGTH, PLANE_STRIDE, PLANES, ROW_STRIDE, ROWS, START
from ...fv.metrics import area_vectors
from ...mesh.geometry import midpoints
from ...parallel.comm import Comm
from ...parallel.team import once
from ...potential import fluxes
from ...potential.cells import LAST, Cells, Rim, weights
from ...potential.fluxes import SOUND, Gas
from ...potential.newton import Newton
from ...potential.residual import Balance, Sites
from ..connectivity import CellConnectivity
from ..grid import GridSystem
from . import potential_input
from .base import FlowSolver

UPWINDING, ONSET = 1.5, 0.9  # the factor on the upwinded density, and the Mach number squared at which it begins
STRONG_SHOCK = 1.3  # a Mach number: a normal shock there loses 2 % of the total pressure


class PotentialSolver(FlowSolver):
    steady: Newton
    cure, steepest = potential_input.EULER, potential_input.STEEPEST

    def __init__(
        self,
        comm: Comm,
        system: GridSystem,
        connectivity: CellConnectivity,
        free: FreeStream,
        start: Sequence[Array] | None,
    ):
        wake, self._doubts = once(comm, lambda: potential_input.find_wake(system, connectivity.iblanks))
        super().__init__(comm, system, connectivity, free, start)
        domain = self.domain
        far = [boundary for boundary in domain.geometry.boundaries if boundary.kind == "farfield"]
        self._closed = [b for b in domain.geometry.boundaries if b.kind not in ("farfield", "overset")]
        cells = _cells(self.level, domain, _rim(domain, far), _rim(domain, self._closed))
        self._walls = _rim(domain, [boundary for boundary in self._closed if boundary.kind == "wall"])
        part, place = (own.reshape(-1, 2) for own in domain.find(wake.edges.cells.ravel()))
        sites = Sites(np.array([slot.rank for slot in self.level.layout.slots])[part], place)
        self._engines = potential_input.Engines(domain, self.boundary_control.openings, wake)
        areas = area_vectors(domain.geometry.metrics, self.level.boxes, cells.spans[:, LAST].copy())
        self.balance = Balance(cells, weights(cells, areas), wake, sites, self._engines.jets)
        self.steady, self.unknowns, self.residual = (
            Newton(self.balance, self.set_start),
            self.balance.flow,
            self.balance.outflow,
        )

    @property
    def window(self) -> int:
        """A whole step of Newton's method leaves an error far smaller than itself."""
        return 2 if self.steady.progress.is_whole else 10

    def set_free_stream(self, free: FreeStream) -> None:
        if free.mach != self.free.mach:
            self.steady.release()  # its multigrid holds the far field's vortices
        self.free = free
        patches = np.concatenate([np.zeros(0, int), *(boundary.patch for boundary in self._closed)])
        with self.comm.together():
            mass_flux, speed = self._engines.by_patch(free)[:, patches]
        u, v, w = (free.mach * free.wind_axes[0]).tolist()
        self.balance.set_conditions(Gas((u, v, w), free.gamma, UPWINDING, ONSET), mass_flux, speed)

    def set_uniform(self) -> None:
        self.unknowns[:] = np.arange(6)[:, None] == SOUND
        self.balance.circulation = np.zeros(len(self.balance.circulation))

    def uniform_residual(self) -> float:
        circulation, residual = self.balance.circulation, super().uniform_residual()
        self.balance.circulation = circulation
        return residual

    def evaluate(self) -> None:
        balance, w, gamma = self.balance, self.level.w, self.free.gamma
        self.steady.evaluate()
        fluxes.conserved(balance.flow, balance.density, balance.gas, w)
        for boundary in (boundary for boundary in self._closed if boundary.kind == "wall"):
            CONDITIONS["wall"].fill(w, boundary.faces, gamma)
        fluxes.extrapolate_to_walls(w[PRESSURE], balance.cells.computed[0], balance.cells.centres, self._walls)
        for rim, flux in ((balance.cells.far, balance.far_fluxes()), (balance.cells.closed, balance.mass_flux)):
            w[1:4, rim.ghost + rim.outward] = flux * rim.normal.T  # where the mass flows are read

    def step(self, residual: float, orders: float) -> None:
        self.steady.step(residual * 10**orders)

    def release(self) -> None:
        self.steady.release()

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {"circulation": self.balance.circulation.tolist()}, {"potential": self.unknowns}

    def take_up(self, state: Mapping[str, Any], load: Callable[[str, Array], None]) -> None:
        """An Euler flow has no potential, and one with other wakes has the wrong jumps."""
        self.set_uniform()
        if "circulation" in state and len(state["circulation"]) == len(self.balance.circulation):
            load("potential", self.unknowns)
            self.balance.circulation = np.array(state["circulation"], float)

    def doubts(self) -> list[str]:
        free, half = self.free, 0.5 * (self.free.gamma - 1)
        sound, point = min(self.comm.allgather(self.balance.coldest()))
        mach = float(np.sqrt(max((1 + half * free.mach**2) / sound - 1, 0) / half))
        strong = [potential_input.strong_shock(free, mach, point)] if mach > STRONG_SHOCK else []
        return [*self._doubts, *self._engines.doubts(free), *strong]


def _rim(domain: Domain, boundaries: Sequence[Boundary]) -> Rim:
    whole, vectors = np.zeros(0, int), np.zeros((0, 3))
    rims = [Rim(whole, whole, whole, vectors, np.zeros(0), vectors)]
    for boundary in boundaries:
        faces, across = boundary.faces, directions(domain.geometry.layout, boundary)
        normal = faces.normal * (boundary.kind != "axis")  # round-off gives an axis a direction of no meaning
        rims.append(Rim(faces.cell, faces.outward, across, normal, faces.area, domain.centres(boundary)))
    return Rim(*map(np.concatenate, zip(*rims, strict=True)))


def _cells(level: Level, domain: Domain, far: Rim, closed: Rim) -> Cells:
    geometry, boxes, known = domain.geometry, level.boxes, level.layout.array(6)
    for piece, slot in domain.pieces:
        nodes = domain.grid.blocks[piece.own.block].xyz[piece.own.box(1)]
        slot.view(known[:3])[...] = np.moveaxis(midpoints(nodes, (0, 1, 2)), 3, 0)
    centres = known[:3].copy()
    level.exchange(known)  # for the halos; a receiver keeps its own centre
    is_halo = np.ones(level.layout.size, bool)
    for _, slot in domain.pieces:
        slot.view(is_halo)[...] = False
    np.copyto(centres, known[:3], where=is_halo)
    centres[:, far.ghost] = far.centre.T
    strides = np.column_stack([np.ones(len(boxes), int), boxes[:, ROW_STRIDE], boxes[:, PLANE_STRIDE]])
    strides[:, 2] *= boxes[:, DIRECTIONS] == 3
    last = boxes[:, START] + ((boxes[:, [LENGTH, ROWS, PLANES]] - 1) * strides).sum(axis=1) + strides.max(axis=1) + 1
    spans, parts = np.column_stack([boxes[:, START], last, strides]), np.array(level.layout.mine, int)
    return Cells(level.comm, parts, spans, geometry.inverse_volume, centres, far, closed, level.exchange,
                 geometry.terms, domain.direct_terms)  # fmt: skip
