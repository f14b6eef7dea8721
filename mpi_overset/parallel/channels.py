"""The persistent MPI requests of one exchange."""

import weakref
from typing import Any

from ..core.arrays import Array

_undelivered: list[Array] = []  # buffers of sends that a failure left under way; MPI may still read them


class Channels:
    """Requests that send and receive fixed buffers, each keyed by the other rank.

    MPI has only so many requests, so they are freed by `free`, or else when this object goes.
    """

    def __init__(self, mpi: Any, comm: Any, tag: int, sends: dict[int, Array], receives: dict[int, Array]):
        receiving = [comm.Recv_init(buffer, rank, tag) for rank, buffer in receives.items()]
        sending = [(comm.Send_init(buffer, rank, tag), buffer) for rank, buffer in sends.items()]
        self.requests = receiving + [request for request, _ in sending]
        self.free = weakref.finalize(self, _free, mpi, receiving, sending)


def _free(mpi: Any, receiving: list[Any], sending: list[tuple[Any, Array]]) -> None:
    if not (receiving or sending) or mpi.Is_finalized():
        return
    for request in receiving:
        if not request.Test():  # a failure came between the start and the wait
            request.Cancel()
            request.Wait()
        request.Free()
    for request, buffer in sending:
        if not request.Test():
            _undelivered.append(buffer)
        request.Free()
