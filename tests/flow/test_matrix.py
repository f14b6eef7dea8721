"""The default flux: one face against linear algebra, and whole flows against theory."""

import numpy as np
import pytest
from faces import euler_flux, flux_of
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools import hard_flows, workloads
from launch.validation import exact
from mpi_overset.core.simd import WIDTH
from mpi_overset.flow.fluxes.interface import Weights
from mpi_overset.flow.fluxes.matrix import Matrix

from support import cell_flow, table

K4 = 1 / 64
COUNT = 1e-4  # of drag
AREA = np.array([0.6, -1.2, 0.4])
NORMAL = AREA / np.linalg.norm(AREA)
TANGENT = np.array([2.0, 1.0, 0.0]) / np.sqrt(5)

vectors = st.tuples(*[st.floats(-3, 3)] * 3).map(np.array)
areas = vectors.filter(lambda area: area @ area > 0.01)
positives = st.floats(0.1, 10)
machs = st.sampled_from([0.01, 0.2, 0.8])


def cell(density, velocity, pressure):
    return np.array([density, *(density * velocity), 2.5 * pressure + 0.5 * density * velocity @ velocity, pressure])


cells = st.builds(cell, positives, vectors, positives)


def flux(stencil, area, mach, central=1.0):
    packed = (np.repeat(np.array(each)[..., None], WIDTH, axis=-1) for each in (stencil, area))
    return flux_of(*packed, Matrix.for_flow(1.4, 0.5, K4, mach), Weights(central, 1.0))[:, 0]


def assert_close(found, expected, tolerance):
    assert np.abs(found - expected).max() <= tolerance * max(np.abs(expected).max(), 1)


@given(cells, areas, machs)
def test_a_uniform_flow_has_the_euler_flux(w, area, mach):
    assert_close(flux([w] * 4, area, mach), euler_flux(w, area), 1e-9)


@given(st.lists(cells, min_size=4, max_size=4), areas, machs)
def test_reversing_a_face_reverses_its_flux(stencil, area, mach):
    assert_close(flux(stencil[::-1], -area, mach), -flux(stencil, area, mach), 1e-9)


@given(st.lists(st.tuples(positives, vectors), min_size=4, max_size=4), areas, machs)
def test_a_uniform_total_enthalpy_is_carried_with_the_mass(states, area, mach):
    enthalpy = 15
    found = flux([cell(rho, u, rho * (enthalpy - 0.5 * u @ u) / 3.5) for rho, u in states], area, mach)
    assert found[4] == pytest.approx(enthalpy * found[0], abs=1e-9 * max(np.abs(found).max(), 1))


@given(st.floats(0.5, 2), st.floats(4, 8), st.floats(0.95, 1.05))
def test_a_strong_supersonic_step_takes_the_flux_from_upstream(density_ratio, pressure_ratio, speed_ratio):
    left = cell(1.0, 8 * NORMAL + TANGENT, 1 / 1.4)
    right = cell(density_ratio, 8 * speed_ratio * NORMAL - TANGENT, pressure_ratio / 1.4)
    assert_close(flux([left, left, right, right], AREA, 8), euler_flux(left, AREA), 1e-12)


def jacobian(function, x):
    """By complex steps."""
    return np.array([function(x + 1e-30j * step).imag / 1e-30 for step in np.eye(len(x))]).T


@pytest.mark.parametrize("wave", range(4), ids=["pressure", "u", "v", "w"])
@pytest.mark.parametrize(("mach", "across"), [(0.01, 0.009), (0.01, -0.012), (0.2, 0.15), (0.5, -0.4), (3, 3)])
def test_a_small_wave_is_damped_by_the_preconditioned_jacobian(mach, across, wave):
    """Gamma |Gamma^-1 A|, where no wave is slow enough to meet a floor. The energy follows the total enthalpy."""

    def state(q):
        pressure, *velocity, entropy = q
        return cell((1.4 * pressure / entropy) ** (1 / 1.4), np.array(velocity), pressure)

    mean, step = np.array([1 / 1.4, *(across * NORMAL + 0.3 * mach * TANGENT), 1]), 1e-7 * np.eye(5)[wave]
    gamma = jacobian(lambda q: state(q)[:5], mean) @ np.diag([min(2 * mach, 1) ** -2, 1, 1, 1, 1])
    speeds, waves = np.linalg.eig(np.linalg.solve(gamma, jacobian(lambda q: euler_flux(state(q), AREA), mean)))
    damping = (gamma @ (waves * abs(speeds)) @ np.linalg.inv(waves)).real

    found = flux([state(mean + sign * step) for sign in (1, -1, 1, -1)], AREA, mach, central=0.0)
    third_difference = -8 * step
    expected = 4 * K4 * damping @ third_difference
    assert found[:4] == pytest.approx(expected[:4], abs=1e-4 * np.abs(expected).max())


def solve(case):
    found = mpi_overset.run(case, case.parent, quiet=True)
    assert found["converged"] and (found["k2"], found["k4"]) == (0.5, K4)
    return found


def test_at_low_mach_numbers_neither_the_loads_nor_the_cycles_depend_on_it(tmp_path):
    slow, faster = (solve(workloads.naca0012(tmp_path, mach, 1.25, (128, 128))) for mach in (0.01, 0.1))
    assert abs(slow["cd"]) < 2 * COUNT and abs(faster["cd"]) < 2 * COUNT
    assert slow["iterations"] < 100 and faster["iterations"] < 100
    assert slow["cl"] == pytest.approx(faster["cl"] * np.sqrt(1 - 0.1**2), rel=0.003)  # Prandtl and Glauert


def test_an_airfoil_at_high_lift_has_almost_no_drag(tmp_path):
    found = solve(workloads.naca0012(tmp_path, 0.2, 10, (128, 128)))
    assert abs(found["cd"]) < 10 * COUNT and found["iterations"] < 100
    thin_plate = 2 * np.pi * np.sin(np.radians(10)) / np.sqrt(1 - 0.2**2)
    assert found["cl"] == pytest.approx((1 + 0.77 * 0.12) * thin_plate, rel=0.04)  # with Joukowski's thickness effect


def test_a_bow_shock_gives_the_pitot_pressure_and_no_carbuncle(tmp_path):
    solve(hard_flows.blunt_cylinder(tmp_path, 3))
    cp = table(tmp_path / "surface.csv")["cp"]
    assert cp.max() == pytest.approx(hard_flows.pitot_cp(3), rel=0.01)
    assert (np.diff(cp[: len(cp) // 2]) > 0).all()
    ((flow, _),) = cell_flow(tmp_path)
    assert np.abs(flow - flow[::-1] * [1, 1, -1, 1, 1]).max() < 1e-5


def test_a_grid_with_viscous_spacing_gives_the_lift_of_joukowski(tmp_path):
    found = solve(hard_flows.viscous_c_grid(tmp_path, flow={"mach": 0.05, "alpha": 3}))
    assert found["iterations"] < 200
    assert found["cl"] == pytest.approx(hard_flows.joukowski_lift(3), rel=0.02)


def test_a_choked_venturi_passes_the_same_mass_at_any_reference_mach_number(tmp_path):
    flows = []
    for mach in (0.05, 0.5, 1):
        heating = 1 + 0.2 * mach**2
        total_density, total_sound = heating**2.5, heating**0.5
        flows.append(solve(hard_flows.venturi(tmp_path, mach, 0.75))["mass_in"] / (total_density * total_sound))
    assert flows == pytest.approx([flows[0]] * 3, rel=1e-6)
    assert flows[0] == pytest.approx(1.2**-3, rel=0.005)


@pytest.mark.parametrize("stages", [3, 4, 5])
def test_sods_tube(tmp_path, stages):
    errors = {}
    for name in ("matrix", "jst"):
        case = workloads.sod(tmp_path, flux=name, stages=stages)
        assert mpi_overset.run(case, tmp_path, quiet=True)["time"] == 0.2
        errors[name] = np.abs(exact.density_errors(tmp_path, lambda x, y: exact.sod_density(x))).mean()
    assert errors["matrix"] < 0.005 and errors["matrix"] != errors["jst"]


@pytest.mark.parametrize("around", [32, 48, 64, 128])
def test_a_cylinder_winds_up_no_circulation(tmp_path, around):
    grids = [{"generate": "airfoil", "shape": "cylinder", "cells": [around, around // 2], "far_field": 20}]
    case = workloads.write_case(tmp_path, grids=grids, flow={"mach": 0.2, "alpha": 7})
    found = mpi_overset.run(case, tmp_path, quiet=True)
    assert found["converged"] and found["iterations"] < 100 and abs(found["cl"]) < 0.01
