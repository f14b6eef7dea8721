"""A sweep of flow conditions. Each starts from the one before, and has a numbered folder of its own."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..flow.gas import FreeStream
from ..formats.checkpoint import Checkpoint
from ..formats.lowlevel.text import replacing
from ..output.history import Outcome
from ..output.polar import point_folder, polar_plots, polar_point, polar_tables, write_polar
from ..output.previous import CHECKPOINT
from ..output.results import FLOW_FILES, Results
from ..setup.flow_input import free_streams
from .restart import Restart, is_same_run, open_checkpoint
from .start import FlowCondition


def sweep(
    solve: Callable[[FlowCondition], Outcome], results: Results, restart: Restart | None, first: Checkpoint | None
) -> dict[Path, Outcome]:
    """Called on all ranks: the outcome in each condition's folder. The last condition's files are the run's too.

    `solve` marches one condition and writes its results. With `restart`, a condition that has a checkpoint of its own
    goes on from it; the first may otherwise start from the checkpoint `first`.
    """
    folder, report = results.folder, results.report
    streams = free_streams(results.system.case)
    outcomes: dict[Path, Outcome] = {}
    polar = []
    is_warm = False
    for number, free in enumerate(streams, 1):
        path = point_folder(folder.path, number)
        report.console.say(f"\nPoint {number} of {len(streams)}: Mach {free.mach:g}, alpha {free.alpha:g}")
        checkpoint = _own_checkpoint(results, restart, path, free) if restart else None
        if checkpoint is None and number == 1:
            checkpoint = first
        outcomes[path] = outcome = solve(FlowCondition(free, path, checkpoint, is_warm))
        is_warm = not outcome.diverged_at

        polar.append(polar_point(report.summary))
        report.summary.update(polar=polar, converged=all(point["converged"] for point in polar))
        folder.write(lambda: write_polar(folder.path, polar))
        if outcome.was_interrupted:
            return outcomes

    folder.write(lambda: _copy_flow_files(path, folder.path))
    for table in polar_tables(polar, report.summary):
        report.show(table)
    report.findings.plots["Loads"] = polar_plots(polar)
    return outcomes


def _own_checkpoint(results: Results, restart: Restart, path: Path, free: FreeStream) -> Checkpoint | None:
    """The one in a condition's folder. If it is of another run, that run's results are set aside."""
    case, grid, comm = results.system.case, results.system.grid, results.folder.comm
    with comm.together():
        if not (path / CHECKPOINT).exists():
            return None
        checkpoint = open_checkpoint(replace(restart, path=path / CHECKPOINT), grid)
        if comm.rank == 0 and not is_same_run(checkpoint.header, case, grid, free):
            results.folder.set_aside(path, FLOW_FILES, inputs=[], keep=path / CHECKPOINT)
        return checkpoint


def _copy_flow_files(source: Path, target: Path) -> None:
    for name in FLOW_FILES:
        path = source / name
        if not path.exists():
            continue
        files = list(path.iterdir()) if path.is_dir() else [path]
        for file in files:
            with replacing(target / file.relative_to(source)) as partial:
                shutil.copyfile(file, partial)
