"""A summary's entries for the engines' thrust, and for the parts of the drag."""

import math
from typing import Any

import numpy as np

from ..core.errors import InputError, suggest
from ..mesh.boundary_types import OPENING_TYPES, SOLID_TYPES
from ..parallel.team import once
from ..post.drag.control_volume import Bodies, ControlVolume
from ..post.drag.split import FarFieldAnalysis
from ..post.drag.trefftz import induced_drag
from ..post.engines import Engine, find_engines
from ..post.loads import dynamic_pressure
from ..post.model import Model
from ..post.thrust import ACCOUNT, EngineLoads, OpeningFaces, engine_loads
from ..setup.grid import GridSystem
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.potential import PotentialSolver
from .history import Outcome

LEAST_LIFT = 0.01  # a smaller CL has too little induced drag to give a span efficiency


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
    faces = OpeningFaces.of(solver.domain, solver.connectivity.wall_weights, solver.level.w)
    with np.errstate(all="ignore"):  # the flow may have diverged
        loads = [_loads_of(engine, solver, faces) for engine in engines]
        entries: dict[str, Any] = {
            "engines": [_entry(engine, own, solver) for engine, own in zip(engines, loads, strict=True)],
            "thrust": _account(loads, solver, summary["cd"]) if engines else None,
            "drag_split": None,
        }
        if _can_split(solver, system, outcome):
            inner = {
                n for engine in engines for face in engine.inlets + engine.exhausts for n in openings[face].patches
            }
            outer = {n for opening in openings for n in opening.patches} - inner
            deflection = sum(own.deflection_loss for own in loads)
            entries["drag_split"] = _split(solver, system, model, faces, outer, deflection, summary | entries)
    return entries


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


def _can_split(solver: FlowSolver, system: GridSystem, outcome: Outcome) -> bool:
    """The method is for the steady flow past a body in a stream that goes on undisturbed."""
    settings, grid = solver.case.solver, system.grid
    if settings.time or outcome.was_interrupted or outcome.diverged_at:
        return False
    is_cascade = any(not any(span.holds(face.a) for span in system.spans) for face in grid.periodic)
    if is_cascade or not grid.patches_of("farfield") or not solver.loads.surfaces:
        return False
    return solver.free.mach < 1 or bool(system.spans)  # in 3-D, waves and vortices leave a supersonic body together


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
    needs_volume = is_supersonic or (has_vortices and not is_potential)

    def survey() -> tuple[ControlVolume | None, float] | None:
        bodies = Bodies.of(grid, free.wind_axes[0], outer)
        if not bodies.area:
            return None
        volume = ControlVolume.round(bodies, has_vortices) if needs_volume else None
        return volume, model.span(bodies.nodes, free) if has_vortices and bodies.stand_alone else 0.0

    if (surveyed := once(solver.comm, survey)) is None:
        return None
    volume, span = surveyed
    lapping = system.overlap.self_overlapping(grid)
    analysis = FarFieldAnalysis(
        solver.level, solver.domain, solver.iblanks, lapping, free, volume, faces, sorted(outer), is_potential
    )
    scale = dynamic_pressure(free, reference) * reference.area
    in_shocks, elsewhere, reversible = (force / scale for force in analysis.integrals(summary["supersonic"] > 0))

    thrust = summary["thrust"]
    drag, lift = (thrust["external_drag"], thrust["net_force"]["cl"]) if thrust else (summary["cd"], summary["cl"])
    if has_vortices and isinstance(solver, PotentialSolver):
        reversible = induced_drag(solver.equations.wake, solver.equations.circulation) / scale
    induced = reversible - deflection_loss if has_vortices else 0.0  # that loss is already charged to the thrust
    # A supersonic body's waves carry momentum far beyond any control volume before they make their entropy.
    wave = drag - elsewhere if is_supersonic else in_shocks
    efficiency = None
    if span and induced > 0 and abs(lift) > LEAST_LIFT:
        halves = 2 if model.part == "half" else 1
        efficiency = halves * scale * lift**2 / (math.pi * free.dynamic_pressure * span**2 * induced)
    return {"induced": induced, "wave": wave, "spurious": drag - induced - wave, "span_efficiency": efficiency}
