"""Give blocks right-handed index systems that agree across their interfaces, as far as the topology allows."""

import itertools
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Block, index3
from ...mesh.geometry import cell_volumes, unit
from ...mesh.interfaces import match
from ...mesh.superblocks import Member, placed_across

Point = Sequence[float]


def _handedness(xyz: Array) -> int:
    return 1 if cell_volumes(xyz).sum() > 0 else -1


def _best_turn(number: int, xyz: Array, origin: Point | None, wanted: Sequence[Point | None]) -> Member:
    """The right-handed turn that starts nearest the origin, and then runs most nearly along the directions wanted."""
    hand = _handedness(xyz)
    cells = index3(np.subtract(xyz.shape[:3], 1))
    turns = [
        Member(number, cells, index3(axes), index3(signs))
        for axes, signs in itertools.product(itertools.permutations(range(3)), itertools.product((1, -1), repeat=3))
        if np.linalg.det(np.eye(3)[list(axes)]) * np.prod(signs) * hand > 0
    ]

    def cost(turn: Member) -> tuple[float, ...]:
        turned = turn.turn(xyz)
        along = [unit(np.diff(turned, axis=m)).mean(axis=(0, 1, 2)) for m in range(2)]
        given = [round(-float(along[m] @ unit(np.array(way))), 6) for m, way in enumerate(wanted) if way is not None]
        distance = 0.0 if origin is None else float(np.linalg.norm(turned[0, 0, 0] - origin))
        return distance, *given, round(-along[0][0], 6), -along[1][1]  # failing all else, i along x and j along y

    return min(turns, key=cost)


def orient(blocks: Sequence[Array], origin: Point | None, i: Point | None, j: Point | None) -> list[Member]:
    """A turn for each block. The first is set, by default with i along x, and each other follows a neighbour."""
    named = [Block("", xyz) for xyz in blocks]
    interfaces = match(named, [_handedness(xyz) for xyz in blocks])[0]
    sides = [side for interface in interfaces for side in (interface, interface.reversed())]
    turns: dict[int, Member] = {}
    for seed in range(len(blocks)):
        if seed in turns:
            continue
        if seed == 0:
            turns[seed] = _best_turn(seed, blocks[seed], origin, [i, j])
        else:  # it touches none of the blocks before it
            turns[seed] = _best_turn(seed, blocks[seed], None, [])
        reached = [seed]
        for number in reached:  # the list grows as it is read
            for side in sides:
                if side.a.block == number and side.b.block not in turns:
                    turns[side.b.block] = placed_across(turns[number], side, named[side.b.block].cells)
                    reached.append(side.b.block)
    return [turns[number] for number in range(len(blocks))]
