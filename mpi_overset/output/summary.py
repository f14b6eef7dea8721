"""What a finished flow amounts to: its entries in `summary.json`, and the warnings that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ..case.flow_schema import Solver
from ..case.schema import Case
from ..core.arrays import Array
from ..flow import patched
from ..parallel import sums
from ..post.loads import COEFFICIENTS
from ..post.model import model_of
from ..post.oscillation import find_oscillation
from ..setup.grid import GridSystem
from ..setup.solvers.base import FlowSolver
from .drag_summary import thrust_and_drag
from .history import Outcome, state_of_loads
from .unsteady.summary import summarise_time

LIFT_MISSED = 0.01  # of the target, or of 1 if that is more
MASS_FLOW_TOLERANCE = 0.005  # of what the case asked an opening to pass
SONIC = 1 - 1e-6  # a fan is driven to this Mach number when it cannot pass what is asked
SHORTEST_STRETCH = 40  # iterations in which an oscillation is looked for


def summarise(solver: FlowSolver, system: GridSystem, outcome: Outcome) -> dict[str, Any]:
    """Called on all ranks, just after the solver has measured the flow."""
    rows = outcome.history.rows
    last = rows[-1] if rows else {"iteration": 0, "orders": math.nan}
    blocks = _residuals_by_block(solver)
    summary = {
        "cells": int(solver.domain.grid.cell_starts[-1]),
        "computed_cells": solver.cells,
        "parts": len(solver.domain.decomposition.parts),
        "equations": solver.case.solver.equations,
        "mach": solver.free.mach,
        "alpha": solver.free.alpha,
        "iterations": last["iteration"],
        "orders": last["orders"],
        "converged": outcome.converged,
        "k2": solver.level.scheme.k2,
        "k4": solver.level.scheme.k4,
        "stopped_by": outcome.stopped_by,
    }
    if solver.case.solver.equations != "potential":
        summary["flux"] = solver.case.solver.flux
        summary["newton_cycles"] = solver.steady.saved()[0]["newton_cycles"]
    if solver.case.solver.is_viscous:
        summary |= _viscous_conditions(solver.case)
    if "time" in last:
        summary |= summarise_time(solver.case, solver.free, outcome.history)
    summary |= _state_of_loads(solver, outcome)
    model = model_of(system.grid, system.spans, solver.free)
    summary |= {"model": model.part, "cancelled_by_symmetry": list(model.cancelled)}
    summary |= _loads(solver)
    summary["yplus_max"] = None  # until rank 0 has the faces of any no-slip walls
    summary["supersonic"] = sum(block["supersonic"] for block in blocks)
    summary["blocks"] = blocks
    summary |= _mass_flows(solver)
    summary |= thrust_and_drag(solver, system, model, outcome, summary)
    summary["patched"] = _patched_flows(solver)
    return summary


def _viscous_conditions(case: Case) -> dict[str, Any]:
    model = case.turbulence
    turbulence = {
        "model": "negative Spalart-Allmaras",
        "qcr": model.qcr,
        "rotation": model.rotation,
        "free_stream": model.free_stream,
        "laminar_regions": len(model.laminar),
    }
    return {
        "reynolds": case.flow.reynolds,
        "reynolds_length": case.reference.length,
        "temperature": case.flow.temperature,
        "turbulence": turbulence if case.solver.equations == "rans" else None,
    }


def _state_of_loads(solver: FlowSolver, outcome: Outcome) -> dict[str, Any]:
    """A run that was cut short may have been on its way to a steady state, so it is not said to have none."""
    oscillation = None
    if outcome.stopped_by in ("iterations", "time"):
        calm = None if solver.case.solver.time else calm_iterations(solver.steady.saved()[0])
        oscillation = find_oscillation(outcome.history.columns(), max(SHORTEST_STRETCH, solver.window), calm)
    return {
        "loads_state": state_of_loads(outcome.converged, oscillation is not None),
        "oscillation": asdict(oscillation) if oscillation else None,
    }


def calm_iterations(progress: Mapping[str, Any]) -> int | None:
    """How many of the last iterations surely had no rollback and no change of dissipation; None if all had none.

    `progress` is what a steady iteration saves. The potential solver's does not say when it last went back.
    """
    if "cycles" not in progress:
        return 0 if progress["caution"] else None
    return int(progress["cycles"] - progress["gone_back"]) + 1


def _loads(solver: FlowSolver) -> dict[str, Any]:
    loads, free, reference = solver.loads, solver.free, solver.case.reference
    by_part = loads.friction_by_part(solver.level.w, free)
    friction = sums.total(solver.comm, by_part.reshape(len(by_part), solver.surface_loads.size)).reshape(-1, 6)
    divided = COEFFICIENTS if solver.case.solver.is_viscous else ("cd",)

    def with_parts(load: Array, of_friction: Array) -> dict[str, float]:
        parts = {"pressure": load - of_friction, "friction": of_friction}
        return loads.coefficients(load, free) | {
            f"{key}_{name}": loads.coefficients(part, free)[key] for key in divided for name, part in parts.items()
        }

    total = solver.surface_loads.sum(axis=0)
    by_surface = zip(loads.surfaces, solver.surface_loads, friction, strict=True)
    return {
        **with_parts(total, friction.sum(axis=0)),
        "force": total[:3].tolist(),
        "moment": (total[3:] / np.array(reference.lengths or reference.length)).tolist(),
        "axes": {axes: loads.coefficients(total, free, axes) for axes in ("body", "stability", "wind")},
        "surfaces": {name: with_parts(load, of_friction) for name, load, of_friction in by_surface},
    }


def _residuals_by_block(solver: FlowSolver) -> list[dict[str, Any]]:
    return [
        {
            "name": block.name,
            "residual": math.sqrt(norms.squares / max(norms.cells, 1)),
            "largest": float(norms.largest),
            "at": [index + 1 for index in norms.at],
            "supersonic": norms.supersonic,
        }
        for block, norms in zip(solver.domain.grid.blocks, solver.block_norms(), strict=True)
    ]


def _mass_flows(solver: FlowSolver) -> dict[str, Any]:
    control = solver.boundary_control
    entering, leaving = sums.total(solver.comm, control.mass_flows(solver.level.w))
    openings = []
    for number, (opening, net) in enumerate(zip(control.openings, leaving - entering, strict=True)):
        entry = {"name": opening.name, "type": opening.kind, "area": opening.area, "mass_flow": float(net)}
        asked = opening.asked(solver.domain, solver.free)
        if asked is not None:
            entry["asked"] = asked
            entry["choked"] = control.machs.get(str(number), 0.0) > SONIC
        openings.append(entry)
    return {
        "openings": openings,
        "mass_in": float(entering.sum()),
        "mass_imbalance": float(leaving.sum() - entering.sum()),
    }


def _patched_flows(solver: FlowSolver) -> list[dict[str, Any]]:
    """For each patched interface: its faces, the mass that crosses it, and the mass that it loses."""
    grid = solver.domain.grid
    if not grid.patched:
        return []
    before = solver.lagged_state()
    leaving, entering = patched.mass_flows(solver.level, grid, solver.domain.patched)
    solver.restore(before)
    return [
        {
            "faces": [grid.patched[number].region.describe(grid.blocks) for number in numbers],
            "mass_flow": float(leaving[numbers].sum()),
            "imbalance": float(leaving[numbers].sum() - entering[numbers].sum()),
        }
        for numbers in patched.interfaces(grid)
    ]


def warnings(summary: dict[str, Any], settings: Solver, lift: float | None = None) -> list[str]:
    """Where the flow is not quite the one that the case asked for. `lift` is its target, if it has one."""
    found = []
    if lift is not None and not summary["converged"] and abs(summary["cl"] - lift) > LIFT_MISSED * max(1, abs(lift)):
        found.append(
            f"flow.cl is {lift:g}, but the run ended at alpha {summary['alpha']:.4g} with CL {summary['cl']:.4g}. "
            "If the lift stopped rising with alpha in history.csv, the target is beyond the stall"
        )
    if (summary["k2"], summary["k4"]) != (settings.k2, settings.k4):
        found.append(
            f"at Mach {summary['mach']:g} and alpha {summary['alpha']:g} the flow diverged even at the gentlest "
            f"settings, so the dissipation was raised to k2 {summary['k2']:g} and k4 {summary['k4']:g}. The loads are "
            "those of that more dissipative scheme; 'solver.raise_dissipation: false' keeps the case's own"
        )
    for opening in summary["openings"]:
        if "asked" in opening and not abs(opening["mass_flow"] / opening["asked"] - 1) < MASS_FLOW_TOLERANCE:
            seen = "; the duct is choked" if opening["choked"] else ""
            if not summary["converged"]:
                seen += "; the flow has not converged"
            found.append(
                f"'{opening['name']}' passes a mass flow of {opening['mass_flow']:.5g}, and {opening['asked']:.5g} "
                f"was asked for{seen}"
            )
    return found
