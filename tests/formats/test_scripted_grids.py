"""PLOT3D grids as short scripts get them wrong."""

import numpy as np
import pytest

from mpi_overset import InputError
from mpi_overset.formats import plot3d

from support import ring

SECTION = ring(0.5, 10, 49, 21, stretch=20)
SOLID = np.concatenate([SECTION + np.array([0, 0, z]) for z in range(5)], axis=2)


def written(folder, sizes, values):
    path = folder / "a.xyz"
    path.write_text(f"1\n{' '.join(map(str, sizes))}\n" + "\n".join(map(str, values.ravel().tolist())))
    return path


@pytest.mark.parametrize("xyz", [SECTION[..., :2], SECTION, SOLID], ids=["2-D", "one plane", "3-D"])
@pytest.mark.parametrize(
    ("order", "words"),
    [
        ((3, 0, 1, 2), "if the last index runs fastest"),
        ((2, 1, 0, 3), r"stand together\."),
        ((0, 1, 2, 3), "stand together and the last"),
    ],
)
def test_numbers_in_another_order_are_named_as_that(tmp_path, xyz, order, words):
    sizes = xyz.shape[: xyz.shape[3]]
    with pytest.raises(InputError, match=words):
        plot3d.read_grid(written(tmp_path, sizes, xyz.transpose(order)))
    assert (plot3d.read_grid(written(tmp_path, sizes, xyz.T)).blocks[0].xyz[..., :2] == xyz[..., :2]).all()


def test_a_plane_with_three_sizes_and_no_z(tmp_path):
    with pytest.raises(InputError, match="holds only x and y"):
        plot3d.read_grid(written(tmp_path, SECTION.shape[:3], SECTION[..., :2].T))
