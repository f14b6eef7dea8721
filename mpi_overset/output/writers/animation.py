"""The report's animations of a run in time, from the bodies' track and from the snapshots."""

import functools

from ...core.arrays import Array
from ...core.errors import InputError
from ...formats import vtk
from ...mesh.planar import span_direction
from ...report.films import Films, Frame, spread
from ..run_report import RunReport
from ..solution import Solution
from ..unsteady.bodies import states_at
from ..unsteady.snapshots import listed_snapshots, snapshot_file
from ..unsteady.tables import show_time

QUANTITIES = {"CoefPressure": "Cp", "Mach": "Mach number"}


def write(solution: Solution, report: RunReport) -> None:
    case, grid, track = solution.system.case, solution.given_grid, solution.checkpoint.header.bodies
    snapshots = listed_snapshots(solution.folder) if "time" in report.summary else {}
    rows = {step: row for row, step in enumerate(track["step"].tolist())} if track else {}
    if len(snapshots) < 2 and len(rows) < 2:
        return

    def read(step: int, name: str, block: int) -> Array:
        path = vtk.block_file(solution.folder / snapshot_file(step), block)
        return vtk.mapped_cell_array(path, name, grid.blocks[block].cells)

    def frame(step: int, time: float) -> Frame:
        poses = [state.pose for state in states_at(track, rows[step])] if track else []
        return Frame(f"step {step:,}, time {show_time(time, report.summary)}", poses, functools.partial(read, step))

    of_flow = [frame(step, time) for step, time in snapshots.items() if step in rows or not track]
    of_motion = [frame(int(track["step"][row]), track["time"][row]) for row in spread(len(rows))] if track else []
    of_block = solution.bodies.of_block[: len(grid.blocks)].tolist() if solution.bodies else [-1] * len(grid.blocks)
    paths = {body.name: track["centre"][:, number] for number, body in enumerate(case.bodies)}
    films = Films(report.findings, grid, case.flow.up or "z", of_block, paths, of_motion or of_flow[:1])

    assert report.scenes
    asked = [("xyz".index(cut.axis), cut.at) for cut in case.output.cuts]
    if not asked and not any(span.is_wedge for span in solution.system.spans):
        asked = films.plane_of_motion()
    title, axes, height = report.scenes.choose_planes(asked, None)[0]
    has_flow = len(of_flow) > 1
    if has_flow:
        try:
            films.flow(title, axes, height, of_flow, QUANTITIES)
        except InputError as error:  # an earlier part of the run wrote it, and that is no reason to lose the results
            report.warn(f"the report has no animation of the flow, as a snapshot was damaged or removed. {error}")
            has_flow = False
    if track and not (has_flow and span_direction(grid.blocks) is not None):  # in 2-D the flow's film shows it all
        films.motion(axes)
