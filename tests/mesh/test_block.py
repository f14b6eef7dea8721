import pytest

from mpi_overset.mesh.block import Region

REGION = Region(0, 0, (0, 1, 1), (0, 4, 3))


def test_two_regions_overlap_in_the_faces_that_both_hold():
    other = Region(0, 0, (0, 2, 0), (0, 6, 2))
    assert REGION.overlap(other) == other.overlap(REGION) == Region(0, 0, (0, 2, 1), (0, 4, 2))


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(Region(1, 0, (0, 1, 1), (0, 4, 3)), id="another block"),
        pytest.param(Region(0, 1, (5, 1, 1), (5, 4, 3)), id="the opposite face"),
        pytest.param(Region(0, 0, (0, 4, 1), (0, 6, 3)), id="only an edge in common"),
    ],
)
def test_regions_with_no_face_in_common_do_not_overlap(other):
    assert REGION.overlap(other) is None
