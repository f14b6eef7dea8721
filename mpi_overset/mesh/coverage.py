"""Lay the user's boundary conditions over what matching found, and see what is left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .block import Block, Region, rectangles
from .grid import Grid, Patch
from .interfaces import Interface, restrict

_BARE, _FOUND = -1, -2
_THIN = ("wall", "symmetry", "inflow", "outflow")  # may part two faces that coincide, as a splitter plate does


@dataclass(frozen=True)
class Coverage:
    grid: Grid
    bare: list[Region]  # neither found nor labelled
    warnings: list[str]


def cover(
    blocks: Sequence[Block],
    handedness: Sequence[int],
    interfaces: Sequence[Interface],
    collapsed: Sequence[Region],
    labels: Sequence[Patch],
) -> Coverage:
    faces = [Region.on_face(b, block.shape, face) for b, block in enumerate(blocks) for face in range(6)]
    maps = [np.full((face.window[0].stop, face.window[1].stop), _BARE, np.int32) for face in faces]

    def view(region: Region) -> Array:
        return maps[6 * region.block + region.face][region.window]

    warnings = []
    for n, label in enumerate(labels):
        for other in (labels[m] for m in np.unique(view(label.region)) if m != _BARE):
            if other.imported and not label.imported:
                continue
            if (other.kind, other.settings) == (label.kind, label.settings):
                twice = label.region.clipped(other.region.lo, other.region.hi) or label.region
                if other.origin != label.origin and not label.imported and label.kind != "periodic":
                    warnings.append(
                        f"{label.origin}: {twice.describe(blocks)} is covered twice; {other.origin} has it too"
                    )
            else:
                raise InputError(
                    f"{label.origin}: {label.region.describe(blocks)} is '{label.kind}', but {other.origin} makes "
                    f"{other.region.describe(blocks)} '{other.kind}'. Narrow a range: a face takes one condition"
                )
        view(label.region)[...] = n

    thin = np.array([label.kind in _THIN for label in labels] + [False, False])  # _BARE and _FOUND index the end
    kept = []
    for interface in interfaces:
        here, there = view(interface.a), interface.align(view(interface.b))
        where = f"{interface.a.describe(blocks)} meets {interface.b.describe(blocks)} node for node"
        parted = thin[here]
        if (one_sided := parted != thin[there]).any():
            label = labels[np.where(parted, here, there)[one_sided][0]]
            raise InputError(
                f"{label.origin}: {label.region.describe(blocks)} is '{label.kind}', but {where}. "
                "Leave matched faces out of the range; for a plate with no thickness, label both sides"
            )
        for label in (
            labels[n] for n in np.unique([here, there]) if n >= 0 and labels[n].kind not in ("periodic", "unknown")
        ):
            outcome = "the label holds, so no flow passes" if label.kind in _THIN else "the label is dropped there"
            warnings.append(f"{label.origin}: '{label.kind}' covers faces where {where}; {outcome}")
        kept += [restrict(interface, blocks, window) for window in rectangles(~parted)]
        here[~parted] = there[~parted] = _FOUND

    patches = [Patch(region, "axis") for region in collapsed]
    for region in collapsed:
        view(region)[...] = _FOUND
    bare = []
    for face, owners in zip(faces, maps, strict=True):
        for n in np.unique(owners[owners != _FOUND]):
            for window in rectangles(owners == n):
                region = Region.on_face(face.block, blocks[face.block].shape, face.face, window)
                if n == _BARE:
                    bare.append(region)
                else:
                    patches.append(replace(labels[n], region=region))
    return Coverage(Grid(blocks, handedness, kept, patches), bare, list(dict.fromkeys(warnings)))
