"""The `run` command: read the grid, connect it, solve the flow, and write the results."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..case.schema import Case
from ..core.arrays import Array
from ..core.errors import DivergenceError, OrphanError, StoppedError
from ..driver import signals
from ..driver.checkpointing import Checkpointing, CheckpointSchedule
from ..driver.march import march
from ..driver.observers import ConsoleProgress
from ..driver.recording import BodyRecorder, Snapshots
from ..driver.restart import Restart, check_poses, is_same_run, open_checkpoint, past_the_end, with_flux_of
from ..driver.start import FlowCondition, start_flow
from ..driver.sweep import sweep
from ..driver.timing import IterationTimer
from ..formats.checkpoint import Checkpoint
from ..formats.lowlevel.scratch import ScratchFiles
from ..output.checkpoint import case_of, write_checkpoint
from ..output.connectivity_files import write_flow_grid
from ..output.connectivity_report import refuse_orphans, report_connectivity, showing_gaps_on_failure
from ..output.exported_connectivity import ExportedConnectivity, export_connectivity
from ..output.folder import GRID, ResultsFolder, claim_folder
from ..output.grid_report import report_grid
from ..output.history import Outcome
from ..output.polar import POINTS, POLAR_FILE, point_folder
from ..output.previous import CHECKPOINT, is_same_file
from ..output.results import FLOW_FILES, Results, check_requests
from ..output.run_report import RunReport, reporting
from ..output.stopwatch import Stopwatch
from ..output.summary_tables import flow_tables, verdict
from ..parallel.comm import Comm
from ..parallel.team import once
from ..report.scaling import rank_table
from ..report.terminal import Console
from ..setup.bodies import read_bodies
from ..setup.case_warnings import case_warnings
from ..setup.connectivity import CellConnectivity, connect_grids, for_solver
from ..setup.flow_checks import check_flow
from ..setup.flow_input import free_streams, is_sweep, read_start, wants_steady_start, with_defaults
from ..setup.grid import GridSystem, read_grid
from ..setup.make_solver import make_solver
from ..setup.solvers.base import FlowSolver
from ..setup.solvers.euler import EulerSolver


def run(case: Case, path: Path, comm: Comm, restart: Restart | None, quiet: bool) -> dict[str, Any]:
    """Called on all ranks. Returns the summary."""
    stopwatch = Stopwatch()
    console = Console(speaks=comm.rank == 0 and not quiet)
    with (
        signals.caught() as catcher,
        claim_folder(path, comm, console, stopwatch) as folder,
        reporting(folder, case.origin, console, stopwatch) as report,
    ):
        scratch = ScratchFiles(folder.scratch)  # on one rank too, as the flow needs no blocks in memory
        with stopwatch.timing("read"):
            matching = stopwatch.timing("connect")
            system = read_grid(with_defaults(case), comm, for_flow=True, scratch=scratch, matching=matching)
            report_grid(folder, report, system, refuse_faults=True)
            start = _check_input(system, comm, scratch, report)
            checkpoint = _open_checkpoint(restart, system, folder, report) if restart else None
            if restart:
                system = _with_flux_resumed(system, checkpoint, restart, comm, console)
        _make_room(folder, system, restart, checkpoint)
        report.take_over_folder(system.case)

        with stopwatch.timing("connect"):
            connectivity, exported = _connect_cells(system, scratch, folder, report)
        report.publish("The grids are connected; the flow has not finished.", "unfinished")

        with stopwatch.timing("solve"):
            solver = make_solver(system, connectivity, comm, start)
        results = Results(folder, report, system, exported)
        schedule = CheckpointSchedule(comm, case.checkpoint, catcher, stopwatch.started)

        def solve(condition: FlowCondition) -> Outcome:
            return _solve(solver, condition, schedule, results, stopwatch)

        if is_sweep(case):
            outcomes = sweep(solve, results, restart, checkpoint)
        else:
            outcomes = {path: solve(FlowCondition(solver.free, path, checkpoint))}
            for table in flow_tables(report.summary):
                report.show(table)
        return _conclude(report, outcomes, solver.cure)


def _solve(
    solver: FlowSolver, condition: FlowCondition, schedule: CheckpointSchedule, results: Results, stopwatch: Stopwatch
) -> Outcome:
    """March one flow condition, and write its results."""
    report = results.report
    if _has_steady_start(solver.case, condition.checkpoint):
        assert isinstance(solver, EulerSolver)
        with solver.held_still():
            report.console.say("\nThe steady flow to start from, with any bodies held still")
            outcome, seconds = _march(solver, condition, schedule, report.console, stopwatch)
            if outcome.was_interrupted or outcome.diverged_at:
                results.write(condition.folder, solver, outcome, seconds)
                return outcome
        if not outcome.converged:
            report.warn(
                f"the steady start fell only {outcome.history.rows[-1]['orders']:.1f} orders, so the first steps carry "
                "what was left. That is natural if the flow has no steady state; otherwise converge it in a run of its "
                "own, and start from that with --restart"
            )
        report.console.say("\nThe flow in time")
        condition = replace(condition, checkpoint=None, is_warm=True)
    outcome, seconds = _march(solver, condition, schedule, report.console, stopwatch)
    results.write(condition.folder, solver, outcome, seconds)
    return outcome


def _has_steady_start(case: Case, checkpoint: Checkpoint | None) -> bool:
    """A flow that was already under way in time is taken as it is."""
    return wants_steady_start(case) and not (checkpoint and case_of(checkpoint.header).solver.time)


def _march(
    solver: FlowSolver, condition: FlowCondition, schedule: CheckpointSchedule, console: Console, stopwatch: Stopwatch
) -> tuple[Outcome, Mapping[str, float]]:
    """With the seconds that an iteration took."""
    with stopwatch.timing("solve"):
        history = start_flow(solver, condition, console)
        timer = IterationTimer(solver.comm)

        @contextlib.contextmanager
        def writing() -> Iterator[None]:
            with timer.paused(), stopwatch.timing("write"):
                yield

        def save() -> None:
            with writing():
                write_checkpoint(condition.folder, solver, history)

        snapshots = Snapshots(condition.folder, solver, history, writing)
        observers = [timer, ConsoleProgress(console), BodyRecorder(solver, history), snapshots]
        outcome = march(solver, history, [*observers, Checkpointing(schedule, solver.cells, save)])
        snapshots.finish()
    return outcome, timer.seconds_per_iteration()


def _check_input(system: GridSystem, comm: Comm, scratch: ScratchFiles, report: RunReport) -> Sequence[Array] | None:
    """Refuse what cannot be run, and warn of what is unlikely to be meant. Returns the case's starting flow, if any."""
    once(comm, lambda: check_flow(system))
    report.warn_of_all(once(comm, lambda: case_warnings(system)))
    once(comm, lambda: check_requests(system))
    return once(comm, lambda: read_start(system, scratch))


def _open_checkpoint(
    restart: Restart, system: GridSystem, folder: ResultsFolder, report: RunReport
) -> Checkpoint | None:
    """A run that ended before its first checkpoint has none to resume; nor has a sweep before its last point."""

    def ended_with_none() -> bool:
        return folder.had_a_run() and _is_own(restart, folder) and not restart.path.exists()

    if once(folder.comm, ended_with_none):
        if not is_sweep(system.case):
            report.warn(f"{restart.path}: the last run here wrote no checkpoint, so this one starts from the beginning")
        return None
    bodies = once(folder.comm, lambda: read_bodies(system))
    with folder.comm.together():
        checkpoint = open_checkpoint(restart, system.grid, system.case)
        check_poses(checkpoint, restart, system, bodies)
    report.warn_of_all(past_the_end(checkpoint.header, system))
    return checkpoint


def _with_flux_resumed(
    system: GridSystem, checkpoint: Checkpoint | None, restart: Restart, comm: Comm, console: Console
) -> GridSystem:
    """A sweep that was stopped has checkpoints only in the folders of its points."""

    def resumed_case() -> Case:
        if checkpoint:
            return with_flux_of(checkpoint.header, system.case)
        first_point = point_folder(restart.path.parent, 1) / CHECKPOINT
        if not (is_sweep(system.case) and first_point.exists()):
            return system.case
        with contextlib.closing(Checkpoint(first_point)) as saved:
            return with_flux_of(saved.header, system.case)

    with comm.together():
        case = resumed_case()
    if case.solver.flux != system.case.solver.flux:
        console.say(f"\nThe checkpoint's flux, {case.solver.flux}, is kept. Set solver.flux to change it")
    return replace(system, case=case)


def _is_own(restart: Restart, folder: ResultsFolder) -> bool:
    return is_same_file(restart.path, folder.path / CHECKPOINT)


def _make_room(
    folder: ResultsFolder, system: GridSystem, restart: Restart | None, checkpoint: Checkpoint | None
) -> None:
    """Set earlier results aside, unless this run goes on with them."""
    case = system.case
    files = [*FLOW_FILES, POLAR_FILE]
    if restart and _is_own(restart, folder):
        # A sweep's own files are copies from its last point. The points' folders stay, and each looks after itself.
        goes_on = not checkpoint or is_same_run(checkpoint.header, case, system.grid, free_streams(case)[-1])
    else:
        goes_on = False
        files.append(POINTS)
    inputs = [*system.sources.flavours, *(body.table for body in case.bodies if body.table)]
    if case.solver.start:
        inputs.append(case.solver.start)
    folder.make_room(files, case=case.origin, inputs=inputs, keep=restart.path if restart else None, goes_on=goes_on)


def _connect_cells(
    system: GridSystem, scratch: ScratchFiles, folder: ResultsFolder, report: RunReport
) -> tuple[CellConnectivity, ExportedConnectivity | None]:
    """What the solver needs of the connectivity, and on rank 0 what the result files do. The rest is let go."""
    comm, case = folder.comm, system.case
    with showing_gaps_on_failure(report, system):
        connected = connect_grids(system, comm, on_cells=True, store=folder.store)
    folder.write(lambda: report_connectivity(folder.path, report, system, connected.connectivity))
    connectivity = for_solver(connected, comm, scratch)
    has_grid = once(comm, (folder.path / GRID).exists)
    if not (case.bodies and has_grid):  # a resumed run's is at the pose of its solution files
        folder.write(lambda: write_flow_grid(folder.path, system, connectivity.iblanks))
    folder.write(lambda: refuse_orphans(folder.path, report, connected.connectivity, case.overset.max_orphans))
    exported = export_connectivity(connected) if comm.rank == 0 and case.output.formats else None
    system.search_meshes.clear()
    return connectivity, exported


def _conclude(report: RunReport, outcomes: Mapping[Path, Outcome], cure: str) -> dict[str, Any]:
    """Fail if a condition was interrupted or diverged. Otherwise write the summary, and return it."""
    summary = report.summary
    report.findings.tables.append(rank_table(summary["by_rank"]))
    if any(outcome.was_interrupted for outcome in outcomes.values()):
        raise StoppedError(verdict(summary))
    for path, outcome in outcomes.items():
        if outcome.failure:
            raise OrphanError(f"{outcome.failure.rstrip('.')}. The last good state is in {path / CHECKPOINT}")
        if outcome.diverged_at:
            raise DivergenceError(
                f"the flow diverged at {outcome.diverged_at}. Check the grid and the boundary conditions there, or "
                f"{cure}. The last good state is in {path / CHECKPOINT}"
            )
    if "polar" in summary:
        converged = sum(outcome.converged for outcome in outcomes.values())
        return report.finish(f"{converged} of {len(outcomes)} flow conditions converged.")
    return report.finish(verdict(summary))
