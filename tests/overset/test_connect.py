import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import ALL_FACES, SPHERE_CENTRES, naca4412_overset, spheres, write_case
from mpi_overset.overset import engine, export
from mpi_overset.overset.context import ConnectivityContext
from mpi_overset.parallel.comm import Comm
from mpi_overset.parallel.team import Team
from mpi_overset.setup.grid import read_grid

from support import (
    ORIENTATIONS,
    SIDES,
    assert_valid_connectivity,
    box,
    centres,
    label,
    official_check,
    read_connectivity,
    reorient,
    ring,
    rotate,
    square,
    table,
    warp,
)


def test_nasa_4412_as_it_is(tmp_path, data):
    found = mpi_overset.connect(naca4412_overset(tmp_path, thinned=False), tmp_path)["connectivity"]
    checked = official_check(tmp_path, data)
    assert (found["orphans"], found["holes"], found["fringe"]) == (0, checked["holes"], checked["receivers"])
    assert found["holes"] > 0


def test_two_spheres_have_no_orphans_and_nothing_live_inside(tmp_path):
    assert mpi_overset.connect(spheres(tmp_path, "small"), tmp_path)["connectivity"]["orphans"] == 0
    meshes = read_connectivity(tmp_path)
    assert_valid_connectivity(meshes)
    for mesh in meshes:
        depth = 0.5 - np.min([np.linalg.norm(mesh.xyz - centre, axis=3) for centre in SPHERE_CENTRES], axis=0)
        assert not mesh.plot[depth > 1e-3].any()
        assert mesh.plot[depth < -0.1].all()


@pytest.mark.parametrize("fringe", [1, 2])
def test_the_fringe_has_the_depth_asked_for(tmp_path, fringe):
    blocks = {"body": ring(0.53, 1.6, 61, 17), "far": square(3, 61)}
    case = write_case(
        tmp_path, blocks, boundaries=[label("body", "jmin", "wall")], overset={"fringe": fringe, "level2": False}
    )
    mpi_overset.connect(case, tmp_path)
    body, far = meshes = read_connectivity(tmp_path)
    assert_valid_connectivity(meshes, fringe)
    assert (body.plot[:, -fringe:] == -2).all() and (body.plot[:, :-fringe] == 1).all()
    assert far.plot[30:, 30, 0].tolist() == [0] * 6 + [-1] * fringe + [1] * (25 - fringe)
    assert ((far.plot == 0) == (np.hypot(far.xyz[..., 0], far.xyz[..., 1]) < 0.53)).all()


def test_the_donor_with_the_most_alike_cells_is_taken(tmp_path):
    blocks = {"patch": square(0.53, 12), "coarse": square(3, 13), "alike": square(2, 41), "fine": square(1.2, 101)}
    mpi_overset.connect(write_case(tmp_path, blocks, overset={"level2": False}), tmp_path)
    assert set(read_connectivity(tmp_path)[0].plot.ravel()) == {1, -3}


def interpolation_on_cells(case):
    system = read_grid(mpi_overset.load(case), Comm(), for_flow=True)
    team = Team(Comm(), ConnectivityContext(system.grid, system.plan, on_cells=True))
    connectivity = engine.connect(team, system.overlap)
    assert not len(connectivity.orphans)
    where = np.concatenate([centres(block.xyz).reshape(-1, 3) for block in system.grid.blocks])
    return where, export.cell_interpolation(connectivity)


@pytest.mark.parametrize("on_cells", [False, True])
def test_connecting_again_gives_the_same_and_leaves_the_first_result_alone(tmp_path, on_cells):
    def arrays(connectivity):
        return [connectivity.status, connectivity.layers, connectivity.quality, *connectivity.stencils]

    system = read_grid(mpi_overset.load(spheres(tmp_path, "tiny")), Comm(), for_flow=on_cells)
    team = Team(Comm(), ConnectivityContext(system.grid, system.plan, on_cells))
    first = engine.connect(team, system.overlap)
    expected = [array.copy() for array in arrays(first)]
    second = engine.connect(team, system.overlap)
    assert len(first.quality) > 0
    for connectivity in (first, second):
        assert all(map(np.array_equal, arrays(connectivity), expected))


def assert_linear_field_is_exact(case):
    where, stencils = interpolation_on_cells(case)
    field = 3 + where @ [1, -2, 0.5]
    assert len(stencils.cells) > 100
    assert np.abs((stencils.weights * field[stencils.donors]).sum(axis=1) - field[stencils.cells]).max() < 1e-10


@settings(max_examples=10)
@given(angles=st.tuples(*[st.floats(0, 90)] * 3), turns=st.tuples(*[st.sampled_from(ORIENTATIONS)] * 3))
def test_donors_reproduce_a_linear_field_across_seams(tmp_path, angles, turns):
    far = warp(box((-2, -2, -2), (2, 2, 2), (21, 19, 17)), 0.08)
    pieces = zip("abc", (far[:10], far[9:, :9], far[9:, 8:]), turns, strict=True)
    blocks = {name: reorient(piece, turn) for name, piece, turn in pieces}
    case = write_case(tmp_path, blocks | {"inner": rotate(warp(box([-0.8] * 3, [0.8] * 3, (15, 14, 13))), angles)})
    assert_linear_field_is_exact(case)
    mpi_overset.connect(case, tmp_path, quiet=True)
    assert_valid_connectivity(read_connectivity(tmp_path))


def test_donors_reproduce_a_linear_field_where_three_blocks_meet(tmp_path):
    assert_linear_field_is_exact(spheres(tmp_path, "tiny"))


def test_donors_reproduce_a_linear_field_in_the_half_cell_at_a_wall(tmp_path):
    blocks = {"far": box((0, 0, 0), (4, 2, 2), (17, 9, 9)), "near": box((1.1, 0, 0.4), (2.9, 1.1, 1.6), (21, 17, 15))}
    assert_linear_field_is_exact(write_case(tmp_path, blocks, boundaries=[label(["far", "near"], "jmin", "wall")]))


def orphans_of(tmp_path, blocks, boundaries, **overset):
    with pytest.raises(mpi_overset.OrphanError, match="Cure: "):
        mpi_overset.connect(write_case(tmp_path, blocks, boundaries=boundaries, overset=overset), tmp_path)
    return table(tmp_path / "orphans.csv")


def test_orphans_outside_every_grid_are_listed_by_index_and_place(tmp_path):
    patch = square(1, 21) + np.array([2.55, 0, 0])
    listed = orphans_of(tmp_path, {"patch": patch, "far": square(3, 31)}, [label("far", SIDES, "farfield")])
    edge = np.ones((21, 21), bool)
    edge[2:-2, 2:-2] = False
    expected = {(i + 1, j + 1) for i, j in np.argwhere(edge & (patch[:, :, 0, 0] > 3))}
    assert set(zip(listed["i"], listed["j"], strict=True)) == expected
    assert set(listed["cause"]) == {"no grid covers it"}
    assert np.allclose(listed["x"], 1.55 + 0.1 * (listed["i"] - 1))


def test_orphans_whose_donors_touch_a_hole(tmp_path):
    blocks = {"body": ring(0.5, 0.6, 41, 6), "far": square(3, 20)}
    assert "donor touches a hole" in orphans_of(tmp_path, blocks, [label("body", "jmin", "wall")])["cause"]


def channel(overlap):
    blocks = {
        "a": box((0, 0, 0), (1, 1, 1), (11, 5, 5)),
        "b": box((1 - overlap, 0, 0), (2 - overlap, 1, 1), (11, 6, 6)),
    }
    return blocks, [
        label(["a", "b"], ALL_FACES[2:], "wall"),
        label("a", "imin", "farfield"),
        label("b", "imax", "farfield"),
    ]


def test_orphans_from_too_little_overlap(tmp_path):
    assert set(orphans_of(tmp_path, *channel(0.05))["cause"]) == {"too little overlap"}


def test_orphans_from_low_quality(tmp_path):
    assert set(orphans_of(tmp_path, *channel(0.25), quality_cutoff=0.9)["cause"]) == {"low quality"}


def test_a_block_that_laps_over_itself_is_its_own_donor(tmp_path):
    boundaries = [label("o", "jmin", "wall"), label("o", "jmax", "farfield")]
    mpi_overset.connect(
        write_case(tmp_path, {"o": ring(1, 3, 66, 9, angles=(0, 390))}, boundaries=boundaries), tmp_path
    )
    (mesh,) = meshes = read_connectivity(tmp_path)
    assert_valid_connectivity(meshes)
    assert mesh.plot[:, 4, 0].tolist() == [-1] * 2 + [1] * 62 + [-1] * 2


def solve_nothing(case):
    return mpi_overset.run(mpi_overset.load(case, {"flow.mach": 0.3, "solver.iterations": 0}), case.parent, quiet=True)


def tube(around, start, end, planes, radii):
    angle, z, r = np.meshgrid(np.linspace(0, 2 * np.pi, around), np.linspace(start, end, planes), radii, indexing="ij")
    return np.stack([r * np.cos(angle), r * np.sin(angle), z], axis=-1)


def test_blocks_that_share_planes_point_for_point_keep_their_own_seams(tmp_path):
    whole = tube(33, 0, 2, 17, np.linspace(0.5, 1.5, 9))
    boundaries = [label(["a", "b"], "kmin", "wall"), label(["a", "b"], "kmax", "farfield")]
    boundaries += [label("a", "jmin", "symmetry"), label("b", "jmax", "symmetry")]
    case = write_case(tmp_path, {"a": whole[:, :12], "b": whole[:, 6:]}, boundaries=boundaries)
    assert [(face["a"]["block"], face["b"]["block"]) for face in mpi_overset.check(case)["interfaces"]] == [
        ("a", "a"),
        ("b", "b"),
    ]
    assert solve_nothing(case)["connectivity"]["holes"] == 0
    assert table(tmp_path / "surface.csv")["area"].sum() == pytest.approx(64 * np.sin(np.pi / 32), rel=1e-6)


def test_cells_of_a_concave_viscous_wall_find_donors_at_their_own_height(tmp_path):
    radii = 1 - np.append(0, np.geomspace(1e-5, 0.5, 20))
    blocks = {"a": tube(33, 0, 1.3, 14, radii), "b": tube(41, 0.7, 2, 14, radii)}
    boundaries = [
        label(["a", "b"], ["kmin", "kmax"], "wall"),
        label("a", "jmin", "farfield"),
        label("b", "jmax", "farfield"),
    ]
    where, stencils = interpolation_on_cells(write_case(tmp_path, blocks, boundaries=boundaries))
    layer = np.arange(len(where)) % 20
    near = layer[stencils.cells] < 8
    assert np.abs((stencils.weights * layer[stencils.donors]).sum(axis=1) - layer[stencils.cells])[near].max() < 0.1


def test_nodes_on_a_plate_with_no_thickness_take_donors_from_their_own_side(tmp_path):
    blocks = {
        name + side: box((lo, bottom, 0), (hi, bottom + 2, 0), (count, 17, 1))
        for name, lo, hi, count in (("a", -2, 0.3, 24), ("b", -0.3, 2, 31))
        for side, bottom in (("over", 0), ("under", -2))
    }
    walls = [label(["aover", "bover"], "jmin", "wall"), label(["aunder", "bunder"], "jmax", "wall")]
    mpi_overset.connect(write_case(tmp_path, blocks, boundaries=walls), tmp_path)
    assert [set(mesh.plot.ravel()) - {1} for mesh in read_connectivity(tmp_path)] == [{-3}, {-4}, {-1}, {-2}]


def test_a_lapped_wall_counts_once_and_serves_a_background(tmp_path):
    blocks = {"o": ring(0.5, 1.4, 77, 17, angles=(0, 428)), "far": square(3, 91)}
    solve_nothing(
        write_case(tmp_path, blocks, boundaries=[label("o", "jmin", "wall"), label("far", SIDES, "farfield")])
    )
    assert table(tmp_path / "surface.csv")["area"].sum() == pytest.approx(np.pi, rel=0.005)


def test_a_body_grid_is_cut_off_at_a_symmetry_plane(tmp_path):
    blocks = {"body": ring(0.5, 1.4, 81, 21, centre=(0, 1)), "far": square(3, 91)[:, 45:]}
    mpi_overset.connect(
        write_case(tmp_path, blocks, boundaries=[label("body", "jmin", "wall"), label("far", "jmin", "symmetry")]),
        tmp_path,
    )
    body = read_connectivity(tmp_path)[0]
    assert ((body.plot == 0) == (body.xyz[..., 1] < 0)).all()
