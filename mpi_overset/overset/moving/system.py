"""The connectivity of a grid system at any poses of its frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...mesh.grid import Grid
from ...mesh.pose import UNMOVED, Pose
from ...parallel.comm import Comm
from ...parallel.team import Peers
from .. import engine
from ..context import ConnectivityContext
from ..donors.search_task import Search
from ..engine import Connectivity
from ..overlap import Overlap
from .contexts import FrameContext, MovedContext
from .meetings import Contact, Meetings
from .periods import images_at


@dataclass(frozen=True)
class Connected:
    connectivity: Connectivity
    context: MovedContext | None  # None if the frames were kept apart: the lattice is then that of the grid as given


class MovingSystem:
    """All ranks make one and call it together. Each cuts and searches the blocks that it owns."""

    def __init__(self, comm: Comm, given: ConnectivityContext, overlap: Overlap, frames: Array, owners: Sequence[int]):
        """`frames` has that of each block, and then of each phantom."""
        self._comm, self._given, self._overlap, self._owners = comm, given, overlap, owners
        self.frames = frames
        self.contexts = [FrameContext(given, frames == frame) for frame in range(frames.max() + 1)]
        self._meetings = Meetings([context.walls for context in self.contexts], given.plan.images)
        self._middles = _middles(given.grid, frames)

    def at(self, poses: Sequence[Pose]) -> Connected | Contact:
        """With one pose for each frame."""
        context = MovedContext(self._given, [poses[frame] for frame in self.frames])
        if context.grid.periodic and any(pose is not UNMOVED for pose in poses):
            context = context.with_images(images_at(self._team(context.on_nodes), self._middles, poses))
        _, contact = self._meetings.at(poses, context.plan.images)
        if contact:
            return contact
        overlap = replace(self._overlap, images=list(context.plan.images))
        return Connected(engine.connect(self._team(context), overlap), context)

    def _team(self, context: ConnectivityContext) -> Peers[ConnectivityContext]:
        return Peers(self._comm, context, self._rank_of)

    def _rank_of(self, task: Any) -> int:
        """A search goes with the smaller of its blocks, or the owner of a background would have them all."""
        if isinstance(task, Search):
            blocks = self._given.grid.blocks
            return self._owners[min(task.receiver, task.donor, key=lambda block: blocks[block].points)]
        return self._owners[task.block]


def _middles(grid: Grid, frames: Array) -> Array:
    """For each frame, the mean of its blocks' middle nodes."""
    nodes = np.array([block.xyz[tuple(n // 2 for n in block.shape)] for block in grid.blocks])
    members = frames[: len(nodes)] == np.arange(frames.max() + 1)[:, None]
    return members @ nodes / np.maximum(members.sum(axis=1), 1)[:, None]
