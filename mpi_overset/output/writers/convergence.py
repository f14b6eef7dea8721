"""The report's plots of the residual and the loads against the iterations."""

from ...report import flow_plots
from ..load_tables import mark
from ..run_report import RunReport
from ..solution import Solution


def write(solution: Solution, report: RunReport) -> None:
    history = solution.checkpoint.header.history
    if "time" not in history:
        report.findings.plots["Convergence"] = flow_plots.convergence(history, mark(report.summary))
