"""What a run in time adds to `summary.json`: its steps, its mean loads and its bodies; and the warnings from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...case.schema import Case
from ...core.arrays import Array
from ...flow.gas import FreeStream
from ...post.averages import choose_window, statistics
from ...post.loads import COEFFICIENTS
from ...report.findings import counted
from ...setup.units import scales_of
from ..history import History
from .bodies import last_states


def summarise_time(case: Case, free: FreeStream, history: History) -> dict[str, Any]:
    columns, track = history.columns(), history.bodies.track()
    entries = {
        "time": history.rows[-1]["time"],
        "time_unit": "s" if scales_of(case).is_si else None,
        "steps": _steps(columns, case.solver.step_orders),
        "averages": _averages(case, free, columns),
    }
    return entries | ({"bodies": last_states(track, case)} if track else {})


def _steps(history: Mapping[str, Array], wanted: float | None) -> dict[str, Any]:
    """The first row is the start, and every other ends a step."""
    steps = {key: column[1:] for key, column in history.items()}
    entry: dict[str, Any] = {"count": len(steps["time"])}
    if "cycles" not in steps or not np.isfinite(steps["cycles"]).any():
        return entry

    def place(row: int) -> dict[str, Any]:
        orders = float(steps["step_orders"][row])
        return {"step": int(steps["iteration"][row]), "time": float(steps["time"][row]), "orders": orders}

    if len(orphaned := np.flatnonzero(steps.get("orphans", np.zeros(0)) > 0)):
        first_time, most = float(steps["time"][orphaned[0]]), int(np.nanmax(steps["orphans"]))
        entry["orphans"] = {"steps": len(orphaned), "first_time": first_time, "most": most}
    missed = np.flatnonzero(steps["step_orders"] < (wanted or 0))
    return entry | {
        "cycles_mean": float(np.nanmean(steps["cycles"])),
        "cycles_max": int(np.nanmax(steps["cycles"])),
        "divided": int(np.count_nonzero(steps["pieces"] > 1)),
        "missed": len(missed),
        "first_missed": place(missed[0]) if len(missed) else None,
        "worst_missed": place(missed[steps["step_orders"][missed].argmin()]) if len(missed) else None,
    }


def _averages(case: Case, free: FreeStream, history: Mapping[str, Array]) -> dict[str, Any] | None:
    times = history["time"]
    window = choose_window(times, history["cl"], case.output.average_from, _periods(case))
    if window is None:
        return None
    entry: dict[str, Any] = {"from": float(window.start), "to": float(times[-1]), "basis": window.basis}
    entry |= statistics(times, {key: history[key] for key in COEFFICIENTS}, window.start)
    if window.cycle is None:
        return entry | {"frequency": None, "strouhal": None}
    frequency = window.cycle.frequency
    return entry | {
        "frequency": frequency,
        "strouhal": frequency * scales_of(case).time * case.reference.length / free.speed,
    }


def _periods(case: Case) -> list[float]:
    """Of each oscillation and each constant spin, in the case's units."""
    periods = [body.oscillate.period for body in case.bodies if body.oscillate]
    spins = [float(np.linalg.norm(body.spin)) for body in case.bodies if body.mass is None]
    return periods + [360 / spin for spin in spins if spin]


def time_warnings(summary: Mapping[str, Any], case: Case) -> list[str]:
    steps = summary.get("steps", {})
    return _of_missed_steps(steps, case) + _of_orphans(steps)


def _of_orphans(steps: Mapping[str, Any]) -> list[str]:
    if "orphans" not in steps:
        return []
    orphans = steps["orphans"]
    return [
        f"{counted(orphans['steps'], 'time step')} had orphans, within overset.max_orphans: up to {orphans['most']:,}, "
        f"and first at time {orphans['first_time']:g}. They only average their neighbours, so the flow there is wrong. "
        "history.csv counts them; with overset.max_orphans at 0, the run stops at the first and says where they are"
    ]


def _of_missed_steps(steps: Mapping[str, Any], case: Case) -> list[str]:
    settings = case.solver
    if not steps.get("missed"):
        return []
    first, worst = steps["first_missed"], steps["worst_missed"]
    return [
        f"{steps['missed']:,} of {counted(steps['count'], 'time step')} did not converge to solver.step_orders, which "
        f"is {settings.step_orders:g}. The first was step {first['step']:,}, at time {first['time']:g}. The worst was "
        f"step {worst['step']:,}, at time {worst['time']:g}, which reached {worst['orders']:.2f}. The flow may lag "
        f"behind the true one; use a smaller solver.time_step, or more solver.step_cycles than {settings.step_cycles}"
    ]
