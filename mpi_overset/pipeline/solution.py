"""Move the flow between the ranks' arrays and the result files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..case import yaml_case
from ..euler.discretise import Domain
from ..euler.level import Level
from ..formats import checkpoint, plot3d, tables
from ..mesh.block import Array, Index
from ..mesh.errors import InputError
from ..mesh.grid import Grid
from ..parallel.exchange import Exchange
from ..post.fields import corner_iblank, node_values
from ..post.loads import WallFaces
from .assemble import System, as_given
from .job import Job
from .march import History

OUTPUT_SWEEPS = 3  # a receiver's donors may be receivers too


def read_restart(path: Path, grid: Grid) -> checkpoint.Checkpoint:
    saved = checkpoint.read(path)
    if saved.grid_hash != grid.digest:
        raise InputError(f"{path}: this checkpoint is of another grid; run without --restart")
    return saved


def restore(saved: checkpoint.Checkpoint, domain: Domain, level: Level) -> None:
    for n in level.layout.mine:
        part = domain.parts[n]
        level.layout.slots[n].view(level.w)[...] = saved.flow[part.block][(slice(None), *part.box())]


def _gather(domain: Domain, level: Level) -> list[Array]:
    """Each block's flow [6, i, j, k], on rank 0."""
    pieces = level.comm.gather({n: level.layout.slots[n].view(level.w) for n in level.layout.mine})
    blocks = [np.empty((6, *block.cells)) for block in domain.grid.blocks] if pieces else []
    for n, values in (item for piece in pieces for item in piece.items()):
        blocks[domain.parts[n].block][(slice(None), *domain.parts[n].box())] = values
    return blocks


def write_grid(path: Path, system: System, iblanks: Sequence[Array]) -> None:
    """The user's blocks, each node with the status of the cells round it."""
    blocks = [
        replace(block, iblank=corner_iblank(each)) for block, each in zip(system.grid.blocks, iblanks, strict=True)
    ]
    plot3d.write_grid(path, as_given(system, blocks))


def write_results(
    job: Job, shapes: Sequence[Index], domain: Domain, level: Level, walls: WallFaces, iblanks: Sequence[Array],
    history: History,
) -> None:  # fmt: skip
    grid, free = domain.grid, level.free
    with job.timed("write"):
        idle_receivers = Exchange(job.comm, domain.output_terms, len(level.w))
        for _ in range(OUTPUT_SWEEPS):
            idle_receivers(level.w)
        flow = _gather(domain, level)
        level.refresh()
        cp, mach = walls.cp(level.w, free), walls.mach(level.w, free)
        rows = np.column_stack([walls.patch, walls.place_in_patch, walls.centre, cp, mach, walls.vector])
        surface = job.comm.gather(rows)

    def write() -> None:
        live = [iblank != 0 for iblank in iblanks]
        for values, counts in zip(flow, live, strict=True):
            values[:, ~counts] = free.state[:, None]
        names = [block.name for block in grid.blocks]
        saved = checkpoint.Checkpoint(
            grid.digest, yaml_case.dump(job.case), history.reference, history.columns(), names, flow, iblanks
        )
        checkpoint.write(job.folder / "solution.h5", saved)
        tables.write(job.folder / "history.csv", history.columns())
        _write_surface(job.folder / "surface.csv", grid, np.concatenate(surface))
        conditions = free.mach, free.alpha, 0.0, float(history.rows[-1]["iteration"] if history.rows else 0)
        nodes = zip(shapes, node_values(grid, flow, live, free.state), strict=True)
        plot3d.write_solution(
            job.folder / "solution.q", [plot3d.Solution(conditions, q[:i, :j, :k]) for (i, j, k), q in nodes]
        )

    job.write(write)


def _write_surface(path: Path, grid: Grid, rows: Array) -> None:
    patch, _, x, y, z, cp, mach, *vector = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    area = np.linalg.norm(vector, axis=0)
    names = [grid.blocks[grid.patches[int(n)].region.block].name for n in patch]
    normal = {f"n{axis}": -component / area for axis, component in zip("xyz", vector, strict=True)}
    tables.write(path, {"block": names, "x": x, "y": y, "z": z, "cp": cp, "mach": mach, "area": area, **normal})
