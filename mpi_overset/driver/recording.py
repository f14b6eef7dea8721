"""The observers that keep a record of a run in time: where its bodies were, and snapshots of its flow."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ..output.history import History
from ..output.unsteady.snapshots import SnapshotSeries
from ..setup.solvers.base import FlowSolver
from .observers import Iteration, Observer


class BodyRecorder(Observer):
    """It must come before the observer that writes checkpoints, so that they hold their own step's row."""

    def __init__(self, solver: FlowSolver, history: History):
        self._solver, self._history = solver, history

    def observe(self, iteration: Iteration) -> None:
        solver, row = self._solver, iteration.row
        if solver.flight and "time" in row and solver.comm.rank == 0:
            self._history.bodies.add(row["iteration"], row["time"], solver.flight.states, solver.body_loads)


class Snapshots(Observer):
    """Takes those that `output.every` asks for. The last is taken by `finish`, as a step that fails is not observed."""

    def __init__(
        self, folder: Path, solver: FlowSolver, history: History, writing: Callable[[], AbstractContextManager[None]]
    ):
        """The history is as the run starts from it. Time that is spent within `writing` is not the solver's."""
        self._history, self._writing = history, writing
        self._every = solver.case.output.every
        self._series = SnapshotSeries(folder, solver)
        if solver.case.solver.time:  # even with no `every`: what a killed run wrote after its checkpoint is stale
            self._series.rewind(history.rows[-1]["iteration"] if history.rows else 0)

    def observe(self, iteration: Iteration) -> None:
        row = iteration.row
        if not self._every or "time" not in row or iteration.is_last:
            return
        if row["iteration"] % self._every == 0 or not self._series:
            with iteration.before_measuring():
                self._take(row)

    def finish(self) -> None:
        """After the march, however it ended. The solver then has the flow of the history's last row."""
        row = self._history.rows[-1] if self._history.rows else {}
        if self._every and "time" in row and row["iteration"] not in self._series:
            self._take(row)

    def _take(self, row: Mapping[str, Any]) -> None:
        with self._writing():
            self._series.add(row["iteration"], float(row["time"]))
