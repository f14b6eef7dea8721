"""Read and match: from a case to a grid whose every face is accounted for."""

import importlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..case import labels
from ..case.schema import Boundary, Case, FileGrid, GridSpec, Placed
from ..formats import plot3d
from ..mesh import interfaces, planar, quality
from ..mesh.block import Array, Block
from ..mesh.coverage import cover
from ..mesh.errors import InputError
from ..mesh.grid import Grid
from ..overset.overlap import Overlap, refuse_slits, survey
from ..overset.rules import MeshRules
from ..overset.tasks import Workshop
from ..parallel.comm import Comm
from ..parallel.team import Team


@dataclass(frozen=True)
class Sources:
    """The case's blocks as the user has them."""

    blocks: list[Block]
    origins: list[str]  # each block's file, or the line of its generator
    boundaries: list[Boundary]
    notes: list[str]
    flavours: dict[str, str]


@dataclass(frozen=True)
class System:
    case: Case  # with the defaults that depend on the grid filled in
    sources: Sources
    grid: Grid
    qualities: list[quality.Quality]
    rules: list[MeshRules]
    overlap: Overlap
    warnings: list[str]


def read_blocks(case: Case) -> Sources:
    sources = Sources([], [], [], [], {})
    for spec in case.grids:
        blocks, boundaries = _read_one(spec, sources)
        if spec.names and len(spec.names) != len(blocks):
            raise InputError(f"{spec.origin}: 'names' lists {len(spec.names)}, but the grid has {len(blocks)} blocks")
        numbers = {block.name: str(n) for n, block in enumerate(blocks, len(sources.blocks) + 1)}
        for block, name in zip(blocks, spec.names or _default_names(spec, blocks, len(sources.blocks)), strict=True):
            _check_name(name, sources.blocks, spec.origin)
            sources.blocks.append(Block(name, _place(block.xyz, spec), block.iblank))
            sources.origins.append(spec.file if isinstance(spec, FileGrid) else spec.origin)
        for boundary in boundaries:
            sources.boundaries.append(
                replace(boundary, block=tuple(map(numbers.__getitem__, boundary.block)), origin=spec.origin)
            )
    sources.boundaries.extend(case.boundaries)
    return sources


def _read_one(spec: GridSpec, sources: Sources) -> tuple[list[Block], list[Boundary]]:
    if isinstance(spec, FileGrid):
        file = plot3d.read_grid(Path(spec.file))
        sources.flavours[spec.file] = file.flavour
        sources.notes.extend([file.note] if file.note else [])
        return file.blocks, []
    made = importlib.import_module(f"..gridgen.{spec.generate}", __package__).generate(spec)
    return [Block(ending, np.ascontiguousarray(xyz)) for ending, xyz in made.blocks.items()], made.boundaries


def _default_names(spec: GridSpec, blocks: list[Block], before: int) -> list[str]:
    if isinstance(spec, FileGrid):
        return [f"block{before + n + 1}" for n in range(len(blocks))]
    return [f"{spec.name}_{block.name}" if block.name else spec.name for block in blocks]


def _check_name(name: str, earlier: list[Block], origin: str) -> None:
    if any(name == block.name for block in earlier):
        raise InputError(f"{origin}: two blocks are named '{name}'; give each its own name")
    if not name.isprintable() or not name or (name.isdecimal() and name != str(len(earlier) + 1)):
        raise InputError(f"{origin}: {name!r} cannot name a block; use printable text that is not another's number")


def _place(xyz: Array, spec: Placed) -> Array:
    if spec.scale == 1 and not any(spec.rotate) and not any(spec.translate):
        return xyz
    matrix = spec.scale * np.eye(3)
    for axis, angle in enumerate(np.radians(spec.rotate)):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        turn = np.eye(3)
        turn[[a, a, b, b], [a, b, a, b]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        matrix = turn @ matrix
    return xyz @ matrix.T + spec.translate


def mesh_rules(case: Case, blocks: list[Block]) -> list[MeshRules]:
    settings = case.overset
    rules = MeshRules(
        hole_fringe=settings.fringe,
        outer_fringe=settings.fringe,
        level2=settings.level2,
        quality_cutoff=settings.quality_cutoff,
        quality_tolerance=settings.quality_tolerance,
        wall_distance=settings.wall_distance,
    )
    return [rules] * len(blocks)


def assemble(comm: Comm, case: Case, sources: Sources | None = None) -> System:
    with comm.together():
        sources = sources or read_blocks(case)
        solid = planar.extrude(sources.blocks)
        qualities = [quality.measure(block.xyz) for block in solid]
        for block, measured, origin in zip(solid, qualities, sources.origins, strict=True):
            quality.refuse_folded(block, measured, origin)
        handedness = [measured.handedness for measured in qualities]
        stated = labels.patches(sources.boundaries, sources.blocks, solid)
        coverage = cover(solid, handedness, *interfaces.match(solid, handedness), stated)
        rules = mesh_rules(case, solid)
    team = Team(comm, Workshop(coverage.grid, rules, on_cells=False))
    overlap = comm.broadcast(team.lead(lambda: survey(team, coverage.bare)))
    grid = overlap.complete(coverage.grid)
    refuse_slits(grid)
    span = planar.span_direction(solid)
    up = case.flow.up or ("y" if span is not None and abs(span[2]) > 0.999 else "z")
    case = replace(case, flow=replace(case.flow, up=up))
    return System(case, sources, grid, qualities, rules, overlap, sources.notes + coverage.warnings)
