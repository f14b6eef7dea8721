import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.mesh import interfaces, quality
from mpi_overset.mesh.block import Block
from mpi_overset.mesh.geometry import cell_volumes
from mpi_overset.mesh.pairs import close_pairs

from support import ORIENTATIONS, box, label, reorient, ring, rotate, warp

orientations = st.sampled_from(ORIENTATIONS)


def match(*grids):
    blocks = [Block(str(n), np.ascontiguousarray(xyz)) for n, xyz in enumerate(grids)]
    found, collapsed = interfaces.match(blocks, [quality.measure(block.xyz).handedness for block in blocks])
    return blocks, found, collapsed


@given(turns=st.tuples(*[orientations] * 3), i=st.integers(1, 5), j=st.integers(1, 4), scale=st.integers(-6, 6))
def test_one_face_against_two_blocks_in_any_orientation(turns, i, j, scale):
    whole = warp(box((0, 0, 0), (1, 1, 1), (7, 6, 5))) * 10.0**scale
    pieces = whole[: i + 1], whole[i:, : j + 1], whole[i:, j:]
    blocks, found, collapsed = match(*map(reorient, pieces, turns))
    assert sorted(face.a.faces for face in found) == sorted([4 * j, 4 * (5 - j), 4 * (6 - i)])
    assert not collapsed
    for face in [*found, *(face.reversed() for face in found)]:
        here, there = blocks[face.a.block].xyz[face.a.nodes()], blocks[face.b.block].xyz[face.b.nodes()]
        assert np.array_equal(here, face.align(there))


@given(turn=orientations)
def test_o_seam_and_axis(turn):
    x, radius, theta = np.moveaxis(box((0, 0, 0), (1, 1, 2 * np.pi), (4, 5, 13)), -1, 0)
    pipe = rotate(np.stack([x, radius * np.cos(theta), radius * np.sin(theta)], axis=-1), (20, 30, 40))
    _, (seam,), (axis,) = match(reorient(pipe.astype("f4").astype(float), turn))
    assert (seam.a.faces, axis.faces) == (12, 36)


@pytest.mark.parametrize(("gap", "count"), [(1e-3, 1), (0.2, 0)])
def test_tolerance_follows_the_thinnest_spacing(gap, count):
    left, right = box((0, 0, 0), (1, 1e-4, 1), (4, 11, 4)), box((1, 0, 0), (2, 1e-4, 1), (4, 11, 4))
    assert len(match(left, right + np.array([0, gap * 1e-5, 0]))[1]) == count


def test_faces_that_coincide_but_face_the_same_way_are_no_interface():
    assert not match(box((0, 0, 0), (2, 1, 1), (9, 5, 5)), box((1, 0, 0), (3, 1, 1), (9, 5, 5)))[1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ejector/nozzle.p3dfmt", [("jmax", "k", [1, 41], [1, 41]), ("jmax", "k", [1, 71], [51, 121])]),
        ("tmr/n0012_113-33.p3dfmt", [("kmin", "j", [1, 25], [89, 113])]),
        ("tmr/n0012_113-33.p2dfmt", [("jmin", "i", [1, 25], [89, 113])]),
        ("naca4412/4412_standard.fmt", [("jmin", "i", [1, 41], [217, 257])]),
    ],
)
def test_published_interfaces(data, name, expected):
    found = mpi_overset.check(data / name)["interfaces"]
    axes = [entry[1] for entry in expected]
    assert [(f["a"]["face"], m, f["a"][m], f["b"][m]) for f, m in zip(found, axes, strict=True)] == expected


@given(turn=orientations, seed=st.integers(0, 99))
def test_volumes_sum_to_the_whole_in_either_handedness(turn, seed):
    xyz = box((0, 0, 0), (1, 2, 3), (5, 5, 5))
    xyz[1:-1, 1:-1, 1:-1] += np.random.default_rng(seed).uniform(-0.08, 0.08, (3, 3, 3, 3))
    sign = round(np.linalg.det(np.eye(3)[list(turn[0])]) * np.prod(turn[1]))
    assert cell_volumes(reorient(xyz, turn)).sum() == pytest.approx(6 * sign)
    measured = quality.measure(reorient(xyz, turn))
    assert (measured.handedness, len(measured.folded)) == (sign, 0)


def test_a_node_pushed_past_its_neighbour_is_refused_with_its_cell(tmp_path):
    xyz = box((0, 0, 0), (6, 6, 6), (7, 7, 7))
    xyz[3, 2, 4, 0] += 1.5
    with pytest.raises(mpi_overset.InputError, match=r"block 'bent' has 4 folded .* \(4, 2, 4\)"):
        mpi_overset.check(write_case(tmp_path, {"bent": xyz}))


PAIR = {"a": box((0, 0, 0), (1, 1, 1), (4, 4, 4)), "b": box((1, 0, 0), (2, 1, 1), (4, 4, 4))}


def test_a_wall_on_both_sides_of_a_match_is_a_thin_plate(tmp_path):
    plate = [label("a", "imax", "wall", j=[1, 2]), label("b", "imin", "wall", j=[1, 2])]
    found = mpi_overset.check(write_case(tmp_path, PAIR, boundaries=plate))
    assert [(face["a"]["j"], face["b"]["j"]) for face in found["interfaces"]] == [([2, 4], [2, 4])]
    assert "no flow passes" in found["warnings"][0]


@pytest.mark.parametrize(
    ("boundaries", "complaint"),
    [
        ([label("a", "imax", "wall")], "label both sides"),
        ([label("a", "jmin", "wall"), label("a", "jmin", "symmetry", i=[2, 3])], "a face takes one condition"),
        ([label("a", "jmin", "wall", i=[1, 9])], r"i: \[1, 9\] is outside block 'a'"),
        ([label("a", "jmin", "wall", i=[2, 2])], "single node"),
        ([label("aa", "jmin", "wall")], "did you mean 'a'"),
        ([label(3, "jmin", "wall")], "numbered from 1 to 2"),
        ([label("a", "jmin", "wall", i=[1, 3])], "the wall has a gap: block 'a' jmin i 3..4"),
    ],
)
def test_bad_labels(tmp_path, boundaries, complaint):
    with pytest.raises(mpi_overset.InputError, match=rf"input.yaml, line \d+: .*{complaint}"):
        mpi_overset.run(write_case(tmp_path, PAIR, boundaries=boundaries, flow={"mach": 0.5}), tmp_path)


def test_a_lone_plane_gets_symmetry_across_its_span_and_a_far_field(tmp_path):
    found = mpi_overset.check(write_case(tmp_path, {"o": ring(1, 5, 17, 6)}, boundaries=[label("o", "jmin", "wall")]))
    assert found["blocks"][0]["shape"] == [17, 6, 1]
    assumed = {patch["face"]: patch["type"] for patch in found["boundaries"] if patch["assumed"]}
    assert assumed == {"jmax": "farfield", "kmin": "symmetry", "kmax": "symmetry"}


@given(seed=st.integers(0, 999), count=st.integers(0, 300), reach=st.sampled_from([1e-9, 0.02, 0.3]))
def test_close_pairs_are_those_that_comparing_all_finds(seed, count, reach):
    random = np.random.default_rng(seed)
    points, radii = random.integers(0, 9, (count, 3)) ** 3 / 500 * [1, 1, seed % 2], reach * random.random(count)
    near = np.linalg.norm(points[:, None] - points, axis=2) <= np.minimum.outer(radii, radii)
    assert np.array_equal(close_pairs(points, radii), np.nonzero(np.triu(near, 1)))
