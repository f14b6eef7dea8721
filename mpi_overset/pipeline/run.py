"""The `run` command: read, match, connect, partition, solve, write."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..case import yaml_case
from ..case.schema import Case
from ..euler.boundaries import CONDITIONS
from ..euler.discretise import Domain, discretise
from ..euler.fluxes import Scheme
from ..euler.gas import FreeStream
from ..euler.level import Level
from ..euler.runge_kutta import DEFAULT_CFL, RungeKutta
from ..formats.checkpoint import Checkpoint
from ..mesh.block import Array
from ..mesh.errors import DivergenceError, InputError
from ..mesh.geometry import outward_vectors, unit
from ..mesh.grid import Grid
from ..mesh.planar import span_direction
from ..overset import export
from ..overset.engine import Connectivity
from ..overset.shares import wall_shares
from ..overset.tasks import Workshop
from ..parallel.comm import Comm
from ..parallel.partition import Part, cell_count, partition
from ..post.loads import COEFFICIENTS, Loads, WallFaces
from ..report.findings import Table
from . import solution
from .assemble import System
from .connect import join, refuse_orphans, start
from .job import Job
from .march import History, Monitor, march

RESULT_FILES = ("history.csv", "surface.csv", "solution.h5", "solution.q")
IDLE_WEIGHT = 0.6  # the cost of a cell that is not computed: rows are swept whole


@dataclass(frozen=True)
class Joined:
    """What every rank needs of the connectivity."""

    iblanks: list[Array]
    interpolation: export.Interpolation
    shares: list[Array]

    @classmethod
    def of(cls, shop: Workshop, connectivity: Connectivity) -> "Joined":
        shares = wall_shares(shop.walls, connectivity)
        return cls(export.plot_iblanks(connectivity), export.cell_interpolation(connectivity), shares)


def free_stream(case: Case) -> FreeStream:
    flow = case.flow
    if flow.mach is None:
        raise InputError(f"{flow.origin or case.origin}: flow.mach is missing; add, for example, 'flow: {{mach: 0.5}}'")
    return FreeStream(flow.mach, flow.alpha, flow.beta, flow.gamma, flow.up or "z")


def set_up(comm: Comm, system: System, joined: Joined) -> Monitor:
    """Partition the grid and build this rank's solver, holding the free stream."""
    case, grid = system.case, system.grid
    computed = [iblank == 1 for iblank in joined.iblanks]

    def weigh(part: Part) -> float:
        return IDLE_WEIGHT * cell_count(part) + (1 - IDLE_WEIGHT) * np.count_nonzero(computed[part.block][part.box()])

    parts = partition([block.cells for block in grid.blocks], comm.size, case.solver.split or 0, weigh)
    domain = discretise(grid, parts, comm.rank, computed, joined.interpolation)
    free, reference = free_stream(case), case.reference
    level = Level(comm, domain.geometry, free, Scheme(free.gamma, case.solver.k2, case.solver.k4))
    loads = Loads(WallFaces.of(domain, joined.shares), free, reference.area, reference.length, reference.point)
    return Monitor(domain, RungeKutta(level, case.solver.cfl), loads)


@dataclass(frozen=True)
class Prepared:
    system: System
    joined: Joined
    monitor: Monitor
    history: History


def prepare(job: Job, restart: Path | None = None) -> Prepared:
    """Everything before the first iteration."""
    free_stream(job.case)
    job.case = replace(job.case, solver=replace(job.case.solver, cfl=job.case.solver.cfl or DEFAULT_CFL))
    system = start(job, for_flow=True)
    with job.timed("read"), job.comm.together():
        _vet_boundaries(job, system.grid, free_stream(system.case))
        saved = solution.read_restart(restart, system.grid) if restart else None
    job.open(RESULT_FILES, list(system.sources.flavours), keep=restart)
    joined = _join_cells(job, system)
    job.publish("The grids are connected; the flow has not finished.")
    with job.timed("solve"):
        monitor = set_up(job.comm, system, joined)
        history = History(monitor.measure()["residual"])
        if saved:
            _resume(job, saved, monitor, history)
    return Prepared(system, joined, monitor, history)


def _join_cells(job: Job, system: System) -> Joined:
    shop, connectivity = join(job, system, on_cells=True)
    with job.timed("connect"):
        joined: Joined = job.comm.broadcast(connectivity and Joined.of(shop, connectivity))
    job.write(lambda: solution.write_grid(job.folder / "grid.xyz", system, joined.iblanks))
    refuse_orphans(job, connectivity)
    return joined


def run(job: Job, restart: Path | None) -> dict[str, Any]:
    with job.reporting():
        system, joined, monitor, history = vars(prepare(job, restart)).values()
        with job.timed("solve"):
            outcome = march(monitor, job.case.solver, history, job.console.progress)
        _summarise(job, monitor.domain, monitor.cells, history, outcome.converged)
        level = monitor.stepper.level
        solution.write_results(job, system.shapes, monitor.domain, level, monitor.loads.faces, joined.iblanks, history)
        if outcome.breakdown:
            raise DivergenceError(
                f"the flow diverged at {outcome.breakdown}. Check the grid and the boundary conditions there, or lower "
                f"solver.cfl. The last finite state is in {job.folder / 'solution.h5'}"
            )
        return job.finish(_verdict(job.summary, job.case))


def _vet_boundaries(job: Job, grid: Grid, free: FreeStream) -> None:
    for own in (job.case.overset, *job.case.overset.meshes):
        if own.outer is False or getattr(own, "through", "") == "holes":
            raise InputError(
                f"{own.origin}: a flow needs donors at every overset boundary; remove 'outer' or 'through'"
            )
    for patch in grid.patches:
        if patch.kind not in CONDITIONS:
            raise InputError(
                f"{patch.origin}: {patch.region.describe(grid.blocks)} is '{patch.kind}', but matches no other face; "
                "the flow solver joins periodic faces only where they coincide"
            )
    span = span_direction(grid.blocks)
    if span is not None and abs(span @ free.wind_axes[0]) > 1e-6 and grid.patches_of("symmetry"):
        raise InputError(
            f"{job.case.flow.origin}: the free stream leaves the plane of this 2-D grid; check flow.up, which is "
            f"'{free.up}', and flow.beta"
        )
    for patch in grid.patches_of("symmetry"):
        region = patch.region
        normals = unit(outward_vectors(grid.blocks[region.block].xyz, region, 1)).reshape(-1, 3)
        if np.ptp(normals, axis=0).max() < 1e-4 and abs(normals[0] @ free.wind_axes[0]) > 0.02:
            job.warn(f"the free stream blows through the symmetry plane at {region.describe(grid.blocks)}")
            break


def _resume(job: Job, saved: Checkpoint, monitor: Monitor, history: History) -> None:
    """The history goes on only if the flow condition is the same."""
    solution.restore(saved, monitor.domain, monitor.stepper.level)
    before = yaml_case.resolve(yaml_case.parse(saved.case, "the checkpoint's case"), job.folder, {})
    if before.flow == job.case.flow:
        columns = [column.tolist() for column in saved.history.values()]
        history.rows = [dict(zip(saved.history, row, strict=True)) for row in zip(*columns, strict=True)]
    job.console.say(f"\nResuming from the checkpoint{'' if history.rows else ', at a new flow condition'}")


def _summarise(job: Job, domain: Domain, computed: int, history: History, converged: bool) -> None:
    last = history.rows[-1] if history.rows else dict.fromkeys((*COEFFICIENTS, "orders"), np.nan) | {"iteration": 0}
    job.summary.update(cells=int(domain.grid.cell_starts[-1]), computed_cells=computed, parts=len(domain.parts))
    job.summary.update(iterations=int(last["iteration"]), orders=last["orders"], converged=converged)
    job.summary.update({key: last[key] for key in COEFFICIENTS})
    job.findings.history = history.columns()
    if domain.grid.patches_of("wall"):
        job.show(Table("Loads", ("CL", "CD", "CM", "CY", "roll", "yaw"), [tuple(last[key] for key in COEFFICIENTS)]))


def _verdict(summary: dict[str, Any], case: Case) -> str:
    progress = f"{summary['orders']:.1f} orders in {summary['iterations']:,} iterations"
    if summary["converged"]:
        return f"Converged{'' if summary['orders'] >= case.solver.orders else ' to round-off'}: {progress}."
    return f"Not converged: {progress}, of {case.solver.orders:g} asked for. Raise solver.iterations and use --restart."
