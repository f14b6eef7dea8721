"""A flow problem in the Navier-Stokes equations: laminar, or Reynolds-averaged with the Spalart-Allmaras model."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...flow.closed import mean_density, set_mean_density
from ...flow.fluxes.interface import Scheme
from ...flow.fluxes.matrix import for_viscous_flow
from ...flow.gas import FreeStream
from ...flow.norms import sums_of_squares
from ...flow.state import DENSITY, MOMENTUM
from ...flow.turbulence.equation import TurbulenceEquation
from ...flow.turbulence.start import add_boundary_layers
from ...flow.viscous.axis import mark_faces_round_axes
from ...flow.viscous.fluxes import QCR_2000
from ...flow.viscous.terms import ViscousTerms
from ...flow.viscous.transport import Transport
from ...fv.centres import cell_centres
from ...fv.moving_distance import MovingDistance
from ...fv.wall_distance import wall_distance
from ...mesh.grid import Patch
from ...parallel.sums import total
from ...post.friction import WallFriction
from ...post.no_slip_walls import is_no_slip
from ..laminar_regions import turbulent_cells
from .base import LaggedState
from .euler import EulerSolver
from .moving_grid import Move

UNSCALED_WEIGHT = 1e-4  # nu tilde over the viscosity reaches about the inverse of this, where the flow is about 1


class NavierStokesSolver(EulerSolver):
    _turbulence_weight = UNSCALED_WEIGHT

    def _build_terms(self) -> None:
        comm, domain, model = self.comm, self.domain, self.case.turbulence
        is_turbulent = self.case.solver.equations == "rans"
        mark_faces_round_axes(comm, domain)
        centres = cell_centres(domain)
        qcr = QCR_2000 if is_turbulent and model.qcr else 0.0
        self.viscous = ViscousTerms(self.level, domain, centres, Transport.of(self.free), qcr)
        self.level.sources.append(self.viscous)
        self.level.viscous = self.viscous

        self._given_centres: Array | None = None  # copied once the grid moves
        self._distance: MovingDistance | None = None
        self._find_friction()
        if is_turbulent:
            weights, rules = self.connectivity.wall_weights, self.system.plan.meshes
            distance = wall_distance(comm, domain, self._no_slip_walls(), weights, centres, rules)
            flags = turbulent_cells(comm, self.system, domain, centres)
            self.turbulence = TurbulenceEquation(self.viscous, distance, flags, model.free_stream, model.rotation)

    def _find_friction(self) -> None:
        faces = self.loads.faces
        sticks = np.array([is_no_slip(patch, self.free) for patch in self.domain.grid.patches], bool)[faces.patch]
        self.loads.friction = WallFriction.of(
            faces.cell, faces.outward, faces.vector, sticks, self.viscous.centres, self.level.spins
        )

    def _no_slip_walls(self) -> list[Patch]:
        return [patch for patch in self.domain.grid.patches if is_no_slip(patch, self.free)]

    def follow_grid(self, move: Move) -> None:
        if self._given_centres is None:
            self._given_centres = self.viscous.centres.copy()
            self._distance = self._moving_distance(self._given_centres) if self.turbulence else None
        super().follow_grid(move)
        assert move.domain.geometry.motion
        move.domain.geometry.motion.move_points(self._given_centres, self.viscous.centres)
        self._find_friction()
        if move.turned_patches:
            self.viscous.follow_mirrors()
        if move.is_new:
            self.viscous.reconnect(move.domain)
        if self.turbulence and self._distance and (move.is_new or not (self._distance.is_rigid or move.is_adjustment)):
            weights = move.connectivity.wall_weights
            self.turbulence.reconnect(self._distance.at(move.domain, weights, move.poses, self.viscous.centres))

    def _moving_distance(self, centres: Array) -> MovingDistance:
        """Before the grid first moves."""
        assert self.bodies
        bodies = self.bodies.of_block[: len(self.domain.grid.blocks)].tolist()
        return MovingDistance(self.comm, self.domain, self._no_slip_walls(), bodies, centres, self.system.plan.meshes)

    def refresh(self) -> None:
        super().refresh()
        if self.turbulence:
            self.turbulence.refresh()

    def clear_holes(self) -> None:
        super().clear_holes()
        if self.turbulence:
            self.turbulence.nu_tilde[0, self.domain.is_hole] = self.turbulence.entering

    def _scheme_for(self, free: FreeStream, mach: float) -> Scheme:
        return for_viscous_flow(super()._scheme_for(free, mach))

    def set_free_stream(self, free: FreeStream) -> None:
        super().set_free_stream(free)
        self.viscous.set_gas(Transport.of(free))

    @functools.cached_property
    def _starting_density(self) -> float:
        """Called on all ranks: the mean of the case's starting flow, whichever flow this run began from."""
        kept = self.level.w.copy()
        EulerSolver.set_uniform(self)
        self._set_given_start()
        density = mean_density(self.level)
        np.copyto(self.level.w, kept)
        return density

    def set_uniform(self) -> None:
        super().set_uniform()
        if self.turbulence:
            self.turbulence.nu_tilde[:] = self.turbulence.entering

    def set_start(self) -> None:
        super().set_start()
        self._add_boundary_layers()

    def _add_boundary_layers(self) -> None:
        if self.turbulence:
            length = self.case.reference.length
            add_boundary_layers(self.turbulence, self.free.unit_reynolds * length, length)

    def _share_of_stream(self, before: FreeStream) -> Array:
        """The slow gas at a wall takes little of a change."""
        w = self.level.w
        return np.minimum(np.linalg.norm(w[MOMENTUM], axis=0) / (before.speed * w[DENSITY]), 1.0)

    def evaluate(self) -> None:
        if self.turbulence:
            self.turbulence.refresh()
        super().evaluate()
        self.viscous.find_conductances()
        if self.turbulence:
            self.turbulence.evaluate()

    def step(self, residual: float, orders: float) -> None:
        super().step(residual, orders)
        if not self.boundary_control.openings:
            set_mean_density(self.level, self._starting_density)

    def measure(self) -> dict[str, Any]:
        """The residual is that of all the equations: a shear flow may be far from steady with its density at rest.

        It is the larger of the mean flow's and the turbulence's, which is scaled to be the same in a uniform flow. So
        it has fallen by so many orders only when both have.
        """
        row = super().measure()
        density = row["residual"]
        flow = self._rate_of_change(self.residual) if math.isfinite(density) else density
        row |= {"residual": flow, "density_residual": density}
        if self.turbulence:
            row["turbulence_residual"] = turbulence = self._rate_of_change(self.turbulence.residual)
            row["residual"] = float(np.maximum(flow, self._turbulence_weight * turbulence))  # which keeps a NaN
        return row

    def _rate_of_change(self, residual: Array) -> float:
        """Its root mean square over the cells."""
        squares = sums_of_squares(self.level.boxes, residual, self.level.geometry.inverse_volume)
        return math.sqrt(total(self.comm, squares) / max(self.cells, 1))

    def uniform_residual(self) -> float:
        if not self.turbulence:
            return super().uniform_residual()
        kept, self._turbulence_weight = self.turbulence.nu_tilde.copy(), 0.0
        flow = super().uniform_residual()
        turbulence = self._rate_of_change(self.turbulence.residual)
        # With no wall, a uniform nu tilde is a solution, and its residual is only round-off.
        has_wall = any(self.comm.allgather(bool(self.turbulence.model.nearness.any())))
        has_both = flow > self.floor and has_wall and turbulence > 0
        self._turbulence_weight = flow / turbulence if has_both else UNSCALED_WEIGHT
        np.copyto(self.turbulence.nu_tilde, kept)
        return flow

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """The eddy viscosity is only for the solution files."""
        values, arrays = super().saved()
        if not self.turbulence:
            return values, arrays
        own = {"nu_tilde": self.turbulence.nu_tilde, "eddy_viscosity": self.turbulence.eddy_viscosity()}
        return values | {"has_turbulence": True}, arrays | own

    def take_up(self, state: Mapping[str, Any], load: Callable[[str, Array], None]) -> None:
        if self.turbulence and state.get("has_turbulence"):
            load("nu_tilde", self.turbulence.nu_tilde)
        else:
            self._add_boundary_layers()

    def lagged_state(self) -> LaggedState:
        lagged = super().lagged_state()
        if self.turbulence:
            return lagged._replace(nu_tilde=self.turbulence.nu_tilde[:, self.turbulence.exchange.lagging])
        return lagged

    def restore(self, lagged: LaggedState) -> None:
        super().restore(lagged)
        if self.turbulence:
            self.turbulence.nu_tilde[:, self.turbulence.exchange.lagging] = lagged.nu_tilde

    def fill_idle_receivers(self) -> None:
        super().fill_idle_receivers()
        if self.turbulence:
            self._idle_receivers().fill(self.turbulence.nu_tilde, self.turbulence.entering)
