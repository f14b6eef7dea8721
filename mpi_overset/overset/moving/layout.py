"""Which frame each block moves with, and which rank works on it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from ...core.arrays import Array
from ...parallel.comm import Comm
from ...parallel.team import Peers, on_ranks
from ..context import ConnectivityContext
from ..donors.search_task import Search
from ..overlap import Overlap
from .contexts import FrameContext

Result = TypeVar("Result")


class Layout:
    def __init__(self, comm: Comm, given: ConnectivityContext, overlap: Overlap, frames: Array, owners: Sequence[int]):
        """`frames` has that of each block, and then of each phantom. `owners` has the rank of each block."""
        self._comm = comm
        self.given, self.overlap, self.frames, self.owners = given, overlap, frames, owners
        self.contexts = [FrameContext(given, frames, frame) for frame in range(frames.max() + 1)]
        self._points = [block.points for block in given.grid.blocks]

    def rank_of(self, task: Any) -> int:
        """A search goes with the smaller of its blocks, or the owner of a background would have them all."""
        if isinstance(task, Search):
            return self.owners[min(task.receiver, task.donor, key=self._points.__getitem__)]
        return self.owners[task.block]

    def team(self, context: ConnectivityContext) -> Peers[ConnectivityContext]:
        return Peers(self._comm, context, self.rank_of)

    def share(self, jobs: Sequence[Callable[[], Result]], ranks: Iterable[int]) -> list[Result]:
        return on_ranks(self._comm, jobs, ranks)
