"""Move the flow between the ranks' arrays and the result files."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..case import yaml_case
from ..euler.gas import FreeStream
from ..formats import checkpoint, plot3d, tables
from ..mesh.block import Array
from ..mesh.errors import InputError
from ..mesh.grid import Grid
from ..parallel.exchange import Exchange
from ..post import sections
from ..post.fields import DERIVED, corner_iblank, derived, node_values
from ..post.loads import UNNAMED, dynamic_pressure
from .assemble import System, as_given
from .job import Job
from .march import History
from .problem import Problem

FILES = ("history.csv", "surface.csv", "sections.csv", "solution.h5", "solution.q", "solution.f")
OUTPUT_SWEEPS = 3  # a receiver's donors may be receivers too


def read_restart(path: Path, grid: Grid) -> checkpoint.Checkpoint:
    saved = checkpoint.read(path)
    if saved.grid_hash != grid.digest:
        raise InputError(f"{path}: this checkpoint is of another grid; run without --restart")
    return saved


def resume(saved: checkpoint.Checkpoint, problem: Problem, history: History) -> None:
    """Take up a checkpoint's flow; and its history too, if it is of the same problem."""
    _scatter(saved.flow, problem, problem.level.w)
    problem.steady.begin(cold=False)
    before = yaml_case.resolve(yaml_case.parse(saved.case, "the checkpoint's case"), Path("case.yaml"), {})
    free, case = FreeStream(**saved.state["free_stream"]), problem.case
    alike = replace(free, alpha=problem.free.alpha) if case.flow.cl is not None else free
    if alike.gamma != problem.free.gamma:
        problem.level.find_pressure()
    if (alike, before.flow.cl, bool(before.solver.time)) != (problem.free, case.flow.cl, bool(case.solver.time)):
        return
    problem.set_free_stream(free)
    columns = [column.tolist() for column in saved.history.values()]
    history.rows = [dict(zip(saved.history, row, strict=True)) for row in zip(*columns, strict=True)]
    if (before.boundaries, before.overset, before.flow.vortex) != (case.boundaries, case.overset, case.flow.vortex):
        return  # the residual will jump, and that is no trouble
    stopping = {"iterations": None, "orders": 1, "settle": None, "time": None}
    if replace(before.solver, **stopping) == replace(case.solver, **stopping):  # type: ignore[arg-type]
        history.reference = saved.reference_residual
        if (memory := problem.steady.resume(saved.state["steady"])) is not None:
            _scatter(saved.memory, problem, memory)


def _scatter(blocks: Sequence[Array], problem: Problem, values: Array) -> None:
    for n in problem.level.layout.mine:
        part = problem.domain.parts[n]
        problem.level.layout.slots[n].view(values)[...] = blocks[part.block][(slice(None), *part.box())]


def _gather(problem: Problem, values: Array) -> list[Array]:
    """Each block's values [rows, i, j, k], on rank 0."""
    layout, parts = problem.level.layout, problem.domain.parts
    pieces = problem.comm.gather({n: layout.slots[n].view(values) for n in layout.mine})
    blocks = (
        [np.empty((len(values), *block.cells), values.dtype) for block in problem.domain.grid.blocks] if pieces else []
    )
    for n, own in (item for piece in pieces for item in piece.items()):
        blocks[parts[n].block][(slice(None), *parts[n].box())] = own
    return blocks


def write_grid(path: Path, system: System, iblanks: Sequence[Array]) -> None:
    """The user's blocks, each node with the status of the cells round it."""
    blocks = [
        replace(block, iblank=corner_iblank(each)) for block, each in zip(system.grid.blocks, iblanks, strict=True)
    ]
    plot3d.write_grid(path, as_given(system, blocks))


def write_fields(
    job: Job, folder: Path, system: System, problem: Problem, iblanks: Sequence[Array], history: History
) -> None:
    """The checkpoint, the history, and the flow on the nodes."""
    grid, free, level = system.grid, problem.free, problem.level
    with job.timed("write"):
        idle_receivers = Exchange(job.comm, problem.domain.output_terms, len(level.w))
        for _ in range(OUTPUT_SWEEPS):
            idle_receivers(level.w)
        progress, rows = problem.steady.saved()
        flow, memory = _gather(problem, level.w), [] if rows is None else _gather(problem, rows)

    def write() -> None:
        live = [iblank != 0 for iblank in iblanks]
        for values, counts in zip(flow, live, strict=True):
            values[:, ~counts] = free.state[:, None]
        names, state = [block.name for block in grid.blocks], {"free_stream": asdict(free), "steady": progress}
        saved = checkpoint.Checkpoint(
            grid.digest,
            yaml_case.dump(job.case),
            history.reference,
            history.columns(),
            state,
            names,
            flow,
            iblanks,
            memory,
        )
        checkpoint.write(folder / "solution.h5", saved)
        tables.write(folder / "history.csv", history.columns())
        last = history.rows[-1] if history.rows else {}
        conditions = free.mach, free.alpha, 0.0, float(last.get("time", last.get("iteration", 0)))
        nodes = [
            q[:i, :j, :k] for (i, j, k), q in zip(system.shapes, node_values(grid, flow, live, free.state), strict=True)
        ]
        plot3d.write_solution(folder / "solution.q", [plot3d.Solution(conditions, q) for q in nodes])
        scale = dynamic_pressure(free, job.case.reference)
        plot3d.write_function(
            folder / "solution.f", [np.stack(derived(np.moveaxis(q, 3, 0), free, scale), axis=3) for q in nodes]
        )

    job.write(write)


def write_surface(job: Job, folder: Path, problem: Problem) -> list[dict[str, Any]]:
    """The walls' pressures, and the sections, whose loads are returned on rank 0."""
    grid, free, walls = problem.domain.grid, problem.free, problem.loads.faces
    fields = derived(walls.states(problem.level.w, free.gamma), free, dynamic_pressure(free, job.case.reference))
    pieces = job.comm.gather(np.column_stack([walls.patch, walls.place_in_patch, walls.centre, walls.vector, *fields]))
    cuts: list[sections.Section] = []

    def write() -> None:
        rows = np.concatenate(pieces)
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        patches, vectors = [grid.patches[int(n)] for n in rows[:, 0]], rows[:, 5:8]
        area, (cp, mach, *others) = np.linalg.norm(vectors, axis=1), rows[:, 8:].T
        columns: dict[str, Any] = {"block": [grid.blocks[patch.region.block].name for patch in patches]}
        columns |= dict(zip("xyz", rows[:, 2:5].T, strict=True)) | {"cp": cp, "mach": mach, "area": area}
        columns |= dict(zip(("nx", "ny", "nz"), 0.0 - vectors.T / area, strict=True)) | dict(
            zip(DERIVED[2:], others, strict=True)
        )
        surfaces = [patch.name or UNNAMED for patch in patches]
        tables.write(folder / "surface.csv", columns | {"surface": surfaces})
        if job.case.output.sections:
            corners, names = _corners(grid, rows[:, 0].astype(int), rows[:, 1].astype(int)), np.array(surfaces, object)
            for station in job.case.output.sections:
                found = [
                    sections.cut(name, station, corners[names == name], vectors[names == name], cp[names == name], free)
                    for name in problem.loads.surfaces
                ]
                cuts.extend(filter(None, found))
                if not any(found):
                    job.warn(f"output.sections: the station {station:g} cuts no wall")
            _write_sections(folder / "sections.csv", cuts)

    job.write(write)
    return [{key: getattr(cut, key) for key in ("surface", "station", "chord", "cl", "cd", "cm")} for cut in cuts]


def _corners(grid: Grid, patches: Array, places: Array) -> Array:
    corners = np.empty((len(patches), 4, 3))
    for number in np.unique(patches):
        region = grid.patches[number].region
        sheet = grid.blocks[region.block].xyz[region.nodes()]
        rings = np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[1:, 1:], sheet[:-1, 1:]], axis=2)
        corners[patches == number] = rings.reshape(-1, 4, 3)[places[patches == number]]
    return corners


def _write_sections(path: Path, cuts: Sequence[sections.Section]) -> None:
    rows = [
        (
            cut.surface,
            cut.station,
            "upper" if cut.upper[n] else "lower",
            float(cut.chord_fraction[n]),
            *cut.middles[n].tolist(),
            float(cut.cp[n]),
        )
        for cut in cuts
        for n in np.lexsort((cut.chord_fraction, ~cut.upper))
    ]
    names = "surface", "station", "side", "x_over_c", "x", "y", "z", "cp"
    tables.write(path, {name: [row[m] for row in rows] for m, name in enumerate(names)})
