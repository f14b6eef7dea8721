import pytest

import mpi_overset
from launch.tools import workloads

from support import box, label


def bump_with(folder, **sides):
    """A bump on a floor. The other faces are far field, unless `sides` says otherwise."""
    kinds = dict.fromkeys(workloads.ALL_FACES, "farfield") | {"jmin": "wall"} | sides
    xyz = workloads.bump_grid((12, 10, 10))[..., [0, 2, 1]]  # k runs along y
    boundaries = [label(1, face, kind) for face, kind in kinds.items()]
    return workloads.write_case(folder, {"bump": xyz}, boundaries=boundaries, flow={"mach": 0.3})


def body_over_ground(folder):
    sphere = {"generate": "sphere", "points": 7, "layers": 9}
    boundaries = [label("box", "kmin", "symmetry"), label("box", workloads.ALL_FACES[:4] + ["kmax"], "farfield")]
    blocks = {"box": box([-2] * 3, [2] * 3, [25] * 3)}
    return workloads.write_case(folder, blocks, grids=[sphere], boundaries=boundaries, flow={"mach": 0.3})


@pytest.mark.parametrize(
    ("case", "part"),
    [
        (bump_with, "whole"),
        (body_over_ground, "whole"),
        (lambda folder: bump_with(folder, kmin="symmetry"), "half"),
        (lambda folder: bump_with(folder, kmin="symmetry", kmax="symmetry"), "whole"),
        (lambda folder: workloads.naca0012(folder, 0.3, 0, (16, 8)), "section"),
        (lambda folder: workloads.choked_nozzle(folder, (12, 6)), "sector"),
    ],
)
def test_a_half_model_says_so_and_no_other_does(tmp_path, capfd, case, part):
    result = mpi_overset.run(mpi_overset.load(case(tmp_path), {"solver.iterations": 0}), tmp_path)
    assert result["model"] == part
    assert result["cancelled_by_symmetry"] == (["cy", "c_roll", "c_yaw"] if part == "half" else [])
    for text in (capfd.readouterr().out, (tmp_path / "report.html").read_text()):
        assert ("The side force, roll and yaw are those of one half" in text) == (part == "half")
