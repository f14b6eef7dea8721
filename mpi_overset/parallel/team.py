"""Rank 0 leads; every rank, rank 0 too, runs the tasks that it hands out."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from ..core.errors import Failure
from .comm import Comm
from .partition import deal

Context = TypeVar("Context")
Result = TypeVar("Result")
Task = Callable[[Context], Any]


class Team(Generic[Context]):
    """Tasks are pickled to their rank and called with that rank's own `context`."""

    def __init__(self, comm: Comm, context: Context):
        self._comm, self.context = comm, context

    def lead(self, plan: Callable[[], Result]) -> Result | None:
        """Called on all ranks. Rank 0 runs `plan` and returns its result; the others serve until it is done."""
        if self._comm.rank:
            orders: Any
            while isinstance(orders := self._comm.scatter(None), list):
                self._work(orders)
            if orders is not None:
                raise orders
            return None
        try:
            result = plan()
        except Failure as failure:
            failure.is_shared = True
            self._comm.scatter([failure] * self._comm.size)
            raise
        self._comm.scatter([None] * self._comm.size)
        return result

    def map(self, tasks: Sequence[Task[Context]], costs: Sequence[float]) -> list[Any]:
        """From within `plan`: the tasks' results, in the tasks' order whichever rank ran them."""
        return self.assign(tasks, deal(costs, self._comm.size))

    def assign(self, tasks: Sequence[Task[Context]], ranks: Sequence[int]) -> list[Any]:
        """As `map`, with the rank of each task given. A rank runs its tasks in their order."""
        shares: list[list[tuple[int, Task[Context]]]] = [[] for _ in range(self._comm.size)]
        for n, (task, rank) in enumerate(zip(tasks, ranks, strict=True)):
            shares[rank].append((n, task))
        results: dict[int, Any] = {}
        for reply in self._work(self._comm.scatter(shares)):
            if isinstance(reply, Failure):
                raise reply
            results.update(reply)
        return [results[n] for n in range(len(tasks))]

    def _work(self, share: list[tuple[int, Task[Context]]]) -> list[dict[int, Any] | Failure]:
        reply: dict[int, Any] | Failure
        try:
            reply = {n: task(self.context) for n, task in share}
        except Failure as failure:
            reply = failure
        return self._comm.gather(reply)


def share_out(comm: Comm, jobs: Sequence[Callable[[], Result]], costs: Sequence[float]) -> list[Result]:
    """Called on all ranks with the same jobs. Each runs on one rank, and every rank gets all the results."""
    with comm.together():
        own = {n: jobs[n]() for n, rank in enumerate(deal(costs, comm.size)) if rank == comm.rank}
    results = {n: result for each in comm.allgather(own) for n, result in each.items()}
    return [results[n] for n in range(len(jobs))]


def once(comm: Comm, job: Callable[[], Result]) -> Result:
    """Called on all ranks. Rank 0 runs the job, and every rank gets its result."""
    with comm.together():
        result = None if comm.rank else job()
    return comm.broadcast(result)
