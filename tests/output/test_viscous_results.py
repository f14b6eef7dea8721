"""What a viscous run reports, against theory and independent readers."""

import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from scipy.io import FortranFile

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.cli.main import main
from mpi_overset.formats import plot3d
from mpi_overset.output.load_tables import load_tables

from support import ROOT, box, cli, label, python, ring, summary, table

LOADS = "cl", "cd", "cm", "cy", "c_roll", "c_yaw"
GAMMA, PRANDTL = 1.4, 0.72


def plane(x, y):
    x, y = np.meshgrid(x, y, indexing="ij")
    return np.stack([x, y, 0 * x], axis=-1)[:, :, None]


def plate(folder, reynolds, first, equations, layers=40, **more):
    """From x = 0 to 1, behind a slip wall. The first cells are `first` high."""
    x = np.concatenate([-np.geomspace(1, 0.004, 16), [0], np.geomspace(0.004, 1, 48)])
    boundaries = [
        label(1, "jmin", "wall", i=[1, 17], slip=True, name="ahead"),
        label(1, "jmin", "wall", i=[17, -1], name="plate"),
        label(1, ["imin", "jmax"], "farfield"),
        label(1, "imax", "outflow"),
    ]
    blocks = {"plate": plane(x, np.append(0, np.geomspace(first, 1, layers)))}
    flow, solver = {"mach": 0.2, "reynolds": reynolds}, {"equations": equations, "iterations": 200}
    return write_case(folder, blocks, boundaries=boundaries, flow=flow, solver=solver, **more)


def solved(case, **overrides):
    mpi_overset.run(mpi_overset.load(case, overrides), case.parent / "out", quiet=True)
    return case.parent / "out"


def warnings_of(folder):
    return re.findall(r'<p class="warning">(at Mach.*?)</p>', (folder / "report.html").read_text())


def read_plot3d(path, is_q):
    """The first block's header, and its variables [n, i, j, k]."""
    with FortranFile(path) as file:
        file.read_ints()
        shape = file.read_ints()[:3]
        header = file.read_reals() if is_q else None
        return header, file.read_reals().reshape(-1, *shape[::-1]).transpose(0, 3, 2, 1)


def test_a_laminar_plate_has_the_friction_and_recovery_of_blasius_and_pohlhausen(tmp_path):
    out = solved(plate(tmp_path, 1e5, 2e-4, "laminar", output={"sections": [0.5]}))
    wall, result = table(out / "surface.csv"), summary(out)
    on = (wall["x"] > 0.2) & (wall["x"] < 0.8)
    assert wall["cfx"][on] == pytest.approx(0.664 / np.sqrt(1e5 * wall["x"][on]), rel=0.025)
    assert wall["yplus"][on] == pytest.approx(1e-4 * 1e5 * np.sqrt(wall["cfx"][on] / 2), rel=0.015)
    assert wall["temperature"][on] - 1 == pytest.approx(np.sqrt(PRANDTL) * 0.2 * 0.2**2, rel=0.02)
    assert not wall["mach"][wall["x"] > 0].any() and not wall["heat_flux"].any()
    ahead = wall["x"] < -0.1
    assert wall["mach"][ahead] == pytest.approx(0.2, rel=0.02)
    assert not wall["cfx"][ahead].any() and not wall["yplus"][ahead].any()

    assert result["cd_friction"] == pytest.approx(1.328 / np.sqrt(1e5), rel=0.03)
    assert result["cd_pressure"] == pytest.approx(0, abs=1e-15)
    assert result["yplus_max"] == wall["yplus"].max()
    assert (list(result["walls"]), result["separation"], result["reversed_fraction"]) == (["plate"], [], 0)
    assert (result["reynolds"], result["temperature"], result["turbulence"]) == (1e5, 288.15, None)
    assert result["sections"][1]["cd"] == pytest.approx(result["cd"])
    assert table(out / "sections.csv")["cf"][16:] == pytest.approx(wall["cfx"][16:])
    assert not warnings_of(out)


def test_couette_flow_has_its_exact_heat_flux_and_its_walls_own_nodes(tmp_path):
    """With a constant Prandtl number the temperature is a parabola in the velocity, whatever the viscosity."""
    speed, hot = 0.8, 1.3
    boundaries = [
        label(1, "jmin", "wall", temperature=1.0, name="still"),
        label(1, "jmax", "wall", temperature=hot, velocity=[speed, 0, 0], name="belt"),
        label(1, ["imin", "imax"], "periodic"),
    ]
    lines = [{"block": 1, "along": "j", "i": [1], "quantity": "temperature"}]
    case = write_case(
        tmp_path,
        {"gap": plane(np.linspace(0, 2, 5), np.linspace(0, 1, 33))},
        boundaries=boundaries,
        flow={"mach": 0.4, "reynolds": 20},
        solver={"equations": "laminar", "iterations": 500},
        output={"lines": lines},
    )
    out = solved(case)
    wall, result = table(out / "surface.csv"), summary(out)
    still, belt = wall["y"] < 0.5, wall["y"] > 0.5
    stress = wall["cfx"][still].mean() * 0.5 * 0.4**2
    conducted = stress * (hot - 1) / (PRANDTL * (GAMMA - 1) * speed)
    assert wall["heat_flux"][still] == pytest.approx(0.5 * stress * speed + conducted, rel=3e-3)
    assert wall["heat_flux"][belt] == pytest.approx(0.5 * stress * speed - conducted, rel=3e-3)
    assert result["heat_flow"] == pytest.approx(2 * stress * speed, rel=1e-5), "all the belt's work leaves as heat"
    assert result["walls"]["still"]["heat_flow"] == pytest.approx(2 * wall["heat_flux"][still].mean())
    assert wall["temperature"][belt] == pytest.approx(hot)
    assert wall["mach"][belt] == pytest.approx(speed / np.sqrt(hot))
    assert result["reversed_fraction"] == 0 and not warnings_of(out)

    line = table(out / "lines.csv")
    u = 0.4 * line["speed"]
    exact = 1 + (hot - 1) * u / speed + 0.5 * PRANDTL * (GAMMA - 1) * u * (speed - u)
    assert line["temperature"] == pytest.approx(exact, abs=3e-4)

    header, q = read_plot3d(out / "solution.q", is_q=True)
    temperature = GAMMA * (GAMMA - 1) * (q[4] - 0.5 * (q[1:4] ** 2).sum(axis=0) / q[0]) / q[0]
    assert header[2] == 20
    assert not q[1:4, :, 0].any()
    assert q[1, :, -1] / q[0, :, -1] == pytest.approx(speed)
    assert temperature[:, 0] == pytest.approx(1) and temperature[:, -1] == pytest.approx(hot)


def test_a_walls_nodes_are_its_own_in_every_slab_and_in_a_block_that_only_touches_it(tmp_path, monkeypatch):
    monkeypatch.setattr("mpi_overset.formats.checkpoint.SLAB", 32)
    blocks = {"ahead": box((-1, 0, 0), (0, 1, 1), (5, 5, 8)), "corner": box((0, 0, 0), (1, 1, 1), (5, 5, 8))}
    boundaries = [
        label("corner", ["jmin", "kmax"], "wall", temperature=1.5),
        label("ahead", ["jmin", "kmax"], "symmetry"),
        label("ahead", "imin", "farfield"),
        label("corner", "imax", "farfield"),
        label(["ahead", "corner"], ["jmax", "kmin"], "farfield"),
    ]
    flow, solver = {"mach": 0.3, "reynolds": 50}, {"equations": "laminar", "iterations": 3}
    out = solved(write_case(tmp_path, blocks, boundaries=boundaries, flow=flow, solver=solver))
    for xyz, block in zip(blocks.values(), plot3d.read_solution(out / "solution.q"), strict=True):
        on_wall = (xyz[..., 0] >= 0) & ((xyz[..., 1] == 0) | (xyz[..., 2] == 1))
        assert (~block.q[..., 1:4].any(axis=3) == on_wall).all()
        assert GAMMA * (GAMMA - 1) * block.q[on_wall, 4] / block.q[on_wall, 0] == pytest.approx(1.5)


def cylinder(folder, **more):
    boundaries = [label(1, "jmin", "wall", i=[1, 33], name="top"), label(1, "jmin", "wall", i=[33, 65], name="bottom")]
    given = {"flow": {"mach": 0.1, "reynolds": 40}, "solver": {"equations": "laminar", "split": 3}}
    return write_case(folder, {"ring": ring(0.5, 60, 65, 41, stretch=300)}, boundaries=boundaries, **given | more)


def test_a_cylinder_separates_where_it_should_and_its_parts_sum_to_its_loads(tmp_path):
    """At Re 40, Dennis and Chang have separation 53.8 degrees from the rear, and drags of 0.998 and 0.524."""
    out = solved(cylinder(tmp_path), **{"flow.alpha": 20, "reference.lengths": [2, 3, 4]})
    wall, result = table(out / "surface.csv"), summary(out)
    assert [point["kind"] for point in result["separation"]] == ["separation"] * 2
    angles = [np.degrees(np.arctan2(point["y"], point["x"])) - 20 for point in result["separation"]]
    assert angles == pytest.approx([53.8, -53.8], abs=2)
    assert result["reversed_fraction"] == pytest.approx(53.8 / 180, abs=0.02)
    assert (result["cd_pressure"], result["cd_friction"]) == pytest.approx((0.998, 0.524), rel=0.03)

    surfaces = result["surfaces"].values()
    for key in LOADS:
        for loads in (result, *surfaces):
            assert loads[f"{key}_pressure"] + loads[f"{key}_friction"] == pytest.approx(loads[key], abs=1e-14)
        assert sum(loads[f"{key}_friction"] for loads in surfaces) == pytest.approx(
            result[f"{key}_friction"], abs=1e-14
        )
    forces = np.column_stack([(wall[f"cf{axis}"] - wall["cp"] * wall[f"n{axis}"]) * wall["area"] for axis in "xyz"])
    arms = np.column_stack([wall["x"] - 0.25, wall["y"], 0 * wall["z"]])
    assert result["force"] == pytest.approx(forces.sum(axis=0))
    assert result["moment"] == pytest.approx(np.cross(arms, forces).sum(axis=0) / [2, 3, 4])
    split = result["drag_split"]
    assert (split["viscous"], split["wave"], split["spurious"]) == (result["cd"], 0, None)


@pytest.mark.slow
def test_three_ranks_report_the_same_as_one(tmp_path):
    case = cylinder(tmp_path, output={"sections": [0.5]}, sweep={"alpha": [0, 10]})
    one = solved(case)
    printed = cli("run", case, "-o", tmp_path / "three", ranks=3).stdout
    for name in ("surface.csv", "sections.csv", "polar.csv", "solution.q"):
        assert (tmp_path / "three" / name).read_bytes() == (one / name).read_bytes(), name
    for key in ("walls", "separation", "surfaces", "force", "yplus_max"):
        assert summary(tmp_path / "three")[key] == summary(one)[key]
    polar = table(one / "polar.csv")
    assert polar["cd_pressure"] + polar["cd_friction"] == pytest.approx(polar["cd"])
    assert polar["yplus_max"][-1] == summary(one)["yplus_max"]
    assert polar["separation_x_over_c"][-1] == min(point["x_over_c"] for point in summary(one)["separation"])
    assert "Pressure and friction" in printed


@pytest.fixture(scope="module")
def turbulent(tmp_path_factory):
    output = {
        "formats": ["cgns", "vtk"],
        "lines": [{"block": 1, "along": "j", "i": [60], "quantity": "eddy_viscosity"}],
    }
    return solved(plate(tmp_path_factory.mktemp("plate"), 5e6, 4e-6, "rans", layers=48, output=output))


def test_the_solution_files_hold_the_eddy_viscosity_of_the_log_layer(turbulent):
    """There the model's variable is kappa y+ times the viscosity."""
    line, yplus = table(turbulent / "lines.csv"), table(turbulent / "surface.csv")["yplus"][59]
    yplus = yplus * line["y"] / line["y"][0]
    with h5py.File(turbulent / "solution.cgns") as file:
        viscosity = file["Base/ReferenceState/ViscosityMolecular/ data"][0]
        flow = {name: node[" data"][()].T for name, node in file["Base/plate/FlowSolution"].items()}
    assert viscosity == pytest.approx(0.2 / 5e6)
    inner, logarithmic = yplus < 100, (yplus > 45) & (yplus < 100)
    assert flow["TurbulentSANuTilde"][59, inner, 0] / viscosity == pytest.approx(0.41 * yplus[inner], rel=0.06)
    chi = 0.41 * yplus[logarithmic]
    assert line["eddy_viscosity"][logarithmic] == pytest.approx(chi**4 / (chi**3 + 7.1**3), rel=0.06)
    assert flow["EddyViscosityRatio"][59, :, 0] == pytest.approx(line["eddy_viscosity"])
    assert flow["ViscosityEddy"] / viscosity == pytest.approx(flow["EddyViscosityRatio"])

    _, functions = read_plot3d(turbulent / "solution.f", is_q=False)
    assert not functions[[1, 5, 6], 16:, 0].any() and functions[[1, 5, 6], :16, 0].all()
    assert functions[5, 60, 20] == pytest.approx(flow["EddyViscosityRatio"][59:61, 19:21].mean())
    assert not warnings_of(turbulent)


def test_other_programs_read_the_turbulence(turbulent, tmp_path):
    assert main(["convert", str(turbulent), str(tmp_path / "again.f")]) == 0
    assert (tmp_path / "again.f").read_bytes() == (turbulent / "solution.f").read_bytes()
    if shutil.which("cgnscheck"):
        checked = subprocess.run(["cgnscheck", turbulent / "solution.cgns"], capture_output=True, text=True).stdout
        assert "ERROR" not in checked
        assert not re.search(r'"(ViscosityEddy|TurbulentSANuTilde)"\nWARNING', checked)
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLMultiBlockDataReader()
    reader.SetFileName(str(turbulent / "solution.vtm"))
    reader.Update()
    ratio = reader.GetOutput().GetBlock(0).GetCellData().GetArray("EddyViscosityRatio")
    assert [ratio.GetValue(59 + 64 * j) for j in range(48)] == table(turbulent / "lines.csv")["eddy_viscosity"].tolist()


def test_the_report_of_a_turbulent_run_is_written_again(turbulent):
    page = (turbulent / "report.html").read_text()
    for words in ("Skin friction", "eddy viscosity ratio", "Spalart-Allmaras", "y+", "turbulence</span>"):
        assert words in page
    assert main(["report", str(turbulent)]) == 0
    assert (turbulent / "report.html").read_text() == page


@pytest.mark.parametrize(
    ("equations", "reynolds", "first", "fault"),
    [("rans", 5e6, 1e-3, "y+ is over 2 on 100% of"), ("laminar", 1e5, 6e-3, "boundary layer is not resolved")],
)
def test_thick_first_cells_are_warned_of_with_a_cure_that_works(tmp_path, equations, reynolds, first, fault):
    (warning,) = warnings_of(solved(plate(tmp_path / "thick", reynolds, first, equations, layers=24)))
    assert fault in warning and re.search(r"cell \(\d+, 1, 1\)", warning)
    assert f"about {first:g} high" in warning
    cured = solved(plate(tmp_path / "cured", reynolds, float(warning.split()[-1]), equations))
    assert not warnings_of(cured)
    if equations == "rans":
        assert 0.2 < summary(cured)["yplus_mean"] < 1


@pytest.mark.slow
def test_wave_drag_is_the_loss_that_the_shock_leaves_outside_the_boundary_layer(tmp_path, data):
    """Oswatitsch's integral, along a grid line behind the shock and less that along one ahead of it."""
    grids, walls = [{"file": str(data / "tmr/n0012_225-65.p2dfmt")}], [label(1, "jmin", "wall", i=[49, 177])]
    out = solved(
        write_case(tmp_path, grids=grids, boundaries=walls, flow={"mach": 0.8, "alpha": 2.26, "reynolds": 9e6})
    )
    xyz = plot3d.read_grid(out / "grid.xyz").blocks[0].xyz[:, :, 0]
    with h5py.File(out / "solution.h5") as file:
        w, p, eddy = (file[f"blocks/1/{name}"][..., 0] for name in ("flow", "pressure", "eddy_viscosity"))

    def loss(i):
        far = np.arange(64) > np.flatnonzero(eddy[0, i] > 0.8 / 9e6).max()
        dx, dy, _ = np.diff(0.5 * (xyz[i] + xyz[i + 1]), axis=0)[far].T
        (rho, x, y, _, energy), pressure = w[:, i, far], p[i, far]
        speed = np.sqrt(2 * (energy + pressure - 3.5 * pressure * (GAMMA * pressure) ** (1 / GAMMA - 1)) / rho)
        return (x * dy - y * dx) @ (0.8 - speed) / (0.5 * 0.8**2)

    assert summary(out)["drag_split"]["wave"] == pytest.approx(loss(161) - loss(149), rel=0.1)


def test_a_viscous_flow_that_oscillates_is_not_sent_to_a_run_in_time(turbulent):
    loads = dict.fromkeys(LOADS, 0.0)
    found = {"first": 1, "last": 50, "mean": loads, "least": loads, "greatest": loads}
    (note,) = [each.note for each in load_tables(summary(turbulent) | {"oscillation": found}) if "Mean" in each.title]
    assert "set solver.time" in note and "estimate" in note


def test_an_inviscid_run_has_no_friction_and_keeps_its_columns(tmp_path):
    case = cylinder(tmp_path, flow={"mach": 0.3, "alpha": 5}, solver={"iterations": 3})
    result = summary(solved(case))
    assert (result["cd_pressure"], result["cd_friction"], result["yplus_max"]) == (result["cd"], 0, None)
    assert result["force"][:2] == [result["axes"]["body"][key] for key in ("cd", "cl")]
    assert result["moment"][2] == pytest.approx(-result["cm"])
    assert (tmp_path / "out/surface.csv").read_text().splitlines()[0].endswith("surface,converged")
    with pytest.raises(mpi_overset.InputError, match="the euler equations have no eddy viscosity"):
        solved(case, **{"output.lines": [{"block": 1, "along": "i", "j": [1], "quantity": "eddy_viscosity"}]})


COMPILE = """
from mpi_overset.output.compile_time import timing_compilation
from mpi_overset.output.stopwatch import Stopwatch
import numba, kernels
numba.njit(lambda: 0)()  # numba's own start
stopwatch = Stopwatch()
with timing_compilation(stopwatch, lambda: None), stopwatch.timing("solve"):
    kernels.twice(1.0)
print(stopwatch.seconds["compile"], stopwatch.seconds["solve"])
"""


@pytest.mark.slow
def test_compiling_is_timed_apart_from_its_phase_and_takes_no_time_once_cached(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from mpi_overset.core.jit import kernel\n@kernel\ndef twice(x): return 2 * x\n"
    )
    options = {"cwd": tmp_path, "MPI_OVERSET_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    cold, warm = ([float(word) for word in python("-c", COMPILE, **options).stdout.split()] for _ in range(2))
    assert cold[0] > cold[1] >= 0
    assert warm[0] == 0 < warm[1]


@pytest.mark.parametrize(("roll", "cells"), [(0, 1), (50, 2)])
def test_a_sphere_on_a_wedge_separates_where_it_should(tmp_path, roll, cells):
    """At Re 100 the flow leaves a sphere 127 degrees from its nose."""
    angle, radius = np.meshgrid(np.linspace(0, np.pi, 65), 0.5 * np.geomspace(1, 40, 97), indexing="ij")
    x, height = (-radius * np.cos(angle))[..., None], (radius * np.sin(angle))[..., None]
    turn = np.radians(roll + np.linspace(-1, 1, cells + 1))
    blocks = {"wedge": np.stack([x + 0 * turn, height * np.cos(turn), height * np.sin(turn)], axis=-1)}
    given = {"flow": {"mach": 0.1, "reynolds": 100}, "solver": {"equations": "laminar"}}
    boundaries = [label(1, "jmin", "wall"), label(1, "jmax", "farfield")]
    out = solved(write_case(tmp_path, blocks, boundaries=boundaries, **given))
    assert "Grids on the plane of the flow" in (out / "report.html").read_text()
    (point,) = summary(out)["separation"]
    assert (point["kind"], point["side"]) == ("separation", "upper")
    assert np.degrees(np.arctan2(np.hypot(point["y"], point["z"]), -point["x"])) == pytest.approx(127, abs=1.5)


def test_attached_flow_is_not_reversed_in_a_duct_that_turns_back(tmp_path):
    angle, radius = np.meshgrid(np.linspace(0, np.pi, 41), np.linspace(5, 6, 17), indexing="ij")
    blocks = {"bend": np.stack([radius * np.sin(angle), -radius * np.cos(angle), 0 * angle], axis=-1)[:, :, None]}
    boundaries = [label(1, ["jmin", "jmax"], "wall"), label(1, "imin", "inflow"), label(1, "imax", "outflow")]
    given = {"flow": {"mach": 0.1, "reynolds": 100}, "solver": {"equations": "laminar"}}
    out = solved(write_case(tmp_path, blocks, boundaries=boundaries, **given))
    assert (table(out / "surface.csv")["cfx"] < 0).mean() == pytest.approx(0.5, abs=0.03)
    assert (summary(out)["reversed_fraction"], summary(out)["separation"]) == (0, [])


def test_a_lift_that_was_not_reached_is_warned_of(tmp_path):
    out = solved(cylinder(tmp_path), **{"flow.cl": 1.0, "solver.iterations": 5})
    assert "flow.cl is 1, but the run ended at alpha" in (out / "report.html").read_text()
