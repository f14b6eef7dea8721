"""A summary in words and tables, for the terminal and the report."""

from typing import Any

from ..report.findings import Table, counted
from .history import INTERRUPTIONS, WALL_TIME
from .load_tables import load_tables
from .rotor_tables import rotor_tables
from .unsteady.tables import periodic_loads, progress, time_tables
from .viscous_tables import viscous_tables

_CONVERGED = {"residual": "Converged", "round-off": "Converged to round-off", "forces": "The forces settled"}

Summary = dict[str, Any]


def flow_tables(summary: Summary) -> list[Table]:
    convergence = _residuals(summary), _mass_flows(summary), _patched(summary)
    return [
        *convergence,
        *time_tables(summary),
        *viscous_tables(summary),
        *load_tables(summary),
        *rotor_tables(summary),
    ]


def _residuals(summary: Summary) -> Table:
    rows = [
        (block["name"], block["residual"], block["largest"], str(tuple(block["at"])), block["supersonic"])
        for block in summary["blocks"]
        if "time" not in summary  # a flow that changes in time has a residual by right
    ]
    return Table("Residual by block", ("block", "RMS", "largest", "at cell", "supersonic cells"), rows, "Convergence")


def _mass_flows(summary: Summary) -> Table:
    rows = [(each["name"], each["type"], each["area"], each["mass_flow"]) for each in summary["openings"]]
    if rows:
        fraction = abs(summary["mass_imbalance"]) / max(summary["mass_in"], 1e-300)
        rows.append(("imbalance", f"{fraction:.1e} of all that enters", "", summary["mass_imbalance"]))
    return Table("Mass flows, positive outward", ("opening", "type", "area", "mass flow"), rows, "Convergence")


def _patched(summary: Summary) -> Table:
    rows = []
    for interface in summary.get("patched", ()):
        flow, lost = interface["mass_flow"], interface["imbalance"]
        rows.append((", ".join(interface["faces"]), flow, lost, lost / max(flow, 1e-300)))
    return Table("Patched interfaces", ("faces", "mass flow", "lost", "share lost"), rows, "Convergence")


def verdict(summary: Summary) -> str:
    """How the run ended, in a sentence or two."""
    steps, reason = counted(summary["iterations"], "iteration"), summary["stopped_by"]
    if reason in INTERRUPTIONS:
        cause = "before the wall-time limit" if reason == WALL_TIME else f"by {reason}"
        when = f"at {progress(summary)}" if "time" in summary else f"after {steps}"
        return f"Stopped {cause} {when}, with a checkpoint. Go on with --restart."
    if "time" in summary:
        return _verdict_in_time(summary)
    fall = f"{summary['orders']:.1f} orders in {steps}"
    if summary["oscillation"]:
        return f"Not converged: {fall}, and no steady state was found. {_ranges(summary)}"
    if reason == "iterations":
        return f"Not converged: {fall}. Raise solver.iterations and use --restart."
    return f"{_CONVERGED[reason]}: {fall}."


def _verdict_in_time(summary: Summary) -> str:
    reason = summary["stopped_by"]
    sentences = [f"{'Reached' if reason == 'time' else 'Stopped early at'} {progress(summary)}."]
    if missed := summary["steps"].get("missed"):
        sentences.append(f"{counted(missed, 'step')} did not converge.")
    loads = periodic_loads(summary)
    if summary["oscillation"] and "bodies" not in summary:
        sentences += ["The flow has no steady state.", loads or _ranges(summary)]
    elif loads:
        sentences.append(loads)
    if reason == "iterations":
        sentences.append("Raise solver.iterations and use --restart.")
    return " ".join(sentences)


def _ranges(summary: Summary) -> str:
    found = summary["oscillation"]
    cl, cd = (
        f"from {found['least'][key]:.5g} to {found['greatest'][key]:.5g} about a mean of {found['mean'][key]:.5g}"
        for key in ("cl", "cd")
    )
    return f"Over iterations {found['first']:,} to {found['last']:,}, CL oscillated {cl}, and CD {cd}."
