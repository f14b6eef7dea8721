"""The report's plots of the loads and the bodies against time."""

import numpy as np

from ...report import time_plots
from ..run_report import RunReport
from ..solution import Solution
from ..unsteady.bodies import COLUMNS, in_case_units


def write(solution: Solution, report: RunReport) -> None:
    case, plots = solution.system.case, report.findings.plots
    history, track = solution.checkpoint.header.history, solution.checkpoint.header.bodies
    if "time" not in history:
        return
    is_si, averages = bool(report.summary["time_unit"]), report.summary["averages"] or {}
    across = "time, s" if is_si else "time"
    plots["Convergence"] = time_plots.steps(history, across, case.solver.step_orders)
    plots["Loads"] = time_plots.loads(history, across, averages.get("from"), averages.get("mean", {}))
    if not track:
        return
    columns = in_case_units(track, case)
    plots["Motion"] = time_plots.motion([body.name for body in case.bodies], track["time"], columns, across, is_si)

    for number, body in enumerate(case.bodies):
        # On a parent that moves, a body's place in the ground's axes does not show its own stroke.
        if body.oscillate and body.parent is None:
            turns = any(body.oscillate.rotate)
            amplitudes = body.oscillate.rotate if turns else body.oscillate.translate
            key = COLUMNS["angles" if turns else "centre"][int(np.abs(amplitudes).argmax())]
            position = np.interp(history["time"], track["time"], columns[key][:, number])
            label = f"{key} of {body.name}{', degrees' if turns else ''}"
            plots["Loads"] += time_plots.loops(history, position, label, body.oscillate.period)
            break
