"""Task farming: rank 0 hands out tasks, and every rank, rank 0 too, runs them."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from ..core.errors import Failure
from .comm import Comm
from .partition import balance

Context = TypeVar("Context")
Result = TypeVar("Result")
Task = Callable[[Context], Any]


class Team(Generic[Context]):
    """A master and its workers. A task is pickled to its rank, and called there with that rank's own `context`.

    All ranks call `lead`. Inside the function that it is given, rank 0 calls `map` or `assign` as often as it likes.
    """

    def __init__(self, comm: Comm, context: Context):
        self._comm = comm
        self.context = context

    def lead(self, master: Callable[[], Result]) -> Result | None:
        """Called on all ranks. Rank 0 runs `master` and returns its result; the others run tasks until it is done."""
        if self._comm.rank != 0:
            self._serve()
            return None
        try:
            result = master()
        except Failure as failure:
            failure.is_shared = True
            self._comm.scatter([failure] * self._comm.size)
            raise
        self._comm.scatter([None] * self._comm.size)
        return result

    def map(self, tasks: Sequence[Task[Context]], costs: Sequence[float]) -> list[Any]:
        """The tasks' results, in the tasks' order whichever rank ran them. The ranks get about equal costs."""
        return self.assign(tasks, balance(costs, self._comm.size))

    def assign(self, tasks: Sequence[Task[Context]], ranks: Sequence[int]) -> list[Any]:
        """As `map`, with the rank of each task given. A rank runs its tasks in their order."""
        batches: list[dict[int, Task[Context]]] = [{} for _ in range(self._comm.size)]
        for n, (task, rank) in enumerate(zip(tasks, ranks, strict=True)):
            batches[rank][n] = task
        results: dict[int, Any] = {}
        for reply in self._run(self._comm.scatter(batches)):
            if isinstance(reply, Failure):
                raise reply
            results.update(reply)
        return [results[n] for n in range(len(tasks))]

    def _serve(self) -> None:
        """A worker's loop. The master sends a batch of tasks, or None when it is done, or the failure that ended it."""
        while True:
            message: Any = self._comm.scatter(None)
            if message is None:
                return
            if isinstance(message, Failure):
                raise message
            self._run(message)

    def _run(self, batch: dict[int, Task[Context]]) -> list[dict[int, Any] | Failure]:
        """Run this rank's numbered tasks. Rank 0 gets every rank's numbered results, or its failure."""
        reply: dict[int, Any] | Failure
        try:
            reply = {n: task(self.context) for n, task in batch.items()}
        except Failure as failure:
            reply = failure
        return self._comm.gather(reply)


class Peers(Team[Context]):
    """Ranks with no master. All make the same calls with the same tasks, so only the results travel."""

    def __init__(self, comm: Comm, context: Context, rank_of: Callable[[Any], int]):
        super().__init__(comm, context)
        self._rank_of = rank_of

    def map(self, tasks: Sequence[Task[Context]], costs: Sequence[float] = ()) -> list[Any]:
        """Called on all ranks. Each task runs on its own rank, whatever it costs, and every rank gets every result."""
        jobs = [functools.partial(task, self.context) for task in tasks]
        return on_ranks(self._comm, jobs, map(self._rank_of, tasks))


def distribute(comm: Comm, jobs: Sequence[Callable[[], Result]], costs: Sequence[float]) -> list[Result]:
    """Called on all ranks with the same jobs. Each runs on one rank, and every rank gets all the results."""
    return on_ranks(comm, jobs, balance(costs, comm.size))


def on_ranks(comm: Comm, jobs: Sequence[Callable[[], Result]], ranks: Iterable[int]) -> list[Result]:
    """As `distribute`, with the rank of each job given."""
    with comm.together():
        own = {n: jobs[n]() for n, rank in enumerate(ranks) if rank == comm.rank}
    results = {n: result for each in comm.allgather(own) for n, result in each.items()}
    return [results[n] for n in range(len(jobs))]


def once(comm: Comm, job: Callable[[], Result]) -> Result:
    """Called on all ranks. Rank 0 runs the job, and every rank gets its result."""
    with comm.together():
        result = job() if comm.rank == 0 else None
    return comm.broadcast(result)
