import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from mpi_overset.overset.donors import choice, pyramid, search

from support import ORIENTATIONS, box, reorient, rotate, warp


def search_mesh(xyz):
    sizes = np.ones(xyz.shape[:3], np.float32)
    return search.SearchMesh(xyz, sizes, pyramid.build(xyz, sizes), np.array([(0, 0, 0), np.array(sizes.shape) - 1]))


def at(xyz, places):
    return np.stack([map_coordinates(xyz[..., m], places.T, order=1, mode="nearest") for m in range(3)], axis=1)


def pipe(inner, wall_spacing):
    radius = 1 - np.concatenate([[0], np.geomspace(wall_spacing, 1 - inner, 14)])
    x, r, theta = np.meshgrid(np.linspace(0, 2, 6), radius, np.linspace(0, 6, 19), indexing="ij")
    return rotate(np.stack([x, r * np.cos(theta), r * np.sin(theta)], axis=-1), (10, 20, 30))


GRIDS = [warp(box((0, 0, 0), (1, 1, 1), (9, 8, 7)), 0.08), pipe(0.3, 1e-6), pipe(0.0, 1e-2)]


@given(seed=st.integers(0, 999), grid=st.sampled_from(range(3)), turn=st.sampled_from(ORIENTATIONS))
def test_every_point_of_a_block_is_found(seed, grid, turn):
    xyz = reorient(GRIDS[grid], turn)
    places = np.random.default_rng(seed).uniform(-0.1, 1.1, (200, 3)).clip(0, 1) * (np.array(xyz.shape[:3]) - 1)
    points = at(xyz, places)
    found = search.find(search_mesh(xyz), points, np.full(200, np.inf), 1e-3)
    assert len(found.which) == 200
    assert np.abs(at(xyz, found.cell + found.fractions) - points).max() < 1e-8


def test_points_in_the_bore_of_a_pipe_are_not_found():
    points = at(pipe(0.0, 0.75)[:, 1:].copy(), np.random.default_rng(1).uniform(0, 5, (100, 3)))
    assert not len(search.find(search_mesh(pipe(0.3, 1e-3)), points, np.full(100, np.inf), 1e-3).which)


def test_cell_difference_has_its_published_values():
    unit, corner = box((0, 0, 0), (1, 2, 3), (2, 2, 2)), np.zeros((1, 3), int)
    assert search.cell_differences(unit, corner, unit + 5, corner)[0] == pytest.approx(0, abs=1e-6)
    assert search.cell_differences(unit, corner, 2 * unit, corner)[0] == pytest.approx(45)


def candidates(differences):
    n = len(differences)
    return choice.DonorCandidates(
        receiver=np.zeros(n, int),
        block=np.zeros(n, "i4"),
        corner=np.zeros(n, int),
        fractions=np.full((n, 3), 0.5),
        difference=np.float32(differences),
        image=np.zeros(n, "i1"),
    )


@pytest.mark.parametrize(("corner", "quality"), [(1, 1.0), (2, 0.875), (0, choice.TOUCHES_HOLE)])
def test_quality_has_its_published_values(corner, quality):
    assert choice.qualities(candidates([0]), np.int8([1] * 7 + [corner]), np.array([[2, 2, 2]]))[0] == quality


@given(order=st.permutations(range(4)))
def test_the_choice_does_not_depend_on_order(order):
    quality, difference = np.array([1, 0.995, 0.987, 0.4])[order], np.array([9, 5, 1, 0])[order]
    starts, cutoff, tolerance = np.array([0, 8]), np.array([0.5]), np.array([0.01])
    (best,) = choice.best_candidates(candidates(difference), quality, np.zeros(4, bool), starts, cutoff, tolerance)
    assert quality[best] == 0.995
