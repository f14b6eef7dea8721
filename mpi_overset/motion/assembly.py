"""All the bodies of a case, and how they go from one instant to the next. All is in solver units."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Array
from .free import FreeBody, Progress
from .prescribed import Prescribed, Tabulated
from .state import GROUND, BodyState


@dataclass(frozen=True, eq=False)
class Flight:
    """All bodies at one instant."""

    time: float
    states: Sequence[BodyState]
    progress: Mapping[int, Progress] = field(default_factory=dict)  # of each free body, by its number

    def saved(self) -> dict[str, Any]:
        """As JSON values, from which `Assembly.resume` makes the very same flight."""
        free = [
            {"body": body, "unknowns": own.unknowns.tolist(), "next_rows": list(own.next_rows)}
            for body, own in self.progress.items()
        ]
        return {"time": self.time, "free": free}


def lineage(parents: Sequence[int], body: int) -> list[int]:
    """A body's ancestors from the eldest on, and then itself. A parent of -1 is the ground."""
    line = []
    while body >= 0:
        line.append(body)
        body = parents[body]
    return line[::-1]


class Assembly:
    def __init__(self, names: Sequence[str], parents: Sequence[int], laws: Sequence[Prescribed | FreeBody]):
        """`parents` has -1 for the ground, and no loop. No free body may be carried by another."""
        self.names, self.parents, self.laws = list(names), list(parents), list(laws)
        self._free_bodies = {body: law for body, law in enumerate(laws) if isinstance(law, FreeBody)}
        self.free = list(self._free_bodies)
        lines = [lineage(parents, body) for body in range(len(names))]
        # For each body, the free body that bears its loads: itself, an ancestor, or -1.
        self.carrier = [next((body for body in line if body in self._free_bodies), -1) for line in lines]
        self._parents_first = sorted(range(len(names)), key=lambda body: len(lines[body]))

    def start(self) -> Flight:
        """At time 0. A phase or a table may have a body away from where the grid has it."""
        return self._flight(0.0, {body: law.start() for body, law in self._free_bodies.items()})

    def resume(self, saved: Mapping[str, Any]) -> Flight:
        progress = {own["body"]: Progress(np.array(own["unknowns"]), tuple(own["next_rows"])) for own in saved["free"]}
        return self._flight(saved["time"], progress)

    def advance(self, flight: Flight, time: float, loads: Array) -> Flight:
        """The flight at a later time.

        `loads` [bodies, 6] are the flow's mean force over the step, and its moment about the body's own centre, along
        the ground's axes. Only the rows of free bodies are read, so they must hold the loads of all that those carry.
        """
        progress = {
            body: law.advance(flight.progress[body], flight.time, time, loads[body])
            for body, law in self._free_bodies.items()
        }
        return self._flight(float(time), progress)

    def in_a_vacuum(self, times: Iterable[float]) -> list[Flight]:
        """The flight at time 0 and at these rising times, with no loads from the flow."""
        flights, no_loads = [self.start()], np.zeros((len(self.names), 6))
        for time in times:
            flights.append(self.advance(flights[-1], time, no_loads))
        return flights

    def tables(self) -> list[Tabulated]:
        return [law for law in self.laws if isinstance(law, Tabulated)]

    def mobility(self, flight: Flight, body: int) -> Array:
        """[6, 6]: the change of a free body's velocity and spin for a unit impulse and angular impulse."""
        return self._free_bodies[body].mobility(flight.time, flight.progress[body])

    def shortest_period(self) -> float:
        """Of any oscillation, table or spin, a free body's first spin among them; infinite if there is none."""
        return min((law.shortest_period() for law in self.laws), default=math.inf)

    def _flight(self, time: float, progress: Mapping[int, Progress]) -> Flight:
        states = {-1: GROUND}
        for body in self._parents_first:
            law = self.laws[body]
            if isinstance(law, FreeBody):
                states[body] = law.state(time, progress[body])
            else:
                states[body] = states[self.parents[body]].carrying(law.at(time))
        return Flight(time, tuple(states[body] for body in range(len(self.laws))), progress)
