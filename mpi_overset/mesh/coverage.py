"""Lay the user's boundary conditions over what matching found, and see what is left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .block import Block, Region, rectangles
from .boundary_types import THIN_TYPES
from .grid import Grid, Patch
from .interfaces import Interface, restrict

# What covers a cell face that no label does.
_BARE = -1  # nothing
_MATCHED = -2  # an interface, or a collapse to a line or a point


@dataclass(frozen=True)
class Coverage:
    grid: Grid
    bare: list[Region]  # neither matched nor labelled
    warnings: list[str]


class _FaceMap:
    """For each cell face on the boundary of each block: the number of its label, or _BARE, or _MATCHED."""

    def __init__(self, blocks: Sequence[Block]):
        self.faces = [Region.on_face(n, block.shape, face) for n, block in enumerate(blocks) for face in range(6)]
        self._owners = [np.full((face.window[0].stop, face.window[1].stop), _BARE, np.int32) for face in self.faces]

    def view(self, region: Region) -> Array:
        return self._owners[6 * region.block + region.face][region.window]


def cover(
    blocks: Sequence[Block],
    handedness: Sequence[int],
    interfaces: Sequence[Interface],
    collapsed: Sequence[Region],
    labels: Sequence[Patch],
) -> Coverage:
    """The grid that the matched faces and the `labels`, which are the user's boundary conditions, make together."""
    owners = _FaceMap(blocks)
    warnings = _lay_labels(owners, blocks, labels)
    kept, overruled = _lay_interfaces(owners, blocks, labels, interfaces)
    for region in collapsed:
        owners.view(region)[...] = _MATCHED

    patches = [Patch(region, "axis") for region in collapsed]
    bare = []
    for face in owners.faces:
        on_face = owners.view(face)
        for n in np.unique(on_face[on_face != _MATCHED]):
            for window in rectangles(on_face == n):
                region = Region.on_face(face.block, blocks[face.block].shape, face.face, window)
                if n == _BARE:
                    bare.append(region)
                else:
                    patches.append(replace(labels[n], region=region))
    return Coverage(Grid(blocks, handedness, kept, patches), bare, list(dict.fromkeys(warnings + overruled)))


def _lay_labels(owners: _FaceMap, blocks: Sequence[Block], labels: Sequence[Patch]) -> list[str]:
    """Mark each label's faces, refusing two that contradict each other. Returns the warnings."""
    warnings = []
    for n, label in enumerate(labels):
        earlier = [labels[m] for m in np.unique(owners.view(label.region)) if m != _BARE]
        for other in earlier:
            if other.imported and not label.imported:
                continue
            if (other.kind, other.settings) != (label.kind, label.settings):
                raise InputError(
                    f"{label.origin}: {label.region.describe(blocks)} is '{label.kind}', but {other.origin} makes "
                    f"{other.region.describe(blocks)} '{other.kind}'. Narrow a range: a face takes one condition"
                )
            if other.origin != label.origin and not label.imported and label.kind != "periodic":
                twice = label.region.overlap(other.region) or label.region
                warnings.append(f"{label.origin}: {twice.describe(blocks)} is covered twice; {other.origin} has it too")
        owners.view(label.region)[...] = n
    return warnings


def _lay_interfaces(
    owners: _FaceMap, blocks: Sequence[Block], labels: Sequence[Patch], interfaces: Sequence[Interface]
) -> tuple[list[Interface], list[str]]:
    """Mark the matched faces. Returns the parts of the interfaces that stay open to the flow, and the warnings.

    An interface overrules a label, unless the label is on both its sides and may be thin, as a splitter plate is.
    """
    # _BARE and _MATCHED are negative, and so pick the last two entries.
    is_thin = np.array([label.kind in THIN_TYPES for label in labels] + [False, False])
    kept = []
    warnings = []
    for interface in interfaces:
        here, there = owners.view(interface.a), interface.align(owners.view(interface.b))
        where = f"{interface.a.describe(blocks)} meets {interface.b.describe(blocks)} node for node"
        is_plate = is_thin[here]
        is_one_sided = is_plate != is_thin[there]
        if is_one_sided.any():
            label = labels[np.where(is_plate, here, there)[is_one_sided][0]]
            raise InputError(
                f"{label.origin}: {label.region.describe(blocks)} is '{label.kind}', but {where}. "
                "Leave matched faces out of the range; for a plate with no thickness, label both sides"
            )
        covering = [labels[n] for n in np.unique([here, there]) if n >= 0]
        for label in covering:
            if label.kind in ("periodic", "unknown"):
                continue
            outcome = "the label holds, so no flow passes" if label.kind in THIN_TYPES else "the label is dropped there"
            warnings.append(f"{label.origin}: '{label.kind}' covers faces where {where}; {outcome}")
        kept += [restrict(interface, blocks, window) for window in rectangles(~is_plate)]
        here[~is_plate] = there[~is_plate] = _MATCHED
    return kept, warnings
