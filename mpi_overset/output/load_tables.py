"""The tables of a summary's loads, each with what a reader must know to use it."""

from collections.abc import Mapping
from typing import Any

from ..case.flow_schema import VISCOUS_EQUATIONS
from ..post.loads import COEFFICIENTS
from ..post.thrust import ACCOUNT
from ..report.findings import INDENT, Table
from .history import CONVERGED
from .unsteady.tables import mean_loads, show_time

LOAD_HEADINGS = ("CL", "CD", "CM", "CY", "roll", "yaw")  # of COEFFICIENTS
SECTION_KEYS = "surface", "station", "chord", "cl", "cd", "cm"
PARTS = "pressure", "friction"  # of a load
DRAG_PARTS = "cd_pressure", "cd_friction"
ACCOUNT_HEADINGS = "ram drag", "gross thrust", "net thrust", "pre-entry drag", "post-exit thrust"
CONVENTION = (
    "All are coefficients along the free stream. Ram drag is the inlets' mass flow times the flight speed. "
    "Gross thrust is that of the jets, expanded to the free stream's pressure. "
    "Pre-entry drag runs from far ahead to the fan faces, and post-exit thrust from the exhaust faces to far behind. "
    "External drag = walls' CD + pre-entry drag + post-exit thrust. Net force = external drag - net thrust."
)
WITH_FRICTION = (
    "The friction of every wall is in the walls' CD, and so in the external drag: that of the ducts too, ahead of the "
    "fan faces and behind the exhaust faces."
)
NO_VISCOUS_SPLIT = "The drag is not split into induced, wave and viscous parts in this flow."
ON_LOCAL_SPEED = (
    "A blade's station is its radius. Its sections' Cp and loads are on the speed at which that radius meets the "
    "undisturbed air, and lift is square to that wind."
)
_IN_WORDS = {"cl": "lift", "cm": "pitch", "cy": "side force", "c_roll": "roll", "c_yaw": "yaw"}

Summary = Mapping[str, Any]


def load_tables(summary: Summary) -> list[Table]:
    return [_sections(summary), _loads(summary), _mean_loads(summary), _thrust(summary), _drag_split(summary)]


def is_viscous(summary: Summary) -> bool:
    return summary.get("equations") in VISCOUS_EQUATIONS


def convention(summary: Summary) -> str:
    """Of thrust and drag."""
    return f"{CONVENTION} {WITH_FRICTION}" if is_viscous(summary) else CONVENTION


def mark(summary: Summary) -> str:
    """What ends the title of a table or a plot: nothing, if its flow is steady and has converged."""
    if "time" in summary:
        return f" (time {show_time(summary['time'], summary)})"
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
    parts = DRAG_PARTS if is_viscous(summary) else ()
    rows = [tuple(section[key] for key in (*SECTION_KEYS, *parts)) for section in summary.get("sections", ())]
    head = *SECTION_KEYS, *(key.replace("_", " ") for key in parts)
    note = ON_LOCAL_SPEED if any("mach" in section for section in summary.get("sections", ())) else ""
    return Table("Sections" + mark(summary), head, rows, "Span loading", note)


def _loads(summary: Summary) -> Table:
    surfaces = summary["surfaces"]
    listed = list(surfaces.items()) if len(surfaces) > 1 else []
    if surfaces:
        listed.append(("total", summary))
    rows = []
    for name, loads in listed:
        rows.append((name, *(loads[key] for key in COEFFICIENTS)))
        if is_viscous(summary):
            rows += [(f"{INDENT}{part}", *(loads[f"{key}_{part}"] for key in COEFFICIENTS)) for part in PARTS]
    notes = [model_note(summary)]
    if is_viscous(summary) and not summary["drag_split"] and "time" not in summary:
        notes.append(NO_VISCOUS_SPLIT)
    if thrust := summary["thrust"]:
        rows.append(("net force", *(thrust["net_force"][key] for key in COEFFICIENTS)))
        notes.append(
            "The total is of the walls alone. The net force adds the pressure and momentum at the engines' faces."
        )
    return Table("Loads" + mark(summary), ("surface", *LOAD_HEADINGS), rows, "Loads", " ".join(notes).strip())


def _mean_loads(summary: Summary) -> Table:
    if "time" in summary:
        return mean_loads(summary, LOAD_HEADINGS)
    found = summary.get("oscillation")
    title, rows = "Mean loads", []
    if found:
        title += f" and their range, over iterations {found['first']:,} to {found['last']:,}"
        rows = [(name, *(found[name][key] for key in COEFFICIENTS)) for name in ("mean", "least", "greatest")]
    note = "The other loads are those of the last iteration."
    note += " Iterations are not steps in time: for a true mean in time, set solver.time."
    if is_viscous(summary):
        note += (
            " Until then take the mean as an estimate, which is no closer than the range."
            " A flow with less separation, as at a lower angle of attack, is more likely to settle."
        )
    return Table(title, ("", *LOAD_HEADINGS), rows, "Loads", note)


def _thrust(summary: Summary) -> Table:
    thrust, rows = summary["thrust"], []
    if thrust:
        rows.append(("total", *(thrust[key] for key in ACCOUNT), thrust["external_drag"], thrust["net_force"]["cd"]))
    if len(summary["engines"]) > 1:
        rows[:0] = [(engine["name"], *(engine[key] for key in ACCOUNT), None, None) for engine in summary["engines"]]
    head = "engine", *ACCOUNT_HEADINGS, "external drag", "net force"
    return Table("Thrust and drag" + mark(summary), head, rows, "Loads", convention(summary))


def _drag_split(summary: Summary) -> Table:
    split, thrust = summary["drag_split"], summary["thrust"]
    rest = "viscous" if is_viscous(summary) else "spurious"
    head = ["external drag" if thrust else "CD", "induced", "wave", rest]
    rows = []
    if split:
        row = [thrust["external_drag"] if thrust else summary["cd"], split["induced"], split["wave"], split[rest]]
        if split["span_efficiency"]:
            head.append("span efficiency")
            row.append(split["span_efficiency"])
        rows.append(tuple(row))
    note = "Spurious drag is the scheme's own error, of either sign. The other two are the drag of the flow."
    if is_viscous(summary):
        note = "Viscous drag is the rest: friction, the pressure drag of the boundary layers, and the scheme's error."
    if split and "caution" in split:
        note = split["caution"] if split[rest] is None else f"{note} {split['caution']}"
    return Table("Parts of the drag" + mark(summary), tuple(head), rows, "Loads", note)
