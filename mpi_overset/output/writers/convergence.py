"""The report's plots of the residual and the loads against the iterations."""

from ...report import flow_plots
from ..run_report import RunReport
from ..solution import Solution


def write(solution: Solution, report: RunReport) -> None:
    report.findings.plots["Convergence"] = flow_plots.convergence(solution.checkpoint.header.history)
