"""The `run` command: read, match, connect, partition, solve, write."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..euler.gas import FreeStream
from ..formats import tables
from ..formats.checkpoint import Checkpoint
from ..formats.text import replacing
from ..mesh.errors import DivergenceError
from ..post.loads import COEFFICIENTS
from . import flow_input, results, solution
from .assemble import System
from .connect import join, refuse_orphans, start
from .job import Job
from .march import History, March
from .problem import Joined, Problem

POLAR = ("mach", "alpha", *COEFFICIENTS, "iterations", "orders", "converged", "stopped_by", "k2", "k4")


@dataclass(frozen=True)
class Prepared:
    system: System
    joined: Joined
    problem: Problem
    saved: Checkpoint | None


def prepare(job: Job, restart: Path | None = None) -> Prepared:
    """Everything before the first iteration."""
    job.case = flow_input.with_defaults(job.case)
    system = start(job, for_flow=True)
    streams = flow_input.free_streams(system.case)
    with job.timed("read"), job.comm.together():
        flow_input.vet(system.case, system.grid, job.warn)
        first_flow = flow_input.read_start(system)
        # A sweep that was cut short has only its points' own checkpoints.
        resumable = restart and (restart.exists() or not _is_sweep(job))
        saved = solution.read_restart(restart, system.grid) if restart and resumable else None
    inputs = [*system.sources.flavours, *filter(None, [system.case.solver.start])]
    job.open([*solution.FILES, "polar.csv", *["points"] * (not restart)], inputs, keep=restart)
    joined = _join_cells(job, system)
    job.publish("The grids are connected; the flow has not finished.")
    with job.timed("solve"):
        problem = Problem(job.comm, system, joined, streams[0], first_flow)
    return Prepared(system, joined, problem, saved)


def _is_sweep(job: Job) -> bool:
    return bool(job.case.sweep.alpha or job.case.sweep.mach)


def _join_cells(job: Job, system: System) -> Joined:
    shop, connectivity = join(job, system, on_cells=True)
    with job.timed("connect"):
        joined: Joined = job.comm.broadcast(connectivity and Joined.of(shop, connectivity))
    job.write(lambda: solution.write_grid(job.folder / "grid.xyz", system, joined.iblanks))
    refuse_orphans(job, connectivity)
    return joined


def run(job: Job, restart: Path | None) -> dict[str, Any]:
    with job.reporting():
        prepared = prepare(job, restart)
        if _is_sweep(job):
            breakdown = _sweep(job, prepared, bool(restart))
        else:
            breakdown = _solve(job, prepared, prepared.problem.free, job.folder, prepared.saved, warm=False)
            for table in results.tables(job.summary):
                job.show(table)
        if breakdown:
            raise DivergenceError(breakdown)
        if not _is_sweep(job):
            return job.finish(results.verdict(job.summary))
        polar = job.summary["polar"]
        return job.finish(f"{sum(point['converged'] for point in polar)} of {len(polar)} flow conditions converged.")


def _solve(job: Job, prepared: Prepared, free: FreeStream, folder: Path, saved: Checkpoint | None, warm: bool) -> str:
    """One flow condition: from a checkpoint, from the flow in hand if `warm`, or afresh. Says where it broke down."""
    problem = prepared.problem
    with job.timed("solve"):
        problem.set_free_stream(free)
        history = History(problem.uniform_residual())
        problem.steady.begin(cold=not warm and not job.case.solver.start)
        if saved:
            solution.resume(saved, problem, history)
            job.console.say(
                f"\nResuming from the checkpoint{'' if history.rows else ', as the start of a new history'}"
            )
        elif not warm:
            problem.set_start()
        outcome = March(problem, history, job.console).run()
    solution.write_fields(job, folder, prepared.system, problem, prepared.joined.iblanks, history)
    problem.measure()
    job.summary.update(results.summarise(problem, history, outcome))
    sections = solution.write_surface(job, folder, problem)
    job.summary.update({"sections": sections} if job.case.output.sections else {})
    job.findings.history = history.columns()
    for warning in results.warnings(job.summary, job.case.solver):
        job.warn(warning)
    cure = "lower solver.cfl or solver.time_step" if job.case.solver.time else "raise solver.k2"
    return outcome.breakdown and (
        f"the flow diverged at {outcome.breakdown}. Check the grid and the boundary conditions there, or {cure}. "
        f"The last good state is in {folder / 'solution.h5'}"
    )


def _sweep(job: Job, prepared: Prepared, resuming: bool) -> str:
    """Each condition starts from the one before, and has a folder of its own. The last one's files are the run's."""
    streams, polar, breakdowns = flow_input.free_streams(job.case), [], [""]
    for number, free in enumerate(streams, 1):
        folder, saved = job.folder / "points" / f"{number:03d}", prepared.saved if number == 1 else None
        job.console.say(f"\nPoint {number} of {len(streams)}: Mach {free.mach:g}, alpha {free.alpha:g}")
        with job.comm.together():
            if resuming and (folder / "solution.h5").exists():
                saved = solution.read_restart(folder / "solution.h5", prepared.system.grid)
        breakdowns.append(_solve(job, prepared, free, folder, saved, warm=number > 1 and not breakdowns[-1]))
        polar.append({key: job.summary[key] for key in POLAR})
        job.summary.update(polar=polar, converged=all(point["converged"] for point in polar))
        job.write(
            lambda: tables.write(job.folder / "polar.csv", {key: [point[key] for point in polar] for key in POLAR})
        )

    def copy_last() -> None:
        for path in folder.iterdir():
            with replacing(job.folder / path.name) as partial:
                shutil.copyfile(path, partial)

    job.write(copy_last)
    job.show(results.polar_table(polar))
    return next(filter(None, breakdowns), "")
