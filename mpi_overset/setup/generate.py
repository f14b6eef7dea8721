"""Run the generator of one entry in `grids`, and name and place its blocks."""

import importlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..case.grid_schema import BoxGrid, CylindricalGrid
from ..core.errors import InputError
from ..formats.lowlevel.scratch import ScratchFiles
from ..gridgen.tools.generated import Generated, Surroundings, place
from ..mesh import planar, quality
from ..mesh.block import Block, show_index
from .grid_entry import GridEntry, block_names

_CURE = "Check that the outline does not cross itself or change abruptly, or raise the resolution"
_WIREFRAME_CURE = "Give the faces near it, so that they are not interpolated, or divide the block"


def generate_entry(spec: Any, surroundings: Surroundings, scratch: ScratchFiles) -> GridEntry:
    """The generator is the module of `gridgen` that the entry's key `generate` names."""
    generate = importlib.import_module(f"..gridgen.{spec.generate}", __package__).generate
    surroundings = replace(
        surroundings,
        resolution=surroundings.resolution * getattr(spec, "resolution", 1),
        unit_reynolds=surroundings.unit_reynolds * spec.scale,
    )
    try:
        with np.errstate(all="ignore"):  # what goes wrong shows as folded cells
            made: Generated = generate(spec, surroundings)
    except ZeroDivisionError:
        raise InputError(f"{spec.origin}: the outline touches itself; check that it has thickness all along") from None

    # A generator calls its blocks by suffixes, and a lone block by none.
    names = block_names(spec, [f"{spec.name}_{suffix}" if suffix else spec.name for suffix in made.blocks])
    name_of = dict(zip(made.blocks, names, strict=True))
    blocks = [
        Block(name_of[suffix], np.ascontiguousarray(xyz if made.is_placed else place(xyz, spec)))
        for suffix, xyz in made.blocks.items()
    ]
    if not isinstance(spec, BoxGrid | CylindricalGrid):
        for block in blocks:
            _refuse_folded(block, spec.origin, _WIREFRAME_CURE if spec.generate == "wireframe" else _CURE)
    boundaries = [
        replace(boundary, block=tuple(name_of[suffix] for suffix in boundary.block), origin=spec.origin)
        for boundary in made.boundaries
    ]
    notes = [f"{spec.origin}: {made.warning}"] if made.warning else []
    return GridEntry([scratch.block(block) for block in blocks], boundaries, notes, holds=made.holds)


def _refuse_folded(block: Block, origin: str, cure: str) -> None:
    folded = quality.measure(next(planar.extrude([block])).xyz).folded if np.isfinite(block.xyz).all() else [(0, 0, 0)]
    if len(folded):
        raise InputError(
            f"{origin}: no grid fits this shape: block '{block.name}' would fold at cell {show_index(folded[0])}. "
            + cure
        )
