"""MPI, wrapped once. With no MPI library the same calls serve one rank."""

import atexit
import contextlib
import functools
import math
import os
import subprocess
import sys
import time
import traceback
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Array
from ..core.errors import Failure, InputError
from .channels import Channels

T = TypeVar("T")

# What each launcher calls the number of tasks that it started, and the number of this one.
_LAUNCHER_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LAUNCHER_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID")
_PATIENCE = 4.0  # seconds for which a rank that has failed waits for the others to fail too
_TAGS = 32768  # every MPI library has this many


class Comm:
    """The communicator of one rank on its own. MpiComm has the same calls for many ranks."""

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(("wait", "halo", "donors"), 0.0)  # spent so far, by this rank

    def broadcast(self, value: Any) -> Any:
        return value

    def scatter(self, values: Sequence[T] | None) -> T:
        assert values is not None
        return values[0]

    def gather(self, value: T) -> list[T]:
        """Every rank's value on rank 0, and an empty list elsewhere."""
        return [value]

    def allgather(self, value: T) -> list[T]:
        return [value]

    def alltoall(self, values: Sequence[T]) -> list[T]:
        return list(values)

    def sum(self, values: Array) -> Array:
        """The sum over the ranks. For floats it depends on their number; `sums.total` does not."""
        return values

    def least(self, value: float) -> float:
        """The minimum over the ranks."""
        return value

    def channels(self, sends: dict[int, Array], receives: dict[int, Array]) -> Channels:
        """Persistent requests that send and receive these buffers, each keyed by the other rank."""
        return Channels(None, None, 0, {}, {})

    @contextlib.contextmanager
    def freeing_channels(self) -> Iterator[None]:
        """Around a command, on all ranks: its channels are freed at the end, even if a traceback still holds them."""
        yield

    def start(self, requests: list[Any]) -> None:
        """Post the requests."""

    def wait(self, requests: list[Any]) -> None:
        """Return once the requests are complete."""

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Around work that sends no message: a Failure on any rank is raised on all."""
        failure = None
        try:
            yield
        except Failure as error:
            failure = error
        first = next((error for error in self.allgather(failure) if error is not None), None)
        if first is not None:
            first.is_shared = True
            raise first

    def confirm(self, failure: Failure) -> None:
        """Return once every rank has met this failure; if the others do not come, end them all."""

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """Around everything: an unforeseen exception ends every rank, where it would hang the others."""
        yield


class MpiComm(Comm):
    """The communicator of several ranks."""

    def __init__(self, mpi: Any):
        from mpi4py.util import pkl5

        super().__init__()
        self._mpi = mpi
        self._failing = mpi.COMM_WORLD.Dup()  # for `confirm`, which must not meet a call that other ranks are in
        self._comm = pkl5.Intracomm(mpi.COMM_WORLD.Dup())  # pkl5 lifts the 2 GiB limit on messages
        self.rank, self.size = self._comm.rank, self._comm.size
        self._oversubscribed = _is_oversubscribed(mpi)
        self._channels: weakref.WeakSet[Channels] = weakref.WeakSet()
        self._tag = 0
        atexit.register(self._free)

    def _free(self) -> None:
        self._free_channels()
        if not self._mpi.Is_finalized():
            self._comm.Free()
            self._failing.Free()

    def broadcast(self, value: Any) -> Any:
        self._await_others()
        return self._comm.bcast(value)

    def scatter(self, values: Sequence[T] | None) -> T:
        self._await_others()
        return self._comm.scatter(values)

    def gather(self, value: T) -> list[T]:
        self._await_others()
        return self._comm.gather(value) or []

    def allgather(self, value: T) -> list[T]:
        self._await_others()
        return self._comm.allgather(value)

    def alltoall(self, values: Sequence[T]) -> list[T]:
        self._await_others()
        return self._comm.alltoall(values)

    def sum(self, values: Array) -> Array:
        total = np.empty_like(values)
        self.wait([self._comm.Iallreduce(values, total)])
        return total

    def least(self, value: float) -> float:
        own, least = np.array([value]), np.empty(1)
        self.wait([self._comm.Iallreduce(own, least, self._mpi.MIN)])
        return float(least[0])

    def channels(self, sends: dict[int, Array], receives: dict[int, Array]) -> Channels:
        channels = Channels(self._mpi, self._comm, self._tag, sends, receives)
        self._channels.add(channels)
        return channels

    @contextlib.contextmanager
    def freeing_channels(self) -> Iterator[None]:
        try:
            yield
        finally:
            self._free_channels()
            self._tag = (self._tag + 1) % _TAGS  # the next command must not receive what a failed one sent

    def _free_channels(self) -> None:
        for channels in list(self._channels):
            channels.free()

    def start(self, requests: list[Any]) -> None:
        self._mpi.Prequest.Startall(requests)

    def wait(self, requests: list[Any]) -> None:
        start = time.perf_counter()
        if self._oversubscribed:
            while not self._mpi.Request.Testall(requests):
                os.sched_yield()  # MPI's own wait spins, and would starve the rank that it waits for
        else:
            self._mpi.Request.Waitall(requests)
        self.seconds["wait"] += time.perf_counter() - start

    def _await_others(self) -> None:
        """Before a blocking call: where ranks outnumber cores, wait for the others without spinning."""
        if self._oversubscribed:
            self.wait([self._comm.Ibarrier()])

    def confirm(self, failure: Failure) -> None:
        if failure.is_shared:
            return
        all_arrived = self._failing.Ibarrier()
        deadline = time.monotonic() + _PATIENCE
        while not all_arrived.Test():
            if time.monotonic() > deadline:
                self._abort(f"rank {self.rank}: {failure}", failure.status)
            time.sleep(0.001)
        failure.is_shared = True

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            self.confirm(failure)
            raise
        except KeyboardInterrupt:
            self._comm.Abort(130)
        except MemoryError:
            self._abort(f"rank {self.rank} is out of memory; 'mpi-overset check --ranks N' estimates its needs", 2)
        except BaseException as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            summary = f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
            self._abort(f"rank {self.rank} failed: {traceback.format_exc() if sys.flags.dev_mode else summary}", 1)

    def _abort(self, message: str, status: int) -> None:
        time.sleep(0.5 * math.log2(1 + self.rank))  # where many fail alike, the lowest speaks and ends the rest
        print(f"mpi-overset: error: {message}", file=sys.stderr, flush=True)
        self._comm.Abort(status)


def _is_oversubscribed(mpi: Any) -> bool:
    """Called on all ranks: whether this node has more ranks than they have cores to run on."""
    node = mpi.COMM_WORLD.Split_type(mpi.COMM_TYPE_SHARED)
    own_cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    cores = set().union(*node.allgather(set(own_cores)))
    ranks = node.size
    node.Free()
    return ranks > len(cores)


def _launched() -> tuple[str, int]:
    """The environment variable in which a launcher says how many tasks it started, and the number."""
    by_hand = "SLURM_PTY_PORT" in os.environ  # a shell from srun --pty inherits the count of its step
    for name in _LAUNCHER_SIZES:
        if by_hand and name.startswith("SLURM"):
            continue
        if os.environ.get(name, "").isdigit():
            return name, int(os.environ[name])
    return "", 1


def library() -> str:
    """What the MPI library calls itself, asked without starting it; empty if none loads."""
    script = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.Get_library_version())"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, errors="replace").stdout


@functools.cache
def world() -> Comm:
    """All the ranks of this launch."""
    variable, launched = _launched()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        if launched > 1:
            raise InputError(
                f"{launched} tasks were started, but no MPI library loads. Load your site's MPI, "
                "or install one with: pip install mpich"
            ) from None
        return Comm()
    if MPI.COMM_WORLD.size > 1:
        return MpiComm(MPI)
    if launched > 1:
        raise InputError(
            f"{launched} tasks were started ({variable}), but each believes that it is alone: the launcher does not "
            "belong to the MPI library. Use that library's own mpiexec, or srun --mpi=pmi2 (MPICH) or --mpi=pmix "
            "(Open MPI)"
        )
    return Comm()


def speaks() -> bool:
    """Whether this task is the one to report a failure. A lone process does not start MPI to find out."""
    has_started = world.cache_info().currsize > 0
    _, launched = _launched()
    if not has_started and launched == 1:
        return True
    try:
        return world().rank == 0
    except Failure:
        ranks = [os.environ[name] for name in _LAUNCHER_RANKS if name in os.environ]
        return not ranks or ranks[0] == "0"
