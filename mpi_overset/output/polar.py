"""The loads at each flow condition of a sweep or a job array: `polar.csv`, and its table."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..formats import tables
from ..post.loads import COEFFICIENTS
from ..post.separation import SEPARATION
from ..post.thrust import ACCOUNT
from ..report import flow_plots
from ..report.findings import Table
from .history import state_of_loads
from .load_tables import DRAG_PARTS, LOAD_HEADINGS, PARTS, convention, is_viscous, model_note
from .rotor_tables import PROPELLER_CONVENTION, ROTOR_CONVENTION
from .viscous_tables import conditions

POLAR_FILE = "polar.csv"
POINTS = "points"  # the folder that holds a numbered folder for each condition
# Every release's summary has these.
POLAR_KEYS = ("mach", "alpha", *COEFFICIENTS, "iterations", "orders", "converged", "stopped_by", "k2", "k4")
STATISTICS = "mean", "least", "greatest"
OSCILLATION_KEYS = tuple(f"{key}_{name}" for key in ("cl", "cd", "cm") for name in STATISTICS)
THRUST_KEYS = *ACCOUNT, "external_drag", *(f"net_{key}" for key in COEFFICIENTS)
SPLIT_KEYS = "cd_induced", "cd_wave", "cd_spurious", "cd_viscous"
ROTOR_HEADINGS = {"rotor_ct": "rotor CT", "rotor_cq": "rotor CQ", "rotor_figure_of_merit": "figure of merit"}
ROTOR_HEADINGS |= {"propeller_j": "J", "propeller_ct": "propeller CT", "propeller_cp": "propeller CP"}
ROTOR_HEADINGS |= {"propeller_efficiency": "efficiency"}
PART_KEYS = tuple(f"{key}_{part}" for key in COEFFICIENTS for part in PARTS)
VISCOUS_KEYS = "reynolds", *PART_KEYS, "yplus_max", "reversed_fraction", "heat_flow", "separation_x_over_c"

Point = Mapping[str, Any]


def point_folder(folder: Path, number: int) -> Path:
    """Of a sweep's flow condition, counting from 1."""
    return folder / POINTS / f"{number:03d}"


def polar_point(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A condition's row, from its summary. It has only those of the later columns that apply to it."""
    point = {key: summary[key] for key in POLAR_KEYS}
    point["oscillating"] = int(bool(summary.get("oscillation")))
    if found := summary.get("oscillation"):
        point |= {f"{key}_{name}": found[name][key] for key in ("cl", "cd", "cm") for name in STATISTICS}
    if thrust := summary.get("thrust"):
        point |= {key: thrust[key] for key in (*ACCOUNT, "external_drag")}
        point |= {f"net_{key}": value for key, value in thrust["net_force"].items()}
    if split := summary.get("drag_split"):
        point |= {key: part for key in SPLIT_KEYS if (part := split.get(key.removeprefix("cd_"))) is not None}
        if "caution" in split:
            point["split_caution"] = split["caution"]
    if rotors := summary.get("rotors"):  # a steady flow has only one
        for key in ROTOR_HEADINGS:
            convention_name, _, name = key.partition("_")
            if (value := rotors[0][f"{convention_name}_convention"][name]) is not None:
                point[key] = value
    if is_viscous(summary):
        point |= {key: summary[key] for key in VISCOUS_KEYS if summary.get(key) is not None}
        if places := [each["x_over_c"] for each in summary.get("separation", ()) if each["kind"] == SEPARATION]:
            point["separation_x_over_c"] = min(places)
    return point


def write_polar(folder: Path, points: Sequence[Point]) -> None:
    keys = [
        *POLAR_KEYS,
        "oscillating",
        *_present((*SPLIT_KEYS, *THRUST_KEYS, *OSCILLATION_KEYS, *VISCOUS_KEYS, *ROTOR_HEADINGS), points),
    ]
    tables.write(folder / POLAR_FILE, {key: [point.get(key, math.nan) for point in points] for key in keys})


def _present(keys: Sequence[str], points: Sequence[Point]) -> list[str]:
    return [key for key in keys if any(key in point for point in points)]


def polar_tables(points: Sequence[Point], summary: Mapping[str, Any]) -> list[Table]:
    """`summary` is that of any one of the conditions."""
    keys = "mach", "alpha", *COEFFICIENTS, "iterations", "stopped_by"
    head = "Mach", "alpha", *LOAD_HEADINGS, "iterations", "stopped by", "loads"
    rows = [(*(point[key] for key in keys), _state(point)) for point in points]
    polar = Table("Polar", head, rows, "Loads", model_note(summary))
    shared = [conditions(summary)] if len({point.get("reynolds") for point in points}) == 1 else []
    return [*shared, polar, _rotor(points), _friction(points), _drags(points, summary), _mean_loads(points)]


def polar_plots(points: Sequence[Point]) -> list[str]:
    return flow_plots.polar([{**point, "state": _state(point)} for point in points])


def _state(point: Point) -> str:
    return state_of_loads(point["converged"], point["oscillating"])


def _rotor(points: Sequence[Point]) -> Table:
    keys = _present(list(ROTOR_HEADINGS), points)
    rows = [(point["mach"], *map(point.get, keys), _state(point)) for point in points if keys]
    note = f"For a rotor: {ROTOR_CONVENTION} For a propeller: {PROPELLER_CONVENTION}"
    return Table("Rotor", ("Mach", *(ROTOR_HEADINGS[key] for key in keys), "loads"), rows, "Loads", note)


def _friction(points: Sequence[Point]) -> Table:
    keys = "mach", "alpha", "cd", *DRAG_PARTS, "yplus_max", "reversed_fraction", "separation_x_over_c"
    head = "Mach", "alpha", "CD", *PARTS, "greatest y+", "reversed flow", "separation", "loads"
    rows = [(*map(point.get, keys), _state(point)) for point in points if "cd_friction" in point]
    note = "Reversed flow is a fraction of the no-slip area. Separation is the least x/c at which a section separates."
    return Table("Pressure and friction", head, rows, "Loads", note)


def _drags(points: Sequence[Point], summary: Mapping[str, Any]) -> Table:
    headings = {"net_thrust": "net thrust", "external_drag": "external drag", "net_cd": "net force"}
    headings |= {key: key.removeprefix("cd_") for key in SPLIT_KEYS}
    keys = _present(list(headings), points)
    rows = [(point["mach"], point["alpha"], *map(point.get, keys), _state(point)) for point in points if keys]
    head = "Mach", "alpha", *(headings[key] for key in keys), "loads"
    doubted = [point for point in points if "split_caution" in point]
    note = ""
    if doubted:
        first = doubted[0]
        note = (
            f"The split is in doubt at {len(doubted)} of {len(points)} conditions, the first at Mach "
            f"{first['mach']:g} and alpha {first['alpha']:g}. {first['split_caution']}"
        )
    if "net_thrust" in keys:
        return Table("Thrust and drag", head, rows, "Loads", f"{convention(summary)} {note}".strip())
    return Table("Parts of the drag", head, rows, "Loads", note)


def _mean_loads(points: Sequence[Point]) -> Table:
    keys = "mach", "alpha", *OSCILLATION_KEYS
    head = "Mach", "alpha", *(name for load in ("CL", "CD", "CM") for name in (f"mean {load}", "least", "greatest"))
    rows = [tuple(point[key] for key in keys) for point in points if point["oscillating"]]
    return Table("Mean loads and their range, where there is no steady state", head, rows, "Loads")
