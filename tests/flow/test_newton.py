"""Newton-Krylov steps solve the cycle's own equations, and are as repeatable."""

import json

import h5py
import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import naca0012, naca0012_overset, write_case
from mpi_overset.flow import steady

from support import cell_flow, python

ALWAYS_STALLED = 16, 99.0  # no cycle gains so many orders
RUN_STALLED = f"""
import sys
from mpi_overset.cli.main import main
from mpi_overset.flow import steady

steady.STALLED = {ALWAYS_STALLED}
sys.exit(main(["run", *sys.argv[1:]]))
"""


def run(case, folder, restart=False, **solver):
    overrides = {f"solver.{key}": value for key, value in solver.items()}
    return mpi_overset.run(mpi_overset.load(case, overrides), folder, restart=restart, quiet=True)


def progress(folder):
    with h5py.File(folder / "solution.h5") as file:
        return json.loads(file["state"].asstr()[()])["steady"]


def overset_airfoil(folder):
    return naca0012_overset(folder, 0.7, 2, 64, solver={"split": 2, "orders": 10})


@pytest.mark.parametrize(("mach", "flux"), [(0.05, "matrix"), (0.8, "matrix"), (0.8, "jst")])
def test_they_reach_the_flow_of_the_cycle_in_fewer_steps(tmp_path, monkeypatch, mach, flux):
    case = naca0012(tmp_path, mach, 1.25, (64, 32), solver={"flux": flux, "orders": 10})
    cycled = run(case, tmp_path / "cycle")
    monkeypatch.setattr(steady, "STALLED", ALWAYS_STALLED)
    stepped = run(case, tmp_path / "newton")
    assert progress(tmp_path / "cycle")["newton_cycles"] == 0 < progress(tmp_path / "newton")["newton_cycles"]
    assert cycled["converged"] and stepped["converged"]
    assert stepped["iterations"] - ALWAYS_STALLED[0] < 0.5 * (cycled["iterations"] - ALWAYS_STALLED[0])
    assert [stepped["cl"], stepped["cd"]] == pytest.approx([cycled["cl"], cycled["cd"]], abs=1e-6)
    assert np.abs(cell_flow(tmp_path / "newton")[0][0] - cell_flow(tmp_path / "cycle")[0][0]).max() < 1e-6


def test_a_run_stopped_between_them_restarts_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(steady, "STALLED", ALWAYS_STALLED)
    case, stop = overset_airfoil(tmp_path), ALWAYS_STALLED[0] + 3
    whole = run(case, tmp_path / "whole")
    assert whole["converged"] and whole["iterations"] > stop + 1
    run(case, tmp_path / "halves", iterations=stop)
    stopped = progress(tmp_path / "halves")
    assert stopped["newton_cfl"] > 0 and stopped["newton_cycles"] > 0
    run(case, tmp_path / "halves", restart=True)
    assert (tmp_path / "halves/history.csv").read_text() == (tmp_path / "whole/history.csv").read_text()


@pytest.mark.slow
def test_two_ranks_give_the_history_of_one(tmp_path):
    case = overset_airfoil(tmp_path)
    for ranks in (1, 2):
        done = python("-c", RUN_STALLED, case, "-o", tmp_path / str(ranks), ranks=ranks)
        assert done.returncode == 0, done.stdout + done.stderr
        assert progress(tmp_path / str(ranks))["newton_cycles"] > 0
    assert (tmp_path / "2/history.csv").read_text() == (tmp_path / "1/history.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flux", "grid", "flow"),
    [
        ("matrix", {"shape": "naca0012"}, {"mach": 0.5, "alpha": 15}),
        ("jst", {"shape": "cylinder", "cells": [64, 32], "far_field": 20}, {"mach": 0.6, "alpha": 1}),
    ],
)
def test_a_stalled_flow_keeps_its_dissipation(tmp_path, monkeypatch, flux, grid, flow):
    """A shock separates each of these flows."""
    monkeypatch.setattr(steady, "STALLED", (16, 1.0))
    grids = [{"generate": "airfoil", **grid}]
    found = run(write_case(tmp_path, grids=grids, flow=flow), tmp_path, flux=flux, iterations=100)
    assert progress(tmp_path)["stalls"] > 1
    assert (found["k2"], found["k4"]) == (0.5, 1 / 64)
    assert "the dissipation was raised" not in (tmp_path / "report.html").read_text()
