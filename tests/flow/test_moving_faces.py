"""Faces that move: against geometry, Galilean invariance and exact flows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools import moving_flows, workloads
from mpi_overset.fv.motion import find_points
from mpi_overset.mesh.geometry import face_vectors

from support import box, cell_flow, centres, label, ring, square, table, write_case


@given(st.integers(0, 2**32 - 1), st.sampled_from([1e-6, 1e-2, 1.0]))
def test_the_faces_of_any_cell_sweep_no_net_volume(seed, thickness):
    random = np.random.default_rng(seed)
    xyz = box((0, 0, 0), (1, 1, 1), (2, 2, 2)) + random.uniform(-0.3, 0.3, (2, 2, 2, 3))
    xyz = xyz * [1, 1, thickness] + random.uniform(-5, 5, 3)
    velocity, spin = random.normal(size=(2, 3))
    net = 0.0
    for axis in range(3):
        points = np.moveaxis(find_points(xyz, axis), 0, -1).reshape(2, 4)
        velocities = velocity + np.cross(spin, points[:, :3]) + points[:, 3:] * spin
        low, high = (velocities * face_vectors(xyz, axis).reshape(2, 3)).sum(axis=1)
        net += high - low
    assert abs(net) < 1e-13


def test_a_flat_face_moves_with_its_centroid():
    trapezium = np.array([[[[0, 0, 0], [0, 0, 1]], [[0, 1, 0], [0, 1, 3]]]], float)
    assert find_points(trapezium, 0).ravel() == pytest.approx([0, 7 / 12, 13 / 12, 0])


@pytest.mark.parametrize("alone", [True, False])
def test_a_tumbling_grid_keeps_a_uniform_flow(tmp_path, alone):
    mpi_overset.run(moving_flows.tumbling_grid(tmp_path, steps=6, alone=alone), tmp_path, quiet=True)
    flows = np.vstack([flow[iblank != 0] for flow, iblank in cell_flow(tmp_path)])
    assert np.ptp(flows, axis=0).max() < 1e-12
    assert table(tmp_path / "bodies.csv")["rz"][-1] > 20


@pytest.mark.parametrize("flow", [{}, {"reynolds": 1e5}], ids=["inviscid", "turbulent"])
def test_a_grid_flown_through_still_air_is_the_same_as_one_in_a_wind(tmp_path, flow):
    common = {
        "grids": [{"generate": "airfoil", "shape": "naca2412", "far_field": 3, "rotate": [0, 0, -3]}],
        "resolution": 0.3,
        "reference": {"mach": 0.4},
        "solver": {"time": 2, "time_step": 0.5, "method": "implicit", "step_orders": 8, "step_cycles": 100},
    }
    flown = {"flow": {"mach": 0} | flow, "bodies": [{"name": "wing", "blocks": [1], "velocity": [-0.4, 0, 0]}]}
    histories = []
    for name, more in (("fixed", {"flow": {"mach": 0.4} | flow}), ("flown", flown)):
        mpi_overset.run(write_case(tmp_path / name, **common, **more), tmp_path / name, quiet=True)
        histories.append(table(tmp_path / name / "history.csv"))
    for key in ("cl", "cd", "cm"):
        assert histories[1][key] == pytest.approx(histories[0][key], abs=2e-6)


def test_gas_in_a_spinning_drum_turns_as_a_solid_and_holds_the_drum_back_no_more(tmp_path):
    """The outer wall slips. A torque of the viscosity times the spin would show a wall that feels its own turning."""
    summary = mpi_overset.run(moving_flows.spinning_annulus(tmp_path, degrees=2.5), tmp_path, quiet=True)
    ((flow, _),) = cell_flow(tmp_path)
    x, y, _ = np.moveaxis(centres(workloads.read_blocks(mpi_overset.load(tmp_path / "input.yaml")).blocks[0].xyz), 3, 0)
    spin = (x * flow[..., 2] - y * flow[..., 1]) / (flow[..., 0] * (x * x + y * y))
    assert summary["converged"]
    assert spin == pytest.approx(0.05, rel=0.02)
    assert summary["shaft"]["sectors"] == 36
    assert abs(summary["shaft"]["torque"]) < 0.02 * 4 * np.pi * (0.05 / 20) * 0.05
    # The centrifugal force is borne by the pressure: rho = rho0 exp(gamma spin^2 r^2 / 2) at the wall's temperature.
    assert np.ptp(np.log(flow[..., 0]) - 0.7 * 0.05**2 * (x * x + y * y)) < 0.05 * 0.7 * 0.05**2 * 3


def test_a_sliding_blade_row_takes_its_inflow_over_the_ground(tmp_path):
    """An empty periodic channel slides along its period, and leaves the stream as it is."""
    boundaries = [label(1, "imin", "inflow"), label(1, "imax", "outflow"), label(1, ["jmin", "jmax"], "periodic")]
    given = {"bodies": [{"name": "row", "blocks": [1], "velocity": [0, 0.2, 0]}], "flow": {"mach": 0.3}}
    case = write_case(
        tmp_path, {"row": square(1, 9)}, boundaries=boundaries, solver={"time": 2, "time_step": 1}, **given
    )
    mpi_overset.run(case, tmp_path, quiet=True)
    assert np.abs(cell_flow(tmp_path)[0][0][..., 1:3] - [0.3, 0]).max() < 1e-9


def test_a_spinning_cylinder_feels_the_torque_of_its_potential_vortex(tmp_path):
    """In viscous gas at rest far away, the torque is 4 pi mu spin r^2; within a fixed wall, more by 1 / (1 - 1 / 4)."""
    blocks = {"rotor": ring(1, 1.6, 65, 15), "stator": ring(1.3, 2, 73, 15)}
    walls = [label("rotor", "jmin", "wall", temperature=1), label("stator", "jmax", "wall", temperature=1)]
    case = write_case(
        tmp_path,
        blocks,
        boundaries=walls,
        bodies=[{"name": "drum", "blocks": ["rotor"], "spin": [0, 0, float(np.degrees(0.05))]}],
        flow={"mach": 0, "reynolds": 0.5},
        reference={"mach": 0.05},
        solver={"equations": "laminar", "time": 16, "time_step": 1},
    )
    mpi_overset.run(case, tmp_path, quiet=True)
    assert table(tmp_path / "bodies.csv")["mz"][-1] == pytest.approx(-4 * np.pi * 0.1 * 0.05 / 0.75, rel=0.01)
