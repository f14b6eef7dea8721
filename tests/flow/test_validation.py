"""Small versions of the cases in launch/validation/validate.py."""

import numpy as np
import pytest

import mpi_overset
from launch.tools import workloads
from launch.validation import exact

from support import table


def solve(case, **overrides):
    result = mpi_overset.run(mpi_overset.load(case, overrides), case.parent, quiet=True)
    assert result["converged"]
    return result


def test_transonic_naca0012_on_one_grid_and_across_an_overlap(tmp_path):
    single = solve(workloads.naca0012(tmp_path, 0.8, 1.25, (128, 128), solver={"orders": 10}))
    overset = solve(workloads.naca0012_overset(tmp_path, 0.8, 1.25, 128, solver={"orders": 10}))
    assert 0.348 < single["cl"] < 0.38 and 0.0222 < single["cd"] < 0.024
    assert [overset["cl"], overset["cd"]] == pytest.approx([0.3517, 0.02245], rel=0.04)
    assert single["iterations"] <= 300 and overset["iterations"] <= 2 * single["iterations"]
    assert single["supersonic"] == single["blocks"][0]["supersonic"] > 100


def test_the_vortex_lets_the_far_field_come_close(tmp_path):
    case = workloads.naca0012(tmp_path, 0.5, 1.25, (128, 64))
    assert solve(case, **{"grids.1.far_field": 6})["cl"] < 0.172
    assert solve(case, **{"grids.1.far_field": 6, "flow.vortex": True})["cl"] == pytest.approx(0.180346, rel=0.005)


@pytest.mark.parametrize("overlap", [None, "across"])
@pytest.mark.slow
def test_second_order_on_the_supersonic_vortex(tmp_path, overlap):
    errors = []
    for across in (16, 32):
        solve(workloads.supersonic_vortex(tmp_path, across, overlap))
        error = exact.density_errors(tmp_path, lambda x, y: workloads.supersonic_vortex_flow(x, y)[0])
        errors.append(np.linalg.norm(error) / np.sqrt(len(error)))
    assert np.log2(errors[0] / errors[1]) > 1.8


@pytest.mark.parametrize("stages", [3, 4, 5])
def test_sods_tube(tmp_path, stages):
    assert solve(workloads.sod(tmp_path, stages=stages))["time"] == 0.2
    assert np.abs(exact.density_errors(tmp_path, lambda x, y: exact.sod_density(x))).mean() < 0.005
    assert exact.sod_density(np.array([0.6, 0.8])) == pytest.approx([0.42632, 0.26557], abs=1e-5)  # Toro's values


def test_a_vortex_passes_through_an_overlap(tmp_path):
    assert solve(workloads.isentropic_vortex(tmp_path))["connectivity"]["level2"] > 500
    errors = exact.density_errors(tmp_path, lambda x, y: workloads.isentropic_vortex_flow(x - 5, y)[0])
    assert np.abs(errors).max() < 0.1 * (1 - workloads.isentropic_vortex_flow(0.0, 0.0)[0])


def test_a_choked_nozzle_on_a_periodic_wedge(tmp_path):
    result = solve(workloads.choked_nozzle(tmp_path, (48, 12)))
    flows = {opening["name"]: opening["mass_flow"] for opening in result["openings"]}
    theory = exact.choked_mass_flow(np.sin(np.radians(5)) / 2, 8, 1.008)
    assert flows == pytest.approx({"chamber": -theory, "exit": theory}, rel=0.005)
    assert abs(result["mass_imbalance"]) < 1e-6 * theory


@pytest.mark.parametrize(("cells", "degrees"), [((48, 32, 32), 360), ((48, 32, 3), 15)])
def test_a_cone_follows_taylor_and_maccoll(tmp_path, cells, degrees):
    solve(workloads.cone(tmp_path, cells, degrees), **{"solver.orders": 6})
    wall = table(tmp_path / "surface.csv")
    assert np.mean(1 + 2.8 * wall["cp"][wall["x"] > 0.5]) == pytest.approx(exact.cone_pressure(2, 15), rel=0.01)


@pytest.mark.parametrize("system", [workloads.naca4412_single, workloads.naca4412_overset])
def test_naca4412_at_viscous_spacing(tmp_path, data, system):
    case = system(tmp_path, thinned=False, flow={"mach": 0.45, "alpha": 1}, solver={"orders": 6})
    assert solve(case)["cl"] == pytest.approx(0.723, rel=0.02)


@pytest.mark.slow
def test_the_public_nacelle_converges(tmp_path, data):
    result = solve(workloads.nacelle(tmp_path, solver={"orders": 6}))
    assert abs(result["mass_imbalance"]) < 0.01 * result["openings"][1]["mass_flow"]


def test_an_airfoil_converges_at_every_mach_number_in_one_sweep(tmp_path):
    sweep = {"mach": [0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 1.2, 2], "alpha": [0, 2, 5]}
    result = solve(workloads.naca0012(tmp_path, 0.5, 0, (64, 32), sweep=sweep, solver={"orders": 6}))
    polar = table(tmp_path / "polar.csv")
    assert len(polar["cl"]) == 24 and polar["orders"].min() >= 6 and polar["cl"][-1] == result["cl"]
    # Thin-airfoil theory, with a tenth more for thickness; and Ackeret's.
    assert polar["cl"][4] == pytest.approx(1.1 * 2 * np.pi * np.radians(2) / np.sqrt(0.91), rel=0.05)
    assert polar["cl"][-1] == pytest.approx(4 * np.radians(5) / np.sqrt(3), rel=0.12)
    assert table(tmp_path / "points/005/history.csv")["cl"][-1] == polar["cl"][4]
