"""Induced, wave and spurious drag, against theory and published values."""

from types import SimpleNamespace

import numpy as np
import pytest

import mpi_overset
from launch.tools import workloads
from launch.tools.workloads import write_case
from mpi_overset.mesh.geometry import cell_volumes
from mpi_overset.post.drag import chunks
from mpi_overset.post.drag.induced import at_trailing_edges, greatest_efficiency
from mpi_overset.post.drag.trefftz import induced_drag
from mpi_overset.post.drag.volume_weights import volume_weights
from mpi_overset.potential.mirrors import Plane

from support import SIDES, box, cli, label, ring, rotate, square, summary, table

CONVERGED_CD = 0.02257  # the middle of Vassberg and Jameson's range, for the NACA 0012 at Mach 0.8 and 1.25 degrees
SOLVER = {"orders": 5}


def run(case):
    return mpi_overset.run(case, case.parent, quiet=True)


def test_all_the_drag_of_a_subsonic_airfoil_is_spurious(tmp_path):
    result = run(workloads.naca0012(tmp_path, 0.5, 2, (48, 32), solver=SOLVER))
    assert result["drag_split"] == {"induced": 0, "wave": 0, "spurious": result["cd"], "span_efficiency": None}


@pytest.mark.parametrize("case", [workloads.naca0012, workloads.naca0012_overset])
def test_wave_drag_is_near_the_grid_converged_drag(tmp_path, case):
    """The overset shock runs out of the airfoil's grid into the box."""
    cells = (128, 128) if case is workloads.naca0012 else 128
    split = run(case(tmp_path, 0.8, 1.25, cells, solver=SOLVER))["drag_split"]
    assert split["wave"] == pytest.approx(CONVERGED_CD, rel=0.04)


def test_a_thin_supersonic_airfoil_has_ackeret_s_wave_drag(tmp_path):
    grid = {"generate": "airfoil", "shape": "arc", "thickness": 0.04, "cells": [128, 48], "far_field": 10}
    split = run(write_case(tmp_path, grids=[grid], flow={"mach": 2}, solver=SOLVER))["drag_split"]
    assert split["wave"] == pytest.approx(16 / 3 * 0.04**2 / np.sqrt(3), rel=0.05)
    assert split["induced"] == 0


@pytest.mark.slow
def test_an_elliptic_wing_has_a_span_efficiency_of_one(tmp_path):
    case = workloads.elliptic_wing(tmp_path, resolution=0.5)
    result = run(case)
    aspect_ratio = 2 * np.pi**2 / mpi_overset.load(case).reference.area
    efficiency = result["cl"] ** 2 / (np.pi * aspect_ratio * result["drag_split"]["induced"])
    assert efficiency == pytest.approx(1, abs=0.02)
    assert result["drag_split"]["span_efficiency"] == pytest.approx(efficiency)
    assert result["drag_split"]["wave"] == 0


def rectangular_wing(folder, **more):
    sections = [{"span": span, "chord": 1, "shape": "naca0012"} for span in (0, 3)]
    given = {"flow": {"mach": 0.2, "alpha": 4}, "reference": {"area": 3}, "solver": SOLVER}
    return write_case(folder, grids=[{"generate": "wing", "sections": sections}], **(given | more))


@pytest.mark.slow
def test_a_rectangular_wing_has_the_span_efficiency_of_lifting_surface_theory(tmp_path):
    assert run(rectangular_wing(tmp_path))["drag_split"]["span_efficiency"] == pytest.approx(0.984, abs=0.015)


def test_no_flat_wing_is_said_to_beat_the_elliptic_loading(tmp_path, capfd):
    result = mpi_overset.run(rectangular_wing(tmp_path, resolution=0.5, flow={"mach": 0.2, "alpha": 12}), tmp_path)
    split = result["drag_split"]
    assert result["cl"] ** 2 / (6 * np.pi * split["induced"]) > 1.02
    assert split["span_efficiency"] is None
    assert "too low" in split["caution"] and "The span efficiency is left out" in capfd.readouterr().out


def test_a_jet_is_not_taken_for_trailing_vortices(tmp_path, capfd):
    exhaust = {"nozzle_pressure_ratio": 1.6, "total_temperature": 1.2}
    grids = [{"generate": "nacelle", "fan": {"mach": 0.4}, "exhaust": exhaust}]
    given = {"resolution": 0.5, "sweep": {"mach": [0.25]}, "reference": {"area": 0.152}, "solver": {"orders": 4}}
    split = mpi_overset.run(write_case(tmp_path, grids=grids, **given), tmp_path)["drag_split"]
    assert (split["induced"], split["spurious"], split["wave"]) == (None, None, 0)
    assert "Induced and spurious drag are left out" in capfd.readouterr().out
    assert "cd_induced" not in table(tmp_path / "polar.csv")


@pytest.mark.parametrize(
    ("near", "far", "drag", "induced"),
    [(0.0100, 0.0098, 0.01, 0.0102), (0.05, 0.03, 0.2, None), (-0.01, -0.01, 0.01, None), (-1e-6, 2e-6, 1e-5, 0)],
)
def test_only_a_slow_decay_of_the_wake_is_put_back(near, far, drag, induced):
    assert at_trailing_edges(near, far, drag) == pytest.approx(induced)


def test_a_box_wing_may_beat_the_elliptic_loading():
    """Prandtl's has a span efficiency of 1.47 at a height of a fifth of its span."""
    assert greatest_efficiency(np.array([0, 2.0]), chord=1, span=10) > 1.47
    assert greatest_efficiency(np.array([-0.06, 0.06]), chord=1, span=6) < 1.02


def turned_patch(folder):
    blocks = {"far": square(3, 41), "patch": rotate(square(1.2, 37), [0, 0, 30])}
    return write_case(folder, blocks, boundaries=[label("far", SIDES, "farfield")], flow={"mach": 0.3}), 36


def three_boxes(folder):
    """They overlap widely, as level 2 is off."""
    blocks = {"far": box([-3] * 3, [3] * 3, [25] * 3)}
    blocks |= {
        name: rotate(box([-1.2] * 3, [1.2] * 3, [15] * 3), [20, 0, 30]) + x for name, x in (("a", 0.4), ("b", -0.4))
    }
    boundaries = [label("far", workloads.ALL_FACES, "farfield")]
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}, overset={"level2": False}), 216


def lapped_ring(folder):
    blocks = {"ring": ring(1, 2, 101, 9, angles=(0, 410))}
    boundaries = [label(1, "jmin", "wall"), label(1, "jmax", "farfield")]
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}), 3 * np.pi


@pytest.mark.parametrize("build", [turned_patch, three_boxes, lapped_ring])
def test_no_volume_counts_twice(tmp_path, monkeypatch, build):
    monkeypatch.setattr(chunks, "CELLS", 1000)
    case, volume = build(tmp_path)
    solver = workloads.solver_for(case)
    grid, lapping = solver.domain.grid, {0} if build is lapped_ring else set()
    own = chunks.chunks_of(solver.domain, lapping)
    cells = [np.argwhere(chunk.view(solver.level.geometry.inverse_volume)[0] > 0) for chunk in own]
    weights = np.concatenate(volume_weights(solver.comm, grid, solver.iblanks, lapping, own, cells))
    volumes = np.concatenate(
        [np.abs(cell_volumes(c.nodes.copy()))[tuple(at.T)] for c, at in zip(own, cells, strict=True)]
    )
    twice = volumes.sum() - volume
    assert twice > 0.01 * volume
    assert volumes @ weights == pytest.approx(volume, abs=0.03 * twice)


@pytest.mark.slow
def test_the_ranks_and_the_chunks_change_nothing(tmp_path, monkeypatch):
    """A transonic wing and nacelle, part of the way to its steady flow."""
    case = workloads.CASES / "wing_nacelle/case.yaml"
    settings = {"resolution": 0.5, "flow.mach": 0.8, "solver.iterations": 8, "solver.split": 3}
    for ranks in (1, 3):
        cli("run", case, "-o", tmp_path / str(ranks), *(f"--set={k}={v}" for k, v in settings.items()), ranks=ranks)
    one, three = summary(tmp_path / "1"), summary(tmp_path / "3")
    assert min(one["drag_split"]["wave"], one["drag_split"]["induced"]) > 1e-3
    for key in ("drag_split", "thrust", "engines"):
        assert one[key] == three[key]

    monkeypatch.setattr(chunks, "CELLS", 3000)
    again = mpi_overset.run(
        mpi_overset.load(case, settings | {"solver.split": 1}), tmp_path / "1", restart=True, quiet=True
    )
    assert again["drag_split"] == pytest.approx(one["drag_split"], rel=1e-6)


def test_no_split_is_given_where_the_method_does_not_hold(tmp_path):
    in_time = workloads.naca0012(tmp_path / "time", 0.5, 0, (32, 16), solver={"time": 0.01})
    duct = mpi_overset.load(workloads.choked_nozzle(tmp_path / "duct", (12, 6)), {"solver.iterations": 1})
    for case in (in_time, duct):
        assert mpi_overset.run(case, tmp_path / "out", quiet=True)["drag_split"] is None


def test_a_potential_flow_s_shock_loses_the_momentum_that_the_walls_feel(tmp_path):
    result = run(workloads.naca0012(tmp_path, 0.75, 1.5, (128, 64), solver={"equations": "potential", "orders": 6}))
    assert result["drag_split"]["wave"] == pytest.approx(result["cd"], rel=0.1)


@pytest.mark.parametrize("is_half", [False, True])
def test_the_trefftz_plane_gives_prandtl_s_drag(is_half):
    """A circulation of sin t + a sin 3t, along the span y = -cos t, has the drag pi (1 + 3 a^2) / 8."""
    t = np.linspace(np.pi / 2 * is_half, np.pi, 401)
    sides = np.outer(-np.cos(t), [0, 1, 0])
    panels = np.stack([sides[:-1], sides[1:]], axis=1)[:, None].repeat(3, axis=1)
    mirrors = [Plane(np.zeros(3), np.array([0.0, 1, 0]))] if is_half else []
    wake = SimpleNamespace(panels=panels, strip=np.arange(400), mirrors=mirrors)
    middles = 0.5 * (t[1:] + t[:-1])
    drag = induced_drag(wake, np.sin(middles) + 0.2 * np.sin(3 * middles))
    assert drag * (1 + is_half) == pytest.approx(np.pi * 1.12 / 8, rel=0.01)
