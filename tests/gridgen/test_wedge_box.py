"""An automatic box round axisymmetric wedges."""

import numpy as np
import pytest
import yaml

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.setup.sources import read_blocks

from support import label, ring, rotate, summary, table

SPHERE = ring(0.5, 1.2, 41, 15, angles=(0, 180), stretch=3)  # on the axis
TORUS = ring(0.3, 0.9, 49, 13, centre=(0, 4), stretch=3)  # and off it


def wedge(plane, degrees):
    """About the x axis, from y toward z."""
    x, radius, angles = plane[..., 0], plane[..., 1].round(12), np.radians(degrees)
    return np.stack(np.broadcast_arrays(x, radius * np.cos(angles), radius * np.sin(angles)), axis=-1)


def case_of(folder, blocks, sides="symmetry", boxes=({"generate": "box"},), **more):
    numbers = list(range(1, len(blocks) + 1))
    labels = [label(numbers, "jmin", "wall"), *([label(numbers, ["kmin", "kmax"], sides)] if sides else [])]
    path = write_case(folder, blocks, boundaries=labels, **more)
    case = yaml.safe_load(path.read_text())
    path.write_text(yaml.safe_dump(case | {"grids": [*case["grids"], *boxes]}))
    return path


@pytest.mark.parametrize(
    ("plane", "degrees", "sides", "turn", "shift"),
    [
        (SPHERE, [0, 2], "periodic", (0, 0, 0), (0, 0, 0)),
        (SPHERE, [1, 0, -1], "symmetry", (0, -90, 0), (0, 0, 0)),
        (TORUS, [-1, 0, 1], "symmetry", (90, 0, 90), (0, 0, 0)),
        (TORUS, [10, 15, 20, 25, 30, 40], "periodic", (20, 30, 40), (3, -2, 5)),
    ],
    ids=["one cell", "three planes about z", "off the y axis", "thick, about any line"],
)
def test_the_box_is_a_wedge_of_the_same_planes(tmp_path, plane, degrees, sides, turn, shift):
    case = case_of(tmp_path, {"body": rotate(wedge(plane, degrees), turn) + shift}, sides)
    made = read_blocks(mpi_overset.load(case))
    box = (made.blocks[1].xyz - shift) @ rotate(np.eye(3), turn).T
    around = box[..., 1] + 1j * box[..., 2]
    assert np.sort(np.degrees(np.angle(around[0, -1]))) == pytest.approx(sorted(degrees), abs=1e-6)
    assert np.abs(around[:, 0]).max() < 1e-7
    assert np.abs(around[:, -1]).min() > 20
    kinds = {each.face[0]: each.type for each in made.boundaries if each.block == ("box",)}
    assert kinds == {"imin": "farfield", "imax": "farfield", "jmax": "farfield", "kmin": sides, "kmax": sides}
    joined = mpi_overset.connect(case, output=tmp_path / "out")
    assert joined["connectivity"]["orphans"] == 0
    assert joined["connectivity"]["holes"] > 0


def test_two_wedges_in_single_precision_and_a_refinement_box(tmp_path):
    blocks = {"ball": wedge(SPHERE, [-1, 1]), "ring": wedge(TORUS, [-1, 0, 1])}
    blocks = {name: (xyz + np.array([400, 0, 0])).astype(np.float32).astype(float) for name, xyz in blocks.items()}
    case = case_of(tmp_path, blocks, boxes=[{"generate": "box"}, {"generate": "box", "name": "fine", "around": "ring"}])
    _, _, box, fine = read_blocks(mpi_overset.load(case)).blocks
    assert box.shape[2] == fine.shape[2] == 3
    assert 2 < fine.bounds[0, 1] < 3.1
    assert mpi_overset.connect(case, output=tmp_path / "out")["connectivity"]["orphans"] == 0


def test_the_flow_round_a_sphere(tmp_path):
    """Potential theory has a least Cp of -1.25, and -1.30 at this Mach number; and no drag."""
    case = case_of(
        tmp_path,
        {"body": wedge(SPHERE, [-1, 1])},
        flow={"mach": 0.3},
        reference={"area": np.pi / 4 / 180},
        solver={"orders": 5},
    )
    mpi_overset.run(case, output=tmp_path / "out")
    assert summary(tmp_path / "out")["converged"]
    assert abs(summary(tmp_path / "out")["cd"]) < 0.03
    assert table(tmp_path / "out/surface.csv")["cp"].min() == pytest.approx(-1.3, abs=0.06)


def test_a_half_model_keeps_its_cartesian_box(tmp_path):
    case = case_of(tmp_path, {"body": wedge(SPHERE, np.linspace(0, 180, 13))})
    box = read_blocks(mpi_overset.load(case)).blocks[1].xyz
    assert np.ptp(box[:, :, 0, 2]) == 0
    assert box[..., 2].min() == pytest.approx(0, abs=1e-12)
    assert box[..., 1].min() < -20


def test_sides_with_no_label_are_symmetry_planes(tmp_path):
    case = case_of(tmp_path, {"body": wedge(SPHERE, [0, 2])}, sides=None)
    made = read_blocks(mpi_overset.load(case))
    assert [each.type for each in made.boundaries if each.face[0][0] == "k"] == ["symmetry"] * 2
    assert mpi_overset.connect(case, output=tmp_path / "out")["connectivity"]["orphans"] == 0


def test_wedges_that_no_box_fits_are_refused(tmp_path):
    with pytest.raises(mpi_overset.InputError, match=r"face: \[kmin, kmax\], type: symmetry"):
        mpi_overset.check(case_of(tmp_path, {"body": rotate(wedge(SPHERE, [0, 2]), (0, 90, 0))}, sides=None))
    with pytest.raises(mpi_overset.InputError, match="block 'ball' has other side planes"):
        mpi_overset.check(case_of(tmp_path, {"ball": wedge(SPHERE, [-1, 1]), "ring": wedge(TORUS, [-2, 2])}))


def box_warnings(case):
    return [warning for warning in mpi_overset.check(case)["warnings"] if "this box is" in warning]


def test_a_box_that_passes_through_a_side_says_so(tmp_path):
    (warning,) = box_warnings(case_of(tmp_path, {"body": wedge(SPHERE, [-0.5, 0.5]).round(4)}, resolution=0.5))
    assert "Cartesian, and goes on through the symmetry face kmin of block 'body'" in warning
    assert not box_warnings(case_of(tmp_path, {"body": wedge(SPHERE, np.linspace(0, 180, 13))}, resolution=0.5))


def test_a_narrower_wedge_with_no_labels_draws_a_warning(tmp_path):
    (warning,) = box_warnings(case_of(tmp_path, {"ball": wedge(SPHERE, [-1, 1]), "ring": wedge(TORUS, [-2, 2])}, None))
    assert "a wedge of 4 degrees, but block 'ball' spans 2" in warning
    assert not box_warnings(case_of(tmp_path, {"left": wedge(SPHERE, [-1, 0]), "right": wedge(SPHERE, [0, 1])}, None))
