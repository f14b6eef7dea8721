"""The `check` command: what can be said of a case or a grid without solving it."""

from pathlib import Path
from typing import Any

import numpy as np

from ..case.schema import Case
from ..core.errors import InputError
from ..formats import xintout
from ..formats.lowlevel.scratch import ScratchFiles
from ..formats.lowlevel.text import write_text
from ..mesh import planar
from ..mesh.block import FACES, Block, Region
from ..mesh.grid import true_ends
from ..mesh.interfaces import Interface
from ..output.grid_report import draw_gaps, draw_grid
from ..overset.cutting.gaps import Gap
from ..overset.verify import verify
from ..parallel.comm import Comm
from ..report import page
from ..report.findings import Findings
from ..report.grid_tables import worst_cells
from ..setup import partition
from ..setup.bodies import read_bodies
from ..setup.case_warnings import case_warnings
from ..setup.connectivity import connect_grids, find_wall_gaps, for_solver
from ..setup.flow_input import with_defaults
from ..setup.grid import GridSystem, as_given, label_blocks, read_grid
from ..setup.sources import read_blocks
from ..setup.viscous_warnings import viscous_faults
from . import check_flight
from .check_tables import Found, tables

# Peak memory on one rank, as docs/performance.md measures it.
BASE_BYTES = 210 * 2**20
CONNECT_BYTES_PER_POINT = 75
RUN_BYTES_PER_CELL = 560
VISCOUS_BYTES_PER_CELL = 700
DUAL_TIME_BYTES_PER_CELL, MOTION_BYTES_PER_CELL = 800, 800  # besides those
MAX_RANKS = 100_000


def check(case: Case, ranks: int | None = None, report: Path | None = None, fly: bool | None = None) -> Found:
    """On one rank. With `ranks` it also predicts a run on so many; with `report` it writes that HTML file.

    `fly` says whether to fly the bodies. If it is None, they are flown unless that would take long.
    """
    if ranks is not None and not 1 <= ranks <= MAX_RANKS:
        raise InputError(f"--ranks must be from 1 to {MAX_RANKS:,}, not {ranks}")
    sources = read_blocks(case)
    blocks = sources.blocks
    found: Found = {
        "blocks": [{"name": b.name, "shape": list(b.shape), "bounds": b.bounds.tolist()} for b in blocks],
        "flavours": sources.flavours,
        "interfaces": [],
        "boundaries": [],
        "near_misses": [],
        "wall_gaps": [],
        "warnings": sources.notes,
    }
    if all(1 in block.shape for block in blocks) and planar.plane_normal(blocks) is None and not case.boundaries:
        found["warnings"] = [*sources.notes, "these are surface grids: they can be converted, but hold no flow"]
        return found

    system = read_grid(case, Comm(), sources=sources)
    gaps = find_wall_gaps(system) if system.grid.patches_of("overset") else []
    qualities = _qualities(system)
    found["blocks"] = [block | qualities.get(block["name"], {}) for block in found["blocks"]]
    found |= _faces_and_warnings(system, gaps)
    found |= _size(system)
    if case.bodies:
        found |= _bodies_and_flight(read_grid(case, Comm(), for_flow=True, sources=sources), fly)
    elif fly:
        raise InputError(f"{case.origin}: --fly needs a case with 'bodies'")
    if report:
        _write_report(report, system, gaps, found)
    if ranks:
        found["prediction"] = _predict(read_grid(case, Comm(), for_flow=True, sources=sources), ranks)
    return found


def check_xintout(case: Case, path: Path, tolerance: float) -> Found:
    """Any program's XINTOUT against the case's blocks."""
    sources = read_blocks(case)
    labeller, real_blocks = label_blocks(case, sources.blocks, ScratchFiles())
    blocks = labeller.blocks[:real_blocks]
    ends = true_ends(labeller.blocks, list(labeller.patches(sources.boundaries)))[:real_blocks]
    options = (case.overset, *case.overset.meshes)
    if any(own.repair_orphans for own in options):
        fringe = 1
    else:
        fringe = min(own.hole_fringe or own.fringe or case.overset.fringe for own in options)
    return verify(blocks, xintout.read(path, [block.shape for block in blocks]), fringe, tolerance, ends)


def _bodies_and_flight(system: GridSystem, fly: bool | None) -> Found:
    bodies = read_bodies(system)
    assert bodies
    found: Found = {"bodies": check_flight.describe_bodies(system, bodies)}
    if not system.case.solver.time:
        if fly:
            raise InputError(f"{system.case.origin}: --fly needs solver.time, at which the flight ends")
        return found
    steps = check_flight.steps_to_fly(system, bodies)
    if check_flight.is_quick(system, steps) if fly is None else fly:
        return found | {"flight": check_flight.fly(system, bodies)}
    return found | {"steps_not_flown": steps}


def _qualities(system: GridSystem) -> dict[str, dict[str, Any]]:
    """By the name of each block that is no phantom."""
    return {
        block.name: {
            "handedness": "right" if quality.handedness > 0 else "left",
            "volumes": [quality.least_volume.value, quality.most_volume.value],
            **worst_cells(block, quality),
        }
        for block, quality in zip(system.grid.blocks, system.qualities, strict=True)
    }


def _faces_and_warnings(system: GridSystem, gaps: list[Gap]) -> Found:
    grid = system.grid
    blocks = [*as_given(system, grid.blocks), *system.plan.extras.blocks]

    def sides(interface: Interface) -> dict[str, Any]:
        return {"a": _region(interface.a, blocks), "b": _region(interface.b, blocks)}

    return {
        "interfaces": [sides(face) | {"transform": face.transform} for face in grid.interfaces],
        "boundaries": [
            _region(patch.region, blocks) | {"type": patch.kind, "assumed": patch.assumed}
            for patch in sorted(grid.patches, key=lambda patch: patch.region)
        ],
        "near_misses": [
            sides(miss.interface) | {"gap": miss.gap, "position": list(miss.position)} for miss in system.near_misses
        ],
        "wall_gaps": [_region(gap.region, blocks) | {"position": list(map(float, gap.position))} for gap in gaps],
        "warnings": [
            *(f"{fault}. `run` refuses this" for fault in [*system.faults, *_viscous_refusals(system)]),
            *system.warnings,
            *(gap.describe(blocks) for gap in gaps),
            *case_warnings(system),
        ],
    }


def _viscous_refusals(system: GridSystem) -> list[str]:
    case = system.case
    if case.solver.is_viscous or case.flow.reynolds:
        try:
            with_defaults(case)
        except InputError as error:
            return [str(error), *viscous_faults(system)]
    return viscous_faults(system)


def _region(region: Region, blocks: list[Block]) -> dict[str, Any]:
    """As a case would give it."""
    block = blocks[region.block]
    ends = np.minimum(np.array([region.lo, region.hi]) + 1, block.shape)
    return {"block": block.name, "face": FACES[region.face], **dict(zip("ijk", ends.T.tolist(), strict=True))}


def _size(system: GridSystem) -> Found:
    points = sum(block.points for block in system.grid.blocks)
    cells = int(system.grid.cell_starts[-1])
    memory = {"connect": _mib(CONNECT_BYTES_PER_POINT * points), "run": _run_mib(system, cells)}
    return {"cells": cells, "memory_mib": memory}


def _run_mib(system: GridSystem, cells: int) -> int:
    case = system.case
    each = VISCOUS_BYTES_PER_CELL if case.solver.is_viscous else RUN_BYTES_PER_CELL
    if case.solver.is_dual_time:
        each += DUAL_TIME_BYTES_PER_CELL + (MOTION_BYTES_PER_CELL if case.bodies else 0)
    return _mib(cells * each)


def _mib(bytes_for_the_grid: int) -> int:
    return (BASE_BYTES + bytes_for_the_grid) // 2**20


def _predict(system: GridSystem, ranks: int) -> dict[str, Any]:
    """The grids are connected and partitioned as a run would do it, but in this process."""
    connectivity = for_solver(connect_grids(system, Comm(), on_cells=True), Comm())
    split, is_cubic = system.case.solver.split or 0, system.case.solver.interpolates_cubically
    decomposition = partition.decompose(
        system.grid, connectivity, ranks, split, is_cubic, system.case.solver.is_viscous
    )
    rows = partition.predict(system.grid, connectivity, decomposition, ranks, is_cubic)
    for row in rows:
        row["memory_mib"] = _run_mib(system, row["cells"])
    work = [row["work"] for row in rows]
    return {"ranks": ranks, "imbalance": max(work) * ranks / sum(work) - 1, "by_rank": rows}


def _write_report(path: Path, system: GridSystem, gaps: list[Gap], found: Found) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: give the report a name that ends in .html")
    warnings = found["warnings"]
    verdict = f"Checked {found['cells']:,} cells: {len(warnings) or 'no'} warning(s). Nothing has been run."
    findings = Findings(system.case.origin, verdict, "unfinished" if warnings else "", warnings)
    if failure := found.get("flight", {}).get("failure"):
        findings.verdict, findings.standing = f"The motion cannot be run: {failure}", "failed"
    draw_gaps(draw_grid(findings, system), gaps)
    shown = {table.title for table in findings.tables}
    findings.tables += [table for table in tables(found) if table.title not in shown]
    write_text(path, page.render(findings))
