"""What a case says of the flow: its defaults, its free streams and its starting flow."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..case.flow_schema import Output, Solver
from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow import gas
from ..flow.gas import FreeStream
from ..formats import plot3d
from ..formats.lowlevel.scratch import ScratchFiles
from ..mesh.block import show_index
from .grid import GridSystem

# The most iterations, unless the case says.
POTENTIAL_ITERATIONS, IMPLICIT_ITERATIONS, EXPLICIT_ITERATIONS = 200, 2000, 20000
STEP_ORDERS, STEP_CYCLES = 3.0, 50  # in dual time stepping
START_ORDERS, START_ITERATIONS = 6.0, 300  # and in its steady start


def with_defaults(case: Case) -> Case:
    """Fill in the defaults that depend on other keys."""
    solver, flow = case.solver.for_flow(case.flow, bool(case.bodies)), case.flow
    _check_viscous_keys(replace(case, solver=solver))
    if flow.mach is None and not case.sweep.mach:
        raise InputError(f"{flow.origin or case.origin}: flow.mach is missing; add, for example, 'flow: {{mach: 0.5}}'")
    if flow.cl is not None and (case.sweep.alpha or solver.time):
        raise InputError(f"{flow.origin}: flow.cl sets alpha itself, so it cannot go with sweep.alpha or solver.time")
    if solver.is_explicit and (solver.levels or 1) > 1:
        raise InputError(
            f"{solver.origin}: multigrid belongs to the implicit method; remove 'levels', or set 'method: implicit'"
        )
    if solver.time and is_sweep(case):
        raise InputError(f"{case.sweep.origin}: a sweep is of steady flows; remove it or solver.time")
    _check_still_air(replace(case, solver=solver))
    mach = case.sweep.mach[0] if flow.mach is None else flow.mach
    return replace(case, solver=_solver_with_defaults(solver), flow=replace(flow, mach=mach))


def _check_still_air(case: Case) -> None:
    flow, machs = case.flow, _machs(case)
    if all(machs):
        return
    where = (case.sweep.origin if case.sweep.mach else flow.origin) or case.origin
    if case.solver.equations == "potential":
        raise InputError(f"{where}: the potential solver needs a free stream; in still air, set 'equations: euler'")
    if case.reference.mach is None:
        raise InputError(
            f"{where}: still air has no speed to scale Cp and the loads by. Give that of the body, the blade's tip or "
            "the jet, as in 'reference: {mach: 0.5}'"
        )
    for key, is_set in (
        ("flow.cl", flow.cl is not None),
        ("flow.vortex", flow.vortex),
        ("sweep.alpha", case.sweep.alpha),
    ):
        if is_set:
            raise InputError(f"{where}: {key} needs a free stream, and at Mach 0 there is none; remove it")
    if case.solver.is_viscous and any(machs):
        raise InputError(
            f"{where}: flow.reynolds is based on reference.mach in still air, and on the stream's speed in a wind, so "
            "one value cannot serve both; run Mach 0 as a case of its own"
        )


def _check_viscous_keys(case: Case) -> None:
    solver, flow = case.solver, case.flow
    # A section that only options made has the first of them as its origin, and that may be an innocent one.
    where = solver.origin if solver.origin and not solver.origin.startswith("--set") else case.origin
    if solver.equations == "potential" and flow.reynolds is not None:
        raise InputError(
            f"{flow.origin or case.origin}: the potential equation has no viscosity; remove flow.reynolds, or remove "
            "'equations: potential'"
        )
    if not solver.is_viscous:
        return
    if flow.reynolds is None:
        raise InputError(
            f"{where}: 'equations: {solver.equations}' needs a Reynolds number; set flow.reynolds, such as 6e6"
        )
    if solver.is_explicit:
        key = next(iter(solver.explicit_keys()), "method")
        raise InputError(f"{where}: viscous flow is solved by the implicit method; remove solver.{key}")
    if solver.flux == "jst":
        raise InputError(f"{where}: the scalar dissipation of 'jst' would swamp a boundary layer; remove solver.flux")


def _solver_with_defaults(solver: Solver) -> Solver:
    if solver.equations == "potential":  # it has a flux of its own, and takes only the walls' ghost cells from this
        solver = replace(solver, flux="jst")
    elif not solver.names_flux:  # for a case that was changed after it was read
        solver = solver.with_written_keys([key for key in ("k2", "k4") if getattr(solver, key) != getattr(Solver, key)])
    if solver.is_explicit:
        stages = solver.stages or (3 if solver.time else 5)
        solver = replace(solver, method="explicit", stages=stages, levels=solver.levels or 1)
    else:
        solver = replace(solver, method="implicit", stages=None)
    if solver.is_dual_time:
        orders, cycles = solver.step_orders or STEP_ORDERS, solver.step_cycles or STEP_CYCLES
        solver = replace(solver, step_orders=orders, step_cycles=cycles)
    if solver.iterations is not None or solver.time:  # a run in time ends at that time
        return solver
    if solver.equations == "potential":
        return replace(solver, iterations=POTENTIAL_ITERATIONS)
    return replace(solver, iterations=EXPLICIT_ITERATIONS if solver.is_explicit else IMPLICIT_ITERATIONS)


def wants_steady_start(case: Case) -> bool:
    """A body with a constant velocity or spin of its own is not near any flow in which it is held still."""
    solver = case.solver
    if not solver.is_dual_time or solver.steady_start is not None:
        return bool(solver.steady_start)
    is_under_way = any(body.mass is None and (any(body.velocity) or any(body.spin)) for body in case.bodies)
    return bool(case.bodies and case.flow.mach) and not is_under_way and not solver.start


def for_steady_start(case: Case) -> Case:
    solver = replace(case.solver, time=None, time_step=None, step_orders=None, step_cycles=None, steady_start=None)
    solver = replace(solver, orders=min(solver.orders, START_ORDERS), iterations=START_ITERATIONS)
    return replace(case, solver=solver, bodies=(), output=Output())


def is_sweep(case: Case) -> bool:
    return bool(case.sweep.alpha or case.sweep.mach)


def free_streams(case: Case) -> list[FreeStream]:
    """One, or each of a sweep."""
    flow = case.flow
    common = FreeStream(1.0, 0.0, flow.beta, flow.gamma, flow.up or "z")
    if case.solver.is_viscous and flow.reynolds:
        common = replace(common, unit_reynolds=flow.reynolds / case.reference.length, temperature=flow.temperature)
    return [
        replace(common, mach=mach, alpha=alpha, reference_mach=0.0 if mach else case.reference.mach or 1.0)
        for mach in _machs(case)
        for alpha in case.sweep.alpha or [flow.alpha]
    ]


def _machs(case: Case) -> Sequence[float]:
    """A case with no Mach number, which cannot be run but can be checked, gets Mach 1."""
    return case.sweep.mach or [1.0 if case.flow.mach is None else case.flow.mach]


def read_start(system: GridSystem, scratch: ScratchFiles) -> Sequence[Array] | None:
    """The starting flow on each block's nodes [i, j, k, conserved variable], if the case names one."""
    path = system.case.solver.start
    return None if path is None else scratch.arrays(_start_flows(system, Path(path)))


def _start_flows(system: GridSystem, path: Path) -> Iterator[Array]:
    flows = (block.q for block in plot3d.solution_blocks(path))
    for block, shape, flow in itertools.zip_longest(system.grid.blocks, system.shapes, flows):
        if flow is None or flow.shape[:3] != shape:
            raise InputError(f"{path}: its blocks' sizes are not those of the grid; give a q file written on this grid")
        with np.errstate(all="ignore"):
            density, pressure = flow[..., 0], gas.pressure(np.moveaxis(flow, 3, 0), system.case.flow.gamma)
            is_physical = (density > 0) & (pressure > 0) & np.isfinite(flow).all(axis=3)
        if not is_physical.all():
            node = show_index(np.argwhere(~is_physical)[0])
            raise InputError(f"{path}: block '{block.name}', node {node}: density and pressure must be positive")
        yield np.broadcast_to(flow, (*block.shape, flow.shape[3]))
