import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import write_case

from bodies import heights, post_on_plate, yin_yang
from support import box, label, ring, table


def wall_of(folder, blocks, boundaries):
    case = write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}, solver={"iterations": 0})
    mpi_overset.run(case, folder, quiet=True)
    return table(folder / "surface.csv")


@pytest.mark.parametrize("first", [2e-2, 1e-5])
@pytest.mark.slow
def test_two_overlapping_patches_give_the_area_of_their_sphere(tmp_path, first):
    blocks = yin_yang(49, 0.5 + heights(0.7, 17, first)) | {"far": box([-2] * 3, [2] * 3, (37, 38, 39))}
    wall = wall_of(tmp_path, blocks, [label(["yin", "yang"], "kmin", "wall")])
    assert wall["area"].sum() == pytest.approx(np.pi, rel=1e-3)
    assert np.abs([(wall["area"] * wall[key]).sum() for key in ("nx", "ny", "nz")]).max() < 1e-3


def test_a_collar_counts_once_and_the_buried_plate_not_at_all(tmp_path):
    wall = wall_of(tmp_path, *post_on_plate())
    flat = wall["nz"] > 0.9
    assert wall["area"][flat].sum() == pytest.approx(25 - np.pi / 4, rel=1e-3)
    assert wall["area"][~flat].sum() == pytest.approx(3 * np.pi, rel=2e-3)


@pytest.mark.parametrize("outer", ["farfield", "outflow"])
@pytest.mark.parametrize("inner", ["farfield", "outflow"])
def test_overlapping_openings_of_any_types_count_once(tmp_path, outer, inner):
    """A uniform stream leaves through the ends of both grids."""
    blocks = {"far": box((0, 0, 0), (4, 4, 0), (33, 33, 1)), "near": box((2.03, 1.03, 0), (4, 2.9, 0), (25, 25, 1))}
    boundaries = [label("far", ["imin", "jmin", "jmax"], "farfield"), label("far", "imax", outer)]
    boundaries.append(label("near", "imax", inner))
    case = write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 2}, solver={"iterations": 0})
    result = mpi_overset.run(case, tmp_path, quiet=True)
    assert sum(opening["area"] for opening in result["openings"]) == pytest.approx(16, rel=1e-3)
    assert abs(result["mass_imbalance"]) < 2e-3 * result["mass_in"]


def test_a_far_field_that_laps_over_itself_counts_once(tmp_path):
    boundaries = [label(1, "jmin", "wall"), label(1, "jmax", "farfield")]
    blocks = {"ring": ring(1, 2, 101, 9, angles=(0, 410))}
    case = write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 0.3}, solver={"iterations": 0})
    (far,) = mpi_overset.run(case, tmp_path, quiet=True)["openings"]
    assert far["area"] == pytest.approx(4 * np.pi, rel=2e-3)
