"""Cartesian boxes: uniform in a core, and stretched from there to a far field if they have one."""

from typing import cast

import numpy as np

from ..case.flow_schema import Boundary, Face
from ..case.grid_schema import BoxGrid
from ..mesh.block import FACES, Array, Block
from ..mesh.errors import InputError, suggest
from ..mesh.geometry import midpoints
from .generated import Generated, Surroundings, refuse_huge
from .spacing import growing, scaled

MARGIN = 4  # cells of the core beyond the near-body grids
FAR_FIELD = {2: 60.0, 3: 12.0}  # by dimensions, in sizes of the core


def generate(spec: BoxGrid, surroundings: Surroundings) -> Generated:
    spacing, mirrored, far_field = spec.spacing and spec.spacing / surroundings.resolution, [], spec.far_field
    if spec.min is not None and spec.max is not None:
        lo, hi = np.array(spec.min), np.array(spec.max)
    else:
        blocks, walled = _near_body_blocks(spec, surroundings)
        spacing = spacing or min(_outer_size(block) for block in blocks) / spec.resolution
        lo, hi = (
            np.min([block.bounds[0] for block in blocks], axis=0),
            np.max([block.bounds[1] for block in blocks], axis=0),
        )
        flat = np.flatnonzero(hi - lo <= 1e-9 * (hi - lo).max()).tolist()
        mirrored = [face for face in range(6) if any(_is_plane(sheet, face, (lo, hi)[face % 2]) for sheet in walled)]
        for face in (face for face in range(6) if face not in mirrored and face // 2 not in flat):
            (lo, hi)[face % 2][face // 2] += (-1, 1)[face % 2] * MARGIN * spacing
        if far_field is None:
            far_field = 0.0 if spec.around else FAR_FIELD[3 - len(flat)] * float((hi - lo).max())
    if spacing:
        counts = [1 + (4 * int(np.ceil(size / spacing / 4 - 1e-9)) if size > 0 else 0) for size in (hi - lo).tolist()]
    else:
        counts = [scaled(n, surroundings.resolution) for n in spec.points or ()]
    refuse_huge(spec.origin, *counts)
    lines = [np.linspace(*ends) for ends in zip(lo, hi, counts, strict=True)]
    far = [face for face in range(6) if far_field and face not in mirrored and counts[face // 2] > 1]
    for face in far:
        line = lines[face // 2]
        outward = growing(
            (hi - lo)[face // 2] / (counts[face // 2] - 1), far_field or 0, spec.growth ** (1 / surroundings.resolution)
        )
        lines[face // 2] = np.append(line, line[-1] + outward) if face % 2 else np.append(line[0] - outward[::-1], line)
    refuse_huge(spec.origin, *map(len, lines))
    faces = [
        Boundary(block=("",), face=(cast(Face, FACES[face]),), type="farfield" if face in far else "symmetry")
        for face in far + mirrored
    ]
    return Generated({"": np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)}, faces)


def _near_body_blocks(spec: BoxGrid, surroundings: Surroundings) -> tuple[list[Block], list[Array]]:
    """The blocks to surround, and the symmetry faces of all the grids."""
    names = [
        name for other, own, _ in surroundings.others for name in (getattr(other, "name", ""), *(b.name for b in own))
    ]
    for name in (name for name in spec.around if name not in names):
        raise InputError(
            f"{spec.origin}: around: there is no grid or block '{name}'; {suggest(name, filter(None, names))}"
        )
    blocks, sheets = [], []
    for other, own, boundaries in surroundings.others:
        for block in own:
            kinds = {
                face: boundary.type for boundary in boundaries if block.name in boundary.block for face in boundary.face
            }
            named = block.name in spec.around or getattr(other, "name", "") in spec.around
            blocks += [block] if named or (not spec.around and "farfield" not in kinds.values()) else []
            faces = (FACES.index(face) for face, kind in kinds.items() if kind == "symmetry")
            sheets += [block.xyz.take(-(face % 2), face // 2) for face in faces]
    if not blocks:
        raise InputError(f"{spec.origin}: there is no near-body grid to size this box from; give 'min' and 'max'")
    return blocks, sheets


def _is_plane(sheet: Array, face: int, corner: Array) -> bool:
    return bool(np.abs(sheet[..., face // 2] - corner[face // 2]).max() <= 1e-9 * np.abs(sheet).max())


def _outer_size(block: Block) -> float:
    """The size of the cells that will overlap the box: the mean edge of a typical one among the block's largest."""
    axes = tuple(axis for axis in range(3) if block.shape[axis] > 2)
    edges = [
        midpoints(
            np.linalg.norm(np.diff(block.xyz, axis=axis), axis=3), tuple(other for other in axes if other != axis)
        )
        for axis in axes
    ]
    return float(np.percentile(np.prod(edges, axis=0), 93) ** (1 / len(axes))) if axes else float(np.ptp(block.bounds))
