"""The result files that show a flow: the grid, the nodes' values, the walls and the sections."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..euler.gas import FreeStream
from ..formats import plot3d, tables
from ..formats.checkpoint import Checkpoint
from ..mesh.block import Array
from ..mesh.grid import Grid
from ..post import sections
from ..post.fields import DERIVED, corner_iblank, derived, node_slabs
from ..post.loads import UNNAMED, dynamic_pressure
from .assemble import System
from .job import Job
from .problem import Problem

FILES = ("history.csv", "surface.csv", "sections.csv", "solution.h5", "solution.q", "solution.f")


def write_grid(path: Path, system: System, iblanks: Sequence[Array]) -> None:
    """The user's blocks, each node with the status of the cells round it."""
    blocks = ((block.xyz, corner_iblank(each)) for block, each in zip(system.grid.blocks, iblanks, strict=True))
    plot3d.stream_grid(path, system.shapes, blocks)


def write_nodes(folder: Path, system: System) -> None:
    """The flow on the nodes, from the checkpoint in the folder."""
    with contextlib.closing(Checkpoint(folder / "solution.h5")) as saved:
        free, history = FreeStream(**saved.header.state["free_stream"]), saved.header.history
        moment = float(history.get("time", history.get("iteration", np.zeros(1)))[-1])
        scale = dynamic_pressure(free, system.case.reference)
        with (
            plot3d.by_slabs(folder / "solution.q", system.shapes, 5, (free.mach, free.alpha, 0.0, moment)) as put_flow,
            plot3d.by_slabs(folder / "solution.f", system.shapes, len(DERIVED)) as put_derived,
        ):
            for block, first, q in node_slabs(system.grid, saved, free.state):
                put_flow(block, first, list(q))
                put_derived(block, first, derived(q, free, scale))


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
