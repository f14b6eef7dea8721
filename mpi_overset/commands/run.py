"""The `run` command: read, match, connect, partition, solve, write."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import DivergenceError, StoppedError
from ..driver import restart, signals
from ..driver.march import History, March
from ..driver.restart import Restart
from ..driver.watch import EARLY, Watch
from ..flow.gas import FreeStream
from ..formats import tables
from ..formats.checkpoint import Checkpoint
from ..formats.lowlevel.scratch import ScratchFiles
from ..formats.lowlevel.text import replacing
from ..output import cgns_vtk, lines, solution, summary, surface
from ..output.folder import SCRATCH, same
from ..output.job import Job
from ..output.summary import POLAR
from ..parallel.team import once
from ..report import flow_plots, scaling
from ..setup import flow_input
from ..setup.connectivity import CellConnectivity
from ..setup.doubts import doubts
from ..setup.grid import GridSystem
from ..setup.solvers import potential_input
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver
from ..setup.solvers.potential import PotentialSolver
from .connect import join, refuse_orphans, start


@dataclass(frozen=True)
class Prepared:
    system: GridSystem
    problem: FlowSolver
    saved: Checkpoint | None
    overset: cgns_vtk.Overset | None  # on rank 0, if the case asks for files that hold it


def prepare(job: Job, resuming: Restart | None = None) -> Prepared:
    """Everything before the first iteration."""
    job.case = flow_input.with_defaults(job.case)
    job.scratch = ScratchFiles(job.folder / SCRATCH)  # on one rank too, as the flow needs no blocks in memory
    system = start(job, for_flow=True)
    streams = flow_input.free_streams(system.case)
    with job.timed("read"):
        if system.case.solver.equations == "potential":
            once(job.comm, lambda: potential_input.check_case(system))
        once(job.comm, lambda: flow_input.vet(system.case, system.grid, job.warn))
        for doubt in once(job.comm, lambda: doubts(system)):
            job.warn(doubt)
        once(job.comm, lambda: [lines.boxes(system, line)[0] for line in system.case.output.lines])
        first_flow = once(job.comm, lambda: flow_input.read_start(system, job.scratch))
        saved = _open(job, system, resuming)
    is_ours = bool(resuming and same(resuming.path, job.folder / restart.NAME))
    # A sweep's own files are copies from its points, which each look after themselves.
    goes_on = is_ours and (not saved or _goes_on(saved, system, streams[-1]))
    inputs = [*system.sources.flavours, *filter(None, [system.case.solver.start])]
    job.open(
        [*solution.FILES, "polar.csv", *["points"] * (not is_ours)],
        inputs,
        resuming.path if resuming else None,
        goes_on,
    )
    joined, overset = _join_cells(job, system)
    system.built.clear()
    job.publish("The grids are connected; the flow has not finished.", "unfinished")
    with job.timed("solve"):
        kind = PotentialSolver if system.case.solver.equations == "potential" else EulerSolver
        problem = kind(job.comm, system, joined, streams[0], first_flow)
    return Prepared(system, problem, saved, overset)


def _goes_on(saved: Checkpoint, system: GridSystem, free: FreeStream) -> bool:
    return restart.goes_on(saved.header, system.case, system.grid, free)


def _open(job: Job, system: GridSystem, resuming: Restart | None) -> Checkpoint | None:
    """The checkpoint to resume. A run that ended before its first, or a sweep before its last point, has none."""

    def has_none(path: Path) -> bool:
        began = job.follows_a_kill or (job.folder / "summary.json").exists()
        return began and same(path, job.folder / restart.NAME) and not path.exists()

    if resuming is None:
        return None
    if once(job.comm, lambda: has_none(resuming.path)):
        if not _is_sweep(job):
            job.warn(f"{resuming.path}: the last run here wrote no checkpoint, so this one starts from the beginning")
        return None
    with job.comm.together():
        return restart.open_for(system.grid, resuming)


def _is_sweep(job: Job) -> bool:
    return bool(job.case.sweep.alpha or job.case.sweep.mach)


def _join_cells(job: Job, system: GridSystem) -> tuple[CellConnectivity, cgns_vtk.Overset | None]:
    context, connectivity = join(job, system, on_cells=True)
    with job.timed("connect"):
        joined = once(
            job.comm, lambda: CellConnectivity.of(context, connectivity, job.scratch) if connectivity else None
        )
    assert joined is not None
    job.write(lambda: solution.write_grid(job.folder / "grid.xyz", system, joined.iblanks))
    refuse_orphans(job, connectivity)
    return joined, cgns_vtk.Overset.of(context, connectivity) if connectivity and job.case.output.formats else None


def run(job: Job, resuming: Restart | None) -> dict[str, Any]:
    with signals.caught() as catcher, job.reporting():
        prepared = prepare(job, resuming)
        watch = Watch(job.comm, job.case.checkpoint, catcher, job.started)
        if _is_sweep(job):
            breakdown = _sweep(job, prepared, watch, resuming)
        else:
            breakdown = _solve(job, prepared, watch, prepared.problem.free, job.folder, warm=False)
            for table in summary.tables(job.summary):
                job.show(table)
        job.findings.tables.append(scaling.rank_table(job.summary["by_rank"]))
        if job.summary["stopped_by"] in EARLY:
            raise StoppedError(summary.verdict(job.summary))
        if breakdown:
            raise DivergenceError(breakdown)
        if not _is_sweep(job):
            return job.finish(summary.verdict(job.summary))
        polar = job.summary["polar"]
        return job.finish(f"{sum(point['converged'] for point in polar)} of {len(polar)} flow conditions converged.")


def _solve(job: Job, prepared: Prepared, watch: Watch, free: FreeStream, folder: Path, warm: bool) -> str:
    """One flow condition: from a checkpoint, from the flow in hand if `warm`, or afresh. Says where it broke down."""
    problem = prepared.problem
    with job.timed("solve"):
        before = problem.free
        problem.set_free_stream(free)
        history = History(problem.uniform_residual())
        problem.steady.begin(cold=not warm and not job.case.solver.start)
        if prepared.saved:
            restart.resume(prepared.saved, problem, history)
            job.console.say(
                f"\nResuming from the checkpoint{'' if history.rows else ', as the start of a new history'}"
            )
        elif warm:
            problem.carry_over(before)
        else:
            problem.set_start()
        march = March(problem, history, job.console)
        outcome = march.run(watch, lambda: restart.save(job, folder, problem, history))
    problem.release()  # so that writing the results is not the peak
    restart.save(job, folder, problem, history, for_restart=not outcome.converged)
    job.write(lambda: solution.write_fields(job, folder, prepared.system, prepared.overset))
    problem.measure()
    job.summary.update(summary.summarise(problem, history, outcome))
    sections = surface.write_surface(job, folder, problem)
    job.summary.update({"sections": sections} if job.case.output.sections else {})
    job.summary["by_rank"] = summary.by_rank(problem, march.timing)
    for warning in summary.warnings(job.summary, job.case.solver) + problem.doubts():
        job.warn(warning)
    return outcome.breakdown and (
        f"the flow diverged at {outcome.breakdown}. Check the grid and the boundary conditions there, or "
        f"{problem.cure}. The last good state is in {folder / 'solution.h5'}"
    )


def _sweep(job: Job, prepared: Prepared, watch: Watch, resuming: Restart | None) -> str:
    """Each condition starts from the one before, and has a folder of its own. The last one's files are the run's."""
    streams, polar, breakdowns = flow_input.free_streams(job.case), [], [""]
    for number, free in enumerate(streams, 1):
        folder = job.folder / "points" / f"{number:03d}"
        job.console.say(f"\nPoint {number} of {len(streams)}: Mach {free.mach:g}, alpha {free.alpha:g}")
        with job.comm.together():
            saved = prepared.saved if number == 1 else None
            if resuming and (own := folder / restart.NAME).exists():
                saved = restart.open_for(prepared.system.grid, replace(resuming, path=own))
                if job.comm.rank == 0 and not _goes_on(saved, prepared.system, free):
                    job.set_aside(folder, solution.FILES, [], own)
        is_warm = number > 1 and not breakdowns[-1]
        breakdowns.append(_solve(job, replace(prepared, saved=saved), watch, free, folder, is_warm))
        polar.append({key: job.summary[key] for key in POLAR})
        job.summary.update(polar=polar, converged=all(point["converged"] for point in polar))
        job.write(
            lambda: tables.write(job.folder / "polar.csv", {key: [point[key] for point in polar] for key in POLAR})
        )
        if job.summary["stopped_by"] in EARLY:
            return ""

    def copy_last() -> None:
        for path in (folder / name for name in solution.FILES if (folder / name).exists()):
            for file in path.iterdir() if path.is_dir() else [path]:
                with replacing(job.folder / file.relative_to(folder)) as partial:
                    shutil.copyfile(file, partial)

    job.write(copy_last)
    job.show(summary.polar_table(polar))
    job.findings.plots["Loads"] = flow_plots.polar(polar)
    return next(filter(None, breakdowns), "")
