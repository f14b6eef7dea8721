import numpy as np
import pytest
from flights import assembly_of, fly
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mpi_overset.mesh.geometry import rotation_matrix
from mpi_overset.mesh.pose import UNMOVED
from mpi_overset.motion.assembly import Assembly
from mpi_overset.motion.attitude import angles_of
from mpi_overset.motion.free import FreeBody
from mpi_overset.motion.prescribed import Formula, Sine, Tabulated

ANGLE = st.floats(-400, 400) | st.sampled_from([0, 90, -90, 180, 90 + 1e-7, 90 - 1e-11])


def random_law(random, kind):
    def vector():
        return random.uniform(-1, 1, 3)

    if kind == "table":
        return Tabulated(vector(), np.array([0, 0.7, 1.5, 2.1, 3.0]), random.uniform(-1, 1, (5, 6)))
    return Formula(vector(), vector(), vector(), Sine(vector(), 4.0, 0.3), Sine(vector(), 4.0, 2.0))


@given(st.lists(st.sampled_from(["formula", "table"]), min_size=1, max_size=4), st.integers(0, 127), st.integers(0))
def test_velocity_is_the_derivative_of_the_pose(kinds, degrees, seed):
    """Along a chain of parents, listed child first, that may hold a free body with any degrees locked."""
    random = np.random.default_rng(seed)
    laws = [random_law(random, kind) for kind in kinds]
    if degrees < 64:
        is_free = np.array([degrees >> n & 1 for n in range(6)], bool)
        centre, velocity, spin, gravity = random.uniform(-0.5, 0.5, (4, 3))
        inertia = np.array([[2, 0.3, -0.2], [0.3, 3, 0.1], [-0.2, 0.1, 4]])
        body = FreeBody(
            "free", centre, velocity, spin, 2.0, inertia, is_free[:3], is_free[3:], gravity, (), laws[:0:-1]
        )
        laws.insert(1, body)
    assembly = Assembly(list("abcde")[: len(laws)], [*range(1, len(laws)), -1], laws)
    loads, points, step = random.uniform(-1, 1, (len(laws), 6)), random.uniform(-1, 1, (4, 3)), 1e-5
    before = assembly.advance(assembly.start(), random.uniform(0.1, 0.6), loads)
    now = assembly.advance(before, before.time + step, loads)
    after = assembly.advance(now, now.time + step, loads)
    for law, old, state, new in zip(laws, before.states, now.states, after.states, strict=True):
        moved = (new.pose.points(points) - old.pose.points(points)) / (2 * step)
        assert state.velocity_at(state.pose.points(points)) == pytest.approx(moved, abs=1e-5)
        assert state.pose.points(law.centre) == pytest.approx(state.centre, abs=1e-12)
        assert state.pose.rotation @ state.pose.rotation.T == pytest.approx(np.eye(3), abs=1e-13)


@given(ANGLE, ANGLE, ANGLE)
def test_attitude_angles_give_the_rotation_back(rx, ry, rz):
    rotation = Rotation.from_euler("xyz", [rx, ry, rz], degrees=True).as_matrix()
    assert rotation_matrix(angles_of(rotation)) == pytest.approx(rotation, abs=1e-9)
    assert angles_of(rotation, [rx, ry, rz]) == pytest.approx([rx, ry, rz], abs=1e-3)


def test_a_tumble_about_y_has_angles_that_run_on():
    angles = None
    for ry in range(0, 1000, 30):
        angles = angles_of(rotation_matrix([0, ry, 0]), angles)
        assert angles == pytest.approx([0, ry, 0], abs=1e-12)


def test_a_pitching_airfoil_raises_its_nose_about_its_centre(tmp_path):
    sine = {"rotate": [0, 30, 0], "translate": [0, 0, 0.2], "period": 8, "translate_phase": 90}
    assembly = assembly_of(tmp_path, [{"name": "wing", "center": [0.25, 0, 0], "oscillate": sine}])
    start, top = (flight.states[0] for flight in fly(assembly, 2, 1))
    assert start.centre == pytest.approx([0.25, 0, 0.2])
    assert start.spin == pytest.approx([0, np.radians(30) * 2 * np.pi / 8, 0])
    assert top.pose.points(np.zeros(3)) == pytest.approx([0.25 - 0.25 * np.sqrt(0.75), 0, 0.125])
    assert assembly.shortest_period() == 8


def test_a_blade_feathers_about_its_own_axis_on_a_hub_or_alone(tmp_path):
    sine = {"rotate": [10, 0, 0], "period": 4}
    bodies = [
        {"name": "blade", "parent": "Hub", "center": [1, 0, 0], "oscillate": sine},
        {"name": "hub", "spin": [0, 0, 90]},
        {"name": "both", "spin": [0, 0, 90], "oscillate": sine},
    ]
    start, later = fly(assembly_of(tmp_path, bodies), 1, 1)
    assert all(state.pose.is_same(UNMOVED) for state in start.states)
    tip = [np.sin(np.radians(-90)) * np.cos(np.radians(10)), 2, np.sin(np.radians(10))]
    for body in (0, 2):
        assert later.states[body].pose.points(np.array([2.0, 1, 0])) == pytest.approx(tip)
    assert later.states[0].velocity == pytest.approx([-np.pi / 2, 0, 0])


def test_a_table_has_the_period_of_its_sine_whatever_jitters_beside_it():
    times = np.linspace(0, 20, 401)
    poses = np.random.default_rng(1).uniform(-1e-6, 1e-6, (len(times), 6))
    poses[:, 2] = 0.3 * np.sin(2 * np.pi * times / 8)
    assert Tabulated(np.zeros(3), times, poses).shortest_period() == pytest.approx(8, rel=1e-3)
