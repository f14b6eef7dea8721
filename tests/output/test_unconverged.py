"""Loads that are not those of a steady flow say so, wherever they appear."""

import importlib
import json
import shutil
from dataclasses import asdict

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import naca0012, write_case, write_start
from mpi_overset.cli.main import main
from mpi_overset.driver.march import march
from mpi_overset.flow.steady import Progress
from mpi_overset.output.history import Outcome
from mpi_overset.output.summary import calm_iterations
from mpi_overset.post.loads import COEFFICIENTS
from mpi_overset.post.oscillation import find_oscillation
from mpi_overset.potential import newton

from support import SIDES, box, label, python, summary, table

OUTPUT = {"sections": [0.5], "lines": [{"block": 1, "along": "i", "j": [1]}]}


def airfoil(folder, **more):
    return naca0012(folder, 0.5, 2, cells=(32, 16), output=OUTPUT, **more)


@pytest.mark.parametrize("converged", [True, False])
def test_every_output_says_whether_its_loads_have_converged(tmp_path, capfd, converged):
    case = airfoil(tmp_path, solver={"orders": 4, "iterations": 500 if converged else 2})
    assert main(["run", str(case), "-o", str(tmp_path)]) == 0
    told, page, result = capfd.readouterr().out, (tmp_path / "report.html").read_text(), summary(tmp_path)
    assert result["loads_state"] == ("converged" if converged else "not converged")
    assert [section["converged"] for section in result["sections"]] == [converged]
    for name in ("surface.csv", "sections.csv", "lines.csv"):
        columns = table(tmp_path / name)
        assert list(columns)[-1] == "converged"
        assert set(columns["converged"]) == {str(converged)}
    for title in ("Loads", "Sections"):
        assert (f"{title} (not converged)" in told) != converged
    for title in ("Loads", "Sections", "Cp", "CL", "in airfoil"):
        assert (f"{title} (not converged)" in page) != converged


def test_a_strict_run_writes_its_results_and_then_fails(tmp_path, capfd):
    case = airfoil(tmp_path, solver={"orders": 4, "iterations": 2})
    with pytest.raises(mpi_overset.NotConvergedError) as caught:
        mpi_overset.run(case, tmp_path / "strict", strict=True, quiet=True)
    lenient = mpi_overset.run(case, tmp_path / "lenient", quiet=True)
    assert caught.value.summary["cl"] == summary(tmp_path / "strict")["cl"] == lenient["cl"]
    assert {p.name for p in (tmp_path / "strict").iterdir()} == {p.name for p in (tmp_path / "lenient").iterdir()}

    command = ["run", str(case), "-o", str(tmp_path / "strict"), "--strict", "--restart"]
    assert main(command) == 5
    assert "did not converge" in capfd.readouterr().err
    assert main([*command, "--set", "solver.iterations=500"]) == 0


@pytest.mark.slow
def test_every_rank_of_a_strict_run_has_its_status(tmp_path):
    words = ["run", str(airfoil(tmp_path, solver={"iterations": 2})), "-o", str(tmp_path), "--strict"]
    done = python("-c", f"from mpi_overset.cli.main import main; print('status', main({words}))", ranks=2)
    assert done.stdout.count("status 5") == 2
    assert done.stderr.count("did not converge") == 1


def test_a_polar_marks_the_conditions_that_did_not_converge(tmp_path, capfd):
    """The second condition is the first again, so it goes on from there and has twice the iterations."""
    needed = mpi_overset.run(airfoil(tmp_path, solver={"orders": 6}), tmp_path / "one", quiet=True)["iterations"]
    case = airfoil(tmp_path, solver={"orders": 6, "iterations": needed - 1}, sweep={"alpha": [2, 2.000001]})
    assert main(["run", str(case), "-o", str(tmp_path), "--strict"]) == 5
    told, error = capfd.readouterr()
    assert "1 of 2 flow conditions did not converge, the first at Mach 0.5 and alpha 2," in error
    assert told.count("not converged") == 2  # once in each table
    assert table(tmp_path / "polar.csv")["converged"].tolist() == ["False", "True"]
    for point, converged in (("001", "False"), ("002", "True")):
        assert set(table(tmp_path / "points" / point / "surface.csv")["converged"]) == {converged}
    plots = json.loads((tmp_path / "report.json").read_text())["plots"]["Loads"]
    assert [(plot.count("m-5 0a"), "not converged" in plot) for plot in plots] == [(1, True)] * 2


@pytest.mark.parametrize("template", ["run", "requeue", "polar"])
def test_submit_passes_strict_on(tmp_path, capsys, template):
    words = ["submit", str(airfoil(tmp_path, sweep={"alpha": [1, 2]})), "--dry-run", "--launcher=srun"]
    for options in ([], ["--strict"]):
        assert main([*words, "--template", template, *options]) == 0
        assert (" --strict\nstatus=$?" in capsys.readouterr().out + "status=$?") == bool(options)
    assert main([*words, "--template", "scaling", "--strict"]) == 2
    assert "has no @STRICT@" in capsys.readouterr().err


def history_of(cl, residual=None, **more):
    rows = np.arange(len(cl))
    loads = dict.fromkeys(COEFFICIENTS, 0.0 * rows) | {"cl": cl}
    return {"iteration": rows, "residual": 1e-3 + 0 * cl if residual is None else residual, **loads, **more}


N = np.arange(600)
WAVE = np.sin(2 * np.pi * N / 47.3)


def test_the_mean_of_an_oscillation_is_over_whole_periods():
    found = find_oscillation(history_of(0.4 + 0.1 * WAVE + 3 * np.exp(-N / 20)), 40)
    assert found.mean["cl"] == pytest.approx(0.4, abs=1e-4)
    assert (found.least["cl"], found.greatest["cl"]) == pytest.approx((0.3, 0.5), abs=1e-3)
    assert found.first >= 300


def test_in_time_the_mean_is_weighted_by_the_steps():
    time = np.cumsum(1 + 0.5 * WAVE)
    found = find_oscillation(history_of(WAVE, time=time), 40)
    assert found.mean["cl"] == pytest.approx(0.25, abs=0.01)  # the mean of sin (1 + sin / 2)


@pytest.mark.parametrize(
    ("cl", "residual"),
    [
        (WAVE * np.exp(-N / 100), None),  # it dies away
        (WAVE, 10 ** (-N / 200)),  # the residual still falls
        (WAVE, 10 ** (N / 200)),  # or is on its way to a blow-up
        (np.where(N == 590, np.inf, WAVE), 1e-3 + 0 * N),
        (N / 600 + 0.02 * WAVE, None),  # it drifts
        (0.4 + 1e-7 * WAVE, None),  # the loads are as good as steady
        (WAVE[:60], None),  # too short to tell
    ],
)
def test_a_flow_that_may_yet_settle_is_not_said_to_oscillate(cl, residual):
    assert find_oscillation(history_of(cl, residual), 40) is None


@pytest.mark.parametrize(
    ("progress", "first"),
    [
        (Progress(cycles=599, since=580, setbacks=3), 300),  # more caution alone is no rollback
        (Progress(cycles=599, gone_back=580), None),
        (Progress(cycles=599, since=580, gone_back=400), 500),
        (Progress(cycles=30), None),  # the rows before are those of a run with other settings
        (newton.Progress(), 300),
        (newton.Progress(caution=1), None),
    ],
)
def test_no_oscillation_is_claimed_across_a_rollback(progress, first):
    found = find_oscillation(history_of(np.sin(N)), 40, calm_iterations(asdict(progress)))
    assert found is None if first is None else first <= found.first < first + 7


@pytest.mark.parametrize("gone_back", [0, 580])
def test_a_run_that_keeps_going_back_is_only_not_converged(tmp_path, monkeypatch, gone_back):
    def made_up(solver, history, observers):
        columns = history_of(WAVE, orders=0 * WAVE)
        history.rows = [{key: column[n].item() for key, column in columns.items()} for n in N]
        solver.steady.progress = Progress(cycles=599, since=580, gone_back=gone_back)
        return Outcome(history, "iterations")

    monkeypatch.setattr(importlib.import_module("mpi_overset.commands.run"), "march", made_up)
    result = mpi_overset.run(airfoil(tmp_path), tmp_path, quiet=True)
    assert result["loads_state"] == ("not converged" if gone_back else "no steady state")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("factor", [-1.0, 0.0, 1e300, np.nan])
@pytest.mark.parametrize("where", [np.s_[4:, ::3], np.s_[:]])
def test_a_wrecked_flow_is_written_without_numpy_s_warnings(tmp_path, monkeypatch, factor, where):
    def wrecking(solver, history, observers):
        outcome = march(solver, history, observers)
        solver.level.w[where] *= factor
        return outcome

    monkeypatch.setattr(importlib.import_module("mpi_overset.commands.run"), "march", wrecking)
    output = OUTPUT | {"formats": ["vtk"]}
    result = mpi_overset.run(naca0012(tmp_path, 0.5, 2, (32, 16), output=output, solver={"iterations": 2}), tmp_path)
    assert result["loads_state"] == "not converged"
    assert "not converged" in (tmp_path / "report.html").read_text()


def test_a_standing_wave_gives_its_mean_and_amplitude(tmp_path, capfd):
    """In a closed tube of unit length, the pressures on the two ends differ by twice the amplitude."""

    def wave(x, y):
        rho = 1 + 1e-3 * np.cos(np.pi * x)
        return rho, 0.0, 0.0, rho**1.4 / 1.4

    blocks = {"tube": box((0, 0, 0), (1, 0.1, 0), (33, 4, 1))}
    solver = {"start": write_start(tmp_path, blocks, wave), "time": 17}
    case = write_case(tmp_path, blocks, boundaries=[label(1, SIDES, "wall")], flow={"mach": 0.1}, solver=solver)
    result = mpi_overset.run(case, tmp_path, strict=True)
    found, amplitude = result["oscillation"], 2e-3 * 0.1 / (0.5 * 0.1**2)
    assert (found["least"]["cd"], found["greatest"]["cd"]) == pytest.approx((-amplitude, amplitude), rel=0.02)
    assert found["mean"]["cd"] == pytest.approx(0, abs=1e-3 * amplitude)
    assert "The flow has no steady state" in capfd.readouterr().out


@pytest.mark.slow
def test_a_stalled_airfoil_has_no_steady_state(tmp_path, capfd):
    """It sheds vortices from its nose."""
    grid = {"generate": "airfoil", "shape": "naca0012", "cells": [64, 32]}
    solver = {"flux": "jst", "method": "explicit", "iterations": 2000}
    case = write_case(tmp_path, grids=[grid], flow={"mach": 0.3, "alpha": 25}, solver=solver)
    result = mpi_overset.run(case, tmp_path / "array/points/001")
    found, history = result["oscillation"], table(tmp_path / "array/points/001/history.csv")
    assert (result["converged"], result["loads_state"]) == (False, "no steady state")
    stretch = history["cl"][found["first"] : found["last"] + 1]
    assert (found["least"]["cl"], found["greatest"]["cl"]) == (stretch.min(), stretch.max())
    assert found["mean"]["cl"] == pytest.approx(stretch.mean(), abs=0.01 * np.ptp(stretch))
    told = capfd.readouterr().out
    assert "no steady state was found" in told and "Mean loads and their range" in told

    shutil.copytree(tmp_path / "array/points/001", tmp_path / "array/points/002")
    assert main(["report", str(tmp_path / "array")]) == 0
    assert table(tmp_path / "array/polar.csv")["cl_mean"].tolist() == [found["mean"]["cl"]] * 2
    assert "no steady state" in (tmp_path / "array/report.html").read_text()
