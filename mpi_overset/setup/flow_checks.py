"""Refuse a flow that cannot be solved as the case states it, before any work is spent on it."""

import numpy as np

from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import InputError
from ..flow import openings
from ..flow.gas import FreeStream
from ..mesh import periodic
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.grid import Grid, Patch
from ..mesh.planar import span_direction
from .case_warnings import outward_normals
from .flow_input import free_streams
from .grid import GridSystem
from .solvers import potential_input
from .viscous_warnings import viscous_faults

# The keys of an opening that need a free stream, and those that serve without one.
IN_STILL_AIR = {"velocity_ratio": "'nozzle_pressure_ratio'", "capture_ratio": "'mach' or 'mass_flow'"}


def check_flow(system: GridSystem) -> None:
    case, grid = system.case, system.grid
    if case.solver.equations == "potential":
        potential_input.check_case(system)
    if faults := viscous_faults(system):
        raise InputError(faults[0])
    _check_connectivity_options(case)
    _check_periodic_faces(grid)
    if case.flow.cl is not None and not grid.patches_of(*WALL_TYPES):
        raise InputError(f"{case.flow.origin}: flow.cl is set, but the case has no wall to lift")
    span = span_direction(grid.blocks)
    for free in free_streams(case):
        _check_free_stream(case, grid, free, span)
        for patch in grid.patches:
            _check_opening(case, grid, patch, free)


def _check_connectivity_options(case: Case) -> None:
    for options in (case.overset, *case.overset.meshes):
        if options.outer is False or getattr(options, "through", "") == "holes":
            raise InputError(f"{options.origin}: a flow needs all its donors; remove 'outer' or 'through'")


def _check_periodic_faces(grid: Grid) -> None:
    patch = next(iter(periodic.unpaired(grid)), None)
    if patch:
        raise InputError(
            f"{patch.origin}: {patch.region.describe(grid.blocks)} is periodic, but no motion was found that lays "
            "it node for node on another periodic face. Label both faces, and give 'translate' or 'rotate'"
        )


def _check_free_stream(case: Case, grid: Grid, free: FreeStream, span: Array | None) -> None:
    """`span` is the direction across a 2-D grid."""
    if free.mach and span is not None and abs(span @ free.wind_axes[0]) > 1e-6 and _is_mirrored_across(grid, span):
        raise InputError(
            f"{case.flow.origin}: the free stream leaves the plane of this 2-D grid; check flow.up, which is "
            f"'{free.up}', and flow.beta"
        )
    if case.flow.vortex and (span is None or free.mach >= 1):
        raise InputError(f"{case.flow.origin}: flow.vortex needs a 2-D grid and a subsonic free stream")


def _is_mirrored_across(grid: Grid, span: Array) -> bool:
    """A plane of symmetry within the section, as ahead of a plate, does not stop a flow along the span."""
    return any(np.abs(outward_normals(grid, patch) @ span).max() > 1e-6 for patch in grid.patches_of("symmetry"))


def _check_opening(case: Case, grid: Grid, patch: Patch, free: FreeStream) -> None:
    given = patch.settings
    for key, cure in IN_STILL_AIR.items():
        if key in given and not free.mach:
            raise InputError(
                f"{patch.origin}: '{key}' is relative to the free stream, and the air is still; give {cure}"
            )
    if "velocity_ratio" in given and given["velocity_ratio"] >= (
        greatest := openings.greatest_velocity_ratio(given, free)
    ):
        raise InputError(
            f"{patch.origin}: at this total temperature no jet reaches a velocity ratio of {greatest:.3g}; "
            "lower velocity_ratio or raise total_temperature"
        )
    if "direction" in given:
        is_outflow = patch.kind == "outflow"
        points_out = outward_normals(grid, patch) @ given["direction"] > 0
        if (points_out != is_outflow).any():
            way = "out of" if is_outflow else "into"
            raise InputError(
                f"{patch.origin}: 'direction' must point {way} {patch.region.describe(grid.blocks)} everywhere"
            )
    if given.get("state") == "start" and (not case.solver.start or case.flow.vortex):
        raise InputError(f"{patch.origin}: 'state: start' needs solver.start, and cannot go with flow.vortex")
    if case.solver.enthalpy_damping and (given.get("total_temperature", 1) != 1 or given.get("state") == "start"):
        raise InputError(f"{patch.origin}: solver.enthalpy_damping needs one total temperature everywhere; remove it")
