import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import ALL_FACES, bump, bump_grid, write_case
from mpi_overset.mesh import interfaces, quality, superblocks
from mpi_overset.mesh.block import Block
from mpi_overset.mesh.grid import Grid

from support import ORIENTATIONS, box, cell_flow, label, reorient, reoriented_face, warp


def diced(xyz, cuts):
    ends = [itertools.pairwise([0, *sorted(own), size - 1]) for own, size in zip(cuts, xyz.shape, strict=False)]
    return [xyz[tuple(slice(a, b + 1) for a, b in spans)] for spans in itertools.product(*ends)]


def stacked(arrays):
    blocks = [Block(str(n), xyz) for n, xyz in enumerate(arrays)]
    hands = [quality.measure(xyz).handedness for xyz in arrays]
    return superblocks.stack(Grid(blocks, hands, interfaces.match(blocks, hands)[0], []))


@given(cuts=st.tuples(*[st.sets(st.integers(1, 4), max_size=2)] * 3), random=st.randoms(), holed=st.booleans())
def test_shuffled_and_turned_blocks_stack_node_for_node(cuts, random, holed):
    arrays = [
        reorient(xyz, random.choice(ORIENTATIONS)) for xyz in diced(warp(box((0, 0, 0), (1, 1, 1), (6, 7, 8))), cuts)
    ]
    random.shuffle(arrays)
    if holed and len(arrays) > 1:
        del arrays[0]
    found = stacked(arrays)
    assert holed or len(found) == 1
    assert sorted(member.block for whole in found for member in whole.members) == list(range(len(arrays)))
    for whole in found:
        nodes = np.full((*np.add(whole.cells, 1), 3), np.nan)
        for member in whole.members:
            lo, hi = member.box()
            place = nodes[tuple(slice(a, b + 1) for a, b in zip(lo, hi, strict=True))]
            own = member.turn(arrays[member.block])
            assert (np.isnan(place) | (place == own)).all()
            place[...] = own
        assert np.isfinite(nodes).all()


def test_blocks_with_a_gap_between_them_stay_apart():
    left, right = diced(box((0, 0, 0), (1, 1, 1), (9, 5, 5)), ([4], [], []))
    assert len(stacked([left, right + [1e-4, 0, 0]])) == 2


def test_a_diced_grid_iterates_as_the_whole_one_does(tmp_path):
    whole = mpi_overset.run(
        bump(tmp_path / "whole", (24, 8, 8), solver={"iterations": 9}), tmp_path / "whole", quiet=True
    )
    cuts = [5, 13], [1], [4]
    blocks = {}
    boundaries = []
    turns = [ORIENTATIONS[7 * n % 48] for n in range(12)]
    for n, (xyz, place) in enumerate(zip(diced(bump_grid((24, 8, 8)), cuts), np.ndindex(3, 2, 2), strict=True)):
        blocks[f"b{n}"] = reorient(xyz, turns[n])
        for face in range(6):
            axis, is_max_face = divmod(face, 2)
            outermost = len(cuts[axis]) if is_max_face else 0
            if place[axis] == outermost:
                kind = "farfield" if axis == 0 else "wall"
                boundaries.append(label(f"b{n}", reoriented_face(ALL_FACES[face], turns[n]), kind))
    case = write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 0.5}, solver={"iterations": 9})
    found = mpi_overset.run(case, tmp_path, quiet=True)
    assert found["parts"] == 1
    assert found["orders"] == pytest.approx(whole["orders"], rel=1e-6)  # the factors are in single precision
    expected = diced(np.pad(cell_flow(tmp_path / "whole")[0][0], [(0, 1)] * 3 + [(0, 0)]), cuts)
    for (flow, _), piece, turn in zip(cell_flow(tmp_path), expected, turns, strict=True):
        assert np.allclose(flow, reorient(piece[:-1, :-1, :-1], turn), rtol=0, atol=1e-8)
    assert max(block["largest"] for block in found["blocks"]) == pytest.approx(whole["blocks"][0]["largest"], rel=1e-5)
