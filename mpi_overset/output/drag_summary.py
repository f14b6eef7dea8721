"""A summary's entries for the engines' thrust, and for the parts of the drag."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, suggest
from ..mesh.boundary_types import OPENING_TYPES, SOLID_TYPES
from ..parallel.team import once
from ..post.drag.control_volume import Bodies, ControlVolume
from ..post.drag.induced import at_trailing_edges, greatest_efficiency
from ..post.drag.split import FarFieldAnalysis
from ..post.drag.trefftz import induced_drag
from ..post.engines import Engine, find_engines
from ..post.loads import dynamic_pressure
from ..post.model import Model
from ..post.thrust import ACCOUNT, EngineLoads, OpeningFaces, engine_loads
from ..setup.grid import GridSystem
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.navier_stokes import NavierStokesSolver
from ..setup.solvers.potential import PotentialSolver
from .history import Outcome

LEAST_LIFT = 0.01  # a smaller CL has too little induced drag to give a span efficiency
IN_LAYER = 2.0  # times the entering turbulence: a cell with more eddy viscosity is in a boundary layer or a wake
NOT_VORTICES = (
    "Induced and {} drag are left out: the wake changes too fast behind the bodies for its vortices to be "
    "measured, as it does in a strong jet or on a coarse grid."
)
TOO_EFFICIENT = (
    "The span efficiency is left out, as it is more than a wing of this shape can have in free air. So the induced "
    "drag is at least {:.0%} too low: refine the grid at the tips, or move the far field out."
)


class _Survey(NamedTuple):
    """What the split needs to know of the bodies."""

    volume: ControlVolume | None
    longer_volume: ControlVolume | None  # only where trailing vortices are measured in the flow
    span: float  # zero if they have no span efficiency
    greatest_efficiency: float


def check(system: GridSystem) -> None:
    """Refuse an entry of `output.engine_faces` that names no inflow or outflow."""
    output = system.case.output
    names = [patch.name for patch in system.grid.patches_of(*OPENING_TYPES) if patch.kind in SOLID_TYPES and patch.name]
    for name in output.engine_faces or ():
        if name not in names:
            cure = suggest(name, names) if names else "give the face a 'name' in boundaries"
            raise InputError(f"{output.origin}: output.engine_faces: no inflow or outflow is named '{name}'; {cure}")


def thrust_and_drag(
    solver: FlowSolver, system: GridSystem, model: Model, outcome: Outcome, summary: dict[str, Any]
) -> dict[str, Any]:
    """Called on all ranks, with the summary so far: `engines`, `thrust` and `drag_split`."""
    openings, case = solver.boundary_control.openings, solver.case
    engines = once(solver.comm, lambda: find_engines(system.grid, openings, case.output.engine_faces))
    if any(_moves(engine, solver) for engine in engines):  # the account is of engines at rest in a stream
        engines = []
    faces = OpeningFaces.of(solver.domain, solver.connectivity.wall_weights, solver.level.w)
    with np.errstate(all="ignore"):  # the flow may have diverged
        loads = [_loads_of(engine, solver, faces) for engine in engines]
        entries: dict[str, Any] = {
            "engines": [_entry(engine, own, solver) for engine, own in zip(engines, loads, strict=True)],
            "thrust": _account(loads, solver, summary["cd"]) if engines else None,
            "drag_split": None,
        }
        if _can_split(solver, system, outcome, has_shocks=summary["supersonic"] > 0):
            inner = {
                n for engine in engines for face in engine.inlets + engine.exhausts for n in openings[face].patches
            }
            outer = {n for opening in openings for n in opening.patches} - inner
            deflection = sum(own.deflection_loss for own in loads)
            entries["drag_split"] = _split(solver, system, model, faces, outer, deflection, summary | entries)
    return entries


def _moves(engine: Engine, solver: FlowSolver) -> bool:
    openings, patches = solver.boundary_control.openings, solver.system.grid.patches
    blocks = [patches[n].region.block for face in engine.inlets + engine.exhausts for n in openings[face].patches]
    return solver.bodies is not None and bool((solver.bodies.of_block[blocks] >= 0).any())


def _loads_of(engine: Engine, solver: FlowSolver, faces: OpeningFaces) -> EngineLoads:
    def faces_of(numbers: list[int]) -> OpeningFaces:
        own = faces.on([patch for number in numbers for patch in solver.boundary_control.openings[number].patches])
        return own.isentropic(solver.free) if solver.case.solver.equations == "potential" else own

    inlets, exhausts = faces_of(engine.inlets), faces_of(engine.exhausts)
    return engine_loads(solver.comm, solver.domain, inlets, exhausts, solver.free, solver.case.reference)


def _entry(engine: Engine, loads: EngineLoads, solver: FlowSolver) -> dict[str, Any]:
    openings = solver.boundary_control.openings
    return {
        "name": engine.name,
        "inlets": [openings[number].name for number in engine.inlets],
        "exhausts": [openings[number].name for number in engine.exhausts],
        **{key: getattr(loads, key) for key in ("inlet_mass_flow", "exhaust_mass_flow", *ACCOUNT)},
    }


def _account(engines: list[EngineLoads], solver: FlowSolver, cd: float) -> dict[str, Any]:
    account: dict[str, Any] = {key: sum(getattr(engine, key) for engine in engines) for key in ACCOUNT}
    account["external_drag"] = cd + account["pre_entry_drag"] + account["post_exit_thrust"]
    whole = solver.surface_loads.sum(axis=0) + sum(engine.load for engine in engines)
    account["net_force"] = solver.loads.coefficients(whole, solver.free)
    return account


def _can_split(solver: FlowSolver, system: GridSystem, outcome: Outcome, has_shocks: bool) -> bool:
    """The method is for the steady flow past a body in a stream that goes on undisturbed."""
    settings, grid = solver.case.solver, system.grid
    if settings.time or outcome.was_interrupted or outcome.diverged_at:
        return False
    if not solver.free.mach or solver.case.bodies:
        return False
    is_cascade = any(not any(span.holds(face.a) for span in system.spans) for face in grid.periodic)
    if is_cascade or not grid.patches_of("farfield") or not solver.loads.surfaces:
        return False
    if settings.is_viscous:  # only eddy viscosity tells a layer's loss from that of a shock which stands on it
        return solver.free.mach < 1 and (settings.equations == "rans" or not has_shocks)
    return solver.free.mach < 1 or bool(system.spans)  # in 3-D, waves and vortices leave a supersonic body together


def _in_layers(solver: FlowSolver) -> Array | None:
    """A flag for each place: whether it is in a turbulent boundary layer or wake."""
    if not (isinstance(solver, NavierStokesSolver) and solver.turbulence):
        return None
    least = max(IN_LAYER * solver.case.turbulence.free_stream, 1.0)
    return solver.turbulence.eddy_viscosity()[0] > least * solver.free.viscosity


def _split(
    solver: FlowSolver,
    system: GridSystem,
    model: Model,
    faces: OpeningFaces,
    outer: set[int],
    deflection_loss: float,
    summary: dict[str, Any],
) -> dict[str, Any] | None:
    free, grid, reference = solver.free, system.grid, solver.case.reference
    has_vortices, is_supersonic = not system.spans, free.mach >= 1
    is_potential = isinstance(solver, PotentialSolver)
    measures_wake = has_vortices and not is_potential

    def survey() -> _Survey | None:
        bodies = Bodies.of(grid, free.wind_axes[0], outer)
        if not bodies.area:
            return None
        span = model.span(bodies.nodes, free) if has_vortices and bodies.stand_alone else 0.0
        greatest = math.inf
        if span and not model.has_ground:
            greatest = greatest_efficiency(bodies.nodes @ free.body_axes[2], bodies.chord(is_3d=True), span)
        volume = ControlVolume.round(bodies, has_vortices) if is_supersonic or measures_wake else None
        longer_volume = ControlVolume.round(bodies, has_vortices, lengthened=2) if measures_wake else None
        return _Survey(volume, longer_volume, span, greatest)

    if (surveyed := once(solver.comm, survey)) is None:
        return None
    lapping = system.overlap.self_overlapping(grid)
    analysis = FarFieldAnalysis(
        solver.level,
        solver.domain,
        solver.iblanks,
        lapping,
        free,
        surveyed.volume,
        faces,
        sorted(outer),
        is_potential,
        _in_layers(solver),
    )
    scale, has_shocks = dynamic_pressure(free, reference) * reference.area, summary["supersonic"] > 0
    in_shocks, elsewhere, reversible = (force / scale for force in analysis.integrals(has_shocks))

    thrust = summary["thrust"]
    drag, lift = (thrust["external_drag"], thrust["net_force"]["cl"]) if thrust else (summary["cd"], summary["cl"])
    # A supersonic body's waves carry momentum far beyond any control volume before they make their entropy.
    wave = drag - elsewhere if is_supersonic else in_shocks
    induced: float | None = 0.0
    if measures_wake:  # the jets' deflection is already charged to the thrust
        further = replace(analysis, volume=surveyed.longer_volume).integrals(has_shocks).reversible / scale
        induced = at_trailing_edges(reversible - deflection_loss, further - deflection_loss, drag)
    elif has_vortices and isinstance(solver, PotentialSolver):
        induced = induced_drag(solver.equations.wake, solver.equations.circulation) / scale - deflection_loss
    rest = "viscous" if solver.case.solver.is_viscous else "spurious"
    split: dict[str, Any] = {"induced": induced, "wave": wave, "spurious": None}
    split[rest] = None if induced is None else drag - induced - wave
    if induced is None:
        return split | {"span_efficiency": None, "caution": NOT_VORTICES.format(rest)}

    efficiency = None
    if surveyed.span and induced > 0 and abs(lift) > LEAST_LIFT:
        halves = 2 if model.part == "half" else 1
        efficiency = halves * scale * lift**2 / (math.pi * free.dynamic_pressure * surveyed.span**2 * induced)
        if efficiency > surveyed.greatest_efficiency:
            shortfall = max(1 - surveyed.greatest_efficiency / efficiency, 0.01)
            return split | {"span_efficiency": None, "caution": TOO_EFFICIENT.format(shortfall)}
    return split | {"span_efficiency": efficiency}
