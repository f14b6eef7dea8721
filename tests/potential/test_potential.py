import numpy as np
import pytest

import mpi_overset
from launch.tools import workloads
from launch.validation import exact

from support import ROOT, box, cell_flow, cli, generated, label, summary, table, write_case

POTENTIAL = {"solver.equations": "potential"}


def solve(case, folder, changes=()):
    case = ROOT / "cases" / case / "case.yaml" if isinstance(case, str) else case
    return mpi_overset.run(mpi_overset.load(case, POTENTIAL | dict(changes)), folder, quiet=True)


def airfoil(folder, mach=0.5, alpha=2, **more):
    grid = {"generate": "airfoil", "shape": "naca0012", "cells": [96, 48]} | more
    return write_case(folder, grids=[grid], flow={"mach": mach, "alpha": alpha}, solver={"equations": "potential"})


def test_a_cylinder(tmp_path):
    assert solve(workloads.cylinder(tmp_path), tmp_path)["converged"]
    surface = table(tmp_path / "surface.csv")
    assert surface["cp"] == pytest.approx(1 - 4 * np.sin(np.arctan2(surface["y"], surface["x"])) ** 2, abs=0.03)


def test_a_karman_trefftz_airfoil(tmp_path):
    case, _, cp, lift = workloads.karman_trefftz(tmp_path)
    assert solve(case, tmp_path)["cl"] == pytest.approx(lift, rel=0.01)
    assert table(tmp_path / "surface.csv")["cp"].min() == pytest.approx(cp.min(), rel=0.01)


def test_the_far_field_holds_the_vortex(tmp_path):
    near, far = (solve(airfoil(tmp_path, far_field=reach), tmp_path / str(reach))["cl"] for reach in (5, 200))
    assert near == pytest.approx(far, rel=0.01)


def test_a_tunnels_walls_bear_the_lift(tmp_path):
    """The stream is straight at both ends, so the forces on all the walls cancel."""
    blocks, grid = {"tunnel": box((-4, -1, 0), (5, 1, 0), (181, 41, 1))}, {"generate": "airfoil", "shape": "naca4412"}
    boundaries = [label("tunnel", ["jmin", "jmax"], "wall"), label("tunnel", ["imin", "imax"], "farfield")]
    given = {"grids": [grid | {"reach": 1.1}], "resolution": 0.5, "flow": {"mach": 0.3}}
    found = solve(write_case(tmp_path, blocks, boundaries=boundaries, **given), tmp_path)
    assert found["surfaces"]["airfoil"]["cl"] > 0.55 and abs(found["cl"]) < 0.003


def test_a_body_whose_edge_is_missed_is_warned_of(tmp_path):
    grids = [{"generate": "airfoil", "shape": "naca0012", "reach": 0.4, "name": name} for name in ("main", "upright")]
    grids[1] |= {"rotate": [0, 0, -85], "translate": [3, 0, 0]}
    given = {"resolution": 0.5, "flow": {"mach": 0.02}, "solver": {"equations": "potential"}}
    done = cli("run", write_case(tmp_path, grids=[*grids, {"generate": "box"}], **given), "-o", tmp_path)
    assert done.stdout.count("has no trailing edge") == 1 and "the body that ends at (3." in done.stdout


def test_an_edge_that_stops_short_is_warned_of(tmp_path):
    """An airfoil that becomes a circle along the span."""
    (flat,) = generated(tmp_path, [{"generate": "airfoil", "shape": "naca0012", "cells": [48, 24], "far_field": 20}])
    section = flat[:, :, 0, 0] + 1j * flat[:, :, 0, 1] - 0.5
    turn = np.exp(1j * np.sign(section[5, 0].imag) * np.linspace(0, 2 * np.pi, len(section)))
    circle = turn[:, None] * np.abs(section[0]) * section[0, -1] / abs(section[0, -1])
    planes = [
        (0.5 + section + blend * (circle - section), z) for z, blend in enumerate([0] * 6 + [0.2, 0.4] + [0.5] * 6)
    ]
    xyz = np.stack([np.stack([each.real, each.imag, 0 * each.real + z / 5], axis=-1) for each, z in planes], axis=2)
    boundaries = [label(1, "jmin", "wall"), label(1, ["kmin", "kmax"], "symmetry")]
    given = {"flow": {"mach": 0.1, "up": "y"}, "solver": {"equations": "potential"}}
    done = cli("run", write_case(tmp_path, {"wing": xyz}, boundaries=boundaries, **given), "-o", tmp_path)
    assert "a trailing edge stops at" in done.stdout


@pytest.mark.slow
def test_more_ranks_than_a_grid_can_use(tmp_path):
    case = airfoil(tmp_path, cells=[16, 8])
    cli("run", case, "-o", tmp_path / "many", ranks=9)
    assert summary(tmp_path / "many")["cl"] == pytest.approx(solve(case, tmp_path)["cl"], rel=1e-6)


def test_a_wake_passes_from_grid_to_grid(tmp_path):
    found = solve(workloads.naca0012_overset(tmp_path, 0.5, 1.25, around=128), tmp_path)
    assert found["cl"] == pytest.approx(0.180, rel=0.015)  # Vassberg and Jameson


@pytest.mark.parametrize("name", ["two_element", "wing"])
def test_lift_agrees_with_the_euler_equations(tmp_path, name):
    changes = {"resolution": 0.5, "solver.orders": 4}
    euler = solve(name, tmp_path / "euler", changes | {"solver.equations": "euler"})
    assert solve(name, tmp_path / "potential", changes)["cl"] == pytest.approx(euler["cl"], rel=0.03)


def test_a_shock_is_captured_and_a_strong_one_draws_a_warning(tmp_path):
    weak = cli("run", airfoil(tmp_path, 0.75, 1, cells=[192, 80]), "-o", tmp_path)
    place, rise = exact.shock(table(tmp_path / "surface.csv"), 0.75)
    assert summary(tmp_path)["converged"] and "warning" not in weak.stdout and 0.34 < place < 0.44 and rise > 0.5
    warning = cli("run", airfoil(tmp_path, 0.72, 4), "-o", tmp_path / "strong").stdout
    assert "not isentropic" in warning and "equations: euler" in warning


def test_a_blunt_trailing_edge_lifts_as_a_sharp_one(tmp_path):
    x = 0.5 + 0.5 * np.cos(np.linspace(0, 2 * np.pi, 161))
    y = (
        0.6
        * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
        * np.sign(80 - np.arange(161))
    )
    outline = np.append(x + 1j * y, 1 + 1j * y[0] * np.array([0, 1]))[::-1]
    middle, blend = outline - 0.5, (np.geomspace(1, 3e4, 70) - 1) / (3e4 - 1)
    circle = np.exp(1j * np.linspace(0, -2 * np.pi, len(outline)))
    ring = 0.5 + middle[:, None] + 50 * blend * circle[:, None]
    blocks = {"ring": np.stack([ring.real, ring.imag, 0 * ring.real], axis=-1)[:, :, None]}
    case = write_case(tmp_path, blocks, boundaries=[label(1, "jmin", "wall")], flow={"mach": 0.5, "alpha": 1.25})
    assert solve(case, tmp_path)["cl"] == pytest.approx(0.180, rel=0.05)


def test_an_engine_passes_what_is_asked(tmp_path):
    found = solve("nacelle", tmp_path, {"resolution": 0.5})
    flows = {opening["type"]: opening for opening in found["openings"]}
    assert flows["outflow"]["mass_flow"] == pytest.approx(flows["outflow"]["asked"], rel=1e-6)
    assert flows["inflow"]["mass_flow"] < 0 and abs(found["mass_imbalance"]) < 0.02 * flows["outflow"]["mass_flow"]
    assert found["converged"]
    settings = ("solver.equations=potential", "resolution=0.5", "grids.1.exhaust.velocity_ratio=2.25")
    fast = cli("run", ROOT / "cases/nacelle/case.yaml", "-o", tmp_path, *(f"--set={each}" for each in settings))
    assert summary(tmp_path)["converged"] and "held to Mach 0.75" in fast.stdout


def test_a_wedge_of_a_wide_ring_lifts_as_its_section(tmp_path):
    (flat,) = generated(tmp_path, [{"generate": "airfoil", "shape": "naca0012", "cells": [96, 48], "far_field": 20}])
    section = (flat[:, :, 0, 0] + 1j * flat[:, :, 0, 1]) * np.exp(-1j * np.radians(2))
    blocks = {"ring": workloads.revolved(section.real, 100 + section.imag, 1, 1)}
    boundaries = [label(1, "jmin", "wall"), label(1, ["kmin", "kmax"], "symmetry"), label(1, "jmax", "farfield")]
    given = {"flow": {"mach": 0.5}, "reference": {"area": 1.74533}}
    found = solve(write_case(tmp_path, blocks, boundaries=boundaries, **given), tmp_path)
    assert found["cl"] == pytest.approx(0.286, rel=0.02)


@pytest.mark.slow
def test_the_ranks_change_no_digit(tmp_path):
    case = ROOT / "cases/wing_nacelle/case.yaml"
    settings = [f"--set={each}" for each in ("solver.equations=potential", "resolution=0.5", "solver.split=3")]
    for ranks in (1, 3):
        cli("run", case, "-o", tmp_path / str(ranks), *settings, ranks=ranks)
    one, three = (summary(tmp_path / name) for name in "13")
    assert one["converged"] and one["cl"] == three["cl"] and one["cl"] == pytest.approx(0.234, rel=0.03)
    for (a, _), (b, _) in zip(cell_flow(tmp_path / "1"), cell_flow(tmp_path / "3"), strict=True):
        assert np.array_equal(a, b)


@pytest.mark.slow
def test_a_restart_is_exact(tmp_path):
    case = workloads.naca0012_overset(tmp_path, 0.75, 1, around=96, solver={"equations": "potential"})
    cli("run", case, "-o", tmp_path / "whole")
    cli("run", case, "-o", tmp_path / "broken", "--set=solver.iterations=5")
    cli("run", case, "-o", tmp_path / "broken", "--restart")
    whole, broken = (table(tmp_path / name / "history.csv") for name in ("whole", "broken"))
    assert len(whole["cl"]) > 7 and all(np.array_equal(whole[key], broken[key]) for key in whole)


def test_either_solver_starts_from_the_others_checkpoint(tmp_path):
    case, lifts = airfoil(tmp_path), []
    for n, equations in enumerate(("potential", "euler", "potential")):
        start = [f"--restart={tmp_path / str(n - 1) / 'solution.h5'}"] if n else []
        cli("run", case, "-o", tmp_path / str(n), f"--set=solver.equations={equations}", *start)
        lifts.append(table(tmp_path / str(n) / "history.csv")["cl"])
    assert lifts[1][0] == pytest.approx(lifts[0][-1], rel=0.01)
    assert lifts[2][-1] == pytest.approx(lifts[0][-1], rel=1e-6)


def test_a_sweep_and_a_target_lift(tmp_path):
    case = airfoil(tmp_path)
    polar = solve(case, tmp_path / "sweep", {"sweep.alpha": [0, 3], "sweep.mach": [0.3, 0.5]})["polar"]
    (last,) = (point for point in polar if (point["mach"], point["alpha"]) == (0.5, 3))
    assert last["cl"] == pytest.approx(solve(case, tmp_path / "alone", {"flow.alpha": 3})["cl"], rel=1e-6)
    assert solve(case, tmp_path / "lift", {"flow.cl": last["cl"]})["alpha"] == pytest.approx(3, abs=1e-3)


def test_the_units_do_not_matter(tmp_path):
    (xyz,) = generated(tmp_path, [{"generate": "airfoil", "shape": "naca0012", "cells": [96, 48]}])
    found = []
    for chord in (1e-3, 1e4):
        given = {"flow": {"mach": 0.5, "alpha": 2}, "reference": {"length": chord, "area": chord}}
        case = write_case(
            tmp_path / str(chord),
            {"o": chord * xyz},
            boundaries=[label(1, "jmin", "wall"), label(1, ["kmin", "kmax"], "symmetry")],
            **given,
        )
        found.append(solve(case, case.parent))
    assert found[0]["converged"] and found[1]["converged"]
    assert found[0]["cl"] == pytest.approx(found[1]["cl"], rel=1e-5)


@pytest.mark.parametrize(
    ("make", "settings", "words"),
    [
        (airfoil, ["flow.mach=1.2"], "subsonic free stream"),
        (airfoil, ["flow.alpha=60"], "wakes run along x"),
        (airfoil, ["flow.cl=9", "flow.mach=0.02"], "flow.cl was not met"),
        (airfoil, ["solver.time=1"], "belongs to the Euler equations"),
        (workloads.cylinder, ["solver.wake=null", "flow.alpha=2"], "no trailing edge was found"),
        (workloads.choked_nozzle, ["solver.equations=potential"], "no periodic faces"),
    ],
)
@pytest.mark.slow
def test_what_is_out_of_reach_is_refused(tmp_path, make, settings, words):
    done = cli(
        "run", make(tmp_path), "-o", tmp_path / "out", *(f"--set={each}" for each in settings), status=2, ranks=2
    )
    assert done.stderr.count(words) == 1
