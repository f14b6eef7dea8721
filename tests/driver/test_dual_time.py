"""Runs by dual time stepping: their accuracy, their free bodies, their restarts and their ends."""

import numpy as np
import pytest

import mpi_overset
from launch.tools import moving_flows, workloads
from launch.validation import exact, study_motion

from support import cell_flow, cli, summary, table, write_case

AIRFOIL = {"generate": "airfoil", "shape": "naca0012"}


def run(case, folder, restart=None, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return mpi_overset.run(mpi_overset.load(case, overrides), folder, quiet=True, restart=restart)


def files(folder):
    return [(folder / name).read_bytes() for name in ("history.csv", "bodies.csv", "solution.q", "surface.csv")]


def test_the_method_in_time_follows_the_case(tmp_path):
    def solver(**more):
        given = {"grids": [AIRFOIL], "flow": {"mach": 0.5}, "solver": {"time": 1}}
        found = mpi_overset.load(write_case(tmp_path, **given | more)).solver
        return found.is_dual_time, found.flux

    assert solver() == (False, "jst")
    assert solver(solver={"time": 1, "method": "implicit"}) == (True, "matrix")
    assert solver(flow={"mach": 0.5, "reynolds": 1e6}) == (True, "matrix")
    assert solver(bodies=[{"name": "wing", "blocks": [1], "velocity": [0, 0.1, 0]}]) == (True, "matrix")


def test_a_vortex_through_a_moving_overlap_is_of_second_order_in_time(tmp_path):
    cases = [moving_flows.vortex_through_moving_patch(tmp_path / str(n), n, per_unit=3, time=1.0) for n in (8, 16, 32)]
    changes = np.sqrt((np.diff([study_motion.final_flow(case) for case in cases], axis=0) ** 2).mean(axis=(1, 2)))
    assert np.log2(changes[0] / changes[1]) > 1.9


def test_a_shock_tube(tmp_path):
    """Its stream's Mach number is low, and must not slow the sound of its starting flow."""
    run(workloads.sod(tmp_path, cells=200, method="implicit", time_step=0.002), tmp_path)
    ((flow, _),) = cell_flow(tmp_path)
    x = (np.arange(200) + 0.5) / 200
    assert np.abs(flow[:, 0, 0, 0] - exact.sod_density(x)).mean() < 0.008


def test_a_thin_airfoil_has_theodorsens_lift(tmp_path):
    case = moving_flows.thin_airfoil(tmp_path, 0.5, pitch=1, plunge=0.01, periods=2, steps=24, resolution=0.5)
    lift = study_motion.first_harmonic(study_motion.history(case), "cl", 24)
    assert lift == pytest.approx(study_motion.theodorsen_lift(0.5, 1, 0.01), rel=0.05)


@pytest.mark.parametrize("ratio", [2, 0.01])
def test_a_cylinder_falls_with_its_added_mass(tmp_path, ratio):
    rows = study_motion.trajectory(moving_flows.falling_cylinder(tmp_path, ratio, depth=0.3, steps=12, around=48))
    assert study_motion.per_cent_apart(-rows["y"], study_motion.fall_depth(ratio, rows["time"])) < 1.5


def test_a_light_vane_turns_into_the_wind_and_does_not_ring(tmp_path):
    vane = {"name": "vane", "blocks": [1], "center": [0.1, 0, 0], "mass": 1e-3, "inertia": 1e-4, "free": ["rz"]}
    given = {"resolution": 0.3, "flow": {"mach": 0.3, "alpha": 4}, "solver": {"time": 80, "time_step": 4}}
    rows = study_motion.trajectory(write_case(tmp_path, grids=[AIRFOIL], bodies=[vane], **given))
    assert rows["rz"][-1] == pytest.approx(4, abs=0.2)
    assert np.abs(rows["wz"][-4:]).max() < 0.01 * np.abs(rows["wz"]).max()


def test_a_free_piston(tmp_path):
    rows = study_motion.trajectory(moving_flows.piston(tmp_path, 0.5, time=1.0, steps=25))
    assert study_motion.per_cent_apart(rows["x"], study_motion.piston_path(0.5, rows["time"])) < 1


def test_a_step_that_moves_a_hole_too_far_is_divided(tmp_path):
    """With no level 2, only the two layers of the fringe lie between the hole and the computed cells."""
    case = moving_flows.falling_cylinder(tmp_path, 2, depth=1.0, steps=4, around=48)
    run(case, tmp_path, overset__level2=False)
    rows, fall = table(tmp_path / "history.csv"), table(tmp_path / "bodies.csv")
    assert rows["pieces"][1] == 1 and rows["pieces"][-1] > 1
    assert np.diff(rows["time"]) == pytest.approx(rows["time"][1])
    assert study_motion.per_cent_apart(-fall["y"], study_motion.fall_depth(2, fall["time"])) < 3


def test_steps_that_do_not_converge_draw_a_warning(tmp_path):
    run(moving_flows.falling_cylinder(tmp_path, 2, 0.1, steps=3, around=32, step_cycles=1), tmp_path)
    assert "solver.step_cycles" in (tmp_path / "report.html").read_text()


def test_a_body_that_leaves_its_background_stops_with_a_checkpoint(tmp_path):
    body = {"name": "runaway", "blocks": ["airfoil"], "velocity": [0, -0.2, 0]}
    grids = [
        {"generate": "airfoil", "shape": "naca0012", "reach": 0.4, "resolution": 0.4},
        {"generate": "box", "min": [-1, -1, 0], "max": [2, 1, 0], "spacing": 0.05, "far_field": 0},
    ]
    solver = {"time": 10, "time_step": 0.5}
    case = write_case(tmp_path, grids=grids, bodies=[body], flow={"mach": 0.3}, solver=solver)
    errors = cli("run", case, "-o", tmp_path, ranks=2, status=3).stderr
    assert "runaway" in errors and "time" in errors and "solution.h5" in errors
    reached = table(tmp_path / "history.csv")["time"][-1]
    assert 1 < reached < 10 and summary(tmp_path)["stopped_by"] == "orphans"
    assert run(case, tmp_path, restart=True, solver__time=reached)["time"] == reached

    let_through = run(case, tmp_path, restart=True, solver__time=reached + 0.5, overset__max_orphans=1000)
    assert let_through["steps"]["orphans"]["first_time"] > reached
    assert "had orphans" in (tmp_path / "report.html").read_text()


def falling_airfoil(folder, **flow):
    grids = [
        {"generate": "airfoil", "shape": "naca0018", "reach": 0.5, "resolution": 0.3},
        {"generate": "box", "min": [-1, -1.5, 0], "max": [2, 1, 0], "spacing": 0.06, "far_field": 5},
    ]
    body = {"name": "store", "blocks": ["airfoil"], "center": [0.2, 0, 0], "mass": 2, "inertia": 0.2}
    body |= {"velocity": [0, -0.08, 0], "spin": [0, 0, 3]}
    solver = {"time": 4.2, "time_step": 0.7, "split": 3, "orders": 3}
    return write_case(folder, grids=grids, bodies=[body], flow={"mach": 0.4} | flow, solver=solver)


@pytest.mark.parametrize("flow", [{}, {"reynolds": 1e5}], ids=["inviscid", "turbulent"])
def test_a_run_with_moving_holes_resumes_to_the_same_bytes_on_other_ranks(tmp_path, flow):
    case = falling_airfoil(tmp_path, **flow)
    run(case, tmp_path / "whole")
    run(case, tmp_path / "parts", solver__time=2.1)
    halfway = cell_flow(tmp_path / "parts")[1][1]
    cli("run", case, "-o", tmp_path / "parts", "--restart", ranks=3 if flow else 2)
    assert ((halfway == 0) & (cell_flow(tmp_path / "parts")[1][1] != 0)).any(), "no hole was uncovered"
    assert files(tmp_path / "parts") == files(tmp_path / "whole")


def test_a_checkpoint_is_refused_if_its_body_would_jump(tmp_path):
    case = moving_flows.tumbling_grid(tmp_path, steps=2, alone=True)
    run(case, tmp_path)
    other = {"bodies": [{"name": "tumbler", "blocks": ["cube"], "spin": [0, 0, 5]}], "solver__time": 1}
    with pytest.raises(mpi_overset.InputError, match=r"block 'cube' has moved.*--moved-grid"):
        run(case, tmp_path, restart=True, **other)
    changed = mpi_overset.load(case, {"bodies": other["bodies"], "solver.time": 1})
    assert mpi_overset.run(changed, tmp_path, quiet=True, restart=True, moved_grid=True)["iterations"] == 4


def test_the_steady_start_is_the_steady_flow(tmp_path):
    case = moving_flows.thin_airfoil(tmp_path, 0.1, pitch=1, mach=0.3, periods=0.05, steps=40, resolution=0.3)
    run(case, tmp_path / "moving", flow__alpha=3)
    steady = run(case, tmp_path / "steady", flow__alpha=3, bodies=[], solver__time=None, solver__time_step=None)
    run(case, tmp_path / "restarted", flow__alpha=3, restart=tmp_path / "steady/solution.h5")
    moving, restarted = (table(tmp_path / name / "history.csv") for name in ("moving", "restarted"))
    assert moving["time"][0] == restarted["time"][0] == 0
    assert restarted["cl"] == pytest.approx(moving["cl"], abs=1e-4)
    assert moving["cl"][1] == pytest.approx(steady["cl"], rel=0.15)
