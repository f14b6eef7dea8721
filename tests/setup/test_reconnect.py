"""Connectivity at the poses of moving bodies, against exact geometry and against connecting the moved grid afresh."""

import ast
import gc
import tracemalloc

import moving_grids
import numpy as np
import pytest
from moving_grids import Moving, cascade, cylinders, digest, pose, sliding_post, spheres, thin_plate_in_a_tunnel

from mpi_overset.core.errors import OrphanError
from mpi_overset.mesh.pose import UNMOVED
from mpi_overset.overset import cells
from mpi_overset.parallel.comm import Comm
from mpi_overset.setup.connectivity import connect_grids, for_solver
from mpi_overset.setup.reconnect import Reconnector, moved_system

from support import ROOT, SIDES, box, centres, label, python, ring, square


def afresh(moving, poses):
    return for_solver(connect_grids(moved_system(moving.system, poses), Comm(), on_cells=True), Comm())


def landing(moving, poses, connectivity):
    """Where each stencil puts its receiver, and where that is."""
    grid, rows = moved_system(moving.system, poses).grid, connectivity.interpolation
    donors = cells.centres(grid, rows.donors.ravel()).reshape(-1, 8, 3)
    return (rows.weights[..., None] * donors).sum(axis=1), cells.centres(grid, rows.cells)


def flat(iblanks):
    return np.concatenate([each.ravel() for each in iblanks])


SYSTEMS = [cylinders, thin_plate_in_a_tunnel, spheres, pytest.param(sliding_post, marks=pytest.mark.slow)]


@pytest.mark.parametrize("make", SYSTEMS)
def test_it_is_the_connectivity_of_the_moved_grid(tmp_path, make):
    moving, random = make(tmp_path), np.random.default_rng(1)
    reconnector = moving.reconnector()
    for turns in (False, True):
        poses = moving.random_poses(random, turns)
        ours, theirs = reconnector.at(poses, "now"), afresh(moving, poses)
        our_iblanks, their_iblanks = flat(ours.iblanks), flat(theirs.iblanks)
        assert np.array_equal(our_iblanks == 0, their_iblanks == 0) and (our_iblanks == 0).any()
        for one, other in zip(ours.wall_weights, theirs.wall_weights, strict=True):
            np.testing.assert_allclose(one, other, atol=1e-9)
        assert np.array_equal(np.sign(our_iblanks), np.sign(their_iblanks))
        assert np.array_equal(ours.interpolation.needed, theirs.interpolation.needed)
        same = np.flatnonzero((our_iblanks == their_iblanks) & (our_iblanks < 0))
        assert len(same) > 0.95 * (our_iblanks < 0).sum()  # two matched blocks both hold the cells between them
        landed = [landing(moving, poses, each)[0][each.interpolation.rows(same)[1]] for each in (ours, theirs)]
        # Round-off may choose the other of two facets that are equally near, for a point that is projected.
        assert (np.abs(landed[0] - landed[1]).max(axis=1) > 1e-9).mean() <= (0.005 if make is sliding_post else 0)
    assert digest(ours) == digest(moving.reconnector().at(poses, "now"))


def test_holes_and_stencils_follow_the_bodies(tmp_path):
    moving = cylinders(tmp_path)
    poses = moving.poses(pose((0.13, -0.4, 0), (0, 0, 70), (-0.8, 0, 0)), pose((0.2, 0, 0), (0, 0, 10)))
    found = moving.reconnector().at(poses, "now")
    xyz = centres(moving.system.grid.blocks[3].xyz)
    middles = (-0.67, -0.4, 0), poses[1].points(np.array([0.8, 0.1, 0])), (0, 1.2, 0)
    distance = np.min([np.linalg.norm((xyz - middle)[..., :2], axis=-1) for middle in middles], axis=0)
    assert not found.iblanks[3][distance < 0.249].any() and found.iblanks[3][distance > 0.27].all()
    assert (found.iblanks[3][(distance > 0.27) & (distance < 0.45)] < 0).all(), "no hole is beside a computed cell"
    landed, receivers = landing(moving, poses, found)
    assert np.abs(landed - receivers).max() < 1e-9


@pytest.mark.parametrize("make", [cylinders, thin_plate_in_a_tunnel, cascade])
def test_the_way_to_a_pose_does_not_matter(tmp_path, make):
    moving, random = make(tmp_path), np.random.default_rng(2)
    walked = moving.reconnector()
    path = [moving.random_poses(random) for _ in range(4)]
    for poses in [*path, [UNMOVED] * len(path[0]), [path[3][0], *path[2][1:]] if make is cylinders else path[1]]:
        found = walked.at(poses, "now")
    assert digest(found) == digest(moving.reconnector().at(poses, "now"))


def test_with_no_relative_motion_it_is_the_same_object(tmp_path):
    moving = cylinders(tmp_path)
    reconnector, count = Reconnector(Comm(), moving.system), len(moving.system.grid.blocks)
    first = reconnector.at([UNMOVED] * count, "now")
    assert digest(first) == digest(afresh(moving, [UNMOVED] * count))
    assert reconnector.at([pose((1, 2, 0), (0, 0, 33)) for _ in range(count)], "now") is first
    moved = reconnector.at(moving.poses(pose((0.1, 0, 0)), UNMOVED), "now")
    assert moved is not first and reconnector.at(moving.poses(pose((0.1, 0, 0)), UNMOVED), "now") is moved


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_any_number_of_ranks_gives_the_same_bits_and_the_same_fault(tmp_path, ranks):
    done = python(ROOT / "tests/moving_grids.py", tmp_path / "many", ranks=ranks, PYTHONPATH=str(ROOT))
    assert done.returncode == 0, done.stderr
    alone = moving_grids.digests(tmp_path / "one", Comm())
    assert "orphans" in alone[-1] and ast.literal_eval(done.stdout) == [alone] * ranks


@pytest.mark.parametrize("periods", [0, 1, -7])
def test_a_blade_may_pass_through_any_number_of_periods(tmp_path, periods):
    moving = cascade(tmp_path)
    reconnector = moving.reconnector()
    middle = reconnector.at(moving.poses(pose((0.01, 0, 0))), "now")
    poses = moving.poses(pose((0.01, periods + 14 / 30, 0)))  # a whole number of the passage's cells
    found = reconnector.at(poses, "now")
    assert np.array_equal(found.iblanks[0], middle.iblanks[0])
    assert np.array_equal(found.iblanks[1] == 0, np.roll(middle.iblanks[1] == 0, 14, axis=1))
    landed, receivers = landing(moving, poses, found)
    within = np.abs((receivers[:, 1] + 0.5) % 1 - 0.5) > 1 / 30  # the others have donors at both ends of the passage
    miss = (landed - receivers)[within]
    assert np.abs(miss - np.rint(miss) * [0, 1, 0]).max() < 1e-9


def test_a_rotor_passes_a_stator(tmp_path):
    """Turned by its stencil's period, the position that a receiver interpolates is its own."""

    def sector(radii, around):
        return np.stack([ring(radius, radius + 1, around, 2, angles=(0, 45))[:, 0] for radius in radii])

    blocks = {"rotor": sector(np.linspace(1, 2.2, 25), 25), "stator": sector(np.linspace(1.8, 3, 20), 19)}
    boundaries = [label(list(blocks), ["jmin", "jmax"], "periodic"), label("rotor", "imin", "wall")]
    boundaries.append(label("stator", "imax", "farfield"))
    moving = Moving(tmp_path, blocks, boundaries, {"rotor": (["rotor"], 0, 0, 0)}, motion={"spin": [0, 0, 1]})
    reconnector = moving.reconnector()
    for degrees in (20, 100, 180, 250):
        poses = moving.poses(pose(degrees=(0, 0, degrees)))
        found = reconnector.at(poses, "now")
        landed, receivers = landing(moving, poses, found)
        turned = np.einsum("nij,nj->ni", found.interpolation.turns[found.interpolation.turn], landed)
        assert len(turned) >= 2 * (24 + 18) and np.abs(turned - receivers).max() < 1e-9


def test_a_grid_may_come_to_reach_through_a_symmetry_plane(tmp_path):
    blocks = {"ring": ring(0.25, 0.9, 61, 19, (0, 1.2), stretch=3), "box": box((-3, 0, 0), (3, 4, 0), (81, 55, 1))}
    boundaries = [label("ring", "jmin", "wall"), label("box", "jmin", "symmetry")]
    boundaries.append(label("box", ["imin", "imax", "jmax"], "farfield"))
    moving = Moving(tmp_path, blocks, boundaries, {"ring": (["ring"], 0, 0, 0)})
    reconnector = moving.reconnector()
    for drop in (0.1, 0.6):
        placed = pose((0, -drop, 0), (0, 0, 20), (0, 1.2, 0))
        height = placed.points(centres(moving.system.grid.blocks[0].xyz))[..., 1]
        iblank = reconnector.at(moving.poses(placed), "now").iblanks[0]
        assert not iblank[height < 0].any() and iblank[height > 0.04].all() and (height < 0).any() == (drop > 0.3)


def test_a_fin_slides_round_its_hull_until_its_open_root_comes_out(tmp_path):
    blocks = {"fin": ring(0.1, 0.4, 41, 13, (0, 0.45), angles=(-40, 220), stretch=3)}
    blocks |= {"hull": ring(0.5, 1.3, 121, 31, stretch=2), "box": square(3, 81)}
    boundaries = [label(["fin", "hull"], "jmin", "wall"), label("box", SIDES, "farfield")]
    moving = Moving(tmp_path, blocks, boundaries, {"fin": (["fin"], 0, 0, 0)}, overset={"max_orphans": 100})
    reconnector = moving.reconnector()
    first, second = (reconnector.at(moving.poses(pose(degrees=(0, 0, turn))), "now") for turn in (10, 40))
    assert np.array_equal(np.roll(first.iblanks[1] == 0, 10, axis=0), second.iblanks[1] == 0)  # a cell is 3 degrees
    assert (first.iblanks[1] == 0).any()
    with pytest.raises(OrphanError, match="at time 4, the wall is open at block 'fin'"):
        reconnector.at(moving.poses(pose((0, 0.5, 0))), "time 4")


def test_a_grid_that_leaves_the_background(tmp_path):
    moving = cylinders(tmp_path)
    reconnector = moving.reconnector()
    with pytest.raises(OrphanError, match=r"at time 2\.5, .*block 'right' of body 'right'.*near \(3\.\d.*has left the"):
        reconnector.at(moving.poses(UNMOVED, pose((1.5, 0, 0))), "time 2.5")
    poses = moving.poses(UNMOVED, pose((1.0, 0, 0)))
    assert digest(reconnector.at(poses, "now")) == digest(moving.reconnector().at(poses, "now"))


def test_contact_comes_when_the_walls_cross_and_no_sooner(tmp_path):
    moving = cylinders(tmp_path, overset={"max_orphans": 10**6})
    reconnector = moving.reconnector()
    reconnector.at(moving.poses(pose((1.099, 0.1, 0)), UNMOVED), "now")
    with pytest.raises(OrphanError, match=r"at time 3, body 'right' comes into contact with body 'left', near \(0\.55"):
        reconnector.at(moving.poses(pose((1.102, 0.1, 0)), UNMOVED), "time 3")
    with pytest.raises(OrphanError, match=r"body 'left' comes into contact with the fixed grid.*block 'fixed'"):
        reconnector.at(moving.poses(pose((0.8, 0.8, 0)), UNMOVED), "time 3")


def test_a_wall_that_slides_over_another_is_counted_once(tmp_path):
    blocks = {"slider": box((0, 0, 0), (1, 0.5, 0), (31, 16, 1)), "floor": box((-1, 0, 0), (3, 1, 0), (81, 21, 1))}
    boundaries = [label(list(blocks), "jmin", "wall"), label("floor", ["imin", "imax", "jmax"], "farfield")]
    moving = Moving(tmp_path, blocks, boundaries, {"slider": (["slider"], 0, 0, 0)})
    reconnector = moving.reconnector()
    for x in (0.013, 1.37):
        found = reconnector.at(moving.poses(pose((x, 0, 0))), "now").wall_weights
        weights = [found[n].ravel() for n, patch in enumerate(moving.system.grid.patches) if patch.kind == "wall"]
        assert weights[0].sum() / 30 + weights[1].sum() / 20 == pytest.approx(4, abs=0.01)
        assert weights[1][round(20 * (x + 1.5))] == pytest.approx(0.5) and weights[1][round(20 * (x + 0.8))] == 1


@pytest.mark.parametrize("by", ["phantom", "box", "surface"])
def test_what_cuts_for_a_body_moves_with_it(tmp_path, by):
    blocks = {"patch": box((-1, -1, 0), (1, 1, 0), (41, 41, 1)), "box": square(3, 61)}
    boundaries, members = [label("box", SIDES, "farfield")], ["patch"]
    half = 0.42
    if by == "box":
        cutter = {"boxes": [{"x": [-half, half], "y": [-half, half]}], "cuts": "box", "moves_with": "patch"}
        overset = {"cutters": [cutter]}
    elif by == "surface":
        half, ends = 0.4, {"-": 13, "+": 29}
        sides = [{a: [ends[way]] * 2, b: [13, 29], "out": way + a} for a, b in ("ij", "ji") for way in ends]
        overset = {"cutters": [{"surfaces": [{"block": "patch", **side} for side in sides]}]}
    else:
        blocks["ghost"] = ring(half * 2**0.5, 0.7, 5, 2, angles=(45, 405))
        boundaries.append(label("ghost", "jmin", "wall"))
        members.append("ghost")
        overset = {"meshes": [{"block": "ghost", "phantom": True}], "cutters": [{"walls": "ghost", "cuts": "box"}]}
    moving = Moving(tmp_path, blocks, boundaries, {"body": (members, 0, 0, 0)}, overset=overset)
    placed = pose((0.93, -0.41, 0), (0, 0, 31))
    own = placed.inverse().points(centres(moving.system.grid.blocks[1].xyz))
    depth = half - np.abs(own[..., :2]).max(axis=-1)
    for found in (moving.reconnector().at(moving.poses(placed), "now"), afresh(moving, moving.poses(placed))):
        assert not found.iblanks[1][depth > 0].any() and found.iblanks[1][depth < -0.071].all()


def test_memory_does_not_grow(tmp_path):
    moving, random = cylinders(tmp_path), np.random.default_rng(4)
    reconnector, held = moving.reconnector(), []
    reconnector.at(moving.random_poses(random), "now")
    tracemalloc.start()
    try:
        for steps in (2, 25):
            for _ in range(steps):
                reconnector.at(moving.random_poses(random), "now")
            reconnector.at(moving.poses(pose((0.1, 0, 0)), pose((0.1, 0.1, 0))), "now")
            gc.collect()
            arrays = tracemalloc.take_snapshot().filter_traces(
                [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
            )
            held.append((sum(trace.size for trace in arrays.traces), len(gc.get_objects())))
    finally:
        tracemalloc.stop()
    assert held[1][0] == held[0][0] > 0 and held[1][1] < held[0][1] + 20
