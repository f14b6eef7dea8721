import numpy as np
import pytest

from mpi_overset.mesh.block import Block, Region
from mpi_overset.mesh.grid import Grid, Patch
from mpi_overset.post.moving_cuts import cut_body

from support import box, centres, rotate


def halves(*walls):
    """Two blocks that meet at x = 0, with walls on some of their faces."""
    blocks = [Block(f"{lo}", box((lo, -1, -1), (lo + 1, 1, 1), (6, 9, 8))) for lo in (-1, 0)]
    return Grid(blocks, [1, 1], [], [Patch(Region.on_face(n, blocks[n].shape, face), "wall") for n, face in walls])


def test_a_linear_field_is_exact_inside_and_on_an_interface():
    """In the cells at a block's faces the mean is one-sided, unless the point is on the interface itself."""
    grid, slope = halves(), np.array([1, 2, -3])
    cut = cut_body(grid, [1, 0], rotate(np.eye(3), [20, 10, 0]), 0.1, 1000)
    fields = [[centres(grid.blocks[piece.block].xyz) @ slope] for piece in cut.slices]
    (values,) = cut.at_points([np.ones((5, 8, 7))] * 2, fields)
    points = np.concatenate([piece.points for piece in cut.slices])
    inside = (np.abs(points) < 0.7).all(axis=1) & ((points[:, 0] == 0) | (np.abs(points[:, 0]) >= 0.2))
    assert (points[inside, 0] == 0).any()
    assert values[inside] == pytest.approx(points[inside] @ slope)


def test_a_thin_plate_is_outlined_and_has_its_own_flow_on_each_side():
    cut = cut_body(halves((0, 1), (1, 0)), [0, 1], np.eye(3), 0.1, 1000)
    for piece, edges in zip(cut.slices, cut.wall_edges, strict=True):
        assert not piece.points[edges][..., 0].any()
        assert np.linalg.norm(np.diff(piece.points[edges], axis=1), axis=2).sum() == pytest.approx(2)
    ones = np.ones((5, 8, 7))
    (values,) = cut.at_points([ones, ones], [[ones], [3 * ones]])
    assert set(values.round(12)) == {1, 3}
