"""The `check` command: what can be said of a case or a grid without connecting or solving it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..case.schema import Case
from ..core.errors import InputError
from ..formats import xintout
from ..formats.lowlevel.scratch import ScratchFiles
from ..formats.lowlevel.text import write_text
from ..mesh import planar
from ..mesh.block import FACES, Block, Region, without_noise
from ..mesh.grid import true_ends
from ..output import pictures
from ..overset import engine
from ..overset.context import ConnectivityContext
from ..overset.cutting.gaps import Gap, find_gaps
from ..overset.verify import verify
from ..parallel.comm import Comm
from ..parallel.team import Team
from ..report import page, scaling
from ..report.findings import Findings, Table, quality_table, worst_cells
from ..report.terminal import Console
from ..setup import partition
from ..setup.connectivity import CellConnectivity
from ..setup.doubts import doubts
from ..setup.flow_input import crossed_planes
from ..setup.grid import GridSystem, as_given, assemble, label_blocks
from ..setup.sources import read_blocks

# Peak memory on one rank, as docs/performance.md measures it.
BASE_BYTES, CONNECT_BYTES_PER_POINT, RUN_BYTES_PER_CELL = 210 * 2**20, 75, 560
MAX_RANKS = 100_000


def check(case: Case, ranks: int | None = None, report: Path | None = None) -> dict[str, Any]:
    if ranks is not None and not 1 <= ranks <= MAX_RANKS:
        raise InputError(f"--ranks must be from 1 to {MAX_RANKS:,}, not {ranks}")
    sources = read_blocks(case)
    blocks = sources.blocks
    found: dict[str, Any] = {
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
    system = assemble(Comm(), case, sources=sources)
    is_overset = bool(system.grid.patches_of("overset"))
    gaps = find_gaps(ConnectivityContext(system.grid, system.plan, on_cells=False).cutters) if is_overset else []
    found |= _describe(system, gaps, found["blocks"])
    if report:
        _write_report(report, system, gaps, found)
    return found | {"prediction": _predict(assemble(Comm(), case, True, sources), ranks)} if ranks else found


def _predict(system: GridSystem, ranks: int) -> dict[str, Any]:
    """The grids are connected and shared out as a run would do it, but in this process."""
    team = Team(Comm(), ConnectivityContext(system.grid, system.plan, on_cells=True))
    connectivity = CellConnectivity.of(team.context, engine.connect(team, system.overlap), ScratchFiles())
    decomposition = partition.decompose(system.grid, connectivity, ranks, system.case.solver.split or 0)
    rows = partition.predict(system.grid, connectivity, decomposition, ranks)
    for row in rows:
        row["memory_mib"] = (BASE_BYTES + RUN_BYTES_PER_CELL * row["cells"]) >> 20
    work = [row["work"] for row in rows]
    return {"ranks": ranks, "imbalance": max(work) * ranks / sum(work) - 1, "by_rank": rows}


def _write_report(path: Path, system: GridSystem, gaps: list[Gap], found: dict[str, Any]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: give the report a name that ends in .html")
    verdict = f"Checked {found['cells']:,} cells: {len(found['warnings']) or 'no'} warning(s). Nothing has been run."
    findings = Findings(system.case.origin, verdict, "unfinished" * bool(found["warnings"]), found["warnings"])
    pictures.show_gaps(pictures.show_grid(findings, system), gaps)
    findings.tables += [table for table in _tables(found) if table.title != findings.tables[0].title]
    write_text(path, page.render(findings))


def _describe(system: GridSystem, gaps: list[Gap], blocks: list[dict[str, Any]]) -> dict[str, Any]:
    grid = system.grid
    given = [*as_given(system, grid.blocks), *system.plan.extras.blocks]
    for block, quality in zip(grid.blocks, system.qualities, strict=True):
        entry = next(entry for entry in blocks if entry["name"] == block.name)
        entry["handedness"] = "right" if quality.handedness > 0 else "left"
        entry["volumes"] = [quality.least_volume.value, quality.most_volume.value]
        entry |= worst_cells(block, quality)
    points, cells = sum(block.points for block in grid.blocks), int(grid.cell_starts[-1])
    return {
        "interfaces": [
            {"a": _region(face.a, given), "b": _region(face.b, given),
             "transform": face.transform}
            for face in grid.interfaces
        ],
        "boundaries": [
            _region(patch.region, given) | {"type": patch.kind, "assumed": patch.assumed}
            for patch in sorted(grid.patches, key=lambda patch: patch.region)
        ],
        "near_misses": [
            {"a": _region(miss.interface.a, given), "b": _region(miss.interface.b, given), "gap": miss.gap,
             "position": list(miss.position)}
            for miss in system.near_misses
        ],
        "wall_gaps": [_region(gap.region, given) | {"position": list(map(float, gap.position))} for gap in gaps],
        "warnings": [
            *(f"{fault}. `run` refuses this" for fault in system.faults),
            *system.warnings, *(gap.describe(given) for gap in gaps), *crossed_planes(system.case, grid),
            *doubts(system),
        ],
        "cells": cells,
        "memory_mib": {
            "connect": (BASE_BYTES + CONNECT_BYTES_PER_POINT * points) >> 20,
            "run": (BASE_BYTES + RUN_BYTES_PER_CELL * cells) >> 20,
        },
    }  # fmt: skip


def check_xintout(case: Case, path: Path, tolerance: float) -> dict[str, Any]:
    """Any program's XINTOUT against the case's blocks."""
    sources = read_blocks(case)
    labeller, count = label_blocks(case, sources.blocks, ScratchFiles())
    blocks, ends = (
        labeller.blocks[:count],
        true_ends(labeller.blocks, list(labeller.patches(sources.boundaries)))[:count],
    )
    settings = case.overset
    fringes = [own.hole_fringe or own.fringe or settings.fringe for own in (settings, *settings.meshes)]
    fringe = 1 if any(own.repair_orphans for own in (settings, *settings.meshes)) else min(fringes)
    return verify(blocks, xintout.read(path, [block.shape for block in blocks]), fringe, tolerance, ends)


def _region(region: Region, blocks: list[Block]) -> dict[str, Any]:
    block = blocks[region.block]
    ends = np.minimum(np.array([region.lo, region.hi]) + 1, block.shape)
    return {"block": block.name, "face": FACES[region.face], **dict(zip("ijk", ends.T.tolist(), strict=True))}


def _tables(found: dict[str, Any]) -> Iterator[Table]:
    def place(entry: dict[str, Any]) -> str:
        ranges = (f"{axis} {entry[axis][0]}..{entry[axis][1]}" for axis in "ijk" if axis != entry["face"][0])
        return " ".join([entry["block"], entry["face"], *ranges])

    rows: list[tuple[Any, ...]] = []
    for block in found["blocks"]:
        size = " x ".join(map(str, block["shape"]))
        extent = ", ".join(f"{lo:.4g} to {hi:.4g}" for lo, hi in without_noise(block["bounds"]).T)
        rows.append((block["name"], size, block.get("handedness", ""), *block.get("volumes", ("", "")), extent))
    yield Table("Blocks", ("name", "nodes", "handed", "least volume", "greatest", "x, y, z"), rows, "Grid")
    yield quality_table([block for block in found["blocks"] if "skew" in block])
    rows = [(place(face["a"]), place(face["b"]), str(face["transform"])) for face in found["interfaces"]]
    yield Table("Matched interfaces", ("face", "meets", "transform"), rows, "Grid")
    rows = [(place(patch), patch["type"] + " (assumed)" * patch["assumed"]) for patch in found["boundaries"]]
    yield Table("Boundaries", ("face", "type"), rows, "Grid")


def show(found: dict[str, Any], console: Console) -> None:
    for file, flavour in found["flavours"].items():
        console.say(f"{file}: {flavour}")
    for table in _tables(found):
        console.table(table)
    console.say()
    if memory := found.get("memory_mib"):
        console.say(
            f"{found['cells']:,} cells; about {memory['connect']:,} MiB to connect, {memory['run']:,} MiB to run"
        )
    if prediction := found.get("prediction"):
        console.table(scaling.prediction_table(prediction))
        idle = sum(not row["cells"] for row in prediction["by_rank"])
        console.say(
            f"\nThe busiest rank has {prediction['imbalance']:.1%} more work than the mean"
            + f"; {idle:,} of the ranks have none" * bool(idle)
        )
    for warning in found["warnings"]:
        console.warn(warning)


def show_xintout(found: dict[str, Any], console: Console) -> None:
    rows = [(key.replace("_", " "), value) for key, value in found.items() if key != "faults"]
    console.table(Table("XINTOUT", ("measure", "value"), rows))
