"""A summary in words and tables, for the terminal and the report."""

from typing import Any

from ..post.loads import COEFFICIENTS
from ..report.findings import Table, counted
from .history import INTERRUPTIONS, WALL_TIME

LOAD_HEADINGS = ("CL", "CD", "CM", "CY", "roll", "yaw")  # of COEFFICIENTS
_CONVERGED = {"residual": "Converged", "round-off": "Converged to round-off", "forces": "The forces settled"}

Summary = dict[str, Any]


def flow_tables(summary: Summary) -> list[Table]:
    return [_residuals(summary), _mass_flows(summary), _patched(summary), _sections(summary), _loads(summary)]


def _residuals(summary: Summary) -> Table:
    rows = [
        (block["name"], block["residual"], block["largest"], str(tuple(block["at"])), block["supersonic"])
        for block in summary["blocks"]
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


def _sections(summary: Summary) -> Table:
    rows = [tuple(section.values()) for section in summary.get("sections", ())]
    return Table("Sections", ("surface", "station", "chord", "cl", "cd", "cm"), rows, "Span loading")


def _loads(summary: Summary) -> Table:
    surfaces, rows = summary["surfaces"], []
    if len(surfaces) > 1:
        rows += [(name, *(loads[key] for key in COEFFICIENTS)) for name, loads in surfaces.items()]
    if surfaces:
        rows.append(("total", *(summary[key] for key in COEFFICIENTS)))
    return Table("Loads", ("surface", *LOAD_HEADINGS), rows, "Loads")


def verdict(summary: Summary) -> str:
    """How the run ended, in a sentence or two."""
    steps, reason = counted(summary["iterations"], "iteration"), summary["stopped_by"]
    if reason in INTERRUPTIONS:
        cause = "before the wall-time limit" if reason == WALL_TIME else f"by {reason}"
        return f"Stopped {cause} after {steps}, with a checkpoint. Go on with --restart."
    if "time" in summary:
        return f"{'Reached' if reason == 'time' else 'Stopped early at'} time {summary['time']:g} in {steps}."
    progress = f"{summary['orders']:.1f} orders in {steps}"
    if reason == "iterations":
        return f"Not converged: {progress}. Raise solver.iterations and use --restart."
    return f"{_CONVERGED[reason]}: {progress}."
