"""A case's blocks as the user has them: read from files or generated, named and placed."""

import importlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import BoxGrid, FileGrid, GridSpec
from ..case.schema import Case
from ..formats import plot3d
from ..gridgen.generated import Generated, Surroundings, place
from ..mesh import planar, quality
from ..mesh.block import Block, show_index
from ..mesh.errors import InputError

Loaded = tuple[list[Block], list[Boundary]]


@dataclass(frozen=True)
class Sources:
    blocks: list[Block] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)  # each block's file, or the line of its generator
    boundaries: list[Boundary] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    flavours: dict[str, str] = field(default_factory=dict)


def read_blocks(case: Case) -> Sources:
    sources = Sources()
    loaded: dict[int, Loaded] = {}
    automatic = [n for n, spec in enumerate(case.grids) if isinstance(spec, BoxGrid) and spec.min is None]
    for n, spec in enumerate(case.grids):
        before = sum(1 if m in automatic else len(loaded[m][0]) for m in range(n))
        if n not in automatic:
            loaded[n] = _load(spec, Surroundings(case.resolution, case.grids), before, sources)
    for n in sorted(automatic, key=lambda n: not getattr(case.grids[n], "around", ())):  # a background comes last
        others = [(case.grids[m], blocks, [*own, *case.boundaries]) for m, (blocks, own) in loaded.items()]
        loaded[n] = _load(case.grids[n], Surroundings(case.resolution, case.grids, others), 0, sources)
    for n, spec in enumerate(case.grids):
        for block in loaded[n][0]:
            _check_name(block.name, sources.blocks, spec.origin)
            sources.blocks.append(block)
            sources.origins.append(spec.file if isinstance(spec, FileGrid) else spec.origin)
        sources.boundaries.extend(loaded[n][1])
    sources.boundaries.extend(case.boundaries)
    return sources


def _load(spec: GridSpec, surroundings: Surroundings, before: int, sources: Sources) -> Loaded:
    if isinstance(spec, FileGrid):
        file = plot3d.read_grid(Path(spec.file))
        sources.flavours[spec.file] = file.flavour
        sources.notes.extend([file.note] if file.note else [])
        names = _names(spec, [f"block{before + n + 1}" for n in range(len(file.blocks))])
        return [Block(name, place(b.xyz, spec), b.iblank) for name, b in zip(names, file.blocks, strict=True)], []
    generator = importlib.import_module(f"..gridgen.{spec.generate}", __package__).generate
    surroundings = replace(surroundings, resolution=surroundings.resolution * spec.resolution)
    try:
        with np.errstate(all="ignore"):  # what goes wrong shows as folded cells
            made: Generated = generator(spec, surroundings)
    except ZeroDivisionError:
        raise InputError(f"{spec.origin}: the outline touches itself; check that it has thickness all along") from None
    sources.notes.extend([f"{spec.origin}: {made.warning}"] if made.warning else [])
    named = dict(
        zip(made.blocks, _names(spec, [f"{spec.name}_{end}" if end else spec.name for end in made.blocks]), strict=True)
    )
    blocks = [
        Block(named[end], np.ascontiguousarray(xyz if made.is_placed else place(xyz, spec)))
        for end, xyz in made.blocks.items()
    ]
    for block in blocks if not isinstance(spec, BoxGrid) else ():
        _refuse_folded(block, spec.origin)
    return blocks, [replace(b, block=tuple(named[end] for end in b.block), origin=spec.origin) for b in made.boundaries]


def _refuse_folded(block: Block, origin: str) -> None:
    folded = quality.measure(planar.extrude([block])[0].xyz).folded if np.isfinite(block.xyz).all() else [(0, 0, 0)]
    if len(folded):
        raise InputError(
            f"{origin}: no grid fits this shape: block '{block.name}' would fold at cell {show_index(folded[0])}. "
            "Check that the outline does not cross itself or change abruptly, or raise the resolution"
        )


def _names(spec: GridSpec, defaults: list[str]) -> list[str]:
    if spec.names and len(spec.names) != len(defaults):
        raise InputError(f"{spec.origin}: 'names' lists {len(spec.names)}, but the grid has {len(defaults)} blocks")
    return list(spec.names) or defaults


def _check_name(name: str, earlier: list[Block], origin: str) -> None:
    if any(name == block.name for block in earlier):
        raise InputError(f"{origin}: two blocks are named '{name}'; give each its own name")
    if not name.isprintable() or not name or (name.isdecimal() and name != str(len(earlier) + 1)):
        raise InputError(f"{origin}: {name!r} cannot name a block; use printable text that is not another's number")
