import re

import numba
import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import ALL_FACES, bump_grid, naca4412_overset, naca4412_single, ramp, spheres, write_case
from mpi_overset.flow import residual
from mpi_overset.flow.fluxes import FLUXES
from mpi_overset.setup.solvers.euler import EulerSolver

from support import (
    ORIENTATIONS,
    SIDES,
    box,
    cell_flow,
    cli,
    label,
    reorient,
    reoriented_face,
    ring,
    rotate,
    square,
    summary,
    table,
    warp,
)


@pytest.mark.parametrize("mach", [0.5, 2.0])
def test_uniform_flow_stays_uniform_on_warped_rotated_overlapping_grids(tmp_path, monkeypatch, mach):
    monkeypatch.setattr("mpi_overset.setup.solvers.base.ROUND_OFF", 1e-6)  # or it would stop at once, converged
    blocks = {
        "far": rotate(warp(box([-2] * 3, [2] * 3, (17, 15, 16)), 0.1), (5, 10, 15)),
        "near": rotate(warp(box([-0.9] * 3, [0.9] * 3, (14, 15, 16)), 0.05), (30, -20, 50))[::-1],
    }
    case = write_case(tmp_path, blocks, flow={"mach": mach, "alpha": 20, "beta": 10}, solver={"iterations": 30})
    result = mpi_overset.run(case, tmp_path)
    assert result["iterations"] == 30 and result["connectivity"]["fringe"] > 1000
    a, b = np.radians([20, 10])
    velocity = mach * np.array([np.cos(a) * np.cos(b), -np.sin(b), np.sin(a) * np.cos(b)])
    for flow, _ in cell_flow(tmp_path):
        assert np.abs(flow - [1, *velocity, 1 / 0.56 + mach**2 / 2]).max() < 1e-12


def cylinder(folder, **more):
    blocks = {"body": ring(0.5, 1.6, 65, 17, stretch=3), "far": square(5, 61)}
    boundaries = [label("body", "jmin", "wall"), label("far", SIDES, "farfield")]
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.2}, **more)


@pytest.mark.parametrize(("fringe", "method"), [(1, "implicit"), (2, "implicit"), (2, "explicit")])
def test_values_in_holes_never_reach_a_result(tmp_path, monkeypatch, fringe, method):
    case = spheres(tmp_path, "tiny", solver={"iterations": 6, "method": method}, overset={"fringe": fringe})
    assert mpi_overset.run(case, tmp_path / "clean")["connectivity"]["holes"] > 100
    iblanks, set_start = [iblank for _, iblank in cell_flow(tmp_path / "clean")], EulerSolver.set_start

    def poisoned(solver):
        set_start(solver)
        for piece, slot in solver.domain.pieces:
            slot.view(solver.level.w)[:, iblanks[piece.own.block][piece.own.box()] == 0] = np.nan

    monkeypatch.setattr(EulerSolver, "set_start", poisoned)
    mpi_overset.run(case, tmp_path / "poisoned")
    for name in ("history.csv", "surface.csv", "solution.q"):
        assert (tmp_path / "clean" / name).read_bytes() == (tmp_path / "poisoned" / name).read_bytes(), name


def test_cutting_into_reoriented_blocks_leaves_the_answer_unchanged(tmp_path):
    whole = bump_grid((20, 8, 6))
    settings = {"flow": {"mach": 0.5}, "solver": {"orders": 11}}
    one = mpi_overset.run(
        write_case(tmp_path / "one", {"a": whole}, boundaries=[label("a", ALL_FACES[2:], "wall")], **settings),
        tmp_path / "one",
    )
    cuts = {  # the last is one cell thick
        "a": (np.s_[:10], ALL_FACES[2:], ORIENTATIONS[13]),
        "b": (np.s_[10:, :5], ["jmin", "kmin", "kmax"], ORIENTATIONS[30]),
        "c": (np.s_[10:, 4:], ["jmax", "kmin", "kmax"], ORIENTATIONS[43]),
        "d": (np.s_[9:11], ALL_FACES[2:], ORIENTATIONS[20]),
    }
    blocks = {name: reorient(whole[cut], turn) for name, (cut, _, turn) in cuts.items()}
    walls = [label(name, [reoriented_face(f, turn) for f in faces], "wall") for name, (_, faces, turn) in cuts.items()]
    many = mpi_overset.run(write_case(tmp_path / "many", blocks, boundaries=walls, **settings), tmp_path / "many")
    assert one["converged"] and many["converged"]
    assert [many[key] for key in ("cl", "cd", "cm")] == pytest.approx(
        [one[key] for key in ("cl", "cd", "cm")], abs=1e-8
    )
    flows = [flow for flow, _ in cell_flow(tmp_path / "many")]
    reference = cell_flow(tmp_path / "one")[0][0]
    for flow, cells, (_, _, turn) in zip(
        flows, [np.s_[:9], np.s_[10:, :4], np.s_[10:, 4:], np.s_[9:10]], cuts.values(), strict=True
    ):
        assert np.abs(flow - reorient(reference[cells], turn)).max() < 1e-9


def test_cutting_an_overset_background_leaves_the_answer_unchanged(tmp_path):
    body, far = ring(0.5, 1.6, 33, 17, angles=(0, 180), stretch=3), square(5, 61)[:, 30:]
    systems = {
        "whole": ({"a": far}, [label("a", "jmin", "symmetry")]),
        "cut": (
            {"a": far[:36], "b": far[35:, :5][::-1], "c": far[35:, 4:].swapaxes(0, 1)},
            [label(["a", "b"], "jmin", "symmetry")],
        ),
    }
    for name, (blocks, boundaries) in systems.items():
        boundaries += [label("body", "jmin", "wall"), label("body", ["imin", "imax"], "symmetry")]
        case = write_case(
            tmp_path, {"body": body} | blocks, boundaries=boundaries, flow={"mach": 0.2}, solver={"orders": 10}
        )
        assert mpi_overset.run(case, tmp_path / name)["converged"]
    assert np.abs(table(tmp_path / "cut/surface.csv")["cp"] - table(tmp_path / "whole/surface.csv")["cp"]).max() < 1e-7


def test_a_symmetry_plane_gives_half_of_the_whole_flow(tmp_path):
    for name, around, degrees in (("whole", 49, 360), ("half", 25, 180)):
        boundaries = [label("o", "jmin", "wall")]
        if name == "half":
            boundaries.append(label("o", ["imin", "imax"], "symmetry"))
        grid = ring(0.5, 8, around, 17, angles=(0, degrees), stretch=25)
        case = write_case(tmp_path, {"o": grid}, boundaries=boundaries, flow={"mach": 0.3}, solver={"orders": 9})
        assert mpi_overset.run(case, tmp_path / name)["converged"]
    assert np.abs(cell_flow(tmp_path / "half")[0][0] - cell_flow(tmp_path / "whole")[0][0][:24]).max() < 1e-6


def test_the_pressure_on_an_overset_cylinder_follows_potential_theory(tmp_path):
    mpi_overset.run(cylinder(tmp_path, solver={"orders": 5}), tmp_path)
    wall = table(tmp_path / "surface.csv")
    theta = np.arctan2(wall["y"], wall["x"])
    # Janzen and Rayleigh's expansion, to the square of the Mach number.
    speed = 2 * np.sin(theta) + 0.2**2 * (2 / 3 * np.sin(theta) - np.sin(3 * theta) / 2)
    exact = ((1 + 0.2 * 0.2**2 * (1 - speed**2)) ** 3.5 - 1) / (0.7 * 0.2**2)
    assert np.abs(wall["cp"] - exact).max() < 0.15
    assert wall["area"].sum() == pytest.approx(np.pi, rel=1e-3)


@pytest.mark.parametrize("up", ["y", "z"])
def test_loads_on_a_supersonic_wedge_have_the_sign_and_size_of_theory(tmp_path, up):
    """Mach 2 turned 10 degrees: the pressure ratio is 1.7066. The wall is the underside of a plate of unit chord."""
    xyz = box((0, -1.2, 0), (1, 0, 0), (61, 49, 1))
    xyz = xyz if up == "y" else xyz[..., [0, 2, 1]]
    case = write_case(tmp_path, {"a": xyz}, boundaries=[label("a", "jmax", "wall")], flow={"mach": 2, "alpha": 10})
    result = mpi_overset.run(case, tmp_path)
    normal, alpha = 0.7066 / (0.7 * 4), np.radians(10)
    expected = [normal * np.cos(alpha), normal * np.sin(alpha), -normal / 4]
    assert [result[key] for key in ("cl", "cd", "cm")] == pytest.approx(expected, rel=0.02)


def test_inflow_and_outflow_set_the_isentropic_state_of_a_duct(tmp_path):
    boundaries = [
        label("a", ["jmin", "jmax"], "wall"),
        label("a", "imin", "inflow", total_pressure=1.2, total_temperature=1.5),
        label("a", "imax", "outflow", pressure=1.1),
    ]
    mpi_overset.run(write_case(tmp_path, {"a": square(1, 9)}, boundaries=boundaries, flow={"mach": 0.3}), tmp_path)
    mach = np.sqrt(5 * ((1.2 / 1.1) ** (1 / 3.5) * 1.018 - 1))
    assert table(tmp_path / "surface.csv")["mach"] == pytest.approx(mach, rel=1e-6)
    assert cell_flow(tmp_path)[0][0][..., 0] == pytest.approx(1.1 * (1 + 0.2 * mach**2) / (1.5 * 1.018), rel=1e-6)


def test_the_ramp_gives_the_oblique_shock_pressure(tmp_path, data):
    assert mpi_overset.run(ramp(tmp_path), tmp_path)["converged"]
    wall = table(tmp_path / "surface.csv")
    on_ramp = (wall["x"] > 1.8) & (wall["x"] < 2.7) & (wall["z"] < 1)
    assert np.mean(1 + 0.7 * 4 * wall["cp"][on_ramp]) == pytest.approx(2.843, rel=0.01)


def test_naca4412_overset_agrees_with_its_twin_and_with_adflow(tmp_path, data):
    single = mpi_overset.run(naca4412_single(tmp_path / "single", solver={"orders": 6}), tmp_path / "single")
    overset = mpi_overset.run(naca4412_overset(tmp_path / "overset", solver={"orders": 6}), tmp_path / "overset")
    assert single["converged"] and overset["converged"]
    assert single["cl"] == pytest.approx(1.0447, rel=0.03)
    assert overset["cl"] == pytest.approx(single["cl"], rel=0.02)


@pytest.mark.parametrize("flux", FLUXES)
def test_the_flux_loop_is_packed(flux):
    fresh = numba.njit(error_model="numpy")(residual._sum_on_nodes.py_func)  # cached code cannot be inspected
    rows, boxes = np.zeros((6, 64)), np.zeros((0, 8), np.int64)
    metrics = residual.Metrics(rows, rows.astype(np.uint8))
    inputs = residual.Inputs(rows, metrics, FLUXES[flux](1.4, 0.5, 0.02), residual.Weights())
    fresh(boxes, inputs, residual.Outputs(rows, rows, 0.0, rows))
    (code,) = fresh.inspect_asm().values()
    packed = len(re.findall(r"\b(v?(mul|add|sub|fn?m\w+)pd\b|f(mul|add|sub|ml[as])\S*\s.*\.2d)", code))
    assert packed > 50
    assert len(re.findall(r"\bv?(mul|add|sub|div|sqrt)sd\b", code)) < packed / 10


def test_a_warm_start_feels_the_new_incidence(tmp_path):
    """It shows first in the far field's huge cells, which hardly count in the residual."""
    grids = [{"generate": "airfoil", "shape": "naca0012", "cells": [64, 32]}]
    case = write_case(tmp_path, grids=grids, flow={"mach": 0.5, "alpha": 5}, solver={"orders": 4})
    cold = mpi_overset.run(mpi_overset.load(case), tmp_path / "cold", quiet=True)
    swept = mpi_overset.run(mpi_overset.load(case, {"sweep.alpha": [3, 5]}), tmp_path / "swept", quiet=True)
    assert cold["c_roll"] == cold["c_yaw"] == 0
    assert swept["polar"][1]["cl"] == pytest.approx(cold["cl"], rel=0.005)
    cli("run", case, "-o", tmp_path / "again", f"--restart={tmp_path / 'swept/points/001/solution.h5'}")
    assert summary(tmp_path / "again")["cl"] == pytest.approx(cold["cl"], rel=0.005)
