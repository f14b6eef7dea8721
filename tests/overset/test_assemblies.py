"""A few of the random assemblies; launch/validation/assemblies.py runs any number."""

from dataclasses import replace

import numpy as np
import pytest

import mpi_overset
from launch.validation import assemblies
from launch.validation.solids import Component, SolidMaker
from mpi_overset.overset.cutting import gaps
from mpi_overset.overset.cutting.cutters import Cutters
from mpi_overset.overset.cutting.sight import SOLID
from mpi_overset.overset.cutting.walls import Walls
from mpi_overset.parallel.comm import Comm
from mpi_overset.setup.grid import read_grid

from support import box

EVERYWHERE = np.repeat([-np.inf, np.inf], 3)


def faults_of_some(seed, *numbers):
    assembly = assemblies.draw(seed)
    return assemblies.faults(replace(assembly, solids=[assembly.solids[n] for n in numbers]))


def is_cut(folder, solid, block, points):
    """Which points a solid in a box would cut, if they were a block's."""
    far = Component(box([-2] * 3, [2] * 3, (9, 9, 9)), [])
    path, _ = assemblies.write(assemblies.Assembly([solid], far, 3, solid.kind), folder)
    system = read_grid(mpi_overset.load(path), Comm())
    cutters = Cutters(Walls(system.grid, system.plan.meshes))
    return cutters.classify(cutters.for_block(block, False, EVERYWHERE), points) == SOLID


@pytest.mark.parametrize("seed", [*range(10, 22), 1199, 4254, 4566, 4582])
def test_a_random_assembly_is_cut_exactly(seed):
    assert assemblies.faults(assemblies.draw(seed)) == []


def test_a_rim_that_a_post_crosses_is_no_lip():
    assert faults_of_some(6036, 21) == []


def test_the_thin_end_of_the_wedge_under_a_fillet_is_solid():
    assert faults_of_some(10015, 1) == []


def test_a_sliver_is_no_deeper_than_the_slacks_of_its_two_walls():
    assert faults_of_some(20201, 6, 7) == []


@pytest.mark.slow
def test_bodies_whose_grids_abut_by_chance_still_cut_each_other():
    assert faults_of_some(20502, 1, 3, 6) == []


def test_a_grid_may_run_on_past_a_lip_that_another_body_covers():
    assert assemblies.faults(assemblies.draw(20644)) == []


def test_a_flat_wall_between_two_lips_is_found_buried_under_a_floor(monkeypatch):
    """A stub of wall leaves the bodies open, so they are tested together with the floor."""
    monkeypatch.setattr(gaps, "_is_past_lip", lambda walls, region: region.block != 1)
    assert not [fault for fault in assemblies.faults(assemblies.draw(20644)) if "of s1_1" in fault]


def test_a_point_on_a_twisted_face_of_its_own_buried_wall_is_cut(tmp_path):
    rng = np.random.default_rng([112, 15])
    post = SolidMaker(rng, 3, is_viscous=rng.random() < 0.85).post()
    wall = post.grids[7].xyz[:, :, 0]
    u, v = rng.random((2, 200, 1, 1, 1))
    faces = (1 - v) * ((1 - u) * wall[:-1, :-1] + u * wall[1:, :-1]) + v * ((1 - u) * wall[:-1, 1:] + u * wall[1:, 1:])
    buried = faces[post.distance(faces) < -0.04]
    assert len(buried) > 100 and is_cut(tmp_path, post, 7, buried).all()


def test_a_point_over_a_thin_edge_is_not_cut_by_its_far_side(tmp_path):
    rng = np.random.default_rng([111, 8])
    lens = SolidMaker(rng, 3, is_viscous=True).lens()
    place = rng.uniform(0.9, 0.98, 20000) * np.exp(2j * np.pi * rng.random(20000))
    points = np.stack([place.real, place.imag, rng.uniform(-0.1, 0.1, 20000)], axis=-1)
    assert not is_cut(tmp_path, lens, len(lens.grids), points[lens.distance(points) > 0.002]).any()


def test_a_post_whose_root_stands_on_another_body_by_chance_is_still_closed_by_its_own_ball():
    assert assemblies.faults(assemblies.draw(25090)) == []


def test_a_sliver_under_one_wall_is_cut_if_it_lies_deep_under_another():
    assert faults_of_some(21093, 0, 2, 3) == []


def test_a_face_that_another_part_crosses_counts_just_its_wetted_share():
    assert faults_of_some(20419, 1) == []


def test_a_nose_with_two_cells_round_it_is_not_cut_by_a_finer_patch():
    assert faults_of_some(60600, 1) == []


@pytest.mark.slow
def test_a_grid_is_not_cut_by_the_other_side_of_a_sharp_edge_that_curves():
    assert assemblies.faults(assemblies.draw(60931)) == []
    assert assemblies.faults(assemblies.draw(61395)) == []


def test_a_point_leaves_a_crack_another_way_if_a_wall_bars_the_first():
    assert assemblies.faults(assemblies.draw(61221)) == []


def test_a_point_just_inside_a_lip_is_cut_though_its_own_wall_is_near():
    assert assemblies.faults(assemblies.draw(70884)) == []


def test_the_judge_sees_a_wall_that_does_not_cut(monkeypatch):
    monkeypatch.setattr("mpi_overset.overset.cutting.cutters.Cutters.for_block", lambda *arguments: [])
    assert any("live inside" in fault for fault in assemblies.faults(assemblies.draw(1)))
