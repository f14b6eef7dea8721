"""The words and tables for the summary of a run in time."""

from collections.abc import Mapping
from typing import Any

from ...post import averages
from ...post.loads import COEFFICIENTS
from ...report.findings import Table, counted
from .bodies import COLUMNS

DECIMALS = 11  # of a body's state, so that round-off shows as zero
STATISTICS = {"mean": "mean", "rms": "RMS", "least": "least", "greatest": "greatest"}
_WINDOWS = {
    averages.ASKED: "The window begins at output.average_from.",
    averages.MOTION: "The window is the last period of the motion; output.average_from sets another.",
    averages.LIFT: "The window is the last whole cycles of the lift; output.average_from sets another.",
    averages.LAST_HALF: "The window is the last half of the run; output.average_from sets another.",
}

Summary = Mapping[str, Any]


def show_time(time: float, summary: Summary) -> str:
    return f"{time:g} {summary.get('time_unit') or ''}".strip()


def progress(summary: Summary) -> str:
    """How far the run got."""
    return f"time {show_time(summary['time'], summary)} in {counted(summary['iterations'], 'step')}"


def periodic_loads(summary: Summary) -> str:
    """Two sentences for the verdict; nothing unless the lift or the motion is periodic, or a window was asked for."""
    found = summary["averages"]
    if not found or not summary["surfaces"] or found["basis"] == averages.LAST_HALF:
        return ""
    cl, cd = (f"{found['mean'][key]:.5g} with an RMS of {found['rms'][key]:.3g}" for key in ("cl", "cd"))
    words = f"From time {show_time(found['from'], summary)}, the mean CL is {cl}, and the mean CD {cd}."
    return f"{words} The lift's Strouhal number is {found['strouhal']:.4g}." if found["strouhal"] else words


def mean_loads(summary: Summary, headings: tuple[str, ...]) -> Table:
    found = summary["averages"]
    if not found or not summary["surfaces"]:
        return Table("Mean loads", (), [], "Loads")
    rows = [(name, *(found[key][load] for load in COEFFICIENTS)) for key, name in STATISTICS.items()]
    note = f"{_WINDOWS[found['basis']]} The RMS is about the mean."
    if found["strouhal"]:
        note += (
            f" The lift is periodic, with a frequency of {found['frequency']:.5g} "
            f"{'Hz' if summary['time_unit'] else 'in unit time'} and a Strouhal number of {found['strouhal']:.4g} "
            "on reference.length."
        )
    title = f"Mean loads from time {found['from']:g} to {show_time(found['to'], summary)}"
    return Table(title, ("", *headings), rows, "Loads", note)


def time_tables(summary: Summary) -> list[Table]:
    return [_steps(summary), *_bodies(summary)]


def _steps(summary: Summary) -> Table:
    keys = "count", "cycles_mean", "cycles_max", "divided", "missed"
    steps = summary.get("steps", {})
    rows = [tuple(steps[key] for key in keys)] if "cycles_mean" in steps else []
    return Table("Time steps", ("steps", "mean cycles", "most cycles", "divided", "not converged"), rows, "Convergence")


def _bodies(summary: Summary) -> list[Table]:
    if "bodies" not in summary:
        return []

    def table(title: str, keys: tuple[str, ...], note: str) -> Table:
        rows = [(body["name"], *(round(body[key], DECIMALS) + 0.0 for key in keys)) for body in summary["bodies"]]
        return Table(f"{title} at time {show_time(summary['time'], summary)}", ("body", *keys), rows, "Motion", note)

    units = "in m/s and degrees a second" if summary["time_unit"] else "in sound speeds and degrees in unit time"
    return [
        table("Centres and attitudes", COLUMNS["centre"] + COLUMNS["angles"], ""),
        table("Velocities and spins", COLUMNS["velocity"] + COLUMNS["spin"], f"They are {units}."),
    ]
