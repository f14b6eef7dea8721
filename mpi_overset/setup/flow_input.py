"""Fill in and vet what a case says of the flow, before any work is spent on it."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow import gas, openings
from ..flow.gas import FreeStream
from ..formats import plot3d
from ..formats.lowlevel.scratch import ScratchFiles
from ..mesh import periodic
from ..mesh.block import show_index
from ..mesh.geometry import outward_vectors, unit
from ..mesh.grid import Grid, Patch
from ..mesh.planar import span_direction
from .grid import GridSystem


def with_defaults(case: Case) -> Case:
    """The defaults that depend on other keys."""
    solver, flow = case.solver, case.flow
    if flow.mach is None and not case.sweep.mach:
        raise InputError(f"{flow.origin or case.origin}: flow.mach is missing; add, for example, 'flow: {{mach: 0.5}}'")
    if flow.cl is not None and (case.sweep.alpha or solver.time):
        raise InputError(f"{flow.origin}: flow.cl sets alpha itself, so it cannot go with sweep.alpha or solver.time")
    if solver.time and (case.sweep.alpha or case.sweep.mach):
        raise InputError(f"{case.sweep.origin}: a sweep is of steady flows; remove it or solver.time")
    explicit = solver.is_explicit
    usual = 200 if solver.equations == "potential" else 20000 if explicit else 2000
    iterations = solver.iterations if solver.iterations is not None or solver.time else usual
    stages = solver.stages or (3 if solver.time else 5) if explicit else None
    levels = solver.levels or (1 if explicit else None)
    solver = replace(
        solver, method="explicit" if explicit else "implicit", iterations=iterations, stages=stages, levels=levels
    )
    return replace(case, solver=solver, flow=replace(flow, mach=flow.mach or case.sweep.mach[0]))


def free_streams(case: Case) -> list[FreeStream]:
    """One, or each of a sweep."""
    flow = case.flow
    assert flow.mach is not None
    return [
        FreeStream(mach, alpha, flow.beta, flow.gamma, flow.up or "z")
        for mach in case.sweep.mach or [flow.mach]
        for alpha in case.sweep.alpha or [flow.alpha]
    ]


def vet(case: Case, grid: Grid, warn: Callable[[str], None]) -> None:
    for own in (case.overset, *case.overset.meshes):
        if own.outer is False or getattr(own, "through", "") == "holes":
            raise InputError(f"{own.origin}: a flow needs all its donors; remove 'outer' or 'through'")
    for patch in periodic.unpaired(grid):
        raise InputError(
            f"{patch.origin}: {patch.region.describe(grid.blocks)} is periodic, but no motion was found that lays "
            "it node for node on another periodic face. Label both faces, and give 'translate' or 'rotate'"
        )
    if case.flow.cl is not None and not grid.patches_of("wall"):
        raise InputError(f"{case.flow.origin}: flow.cl is set, but the case has no wall to lift")
    span, streams = span_direction(grid.blocks), free_streams(case)
    for free in streams:
        if span is not None and abs(span @ free.wind_axes[0]) > 1e-6 and grid.patches_of("symmetry"):
            raise InputError(
                f"{case.flow.origin}: the free stream leaves the plane of this 2-D grid; check flow.up, which is "
                f"'{free.up}', and flow.beta"
            )
        if case.flow.vortex and (span is None or free.mach >= 1):
            raise InputError(f"{case.flow.origin}: flow.vortex needs a 2-D grid and a subsonic free stream")
        for patch in grid.patches:
            _vet_opening(case, grid, patch, free)
    for message in crossed_planes(case, grid):
        warn(message)


def crossed_planes(case: Case, grid: Grid) -> list[str]:
    """A message for the first flat symmetry plane that a free stream of the case blows through."""
    streams = free_streams(replace(case, flow=replace(case.flow, mach=case.flow.mach or 1.0)))
    for patch in grid.patches_of("symmetry"):
        normals = _normals(grid, patch)
        for free in (free for free in streams if abs(normals[0] @ free.wind_axes[0]) > 1e-3):
            if np.ptp(normals, axis=0).max() < 1e-4:
                return [
                    f"at alpha {free.alpha:g} and beta {free.beta:g}, with {free.up} up, the free stream blows through "
                    f"the symmetry plane at {patch.region.describe(grid.blocks)}; check flow.up and flow.beta"
                ]
    return []


def _normals(grid: Grid, patch: Patch) -> Array:
    region = patch.region
    return unit(outward_vectors(grid.blocks[region.block].xyz, region, grid.handedness[region.block])).reshape(-1, 3)


def _vet_opening(case: Case, grid: Grid, patch: Patch, free: FreeStream) -> None:
    given = patch.settings
    if given.get("velocity_ratio", 0) >= (most := openings.greatest_velocity_ratio(given, free)):
        raise InputError(
            f"{patch.origin}: at this total temperature no jet reaches a velocity ratio of {most:.3g}; "
            "lower velocity_ratio or raise total_temperature"
        )
    if "direction" in given and ((_normals(grid, patch) @ given["direction"] > 0) != (patch.kind == "outflow")).any():
        way = "out of" if patch.kind == "outflow" else "into"
        raise InputError(
            f"{patch.origin}: 'direction' must point {way} {patch.region.describe(grid.blocks)} everywhere"
        )
    if given.get("state") == "start" and (not case.solver.start or case.flow.vortex):
        raise InputError(f"{patch.origin}: 'state: start' needs solver.start, and cannot go with flow.vortex")
    if case.solver.enthalpy_damping and (given.get("total_temperature", 1) != 1 or given.get("state") == "start"):
        raise InputError(f"{patch.origin}: solver.enthalpy_damping needs one total temperature everywhere; remove it")


def read_start(system: GridSystem, scratch: ScratchFiles) -> Sequence[Array] | None:
    """The starting flow on each block's nodes [i, j, k, 5], if the case names one."""
    path = system.case.solver.start
    return None if path is None else scratch.arrays(_start_flows(system, Path(path)))


def _start_flows(system: GridSystem, path: Path) -> Iterator[Array]:
    flows = (block.q for block in plot3d.solution_blocks(path))
    for block, shape, flow in itertools.zip_longest(system.grid.blocks, system.shapes, flows):
        if flow is None or flow.shape[:3] != shape:
            raise InputError(f"{path}: its blocks' sizes are not those of the grid; give a q file written on this grid")
        with np.errstate(all="ignore"):
            sound = (flow[..., 0] > 0) & (gas.pressure(np.moveaxis(flow, 3, 0), system.case.flow.gamma) > 0)
        if not (sound & np.isfinite(flow).all(axis=3)).all():
            node = show_index(np.argwhere(~(sound & np.isfinite(flow).all(axis=3)))[0])
            raise InputError(f"{path}: block '{block.name}', node {node}: density and pressure must be positive")
        yield np.broadcast_to(flow, (*block.shape, 5))
