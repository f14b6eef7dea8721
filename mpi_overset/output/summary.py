"""What a finished flow amounts to: the entries of the summary, and the tables that show them."""

import math
from typing import Any

from ..case.flow_schema import Solver
from ..driver.march import History, Outcome
from ..driver.timing import Timing, peak_mib
from ..driver.watch import EARLY, WALL_TIME
from ..flow import patched
from ..parallel import sums
from ..post.loads import COEFFICIENTS
from ..report.findings import Table, counted
from ..setup.solvers.base import FlowSolver

POLAR = ("mach", "alpha", *COEFFICIENTS, "iterations", "orders", "converged", "stopped_by", "k2", "k4")
_LOADS = ("CL", "CD", "CM", "CY", "roll", "yaw")


def summarise(problem: FlowSolver, history: History, outcome: Outcome) -> dict[str, Any]:
    """Called on all ranks, with the problem just measured."""
    last = history.rows[-1] if history.rows else {"iteration": 0, "orders": math.nan}
    loads, free = problem.loads, problem.free
    total, blocks = problem.surface_loads.sum(axis=0), _blocks(problem)
    found = {
        "cells": int(problem.domain.grid.cell_starts[-1]),
        "computed_cells": problem.cells,
        "parts": len(problem.domain.decomposition.parts),
    }
    return {
        **found,
        "equations": problem.case.solver.equations,
        "mach": free.mach,
        "alpha": free.alpha,
        "iterations": last["iteration"],
        "orders": last["orders"],
        "converged": outcome.converged,
        "k2": problem.level.scheme.k2,
        "k4": problem.level.scheme.k4,
        "stopped_by": outcome.reason,
        **({"time": last["time"]} if "time" in last else {}),
        **loads.coefficients(total, free),
        "axes": {axes: loads.coefficients(total, free, axes) for axes in ("body", "stability", "wind")},
        "surfaces": {
            name: loads.coefficients(load, free)
            for name, load in zip(loads.surfaces, problem.surface_loads, strict=True)
        },
        "supersonic": sum(block["supersonic"] for block in blocks),
        "blocks": blocks,
        **_mass_flows(problem),
        "patched": _patched_flows(problem),
    }


def _blocks(problem: FlowSolver) -> list[dict[str, Any]]:
    return [
        {"name": block.name, "residual": math.sqrt(own.squares / max(own.cells, 1)), "largest": float(own.largest),
         "at": [index + 1 for index in own.at], "supersonic": own.supersonic}
        for block, own in zip(problem.domain.grid.blocks, problem.block_norms(), strict=True)
    ]  # fmt: skip


def by_rank(problem: FlowSolver, timing: Timing) -> list[dict[str, Any]]:
    """Called on all ranks; the rows are on rank 0."""
    layout, exchange = problem.level.layout, problem.level.exchange
    own = {"parts": len(layout.mine), "cells": sum(math.prod(layout.slots[n].cells) for n in layout.mine)}
    own |= {"messages": exchange.messages, "values": exchange.values_sent}
    return problem.comm.gather(own | timing.per_iteration() | {"memory_mib": peak_mib()})


def _mass_flows(problem: FlowSolver) -> dict[str, Any]:
    entering, leaving = sums.total(problem.comm, problem.boundary_control.mass_flows(problem.level.w))
    openings = [
        {"name": opening.name, "type": opening.kind, "area": opening.area, "mass_flow": float(net)}
        | ({} if (asked := opening.asked(problem.domain, problem.free)) is None else {"asked": asked})
        for opening, net in zip(problem.boundary_control.openings, leaving - entering, strict=True)
    ]
    return {
        "openings": openings,
        "mass_in": float(entering.sum()),
        "mass_imbalance": float(leaving.sum() - entering.sum()),
    }


def _patched_flows(problem: FlowSolver) -> list[dict[str, Any]]:
    """For each patched interface: its faces, the mass that crosses it, and the mass that it loses."""
    grid = problem.domain.grid
    if not grid.patched:
        return []
    before = problem.memento()
    leaving, entering = patched.mass_flows(problem.level, grid, problem.domain.patched)
    problem.restore(before)
    return [
        {
            "faces": [grid.patched[number].region.describe(grid.blocks) for number in numbers],
            "mass_flow": float(leaving[numbers].sum()),
            "imbalance": float(leaving[numbers].sum() - entering[numbers].sum()),
        }
        for numbers in patched.interfaces(grid)
    ]


def tables(summary: dict[str, Any]) -> list[Table]:
    surfaces = [(name, *(own[key] for key in COEFFICIENTS)) for name, own in summary["surfaces"].items()]
    total = [("total", *(summary[key] for key in COEFFICIENTS))] * bool(surfaces)
    blocks = [(b["name"], b["residual"], b["largest"], str(tuple(b["at"])), b["supersonic"]) for b in summary["blocks"]]
    flows = [(o["name"], o["type"], o["area"], o["mass_flow"]) for o in summary["openings"]]
    share = abs(summary["mass_imbalance"]) / max(summary["mass_in"], 1e-300)
    flows += [("imbalance", f"{share:.1e} of all that enters", "", summary["mass_imbalance"])] * bool(flows)
    joins = [
        (
            ", ".join(join["faces"]),
            join["mass_flow"],
            join["imbalance"],
            join["imbalance"] / max(join["mass_flow"], 1e-300),
        )
        for join in summary.get("patched", ())
    ]
    sections = [tuple(section.values()) for section in summary.get("sections", ())]
    return [
        Table("Residual by block", ("block", "RMS", "largest", "at cell", "supersonic cells"), blocks, "Convergence"),
        Table("Mass flows, positive outward", ("opening", "type", "area", "mass flow"), flows, "Convergence"),
        Table("Patched interfaces", ("faces", "mass flow", "lost", "share lost"), joins, "Convergence"),
        Table("Sections", ("surface", "station", "chord", "cl", "cd", "cm"), sections, "Span loading"),
        Table("Loads", ("surface", *_LOADS), surfaces * (len(surfaces) > 1) + total, "Loads"),
    ]


def warnings(summary: dict[str, Any], solver: Solver) -> list[str]:
    raised = (
        f"at Mach {summary['mach']:g} and alpha {summary['alpha']:g} the flow would not settle, so the dissipation was "
        f"raised to k2 {summary['k2']:g} and k4 {summary['k4']:g}. The loads are less accurate for it; the grid is "
        "probably too coarse where the flow separates"
    )
    return [raised] * ((summary["k2"], summary["k4"]) != (solver.k2, solver.k4)) + [
        f"'{opening['name']}' passes a mass flow of {opening['mass_flow']:.5g}, and {opening['asked']:.5g} was asked "
        "for; the duct is choked, or the flow has not converged"
        for opening in summary["openings"]
        if "asked" in opening and not abs(opening["mass_flow"] / opening["asked"] - 1) < 0.005
    ]


def polar_table(points: list[dict[str, Any]]) -> Table:
    rows = [
        (p["mach"], p["alpha"], *(p[key] for key in COEFFICIENTS), p["iterations"], p["stopped_by"]) for p in points
    ]
    return Table("Polar", ("Mach", "alpha", *_LOADS, "iterations", "stopped by"), rows, "Loads")


def verdict(summary: dict[str, Any]) -> str:
    steps, reason = counted(summary["iterations"], "iteration"), summary["stopped_by"]
    if reason in EARLY:
        cause = "before the wall-time limit" if reason == WALL_TIME else f"by {reason}"
        return f"Stopped {cause} after {steps}, with a checkpoint. Go on with --restart."
    if "time" in summary:
        return f"{'Reached' if reason == 'time' else 'Stopped early at'} time {summary['time']:g} in {steps}."
    progress = f"{summary['orders']:.1f} orders in {steps}"
    if reason == "iterations":
        return f"Not converged: {progress}. Raise solver.iterations and use --restart."
    return {"residual": "Converged", "round-off": "Converged to round-off", "forces": "The forces settled"}[
        reason
    ] + f": {progress}."
