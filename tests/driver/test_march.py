"""The march and its observers, with no results folder."""

import pytest

from launch.tools.workloads import solver_for
from mpi_overset.driver.march import march
from mpi_overset.driver.observers import Observer
from mpi_overset.driver.start import FlowCondition, start_flow
from mpi_overset.report.terminal import Console

from support import ROOT


class Listener(Observer):
    def __init__(self, stop_at=None):
        self.stop_at = stop_at
        self.seen = []

    def reason_to_stop(self, iteration):
        return "wall time" if iteration == self.stop_at else ""

    def observe(self, iteration):
        self.seen.append((iteration.row["iteration"], iteration.is_last))


def started(folder, **settings):
    overrides = {"resolution": 0.5} | {f"solver.{key}": value for key, value in settings.items()}
    solver = solver_for(ROOT / "cases/naca0012/case.yaml", overrides)
    return solver, start_flow(solver, FlowCondition(solver.free, folder), Console(speaks=False))


@pytest.mark.parametrize(("stop_at", "reason", "last"), [(None, "iterations", 4), (2, "wall time", 2)])
def test_an_observer_sees_every_row_and_may_stop_the_march(tmp_path, stop_at, reason, last):
    other, listener = Listener(), Listener(stop_at)
    outcome = march(*started(tmp_path, iterations=4), [other, listener])
    assert (outcome.stopped_by, outcome.converged) == (reason, False)
    assert listener.seen == other.seen == [(n, n == last) for n in range(last + 1)]


def test_a_march_that_is_stopped_goes_on_as_an_unbroken_one(tmp_path):
    unbroken = march(*started(tmp_path, iterations=8))
    solver, history = started(tmp_path, iterations=8)
    assert march(solver, history, [Listener(stop_at=3)]).was_interrupted
    assert march(solver, history).history.rows == unbroken.history.rows
