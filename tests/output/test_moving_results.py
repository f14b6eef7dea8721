"""The result files of runs whose bodies move."""

import csv
import shutil

import h5py
import numpy as np
import pytest
from scipy.io import FortranFile

import mpi_overset
from launch.tools.moving_flows import spinning_annulus, tumbling_grid
from launch.tools.workloads import write_case
from mpi_overset.cli.main import main
from mpi_overset.report.findings import Findings

from browser import probed
from series import contents, listed, read_multiblock
from support import SIDES, cell_flow, centres, cli, label, ring, rotate, square, summary, table

NAME = '=</script><img src=x onerror="document.title=1">, &é'
RING = ring(0.5, 1.5, 33, 11)
SPEED, SPIN, STEP = 0.15, 70.0, 0.5

# Moves each animation's slider, plays it, and follows its body. Each picture is told by a sum over its pixels.
PROBE = """<script type="module">
const found = {};
for (const player of document.querySelectorAll(".player")) {
  const canvas = player.parentNode.querySelector("canvas"), [button, slider, caption] = player.children;
  const seen = () => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let sum = 0;
    for (let at = 1; at < pixels.length; at += 4) sum += (255 - pixels[at]) * (at % 1009);
    return [caption.textContent, button.textContent, sum];
  };
  const states = [seen()];
  slider.value = 0;
  slider.dispatchEvent(new Event("input"));
  states.push(seen());
  for (const _ of "ab") {
    button.click();
    states.push(seen());
  }
  const follow = [...player.querySelectorAll("select")].at(-1);
  follow.selectedIndex = 1;
  follow.dispatchEvent(new Event("change"));
  found[player.parentNode.dataset.scene] = {states: [...states, seen()], follows: follow.options[1].text};
}
const fetched = performance.getEntriesByType("resource").length + document.images.length;
document.body.textContent = "PROBE" + encodeURIComponent(JSON.stringify({found, fetched})) + "PROBE";
</script>"""


def rolling_cylinder(folder, **more):
    """It crosses a box, and turns by more than half a turn."""
    given = {
        "boundaries": [label("ring", "jmin", "wall"), label("far", SIDES, "farfield")],
        "bodies": [{"name": NAME, "blocks": ["ring"], "velocity": [SPEED, 0, 0], "spin": [0, 0, SPIN]}],
        "flow": {"mach": 0.3, "alpha": 20},
        "solver": {"time": 6 * STEP, "time_step": STEP, "split": 2, "step_cycles": 3},
        "output": {"every": 2, "formats": ["vtk", "cgns"], "sections": [0.5]},
    }
    return write_case(folder, {"ring": RING, "far": square(3, 33)}, **given | more)


def run(case, folder, settings=None, **more):
    return mpi_overset.run(mpi_overset.load(case, settings or {}), folder, quiet=True, **more)


def ring_at(time):
    return rotate(RING, [0, 0, SPIN * time]) + np.array([SPEED * time, 0, 0])


def bodies_table(folder):
    with open(folder / "bodies.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([row[key] for row in rows], str if key == "body" else float) for key in rows[0]}


def plot3d_grid(folder):
    """Each block's nodes and IBLANK."""
    with FortranFile(folder / "grid.xyz") as file:
        file.read_ints()
        shapes = [tuple(shape[::-1]) for shape in file.read_ints().reshape(-1, 3)]
        return [[own.T for own in file.read_record(np.dtype(("<f8", (3, *s))), np.dtype(("<i4", s)))] for s in shapes]


def first_q_block(path):
    """The header, and the conserved variables [i, j, k, 5]."""
    with FortranFile(path) as file:
        file.read_ints()
        shape = file.read_ints()[:3]
        return file.read_reals(), file.read_reals().reshape(*shape, 5, order="F")


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rolled")
    run(rolling_cylinder(folder), folder / "out")
    return folder / "out"


def test_the_table_of_bodies_has_the_motion_and_the_loads_on_the_walls(rolled):
    rows, times = bodies_table(rolled), STEP * np.arange(7)
    assert set(rows["body"]) == {"'" + NAME}
    expected = {"time": times, "x": SPEED * times, "u": SPEED, "rz": SPIN * times, "wz": SPIN}
    for key in ("time", *"xyzuvw", "rx", "ry", "rz", "wx", "wy", "wz"):
        assert rows[key] == pytest.approx(expected.get(key, 0), abs=1e-10), key
    faces = table(rolled / "surface.csv")
    for axis in "xy":
        force = -0.5 * 0.3**2 * (faces["cp"] * faces["area"]) @ faces[f"n{axis}"]
        assert rows[f"f{axis}"][-1] == pytest.approx(force, rel=1e-9)
    assert summary(rolled)["bodies"] == [
        {"name": NAME} | {k: v[-1] for k, v in rows.items() if k not in ("time", "body")}
    ]


def test_a_case_in_si_gets_its_results_in_si(rolled, tmp_path):
    """The same run, on a grid in tenths of a metre."""
    sound, density = np.sqrt(1.4 * 287.05287 * 288.15), 1.225
    unit = 0.1 / sound
    body = {"name": "a", "blocks": ["ring"], "velocity": [SPEED * sound, 0, 0], "spin": [0, 0, SPIN / unit]}
    body = {key: np.array(value).tolist() for key, value in body.items()}
    case = rolling_cylinder(tmp_path, bodies=[body], units={"length": 0.1, "density": density})
    run(case, tmp_path, {"solver.time": float(2 * STEP * unit), "solver.time_step": float(STEP * unit)})
    rows, plain = bodies_table(tmp_path), bodies_table(rolled)
    factors = {"time": unit, "x": 1, "u": sound, "rz": 1, "wz": 1 / unit, "fx": density * sound**2 * 0.1**2}
    for key, factor in factors.items():
        assert rows[key] == pytest.approx(plain[key][:3] * factor, rel=1e-3), key
    assert listed(tmp_path)[-1][0] == rows["time"][-1]


def test_snapshots_move_with_the_body_and_so_does_its_hole(rolled):
    assert [time for time, _ in listed(rolled)] == [0, 1, 2, 3]
    for time, file in listed(rolled):
        near, far = read_multiblock(file)
        assert near["xyz"][:, :, :1] == pytest.approx(ring_at(time), abs=1e-12)
        distance = np.linalg.norm(centres(far["xyz"])[..., :2] - [SPEED * time, 0], axis=3)
        assert not far["visible"][distance < 0.45].any() and far["visible"][distance > 1.5].all()


def assert_files_are_at(folder, time):
    (near, _), (far, iblank) = plot3d_grid(folder)
    assert near[:, :, :1] == pytest.approx(ring_at(time), abs=1e-12)
    holes = far[iblank == 0][:, :2]
    assert holes.mean(axis=0) == pytest.approx([SPEED * time, 0], abs=0.1)
    assert first_q_block(folder / "solution.q")[0][3] == time
    for name in ("surface.csv", "sections.csv"):
        rows = table(folder / name)
        assert np.hypot(rows["x"] - SPEED * time, rows["y"]) == pytest.approx(0.5, rel=0.01)
    blocks = read_multiblock(folder / "solution.vtm")
    assert np.array_equal(blocks[0]["xyz"][:, :, :1], near[:, :, :1])
    assert np.array_equal(blocks[1]["iblank"], cell_flow(folder)[1][1])
    assert listed(folder)[-1][0] == bodies_table(folder)["time"][-1] == time


def cgns_arrays(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]}) if name.endswith(" data") else None)
    return found


def test_every_file_is_of_the_final_pose_and_so_is_a_conversion(rolled, tmp_path):
    assert_files_are_at(rolled, 3.0)
    arrays = cgns_arrays(rolled / "solution.cgns")
    (x,) = [own for name, own in arrays.items() if "/ring/GridCoordinates/CoordinateX/ data" in name]
    assert x[0] == pytest.approx(ring_at(3.0)[:, :, 0, 0].T, abs=1e-12)
    assert any("CellListDonor" in name for name in arrays)
    for name in ("solution.cgns", "solution.q"):
        assert main(["convert", str(rolled), str(tmp_path / name)]) == 0
    assert (tmp_path / "solution.q").read_bytes() == (rolled / "solution.q").read_bytes()
    np.testing.assert_equal(cgns_arrays(tmp_path / "solution.cgns"), arrays)


@pytest.mark.slow
def test_a_resumed_run_on_other_ranks_writes_the_very_same_files(rolled, tmp_path):
    case, out = rolling_cylinder(tmp_path), tmp_path / "out"
    run(case, out, {"solver.iterations": 3})
    cli("run", case, "-o", out, "--restart", ranks=2)
    assert contents(out) == contents(rolled)
    for name in ("bodies.csv", "history.csv", "grid.xyz", "solution.q", "surface.csv"):
        assert (out / name).read_bytes() == (rolled / name).read_bytes(), name

    run(case, out, {"output.every": None})
    assert (out / "previous/bodies.csv").read_bytes() == (out / "bodies.csv").read_bytes()


def test_a_table_of_poses_is_not_replaced_by_the_table_of_bodies(tmp_path):
    (tmp_path / "bodies.csv").write_text("time,x\n0,0\n5,0.1\n")
    case = rolling_cylinder(tmp_path, bodies=[{"name": "a", "blocks": ["ring"], "table": "bodies.csv"}])
    with pytest.raises(mpi_overset.InputError, match="would replace this input"):
        run(case, tmp_path)


def test_steps_that_miss_their_convergence_test_are_counted_and_warned_of(rolled):
    history, steps = table(rolled / "history.csv"), summary(rolled)["steps"]
    missed = np.flatnonzero(history["step_orders"] < 3)
    assert (steps["count"], steps["missed"], steps["cycles_max"]) == (6, len(missed), history["cycles"].max())
    (warning,) = [text for text in Findings.load(rolled / "report.json").warnings if "did not converge" in text]
    assert f"{len(missed)} of 6 time steps" in warning and f"first was step {missed[0]}," in warning
    assert f"worst was step {history['step_orders'].argmin()}," in warning
    assert 0 < summary(rolled)["seconds"]["reconnect"] <= summary(rolled)["seconds"]["solve"]


def test_a_run_that_meets_orphans_leaves_the_results_of_its_last_good_step(tmp_path, capfd):
    case = rolling_cylinder(tmp_path)
    assert main(["run", str(case), "-o", str(tmp_path), "--set", "solver.time=50", "--set", "output.every=100"]) == 3
    result = summary(tmp_path)
    assert (result["stopped_by"], result["converged"], result["drag_split"]) == ("orphans", False, None)
    assert_files_are_at(tmp_path, result["time"])
    assert "residual" not in capfd.readouterr().out.lower()


def assert_it_plays(player, last):
    captions, buttons, pictures = zip(*player["states"], strict=True)
    assert captions[0] == last and captions[1] == "step 0, time 0" and captions[2] not in captions[:2]
    assert buttons == ("play", "play", "pause", "play", "play")
    assert pictures[2] == pictures[3] and len(set(pictures)) == 4 and all(pictures)


def test_the_report_plays_the_flow_offline_and_keeps_names_as_text(rolled, tmp_path):
    shutil.copy(rolled / "report.json", tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    assert (tmp_path / "report.html").read_text() == (rolled / "report.html").read_text()
    seen = probed(tmp_path / "report.html", PROBE)
    (player,) = seen["found"].values()
    assert_it_plays(player, "step 6, time 3")
    assert (player["follows"], seen["fetched"]) == (f"follow {NAME}", 0)


@pytest.mark.slow
def test_in_three_dimensions_the_report_plays_a_cut_and_the_bodies(tmp_path):
    run(tumbling_grid(tmp_path, steps=4), tmp_path, {"output.every": 2})
    found = probed(tmp_path / "report.html", PROBE)["found"]
    assert len(found) == 2
    assert_it_plays(found["The bodies in motion"], "step 4, time 1")


@pytest.mark.slow
def test_a_cylinder_that_flies_has_the_wall_flow_of_one_in_a_wind(tmp_path):
    """Soon after a sudden start at Re 100, the flow has separated from its back."""
    blocks = {"ring": ring(0.5, 20, 33, 25, stretch=200)}
    lines = [{"block": "ring", "along": "j", "i": 9, "quantity": "speed"}]
    given = {"boundaries": [label(1, "jmin", "wall")], "reference": {"mach": 0.2}, "output": {"lines": lines}}
    given["solver"] = {"equations": "laminar", "time": 8, "time_step": 1, "step_orders": 4}
    held = run(write_case(tmp_path, blocks, flow={"mach": 0.2, "reynolds": 100}, **given), tmp_path / "held")
    given["bodies"] = [{"name": "rod", "blocks": ["ring"], "velocity": [-0.2, 0, 0]}]
    flown = run(write_case(tmp_path, blocks, flow={"mach": 0, "reynolds": 100}, **given), tmp_path / "flown")

    faces = [table(tmp_path / name / "surface.csv") for name in ("held", "flown")]
    for key in ("cp", "mach", "total_pressure_loss", "cfx", "cfy", "yplus", "temperature", "reversed"):
        assert faces[1][key] == pytest.approx(faces[0][key], abs=0.01 * np.abs(faces[0][key]).max() + 1e-12), key
    assert len(held["separation"]) == 2
    places = [[point["x_over_c"] for point in result["separation"]] for result in (held, flown)]
    assert places[1] == pytest.approx(places[0], abs=0.005)
    speeds = [table(tmp_path / name / "lines.csv")["speed"] for name in ("held", "flown")]
    assert speeds[1] == pytest.approx(speeds[0], abs=0.01)
    q = first_q_block(tmp_path / "flown/solution.q")[1][:, 0]
    assert q[..., 1] / q[..., 0] == pytest.approx(-0.2)


def test_in_a_rotating_frame_the_walls_and_the_lines_see_the_flow_relative_to_them(tmp_path):
    lines = [{"block": "annulus", "along": "i", "j": 1, "quantity": "speed"}]
    run(spinning_annulus(tmp_path, cells=12), tmp_path, {"output.lines": lines})
    assert table(tmp_path / "surface.csv")["mach"].max() < 0.02 * 0.05
    line, flow = table(tmp_path / "lines.csv"), cell_flow(tmp_path)[0][0][:, 0, 0]
    u, v = flow[:, 1:3].T / (0.05 * flow[:, 0])
    assert line["speed"] == pytest.approx(np.hypot(u + line["y"], v - line["x"]), abs=1e-12)
    q = first_q_block(tmp_path / "solution.q")[1][0]
    assert np.hypot(q[..., 1], q[..., 2]) / q[..., 0] == pytest.approx(0.05)
    assert not (tmp_path / "bodies.csv").exists()
