import base64
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import bump, spheres, write_case
from mpi_overset.cli.main import main
from mpi_overset.mesh.block import Block, Region
from mpi_overset.mesh.grid import Grid, Patch
from mpi_overset.post import cuts
from mpi_overset.report.findings import Findings
from mpi_overset.report.scenes import Scenes

from browser import probed
from support import SIDES, box, cell_flow, label, ring, rotate, square, table, warp

AWKWARD = '</script><img src=x onerror="document.title=1">&é'

# Drags each picture, and counts its coloured and its red pixels before and after.
PROBE = """<script type="module">
const count = canvas => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data, found = [0, 0];
  for (let at = 0; at < pixels.length; at += 4) {
    found[0] += pixels[at + 1] < 250;
    found[1] += pixels[at] === 0xe0 && pixels[at + 1] === 0x10;
  }
  return found;
};
window.requestAnimationFrame = draw => draw();
const found = {};
for (const canvas of document.querySelectorAll("canvas")) {
  const before = count(canvas);
  for (const [type, x] of [["pointerdown", 100], ["pointermove", 220], ["pointerup", 220]])
    canvas.dispatchEvent(new PointerEvent(type, {clientX: x, clientY: x / 3, bubbles: true}));
  found[canvas.parentNode.dataset.scene] = [...before, count(canvas)[0]];
}
const names = [...document.querySelector("select").options].map(option => option.text);
const fetched = performance.getEntriesByType("resource").length + document.images.length;
document.body.textContent = "PROBE" + encodeURIComponent(JSON.stringify({found, names, fetched})) + "PROBE";
</script>"""


def in_browser(report):
    return probed(report, PROBE)


def cylinder(folder, centre=(0, 0), **more):
    blocks = {AWKWARD: ring(0.5, 1.5, 41, 11, centre), "far": square(3, 41)}
    given = {"boundaries": [label(1, "jmin", "wall"), label("far", SIDES, "farfield")], "flow": {"mach": 0.3}}
    return write_case(folder, blocks, **given | {"solver": {"iterations": 5}} | more)


def test_every_picture_of_a_run_draws_and_turns_offline(tmp_path):
    mpi_overset.run(spheres(tmp_path, "tiny", solver={"iterations": 3}), tmp_path, quiet=True)
    text = (tmp_path / "report.html").read_text()
    order = "Loads", "Convergence", "Pressure", "Span loading", "Mach number", "Connectivity", "Grid", "Time"
    assert tuple(re.findall(r"<h2[^>]*>(.*?)</h2>", text)) == order
    assert all(title in text for title in ("Who donates to whom", "Grid quality", "Ranks: time", "Cp at y = "))
    seen = in_browser(tmp_path / "report.html")
    assert {"Cp on the walls (not converged)", "Blocks and boundaries"} < set(seen["found"])
    assert all(10_000 < before != after and not red for before, red, after in seen["found"].values()), seen["found"]
    assert seen["fetched"] == 0


@pytest.mark.slow
def test_a_viscous_sweep_shows_the_friction_of_its_last_condition_alone(tmp_path):
    blocks = {"ring": ring(0.5, 30, 33, 21, stretch=100) + np.linspace(0, 1, 4)[:, None] * [0.2, 0, 2]}
    boundaries = [label(1, "jmin", "wall"), label(1, "jmax", "farfield"), label(1, ["kmin", "kmax"], "symmetry")]
    flow, solver = {"mach": 0.2, "reynolds": 40, "up": "y"}, {"equations": "rans", "iterations": 40, "orders": 5}
    case = write_case(tmp_path, blocks, boundaries=boundaries, flow=flow, solver=solver, sweep={"alpha": [0, 5]})
    result = mpi_overset.run(case, tmp_path, quiet=True)
    assert {point["station"] for point in result["separation"]} == set(np.interp([0.2, 0.5, 0.8, 0.95], [0, 1], [0, 2]))

    findings = Findings.load(tmp_path / "report.json")
    is_marked = np.frombuffer(base64.b64decode(findings.meshes["pressure"]["status"]), np.uint8)
    assert is_marked.tolist() == table(tmp_path / "surface.csv")["reversed"].tolist()
    assert 0.2 < is_marked.mean() < 0.4
    seen = in_browser(tmp_path / "report.html")["found"]
    for words in ("Magnitude of cf on the walls", "y+ on the walls"):
        ((before, _, after),) = [counts for title, counts in seen.items() if title.startswith(words)]
        assert 10_000 < before != after
    assert any("eddy viscosity" in title for title in seen)


def test_a_failed_connection_shows_its_orphans_and_keeps_names_as_text(tmp_path):
    assert main(["connect", str(cylinder(tmp_path, centre=(1.8, 0))), "-o", str(tmp_path)]) == 3
    assert 'class="verdict failed"' in (tmp_path / "report.html").read_text()
    seen = in_browser(tmp_path / "report.html")
    assert all(red > 100 for _, red, _ in seen["found"].values())
    assert (seen["names"], seen["fetched"]) == (["all blocks", AWKWARD, "far"], 0)


def test_orphans_far_from_any_wall_are_in_view(tmp_path):
    blocks = {"ring": ring(0.5, 12, 65, 17), "far": square(10, 41)}
    case = write_case(tmp_path, blocks, boundaries=[label(1, "jmin", "wall"), label("far", SIDES, "farfield")])
    assert main(["connect", str(case), "-o", str(tmp_path)]) == 3
    assert all(red > 100 for _, red, _ in in_browser(tmp_path / "report.html")["found"].values())


def test_a_gap_in_a_wall_is_shown_before_any_run_and_displaces_no_result(tmp_path):
    mpi_overset.run(cylinder(tmp_path), tmp_path / "out", quiet=True)
    before = (tmp_path / "out/report.html").read_text()
    case = cylinder(tmp_path, boundaries=[label(1, "jmin", "wall", i=[2, -1]), label("far", SIDES, "farfield")])
    assert main(["check", str(case), "--report", str(tmp_path / "check.html")]) == 0
    assert "refuses this" in (tmp_path / "check.html").read_text()
    assert main(["run", str(case), "-o", str(tmp_path / "out")]) == 2
    for page in ("check.html", "out/failed.html"):
        assert '"wall gaps"' in (tmp_path / page).read_text()
    assert (tmp_path / "out/report.html").read_text() == before


def test_the_report_is_written_again_from_the_folder_alone(tmp_path):
    mpi_overset.run(cylinder(tmp_path / "inputs"), tmp_path / "out", quiet=True)
    shutil.rmtree(tmp_path / "inputs")
    first = (tmp_path / "out/report.html").replace(tmp_path / "first.html")
    assert main(["report", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out/report.html").read_text() == first.read_text()
    assert main(["report", str(tmp_path)]) == 2


def test_a_type_of_boundary_with_no_colour_of_its_own_is_drawn():
    block = Block("cube", box((0, 0, 0), (1, 1, 1), (3, 4, 5)))
    patches = [Patch(Region.on_face(0, block.shape, face), kind) for face, kind in enumerate(["porous", "wall"])]
    findings = Findings("")
    Scenes(findings, Grid([block], [1], [], patches), "z").boundaries()
    layers = findings.scenes["Blocks and boundaries"]["layers"]
    assert [layer["name"] for layer in layers] == ["wall", "porous", "block edges"]
    assert re.fullmatch("#[0-9a-f]{6}", layers[1]["line"])


def test_line_plots_hold_the_cells_asked_for(tmp_path):
    lines = [{"block": "bump", "along": "i", "j": -2, "k": [1, 6], "every": 4, "quantity": "mach"}]
    case = bump(tmp_path, (12, 5, 6), solver={"iterations": 4}, output={"lines": lines})
    mpi_overset.run(case, tmp_path, quiet=True)
    rows, flow = table(tmp_path / "lines.csv"), cell_flow(tmp_path)[0][0][:, 3, ::4].swapaxes(0, 1).reshape(-1, 5)
    speed = np.linalg.norm(flow[:, 1:4], axis=1) / flow[:, 0]
    assert np.allclose(rows["mach"], speed / np.sqrt(0.56 * (flow[:, 4] / flow[:, 0] - 0.5 * speed**2)))
    assert "mach along i in bump" in (tmp_path / "report.html").read_text()
    with pytest.raises(mpi_overset.InputError, match="has 5 cells along j"):
        mpi_overset.run(mpi_overset.load(case, {"output.lines.1.j": 6}), tmp_path)


def test_the_report_of_four_million_points_is_under_15_mb(tmp_path):
    mpi_overset.connect(spheres(tmp_path, "large"), tmp_path, quiet=True)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    shutil.rmtree(tmp_path)


@given(angles=st.tuples(*[st.floats(0, 90)] * 3), height=st.floats(-0.2, 0.2), most=st.sampled_from([60, 10**4]))
def test_a_cut_through_a_cube_has_the_area_of_the_plane_in_it(angles, height, most):
    xyz = box((-1, -1, -1), (1, 1, 1), (12, 9, 10))
    xyz[1:-1, 1:-1, 1:-1] = warp(xyz, 0.02)[1:-1, 1:-1, 1:-1]
    axes = rotate(np.eye(3), angles)
    (piece,) = cuts.cut([Block("cube", xyz)], axes, height, most)
    rings = np.split(piece.points[piece.corners], np.cumsum(piece.sizes)[:-1])
    area = sum(0.5 * np.cross(own, np.roll(own, -1, axis=0)).sum(axis=0) @ axes[2] for own in rings)
    from scipy.spatial import ConvexHull

    assert len(rings) <= most
    assert area == pytest.approx(ConvexHull(piece.points @ axes[:2].T).volume, rel=1e-3)
    assert np.allclose(piece.at_points(xyz) @ axes[2], height)
