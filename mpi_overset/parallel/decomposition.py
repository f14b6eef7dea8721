"""How the user's blocks lie in the solver's parts: blocks are stacked into superblocks, and those are cut."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from ..mesh.superblocks import Member, Superblock
from .partition import Part


@dataclass(frozen=True)
class Piece:
    """What one part holds of one of the user's blocks."""

    part: int  # a place in Decomposition.parts
    member: Member  # where the block lies in its superblock
    own: Part  # in the block's own indices

    @property
    def placed(self) -> Part:
        """The same cells, in the indices of the superblock."""
        return Part(self.own.block, *self.member.box(self.own.lo, self.own.hi))


@dataclass(frozen=True)
class Decomposition:
    """The domain decomposition: the superblocks, and the parts that they are cut into for the ranks."""

    superblocks: Sequence[Superblock]
    parts: Sequence[Part]  # of the superblocks

    @functools.cached_property
    def members(self) -> dict[int, tuple[int, Member]]:
        """For each of the user's blocks, its superblock and its place there."""
        return {member.block: (n, member) for n, whole in enumerate(self.superblocks) for member in whole.members}

    @functools.cached_property
    def pieces(self) -> list[list[Piece]]:
        """For each of the user's blocks, its pieces."""
        boxes = [[Part(0, *member.box()) for member in whole.members] for whole in self.superblocks]
        pieces: list[list[Piece]] = [[] for _ in self.members]
        for n, part in enumerate(self.parts):
            for member, box in zip(self.superblocks[part.block].members, boxes[part.block], strict=True):
                if held := part.within(box):
                    own = Part(member.block, *member.own_box(held.lo, held.hi), part.rank)
                    pieces[member.block].append(Piece(n, member, own))
        return pieces
