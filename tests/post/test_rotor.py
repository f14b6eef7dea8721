"""What makes a rotor, and its coefficients."""

import math

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.mesh.geometry import rotation_matrix
from mpi_overset.parallel.comm import Comm
from mpi_overset.post.rotor import Performance, find_disc
from mpi_overset.setup.grid import read_grid
from tests.support import table

UP = np.array([0.0, 0, 1])


def blades(count=2, tip=6.0, **keys):
    sections = [{"span": 1, "chord": 1}, {"span": tip, "chord": 1}]
    return {"generate": "wing", "name": "blade", "shape": "naca0012", "blades": count, "sections": sections} | keys


def disc_of(folder, grid, axis, centre=(0, 0, 0)):
    grid = read_grid(mpi_overset.load(write_case(folder, grids=[grid], resolution=0.3)), Comm(), for_flow=False).grid
    return find_disc(grid, grid.patches_of("wall"), np.array(centre, float), np.array(axis, float))


@pytest.mark.parametrize(("count", "pitch", "clockwise"), [(1, 8, False), (2, -8, False), (3, 55, True), (5, 8, True)])
def test_the_radius_and_the_thrust_follow_from_the_blades(tmp_path, count, pitch, clockwise):
    rotate, centre = [20, -70, 35], [1, 2, 3]
    up = rotation_matrix(rotate) @ UP
    axis = -up if clockwise else up
    disc = disc_of(
        tmp_path, blades(count, pitch=pitch, clockwise=clockwise, rotate=rotate, translate=centre), axis, centre
    )
    assert disc.radius == pytest.approx(6, rel=1e-3)
    assert abs(math.degrees(disc.pitch)) == pytest.approx(abs(pitch), abs=1)
    for force in (-1, 1):  # a windmill's force is against its pitch
        assert disc.sense(force) * axis == pytest.approx(np.sign(pitch) * up)


def test_blades_with_no_pitch_go_by_their_force(tmp_path):
    disc = disc_of(tmp_path, blades(), UP)
    assert (disc.sense(-2.0), disc.sense(2.0)) == (-1, 1)


@pytest.mark.parametrize(
    ("grid", "axis"),
    [
        ({"generate": "sphere"}, UP),
        ({"generate": "nacelle"}, (1, 0, 0)),  # a store that rolls
        ({"generate": "nacelle"}, UP),  # and one that tumbles
        (blades(4, tip=2.5, pitch=88), UP),  # its fins
        (blades(1), (0, 1, 0)),  # a wing that pitches round
    ],
)
def test_other_spinning_bodies_are_no_rotors(tmp_path, grid, axis):
    assert disc_of(tmp_path, grid, axis) is None


def test_an_actuator_disc_has_the_merit_and_the_efficiency_of_momentum_theory():
    radius, rate, inflow, climb = 2.0, 0.3, 0.02, 0.1
    area = math.pi * radius**2
    thrust = 2 * area * inflow**2
    hover = Performance(radius, rate, thrust, thrust * inflow / rate, 0, 0)
    assert hover.rotor_convention()["figure_of_merit"] == pytest.approx(1)
    assert hover.rotor_convention()["ct"] == pytest.approx(2 * (inflow / 0.6) ** 2)
    assert hover.propeller_convention()["efficiency"] is None

    thrust = 2 * area * (climb + inflow) * inflow
    flight = Performance(radius, rate, thrust, thrust * (climb + inflow) / rate, climb, 0)
    rotor, propeller = flight.rotor_convention(), flight.propeller_convention()
    froude = 2 / (1 + math.sqrt(1 + 8 * propeller["ct"] / (math.pi * propeller["j"] ** 2)))
    assert propeller["efficiency"] == pytest.approx(froude)
    assert propeller["j"] * propeller["ct"] / propeller["cp"] == pytest.approx(froude)
    assert propeller["ct"] / rotor["ct"] == pytest.approx(math.pi**3 / 4)
    assert rotor["figure_of_merit"] is None


def propeller(folder, hand=1, sectors=2, **keys):
    """Two blades that pull toward -x, at a tip Mach number of 0.4 and J = pi / 4."""
    blade = blades(2 // sectors, tip=3, pitch=25, clockwise=hand < 0, rotate=[0, -90, 0], reach=1.6)
    grids = [blade, {"generate": "cylindrical", "sectors": sectors, "spacing": 0.11, "far_field": 2, "wake": 0}]
    body = {"name": "propeller", "blocks": ["blade", "background"], "spin": [-hand * math.degrees(0.4 / 3), 0, 0]}
    case = {"flow": {"mach": 0.1}, "reference": {"mach": 0.4}, "solver": {"orders": 3.5}} | keys
    return write_case(folder, grids=grids, bodies=[body], resolution=0.25, **case)


@pytest.mark.slow
def test_a_propeller_of_either_hand_pulls_upstream_within_froude_s_efficiency(tmp_path):
    stations = np.linspace(1.1, 2.9, 10)
    output = {"sections": stations.tolist()}
    right, left = (
        mpi_overset.run(propeller(tmp_path / str(hand), hand, output=output), tmp_path / str(hand), quiet=True)
        for hand in (1, -1)
    )
    for found in (right, left):
        (rotor,) = found["rotors"]
        values = rotor["propeller_convention"]
        assert found["converged"] and rotor["thrust_direction"] == pytest.approx([-1, 0, 0])
        assert rotor["thrust"] == pytest.approx(-2 * found["cd"] * 0.5 * 0.4**2)
        assert values["j"] == pytest.approx(math.pi / 4, rel=1e-3)
        assert 0.4 < values["efficiency"] < 2 / (1 + math.sqrt(1 + 8 * values["ct"] / (math.pi * values["j"] ** 2)))

        # The sections' loads, on their own speeds, add up to the thrust.
        around = 0.4 / 3 * stations
        cl, cd, mach = (np.array([cut[key] for cut in found["sections"]]) for key in ("cl", "cd", "mach"))
        assert mach == pytest.approx(np.hypot(around, 0.1), rel=1e-3)
        assert 2 * 0.2 * (0.5 * mach * (cl * around - cd * 0.1)).sum() == pytest.approx(rotor["thrust"], rel=0.05)
    assert left["rotors"][0]["thrust"] == pytest.approx(right["rotors"][0]["thrust"], rel=0.01)
    assert [cut["cm"] for cut in left["sections"]] == pytest.approx([cut["cm"] for cut in right["sections"]], abs=2e-3)
    cuts = table(tmp_path / "-1/sections.csv")
    assert cuts["cp"][cuts["station"] > 2].max() == pytest.approx(1, abs=0.25)  # at the stagnation point
