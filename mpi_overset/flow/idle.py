"""The receivers that no computed cell depends on. Only the output needs them, and a step that moves the holes."""

import numpy as np

from ..core.arrays import Array
from ..fv.domain import Domain
from ..parallel.comm import Comm
from ..parallel.exchange import Exchange
from ..parallel.terms import run_starts
from .level import turn_momentum
from .state import FLOW_ROWS

SWEEPS = 3  # if their donors are idle receivers too


class IdleReceivers:
    """Every method is called on all ranks."""

    def __init__(self, comm: Comm, domain: Domain):
        terms = domain.output_terms
        self._places, self._turned = terms.target[run_starts(terms.target)[:-1]], domain.output_turned
        self._exchange = Exchange(comm, terms, FLOW_ROWS)
        self._is_chained = bool(comm.sum(np.array([len(self._exchange.lagging)]))[0])

    def fill(self, values: Array, start: Array | float) -> None:
        """The result does not depend on what they held: any that are donors too begin from `start`."""
        if self._is_chained:
            values[:, self._places] = np.reshape(start, (-1, 1))
        self.interpolate(values)

    def interpolate(self, values: Array) -> None:
        """Rows 1 to 3 of `values`, if it has them, are a vector."""
        turned, turns = self._turned
        for _ in range(SWEEPS if self._is_chained else 1):
            self._exchange(values)
            if len(turned) and len(values) > 1:
                turn_momentum(values, turned, turns)
