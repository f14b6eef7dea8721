"""What a background that sizes itself needs to know of the other grids."""

import numpy as np

from ...mesh.block import Block
from ...mesh.geometry import midpoints
from .generated import Surroundings
from .wedge import Labels


def labelled_blocks(surroundings: Surroundings) -> list[tuple[Block, Labels]]:
    """Every other block, with the conditions that name it or its number."""
    loaded = {id(spec): (blocks, boundaries) for spec, blocks, boundaries in surroundings.others}
    found: list[tuple[Block, Labels]] = []
    number = 0
    for spec in surroundings.specs:
        if id(spec) not in loaded:  # a box that is still to be sized
            number += 1
            continue
        blocks, boundaries = loaded[id(spec)]
        for block in blocks:
            number += 1
            names = {block.name.casefold(), str(number)}
            own = [each for each in boundaries if names & {name.casefold() for name in each.block}]
            found.append((block, {face: each for each in own for face in each.face}))
    return found


def outer_size(block: Block, is_viscous: bool) -> float:
    """The size of the cells that will overlap the box: the mean edge of a typical one among the block's largest."""
    axes = [axis for axis in range(3) if block.shape[axis] > 2]
    if not axes:
        return float(np.ptp(block.bounds))
    edges = []
    for axis in axes:
        lengths = np.linalg.norm(np.diff(block.xyz, axis=axis), axis=3)
        edges.append(midpoints(lengths, tuple(other for other in axes if other != axis)))
    volumes = np.prod(edges, axis=0)
    if is_viscous:  # most cells are in the boundary layer, so rank them by the space that they fill
        rising = np.sort(volumes, axis=None)
        return float(rising[np.searchsorted(np.cumsum(rising), 0.7 * rising.sum())] ** (1 / len(axes)))
    return float(np.percentile(volumes, 93) ** (1 / len(axes)))
