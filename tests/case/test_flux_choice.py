"""A case gets the matrix flux, unless it was written for jst or goes on from a run of it."""

import itertools

import h5py
import pytest
import yaml

import mpi_overset
from launch.tools.workloads import naca0012
from mpi_overset import StoppedError
from mpi_overset.driver.checkpointing import CheckpointSchedule

from support import table

FOR_JST = [
    {"k2": 1},
    {"k2": 0.5},  # these two are the defaults
    {"k4": 1 / 64},
    {"method": "explicit"},
    {"stages": 4},
    {"smoothing": 0},
    {"enthalpy_damping": 0.1},
    {"transonic_damping": False},
    {"time": 1},
]
KEPT = "The checkpoint's flux, jst, is kept"


def airfoil(folder, **more):
    return naca0012(folder, 0.7, 2, (48, 16), **more)


def run(case, folder, restart=False, **solver):
    overrides = {f"solver.{key}": value for key, value in solver.items()}
    return mpi_overset.run(mpi_overset.load(case, overrides), folder, restart=restart)


def recorded_flux(folder):
    return yaml.safe_load((folder / "case.yaml").read_text())["solver"]["flux"]


def history(folder):
    return (folder / "history.csv").read_text()


@pytest.mark.parametrize("solver", [{}, {"method": "implicit"}, {"levels": 2, "cfl": 20, "raise_dissipation": False}])
def test_the_default_is_matrix(tmp_path, solver):
    assert mpi_overset.load(airfoil(tmp_path, solver=solver)).solver.flux == "matrix"


@pytest.mark.parametrize("solver", FOR_JST, ids=str)
def test_a_key_that_was_meant_for_jst_chooses_it_unless_a_flux_is_named(tmp_path, solver):
    overrides = {f"solver.{key}": value for key, value in solver.items()}
    assert mpi_overset.load(airfoil(tmp_path), overrides).solver.flux == "jst"
    assert mpi_overset.load(airfoil(tmp_path, solver=solver)).solver.flux == "jst"
    assert mpi_overset.load(airfoil(tmp_path, solver=solver), {"solver.flux": "matrix"}).solver.flux == "matrix"
    assert mpi_overset.load(airfoil(tmp_path, solver={"flux": "matrix"}), overrides).solver.flux == "matrix"


@pytest.mark.parametrize(("solver", "flux"), [({}, "matrix"), ({"k2": 0.5}, "jst")])
def test_the_case_in_a_results_folder_repeats_its_run(tmp_path, solver, flux):
    """That case spells out k2 and k4."""
    case = airfoil(tmp_path, solver={"iterations": 5})
    run(case, tmp_path / "named", flux=flux)
    run(case, tmp_path / "first", **solver)
    run(tmp_path / "first/case.yaml", tmp_path / "again")
    assert recorded_flux(tmp_path / "first") == recorded_flux(tmp_path / "again") == flux
    assert history(tmp_path / "first") == history(tmp_path / "again") == history(tmp_path / "named")


@pytest.mark.parametrize("flux", ["matrix", "jst"])
def test_a_restart_that_names_no_flux_keeps_that_of_the_checkpoint(tmp_path, capfd, flux):
    case = airfoil(tmp_path)
    run(case, tmp_path / "whole", flux=flux)
    run(case, tmp_path / "parts", flux=flux, iterations=5)
    run(case, tmp_path / "parts", restart=True, iterations=10)
    assert (KEPT in capfd.readouterr().out) == (flux == "jst")
    run(case, tmp_path / "parts", restart=True)
    assert recorded_flux(tmp_path / "parts") == flux
    assert history(tmp_path / "parts") == history(tmp_path / "whole")


def test_a_restart_that_names_matrix_leaves_jst(tmp_path, capfd):
    case = airfoil(tmp_path)
    matrix, jst = run(case, tmp_path / "matrix"), run(case, tmp_path / "out", flux="jst")
    switched = run(case, tmp_path / "out", restart=True, flux="matrix")
    assert KEPT not in capfd.readouterr().out and recorded_flux(tmp_path / "out") == "matrix"
    assert abs(matrix["cl"] - jst["cl"]) > 1e-3
    assert switched["converged"] and switched["cl"] == pytest.approx(matrix["cl"], abs=1e-6)


@pytest.mark.parametrize(("named", "flux"), [({}, "jst"), ({"flux": "matrix"}, "matrix")])
def test_a_stopped_sweep_of_jst_goes_on_with_it_unless_a_flux_is_named(tmp_path, monkeypatch, named, flux):
    case, out = airfoil(tmp_path, sweep={"alpha": [1, 2]}), tmp_path / "out"
    whole = run(case, tmp_path / "whole", flux=flux)["polar"]
    calls = itertools.count()
    with monkeypatch.context() as patch, pytest.raises(StoppedError):
        patch.setattr(CheckpointSchedule, "decide", lambda *_: ("SIGUSR1" if next(calls) == 8 else "", False))
        run(case, out, flux="jst")
    assert not (out / "solution.h5").exists()
    with h5py.File(out / "points/001/solution.h5") as file:
        stopped = file["history/cl"][:5]

    resumed = run(case, out, restart=True, **named)["polar"]

    assert table(out / "points/001/history.csv")["cl"][:5] == pytest.approx(stopped)
    assert recorded_flux(out) == flux
    assert [point["cl"] for point in resumed] == pytest.approx([point["cl"] for point in whole], abs=1e-6)
