"""Cubic interpolation between overset grids: its stencils, its limiter and its exchange."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import ALL_FACES, write_case
from mpi_overset.flow.state import DENSITY, FLOW_ROWS, PRESSURE
from mpi_overset.fv.discretise import PatchCondition, discretise, lay_out
from mpi_overset.mesh.block import Block
from mpi_overset.mesh.grid import Grid
from mpi_overset.overset import cubic
from mpi_overset.overset.export import Interpolation
from mpi_overset.parallel.comm import Comm
from mpi_overset.parallel.exchange import Exchange
from mpi_overset.parallel.limiter import SLACK, admitted
from mpi_overset.setup.connectivity import connect_grids, for_solver
from mpi_overset.setup.grid import read_grid
from mpi_overset.setup.partition import decompose

from support import ORIENTATIONS, ROOT, box, centres, label, python, reorient, rotate, warp

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
SEEDS = st.integers(0, 2**32 - 1)
FRACTIONS = st.tuples(*[st.floats(0.001, 0.999)] * 3)


def polynomial(degree, seed):
    powers = np.array([p for p in itertools.product(range(degree + 1), repeat=3) if sum(p) <= degree])
    coefficients = np.random.default_rng(seed).uniform(-1, 1, len(powers))
    return lambda xyz: (xyz[..., None, :] ** powers).prod(axis=-1) @ coefficients


def error_in_one_stencil(xyz, low, fractions, field, blanked=()):
    """Of the cubic and of the trilinear interpolation, in the donor cell whose lowest corner is the cell `low`."""
    points = centres(xyz)
    corners = np.ravel_multi_index(tuple((low + CORNERS).T), points.shape[:3])
    weights = np.where(CORNERS, fractions, 1 - np.array(fractions)).prod(axis=1)
    values, place = field(points).ravel(), weights @ points.reshape(-1, 3)[corners]
    grid = Grid([Block("donor", xyz), Block("receiver", place + box([-1] * 3, [1] * 3, [2] * 3))], [1, 1], [], [])
    iblank = np.ones(points.shape[:3], int)
    for cell in blanked:
        iblank[cell], values[np.ravel_multi_index(cell, iblank.shape)] = 0, np.nan
    stencil = Interpolation(np.array([len(values)]), corners[None], weights[None], *[np.zeros(1, int)] * 3)
    (found,) = cubic.CubicStencils(grid).corrections([iblank, np.full((1, 1, 1), -1)], stencil, np.zeros(1, int))
    _, cells, more = found.terms()
    linear = weights @ values[corners] - field(place)
    return linear + more @ values[cells], linear


def stretched_and_sheared(seed):
    """Six cells each way, on straight lines with uneven steps."""
    chance = np.random.default_rng(seed)
    lines = [np.cumsum(chance.uniform(0.2, 0.5, 7)) - 1.4 for _ in range(3)]
    xyz = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    return rotate(xyz @ (np.eye(3) + chance.uniform(-0.3, 0.3, (3, 3))), chance.uniform(0, 360, 3))


@given(SEEDS, st.tuples(*[st.integers(1, 3)] * 3), FRACTIONS)
def test_a_whole_stencil_reproduces_cubics(seed, low, fractions):
    error, _ = error_in_one_stencil(stretched_and_sheared(seed), low, fractions, polynomial(3, seed))
    assert abs(error) < 1e-12


@given(SEEDS, st.tuples(*[st.sampled_from([0, 4])] * 3), FRACTIONS)
def test_a_stencil_in_the_corner_of_a_block_reproduces_quadratics(seed, low, fractions):
    error, _ = error_in_one_stencil(stretched_and_sheared(seed), low, fractions, polynomial(2, seed))
    assert abs(error) < 1e-12


@given(SEEDS, st.sets(st.tuples(st.sampled_from([1, 4]), st.integers(2, 3), st.integers(2, 3)), max_size=7), FRACTIONS)
def test_one_edge_that_leads_on_to_a_computed_cell_is_enough_for_quadratics(seed, blanked, fractions):
    error, _ = error_in_one_stencil(stretched_and_sheared(seed), (2, 2, 2), fractions, polynomial(2, seed), blanked)
    assert abs(error) < 1e-12


def test_only_the_direction_that_has_no_room_stays_linear():
    xyz = box((0, 0, 0), (6, 2, 6), (7, 3, 7))
    error, linear = error_in_one_stencil(xyz, (2, 0, 2), (0.5, 0.5, 0.5), lambda x: (x**2).sum(axis=-1))
    assert (error, linear) == pytest.approx((0.25, 0.75))


@given(SEEDS, st.tuples(*[st.integers(0, 4)] * 3), FRACTIONS)
def test_a_linear_field_is_reproduced_on_a_curved_grid(seed, low, fractions):
    error, _ = error_in_one_stencil(warp(stretched_and_sheared(seed), 0.05), low, fractions, polynomial(1, seed))
    assert abs(error) < 1e-12


def test_the_error_on_a_curved_grid_is_of_third_order_or_more():
    errors = []
    for size in (0.04, 0.02):
        xyz = warp(0.3 + size * box([-1, -3, -5], [5, 3, 1], [7] * 3), 0.15)
        errors.append(error_in_one_stencil(xyz, (0, 2, 4), (0.3, 0.6, 0.4), lambda x: np.exp(x @ [1, -2, 1.5])))
    orders = np.log2(np.divide(*errors))
    assert orders[0] > 2.7
    assert orders[1] == pytest.approx(2, abs=0.3)


def patch_in_a_box(folder, orientation=None):
    """With an orientation, the box is two blocks that meet under the patch, and the second has that orientation."""
    whole = box([-1] * 3, [1] * 3, [17] * 3)
    blocks = {"patch": rotate(box([-0.4] * 3, [0.4] * 3, [7] * 3), (10, 20, 30)), "box": whole}
    if orientation:
        blocks |= {"box": whole[:8], "more": reorient(whole[7:], orientation)}
    boundaries = [label("patch", ALL_FACES, "overset")]
    return write_case(folder, blocks, boundaries=boundaries, overset={"level2": False}, flow={"mach": 0.5})


def interpolated(case, field, comm=None, split=0, is_cubic=True):
    """The centres [n, 3] of the patch's receivers on this rank, and the values [rows, n] that an exchange gives."""
    comm = comm or Comm()
    system = read_grid(mpi_overset.load(case), comm, for_flow=True)
    grid, connectivity = system.grid, for_solver(connect_grids(system, comm, on_cells=True), comm)
    decomposition = decompose(grid, connectivity, comm.size, split)
    layout = lay_out(grid, decomposition, comm.rank)
    closed = PatchCondition("closed", True, lambda normals: np.zeros((len(normals), 0)))
    stencils = connectivity.interpolation
    domain = discretise(grid, decomposition, layout, connectivity.iblanks, stencils, lambda _: closed, is_cubic)
    geometry = domain.geometry
    xyz = domain.cell_centres(Exchange(comm, geometry.terms, 3)).T
    values = layout.array(FLOW_ROWS)
    values[:] = np.where(geometry.inverse_volume > 0, field(xyz), np.nan)
    Exchange(comm, geometry.terms, FLOW_ROWS, geometry.corrections, (DENSITY, PRESSURE))(values)
    ranks, places = domain.find(stencils.cells[stencils.needed])
    return xyz[places[ranks == comm.rank]], values[:, places[ranks == comm.rank]]


def smooth_with_a_peak(xyz):
    return 3 - 0.1 * ((xyz - [0.2, 0.2, 0.1]) ** 2).sum(axis=-1) + 0.02 * xyz[..., 0] ** 3


def shock(xyz, ratio=50.0):
    """Thinner than a cell. Pressure and density jump in different places."""
    distance = xyz @ [0.8, 0.5, 0.33] / 0.06
    values = np.tile(1 + (ratio - 1) * np.clip(distance, 0, 1) ** 2, (FLOW_ROWS, 1))
    values[PRESSURE] = 1 + (ratio - 1) * np.clip(distance - 1, 0, 1)
    return values


@pytest.mark.parametrize("orientation", [None, *ORIENTATIONS[5::14]])
def test_the_limiter_leaves_a_smooth_field_alone_and_stencils_cross_interfaces(tmp_path, orientation):
    xyz, values = interpolated(patch_in_a_box(tmp_path, orientation), smooth_with_a_peak)
    assert len(xyz) > 50
    assert np.abs(values - smooth_with_a_peak(xyz)).max() < 1e-13


@pytest.mark.parametrize("ratio", [1.1, 1.5, 1000])
def test_a_step_gets_no_new_extrema(tmp_path, ratio):
    _, values = interpolated(patch_in_a_box(tmp_path), lambda xyz: np.where(xyz @ [0.8, 0.5, 0.33] > 0.01, ratio, 1))
    assert (values.min(), values.max()) == pytest.approx((1, ratio), rel=1e-12)


@pytest.mark.parametrize("ratio", [1.05, 1.5, 50])
def test_a_shock_stays_within_the_slack_and_is_sharper_than_by_trilinear_interpolation(tmp_path, ratio):
    case = patch_in_a_box(tmp_path)
    xyz, values = interpolated(case, lambda xyz: shock(xyz, ratio))
    _, trilinear = interpolated(case, lambda xyz: shock(xyz, ratio), is_cubic=False)
    assert 1 - SLACK < values.min() < values.max() < ratio * (1 + SLACK)
    assert np.abs(values - shock(xyz, ratio)).sum() < np.abs(trilinear - shock(xyz, ratio)).sum()


@given(st.floats(1e-6, 1e3), st.floats(1.1, 100), st.floats(0, 1), st.floats(-100, 100))
def test_the_limiter_keeps_a_value_within_a_jump(least, ratio, where, change):
    value = least * (1 + where * (ratio - 1))
    fraction = admitted.py_func(value, change * least, least, ratio * least)
    assert 0 <= fraction <= 1
    assert least * (1 - 1e-12) <= value + fraction * change * least <= ratio * least * (1 + 1e-12)


def test_the_limited_change_has_a_continuous_slope():
    changes = np.linspace(-2, 2, 4001)
    slopes = np.diff([change * admitted.py_func(1.4, change, 1.0, 2.0) for change in changes]) / 1e-3
    assert np.abs(np.diff(slopes)).max() < 0.02


SCRIPT = """
import sys
import numpy as np
sys.path[:0] = sys.argv[2:]
from mpi_overset.parallel.comm import world
from test_cubic import interpolated, shock

comm = world()
def in_order(pieces):
    xyz, values = np.vstack([xyz for xyz, _ in pieces]), np.hstack([values for _, values in pieces])
    return values[:, np.lexsort(xyz.round(9).T)]

on_ranks = in_order(comm.allgather(interpolated(sys.argv[1], shock, comm, split=6)))
assert np.array_equal(on_ranks, in_order([interpolated(sys.argv[1], shock, split=6)]))
np.testing.assert_allclose(on_ranks, in_order([interpolated(sys.argv[1], shock)]), rtol=1e-12)
print("right")
"""


@pytest.mark.slow
def test_the_values_are_the_same_on_any_ranks_and_partition(tmp_path):
    done = python("-c", SCRIPT, patch_in_a_box(tmp_path), ROOT, ROOT / "tests", ROOT / "tests/overset", ranks=3)
    assert (done.returncode, done.stdout.count("right")) == (0, 3), done.stderr
