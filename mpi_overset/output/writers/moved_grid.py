"""`grid.xyz` and the report's pictures of the grid, made again where the bodies have ended."""

from ...report.scenes import Scenes
from ..connectivity_files import write_flow_grid
from ..run_report import RunReport
from ..solution import Solution


def write(solution: Solution, report: RunReport) -> None:
    """It must come before the writers that draw the flow on those pictures."""
    system, saved = solution.system, solution.checkpoint
    if not system.case.bodies:
        return
    blocks = range(len(system.grid.blocks))
    write_flow_grid(solution.folder, system, (saved.read("iblank", block) for block in blocks))
    if system.grid is solution.given_grid:
        return

    report.findings.scenes.clear()
    report.findings.meshes.clear()
    report.scenes = scenes = Scenes(report.findings, system.grid, system.case.flow.up or "z", system.spans)
    scenes.boundaries()
    asked = [("xyz".index(cut.axis), cut.at) for cut in system.case.output.cuts]
    scenes.cut(asked, None, lambda block: saved.read("iblank", block))
