import itertools
import json
import pickle

import numpy as np
import pytest
from flights import assembly_of, fly
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ellipj, ellipk

from mpi_overset.core.errors import DivergenceError
from mpi_overset.motion.attitude import angles_of

TENSOR = [[2.0, 0.3, -0.4], [0.3, 3.0, 0.5], [-0.4, 0.5, 4.0]]


def degrees(*radians):
    return np.degrees(radians).tolist()


def angular_momentum(state, tensor=TENSOR):
    return state.pose.rotation @ np.array(tensor) @ state.pose.rotation.T @ state.spin


@pytest.mark.parametrize(("moments", "p", "r"), [((1.0, 2.0, 2.5), 0.6, 0.8), ((0.01, 1.0, 1.005), 0.5, 1.0)])
def test_a_tumbling_body_under_gravity_follows_jacobi_and_a_parabola(tmp_path, moments, p, r):
    """Landau and Lifshitz, Mechanics, section 37; at 20 steps a turn."""
    a, b, c = moments
    body = {"name": "top", "mass": 3, "inertia": list(moments), "spin": degrees(p, 0, r), "velocity": [0.1, 0, 0.3]}
    assembly = assembly_of(tmp_path, [body], flow={"mach": 0.5, "gravity": [0, 0, -0.01]})
    rate, parameter = r * np.sqrt((c - b) * (c - a) / (a * b)), (b - a) * a * p**2 / ((c - b) * c * r**2)
    for flight in fly(assembly, 5 * assembly.shortest_period(), 100):
        state, t = flight.states[0], flight.time
        sn, cn, dn, _ = ellipj(rate * t, parameter)
        exact = [p * cn, p * np.sqrt(a * (c - a) / (b * (c - b))) * sn, r * dn]
        assert state.spin @ state.pose.rotation == pytest.approx(exact, abs=1e-6)
        assert angular_momentum(state, np.diag(moments)) == pytest.approx([a * p, 0, c * r], abs=1e-12)
        assert state.centre == pytest.approx([0.1 * t, 0, 0.3 * t - 0.005 * t * t], abs=1e-12)


@pytest.mark.parametrize("free", [["rx", "ry"], ["ry", "rz"], ["rx", "rz"], ["rx", "ry", "rz"]])
def test_gimbals_do_no_work_and_hold_the_locked_angle(tmp_path, free):
    is_free = np.isin(["rx", "ry", "rz"], free)
    weight = {"force": [0, 0, -1], "point": [0.3, 0.2, -0.1], "axes": "ground"}
    spin = (np.array([30, -20, 40]) * is_free).tolist()
    body = {"name": "top", "mass": 1, "inertia": TENSOR, "free": free, "spin": spin, "forces": [weight]}
    states = [flight.states[0] for flight in fly(assembly_of(tmp_path, [body]), 10, 30)]
    energies = [s.spin @ angular_momentum(s) / 2 + s.pose.points(np.array(weight["point"]))[2] for s in states]
    assert np.ptp(energies) < 1e-8
    if "rz" in free:  # nothing has a moment about the vertical
        assert np.ptp([angular_momentum(state)[2] for state in states]) < 1e-8
    angles = None
    for state in states:
        angles = angles_of(state.pose.rotation, angles)
        assert angles[~is_free] == pytest.approx(0, abs=1e-9)
        assert not state.centre.any()


def test_a_hinge_feels_only_its_own_moment_of_inertia(tmp_path):
    body = {"name": "flap", "mass": 2, "inertia": TENSOR, "free": ["z", "ry"], "velocity": [-0.3, 0, 0]}
    state = fly(assembly_of(tmp_path, [body]), 2, 3, load=[1, 2, 3, 4, 1.5, 6])[-1].states[0]
    assert state.centre == pytest.approx([-0.6, 0, 3])
    assert angles_of(state.pose.rotation) == pytest.approx(degrees(0, 1, 0))


def test_a_rotor_driven_at_a_constant_rate_precesses(tmp_path):
    """A gyroscope with a level axis precesses at its moment over its angular momentum."""
    weight = {"force": [0, 0, -0.2], "point": [1, 0, 0], "axes": "ground"}
    body = {"name": "top", "mass": 1, "inertia": [2, 1.5, 1.5], "free": ["ry", "rz"], "forces": [weight]}
    state = fly(assembly_of(tmp_path, [body | {"spin": degrees(1, 0, 0.1)}]), 10, 20)[-1].states[0]
    assert state.pose.rotation[:, 0] == pytest.approx([np.cos(1), np.sin(1), 0], abs=1e-8)


def test_a_pendulum_on_a_moving_parent_has_its_exact_period(tmp_path):
    weight = {"force": [0, 0, -2], "point": [0, 0, -1], "axes": "ground"}
    bob = {"name": "bob", "parent": "cart", "mass": 1, "inertia": 0.5, "free": "ry", "forces": weight}
    cart = {"name": "cart", "velocity": [0.3, 0, 0], "oscillate": {"rotate": [0, 20, 0], "period": 3, "phase": 0}}
    spin = np.degrees(3.0) - 20 * 2 * np.pi / 3  # relative to the cart, which rocks about the same axis
    period = 4 * ellipk(0.75**2) / 2
    for flight in fly(assembly_of(tmp_path, [bob | {"spin": [0, float(spin), 0]}, cart]), period, 12):
        exact = 2 * np.arcsin(0.75 * ellipj(2 * flight.time, 0.75**2)[0])
        assert angles_of(flight.states[0].pose.rotation) == pytest.approx(degrees(0, exact, 0), abs=1e-6)
        assert flight.states[0].centre == pytest.approx([0.3 * flight.time, 0, 0])


def test_a_bead_flies_out_along_a_spinning_rod_and_a_blade_flaps_once_a_turn(tmp_path):
    bodies = [
        {"name": "hub", "spin": degrees(0, 0, 1)},
        {"name": "bead", "parent": "hub", "center": [0.5, 0, 0], "mass": 2, "free": "x"},
        {"name": "blade", "parent": "hub", "mass": 1, "inertia": [1, 3, 4], "free": "ry", "spin": degrees(0, 0.5, 0)},
    ]
    for flight in fly(assembly_of(tmp_path, bodies), 4, 10):
        t, (hub, bead, blade) = flight.time, flight.states
        assert bead.centre == pytest.approx(0.5 * np.cosh(t) * np.array([np.cos(t), np.sin(t), 0]), rel=1e-7)
        flap = angles_of(hub.pose.rotation.T @ blade.pose.rotation)
        assert flap == pytest.approx(degrees(0, np.arcsin(0.5 * ellipj(t, 0.25)[0]), 0), abs=1e-6)


def test_a_store_leaves_a_manoeuvring_aircraft_in_a_straight_line(tmp_path):
    sine = {"translate": [0, 0.2, 0], "rotate": [25, 0, 0], "period": 3, "phase": 40}
    aircraft = {"name": "aircraft", "spin": [0, 20, 0], "velocity": [-0.2, 0, 0], "oscillate": sine}
    store = {"name": "store", "parent": "aircraft", "center": [1, 2, -1], "mass": 1, "inertia": TENSOR}
    fin = {"name": "fin", "parent": "store", "spin": [10, 0, 0]}
    assembly = assembly_of(tmp_path, [fin, store, aircraft])
    assert (assembly.free, assembly.carrier) == ([1], [1, 1, -1])
    start, *_, end = fly(assembly, 5, 10)
    first, last = start.states[1], end.states[1]
    assert first.velocity == pytest.approx(start.states[2].velocity_at(first.centre))
    assert first.spin == pytest.approx(start.states[2].spin)
    assert last.centre == pytest.approx(first.centre + 5 * first.velocity, abs=1e-7)
    assert angular_momentum(last) == pytest.approx(angular_momentum(first), abs=1e-12)


@pytest.mark.parametrize("steps", [1, 7])
def test_a_pair_of_ejectors_does_the_work_under_its_curve_and_then_no_more(tmp_path, steps):
    curve = [[0, 0.2], [0.01, 3], [0.02, 1], [0.1, 0.5]]
    ejectors = [{"force": [0, 0, -4], "point": [x, 0, 0], "stroke": curve} for x in (-1, 1)]
    body = {"name": "store", "mass": 2, "inertia": 1, "forces": ejectors}
    work = 8 * (0.016 + 0.02 + 0.06)
    assert fly(assembly_of(tmp_path, [body]), 5, steps)[-1].states[0].velocity == pytest.approx([0, 0, -np.sqrt(work)])
    # Pushed back through its stroke by a steady load, it gains no more energy.
    state = fly(assembly_of(tmp_path, [body]), 20, steps, load=[0, 0, 0.5, 0, 0, 0])[-1].states[0]
    assert state.centre[2] > 0
    assert state.velocity[2] ** 2 - 0.5 * state.centre[2] == pytest.approx(work, rel=1e-6)


def test_an_ejector_off_the_centre_ends_when_its_own_point_has_made_the_stroke(tmp_path):
    ejector = {"force": [0, 0, -3], "point": [0.5, 0, 0], "axes": "parent", "stroke": [[0, 1], [0.2, 1]]}
    store = {"name": "store", "parent": "jet", "mass": 2, "inertia": 0.4, "forces": [ejector]}
    state = fly(assembly_of(tmp_path, [store, {"name": "jet", "velocity": [0, 0, -1]}]), 3, 4)[-1].states[0]
    assert (state.velocity[2] + 1) ** 2 + 0.2 * state.spin[1] ** 2 == pytest.approx(3 * 0.2)

    def time_to(angle):
        return quad(lambda root: 2 * root / np.sqrt(7.5 * np.sin(root**2)), 0, np.sqrt(angle))[0]

    angle = brentq(lambda angle: 0.75 * time_to(angle) ** 2 + 0.5 * np.sin(angle) - 0.2, 0.01, 1)
    assert state.spin[1] == pytest.approx(np.sqrt(7.5 * np.sin(angle)))


def test_thrust_turns_with_the_body_and_ends_inside_a_step(tmp_path):
    forces = [{"force": [3, 0, 0], "time": [[0.4, 1], [2.3, 1]]}, {"moment": [0, 0, 1], "time": [[3, 0], [3.5, 4]]}]
    body = {"name": "rocket", "mass": 2, "inertia": 0.5, "spin": degrees(0, 0, 1), "forces": forces}
    state = fly(assembly_of(tmp_path, [body]), 5, 3)[-1].states[0]
    assert state.velocity == pytest.approx([1.5 * (np.sin(2.3) - np.sin(0.4)), 1.5 * (np.cos(0.4) - np.cos(2.3)), 0])
    assert state.spin == pytest.approx([0, 0, 3])


@pytest.mark.parametrize("free", [["x", "y", "z", "rx", "ry", "rz"], ["x", "ry", "rz"], ["z", "rx"], ["y"]])
def test_mobility_is_the_response_to_a_short_blow(tmp_path, free):
    body = {"name": "a", "parent": "b", "mass": 2, "inertia": TENSOR, "free": free, "spin": [20, 30, -10]}
    assembly = assembly_of(tmp_path, [body, {"name": "b", "spin": [5, -10, 20]}])
    flight, step = fly(assembly, 2, 2)[-1], 1e-7

    def after(load):
        state = assembly.advance(flight, 2 + step, np.array([load, load])).states[0]
        return np.concatenate([state.velocity, state.spin])

    responses = np.array([after(blow / step) - after(np.zeros(6)) for blow in np.eye(6)]).T
    assert assembly.mobility(flight, 0) == pytest.approx(responses, abs=1e-6)


def test_a_saved_flight_goes_on_exactly(tmp_path):
    ejector = {"force": [0, 0, -1], "point": [0.2, 0, 0], "stroke": [[0, 1], [0.05, 2], [0.5, 1]]}
    body = {"name": "a", "parent": "b", "mass": 2, "inertia": TENSOR, "spin": [20, 30, -10], "forces": [ejector]}
    assembly = assembly_of(tmp_path, [body, {"name": "b", "spin": [5, -10, 20]}])
    flights, other = fly(assembly, 3, 6, load=[0.1] * 6), pickle.loads(pickle.dumps(assembly))
    assert len({flight.progress[0].next_rows for flight in flights}) == 3
    for before, after in itertools.pairwise(flights):
        again = other.advance(other.resume(json.loads(json.dumps(before.saved()))), after.time, np.full((2, 6), 0.1))
        assert again.saved() == after.saved()
        assert again.states[0].pose.is_same(after.states[0].pose)


@pytest.mark.parametrize("load", [np.nan, 1e300])
def test_loads_that_run_away_are_a_divergence(tmp_path, load):
    with pytest.raises(DivergenceError, match="body 'a'"):
        fly(assembly_of(tmp_path, [{"name": "a", "mass": 1, "inertia": TENSOR}]), 1, 1, load=[load] * 6)
