"""The tables of a summary's loads, each with what a reader must know to use it."""

from collections.abc import Mapping
from typing import Any

from ..post.loads import COEFFICIENTS
from ..report.findings import Table
from .history import CONVERGED

LOAD_HEADINGS = ("CL", "CD", "CM", "CY", "roll", "yaw")  # of COEFFICIENTS
SECTION_KEYS = "surface", "station", "chord", "cl", "cd", "cm"
_IN_WORDS = {"cl": "lift", "cm": "pitch", "cy": "side force", "c_roll": "roll", "c_yaw": "yaw"}

Summary = Mapping[str, Any]


def load_tables(summary: Summary) -> list[Table]:
    return [_sections(summary), _loads(summary), _mean_loads(summary)]


def mark(summary: Summary) -> str:
    """What ends the title of a table or a plot: nothing, if its flow has converged."""
    state = summary["loads_state"]
    return "" if state == CONVERGED else f" ({state})"


def model_note(summary: Summary) -> str:
    """What the loads are of, unless that is the whole configuration."""
    part = summary.get("model")
    if part == "sector":
        return "A sector: all loads are those of the sector that is computed, and not of the whole circle."
    if part not in ("half", "quarter"):
        return ""
    note = f"A {part} model: all loads are those of the {part} that is computed, over reference.area."
    if summary["cancelled_by_symmetry"]:
        *others, last = (_IN_WORDS[key] for key in summary["cancelled_by_symmetry"])
        note += f" The {', '.join(others)} and {last} are those of one {part}; on the whole configuration they cancel."
    return note


def _sections(summary: Summary) -> Table:
    rows = [tuple(section[key] for key in SECTION_KEYS) for section in summary.get("sections", ())]
    return Table("Sections" + mark(summary), SECTION_KEYS, rows, "Span loading")


def _loads(summary: Summary) -> Table:
    surfaces, rows = summary["surfaces"], []
    if len(surfaces) > 1:
        rows += [(name, *(loads[key] for key in COEFFICIENTS)) for name, loads in surfaces.items()]
    if surfaces:
        rows.append(("total", *(summary[key] for key in COEFFICIENTS)))
    return Table("Loads" + mark(summary), ("surface", *LOAD_HEADINGS), rows, "Loads", model_note(summary))


def _mean_loads(summary: Summary) -> Table:
    found = summary.get("oscillation")
    title, rows = "Mean loads", []
    if found:
        title += f" and their range, over iterations {found['first']:,} to {found['last']:,}"
        rows = [(name, *(found[name][key] for key in COEFFICIENTS)) for name in ("mean", "least", "greatest")]
    note = "The other loads are those of the last iteration."
    if "time" not in summary:
        note += " Iterations are not steps in time: for a true mean in time, set solver.time."
    return Table(title, ("", *LOAD_HEADINGS), rows, "Loads", note)
