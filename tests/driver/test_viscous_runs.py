"""A viscous run is an Euler run's equal: on any ranks, resumed, swept, and on a grid in any units or attitude."""

import json
import shutil

import h5py
import numpy as np
import pytest

import mpi_overset
from launch.tools import viscous_flows
from launch.tools.viscous_flows import stream
from launch.tools.workloads import bump_grid, write_case
from mpi_overset.cli.main import main

from support import ORIENTATIONS, ROOT, cli, generated, label, reorient, reoriented_face, rotate, table

FLOW = stream(0.3, 1e6, alpha=4)
AIRFOIL = {"generate": "airfoil", "shape": "naca0012", "cells": [64, 40]}
LOADS = "cl", "cd", "cm"


def run(case, folder, restart=False, **settings):
    case = mpi_overset.load(case, {key.replace("_", ".", 1): value for key, value in settings.items()})
    return mpi_overset.run(case, folder, restart=restart, quiet=True)


def assert_same_files(a, b):
    for name in ("history.csv", "surface.csv", "solution.q"):
        assert (a / name).read_bytes() == (b / name).read_bytes(), name


def assert_same_loads(found, expected, within=1e-5):
    assert found["converged"] and expected["converged"]
    assert [found[key] for key in LOADS] == pytest.approx([expected[key] for key in LOADS], rel=within, abs=1e-6)


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """An airfoil's grid, as a user's file would give it, so that it is the same for every flow."""
    (xyz,) = generated(tmp_path_factory.mktemp("grid"), [AIRFOIL], flow=FLOW)
    return xyz[:, :, :1]


def airfoil(folder, xyz, wall="jmin", **more):
    given = {"flow": FLOW, "solver": {"orders": 10}}
    return write_case(folder, {"airfoil": xyz}, boundaries=[label(1, wall, "wall")], **(given | more))


@pytest.fixture(scope="module")
def turbulent(tmp_path_factory, nodes):
    """The airfoil's case, and the summary of its run from the free stream."""
    case = airfoil(tmp_path_factory.mktemp("turbulent"), nodes)
    return case, run(case, case.parent)


@pytest.fixture(scope="module")
def overset(tmp_path_factory):
    """A case whose wake leaves its grid, cut as for three ranks. It has been run in its folder, on one."""
    grids = [AIRFOIL | {"reach": 0.5}, {"generate": "box"}]
    solver = {"split": 3, "iterations": 36, "orders": 14}
    case = write_case(tmp_path_factory.mktemp("overset"), grids=grids, flow=FLOW, resolution=0.5, solver=solver)
    found = run(case, case.parent)
    assert found["connectivity"]["fringe"] > 100 and found["iterations"] == 36 and found["orders"] > 3
    return case


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_ranks_change_no_digit(tmp_path, overset, ranks):
    cli("run", overset, "-o", tmp_path, ranks=ranks)
    assert_same_files(tmp_path, overset.parent)


@pytest.mark.slow
def test_the_ranks_change_no_digit_in_3d_with_every_option(tmp_path):
    options = {"qcr": True, "rotation": True, "laminar": [{"x": [0, 10]}]}
    case = viscous_flows.square_duct(tmp_path, 14, turbulence=options, solver={"split": 4, "iterations": 20})
    run(case, tmp_path / "one")
    cli("run", case, "-o", tmp_path / "two", ranks=2)
    assert_same_files(tmp_path / "one", tmp_path / "two")


@pytest.mark.parametrize("stop", [0, 4, 29])
def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, overset, stop):
    run(overset, tmp_path, solver_iterations=stop, checkpoint_iterations=3)
    with h5py.File(tmp_path / "solution.h5") as file:
        assert ("accelerator" in json.loads(file["state"][()])["steady"]) == (stop == 29)
    run(overset, tmp_path, True)
    assert_same_files(tmp_path, overset.parent)


@pytest.mark.slow
def test_an_accelerated_run_resumes_on_other_ranks(tmp_path, overset):
    cli("run", overset, "-o", tmp_path, "--set", "solver.iterations=29", ranks=2)
    cli("run", overset, "-o", tmp_path, "--restart", ranks=3)
    assert_same_files(tmp_path, overset.parent)


def test_other_cuts_lead_to_the_same_answer(tmp_path, turbulent):
    case, whole = turbulent
    found = run(case, tmp_path, solver_split=6)
    assert found["parts"] >= 6
    assert_same_loads(found, whole)


@pytest.mark.parametrize("first", ["euler", "laminar"])
def test_a_turbulent_run_starts_from_a_flow_of_other_equations(tmp_path, turbulent, first):
    case, fresh = turbulent
    assert run(case, tmp_path, solver_equations=first, solver_iterations=20)["equations"] == first
    assert_same_loads(run(case, tmp_path, True), fresh)


def test_a_laminar_run_starts_from_a_turbulent_flow(tmp_path, turbulent):
    case, _ = turbulent
    laminar = {"solver_equations": "laminar", "flow_reynolds": 1000}
    found = run(case, tmp_path / "warm", case.parent / "solution.h5", **laminar)
    assert_same_loads(found, run(case, tmp_path / "cold", **laminar))
    with h5py.File(tmp_path / "warm/solution.h5") as file:
        assert "eddy_viscosity" not in file["blocks/1"]


@pytest.mark.parametrize("name", ["steady", "overset"])
def test_a_turbulent_run_starts_from_a_released_inviscid_checkpoint(tmp_path, name):
    folder = shutil.copytree(ROOT / "tests/released/6645821/runs" / name, tmp_path / name)
    case, checkpoint, viscous = folder / "case.yaml", folder / "out/solution.h5", {"flow_reynolds": 2000}
    assert_same_loads(run(case, tmp_path / "warm", checkpoint, **viscous), run(case, tmp_path / "cold", **viscous))


def test_each_point_of_a_sweep_is_its_own_run(tmp_path, turbulent):
    case, single = turbulent
    run(case, tmp_path, sweep_mach=[0.4, 0.3], sweep_alpha=[0, 4])
    polar = table(tmp_path / "polar.csv")
    assert polar["orders"].min() >= 8 and np.abs(polar["cl"][::2]).max() < 1e-4
    assert [polar[key][-1] for key in LOADS] == pytest.approx([single[key] for key in LOADS], rel=1e-4, abs=1e-6)
    assert polar["cl"][1] / polar["cl"][3] == pytest.approx(np.sqrt(0.91 / 0.84), rel=0.02)  # Prandtl and Glauert


def test_a_lift_is_found_at_the_angle_that_gave_it(tmp_path, turbulent):
    case, at_4_degrees = turbulent
    found = run(case, tmp_path, flow_alpha=1, flow_cl=at_4_degrees["cl"])
    assert found["alpha"] == pytest.approx(4, abs=0.005)
    assert_same_loads(found, at_4_degrees, within=2e-3)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_unit_of_length_does_not_matter(tmp_path, nodes, turbulent, scale):
    reference = {"length": scale, "area": scale, "point": [0.25 * scale, 0, 0]}
    found = run(airfoil(tmp_path, scale * nodes, reference=reference), tmp_path)
    assert_same_loads(found, turbulent[1])
    assert abs(found["iterations"] - turbulent[1]["iterations"]) <= 2


def test_a_turned_grid_gives_the_same_loads(tmp_path, nodes, turbulent):
    turn = 0, 0, 50
    reference = {"point": rotate(np.array([0.25, 0, 0]), turn).tolist()}
    case = airfoil(tmp_path, rotate(nodes, turn), reference=reference, flow=FLOW | {"alpha": 54})
    assert_same_loads(run(case, tmp_path), turbulent[1])


@pytest.mark.parametrize("orientation", [ORIENTATIONS[n] for n in (6, 18, 45)])
def test_the_order_and_sense_of_the_axes_do_not_matter(tmp_path, nodes, turbulent, orientation):
    case = airfoil(tmp_path, reorient(nodes, orientation), reoriented_face("jmin", orientation))
    assert_same_loads(run(case, tmp_path), turbulent[1])


def test_with_no_wall_the_free_stream_is_the_answer(tmp_path):
    found = run(write_case(tmp_path, {"box": bump_grid((12, 6, 6))}, flow=FLOW), tmp_path)
    assert found["stopped_by"] == "round-off" and found["iterations"] == 0
    with h5py.File(tmp_path / "solution.h5") as file:
        assert file["blocks/1/nu_tilde"][()] == pytest.approx(3, rel=1e-12)


def test_slip_walls_give_the_inviscid_loads(tmp_path):
    (xyz,) = generated(tmp_path, [AIRFOIL])
    case = write_case(tmp_path, {"airfoil": xyz}, boundaries=[label(1, "jmin", "wall", slip=True)], flow=FLOW)
    viscous, inviscid = run(case, tmp_path), run(case, tmp_path, solver_equations="euler")
    assert viscous["converged"] and viscous["equations"] == "rans"
    assert viscous["cl"] == pytest.approx(inviscid["cl"], rel=0.02)
    assert viscous["cd"] == pytest.approx(inviscid["cd"], abs=1e-3)  # friction would add 0.009


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"flow": {"mach": 0.3}, "solver": {"equations": "rans"}}, "set flow.reynolds"),
        ({"flow": {"mach": 0.3}, "solver": {"equations": "laminar"}}, "set flow.reynolds"),
        ({"solver": {"equations": "potential"}}, "remove flow.reynolds"),
        ({"solver": {"flux": "jst"}}, "remove solver.flux"),
        ({"solver": {"time": 1, "method": "explicit"}}, "remove solver.method"),
        ({"solver": {"method": "explicit"}}, "remove solver.method"),
        ({"flow": FLOW | {"reynolds": 0}}, "reynolds"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, capsys, settings, words):
    case = viscous_flows.naca0012(tmp_path, **({"flow": FLOW} | settings))
    assert main(["run", str(case), "-o", str(tmp_path / "out")]) == 2
    (message,) = capsys.readouterr().err.strip().splitlines()
    assert "input.yaml" in message and words in message
