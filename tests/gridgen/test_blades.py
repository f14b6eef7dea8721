"""Wings with a closed root, rotor blades, and the cylindrical background."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_overset
from launch.tools.workloads import write_case
from mpi_overset.parallel.comm import Comm
from mpi_overset.setup.connectivity import connect_grids
from mpi_overset.setup.grid import read_grid
from tests.layers import jacobians
from tests.support import generated, rotate

BACKGROUND = {"generate": "cylindrical"}


def wing(root=1.0, tip=4.0, tip_chord=1.0, twist=0.0, **keys):
    sections = [{"span": root, "chord": 1, "twist": twist}, {"span": tip, "chord": tip_chord}]
    return {"generate": "wing", "shape": "naca0012", "sections": sections} | keys


def system_of(folder, grids, **keys):
    return read_grid(mpi_overset.load(write_case(folder, grids=grids, **keys)), Comm(), for_flow=False)


def wall_of(system):
    region = system.grid.patches_of("wall")[0].region
    return system.grid.blocks[region.block].xyz[region.nodes()]


@pytest.mark.parametrize("flow", [{}, {"reynolds": 1e6}])
def test_a_closed_root_seals_the_wing_and_mirrors_its_tip(tmp_path, flow):
    system = system_of(tmp_path, [wing(root=-2, tip=2) | {"root": "closed"}], resolution=0.5, flow=flow)
    wall = wall_of(system)
    assert {patch.kind for patch in system.grid.patches} == {"wall", "farfield"}
    assert not any(patch.assumed for patch in system.grid.patches)
    assert np.allclose(wall[:, :3], wall[:, :-4:-1] * [1, -1, 1], atol=1e-12)
    areas = 0.5 * np.cross(wall[1:, 1:] - wall[:-1, :-1], wall[:-1, 1:] - wall[1:, :-1])
    assert np.abs(areas.sum(axis=(0, 1))).max() < 1e-12
    volume = abs((areas[..., 2] * (wall[1:, 1:, 2] + wall[:-1, :-1, 2]) / 2).sum())
    assert volume == pytest.approx(4 * 0.0817, rel=0.03)  # the area of a NACA 0012 section with a closed edge


def test_blades_pitch_about_their_quarter_chord_and_share_the_circle(tmp_path):
    grids = [wing(tip_chord=0.5, twist=40, pitch=20, blades=3)]
    system = system_of(tmp_path, grids, resolution=0.5)
    wall = wall_of(system)[:, 2:-2]
    trailing, leading = wall[0], wall[len(wall) // 2]
    assert np.abs((0.75 * leading + 0.25 * trailing)[:, [0, 2]]).max() < 1e-3
    x, _, z = (trailing - leading).T
    assert np.allclose(np.degrees(np.arctan2(-z, x)), np.interp(leading[:, 1], [1, 4], [60, 20]), atol=0.05)
    first, second, _ = (block.xyz for block in system.grid.blocks)
    assert np.allclose(second, rotate(first, (0, 0, 120)))
    assert [patch.name for patch in system.grid.patches_of("wall")] == ["wing_1", "wing_2", "wing_3"]


def test_a_clockwise_blade_is_the_mirror_image(tmp_path):
    (one,), (other,) = (
        generated(tmp_path, [wing(pitch=8, blades=1, clockwise=c)], resolution=0.3) for c in (False, True)
    )
    assert np.array_equal(one[::-1] * [-1, 1, 1], other) and (jacobians(other) > 0).all()


def test_a_sector_has_the_nodes_of_the_whole_background(tmp_path):
    placed = {"rotate": [0, -90, 0], "translate": [1, 2, 3]}
    whole = generated(tmp_path, [wing(blades=3, **placed), BACKGROUND], resolution=0.3)[-1]
    sector = generated(tmp_path, [wing(blades=1, **placed), BACKGROUND | {"sectors": 3}], resolution=0.3)[-1]
    assert 3 * (sector.shape[2] - 1) == whole.shape[2] - 1
    assert np.allclose(sector, whole[:, :, : sector.shape[2]])
    assert np.allclose(whole[:, 0, :, 1:], [2, 3]) and whole[0, 0, 0, 0] > 20 > -15 > whole[-1, 0, 0, 0]


@settings(max_examples=6)
@given(
    count=st.integers(2, 4),
    root=st.floats(1, 1.6),
    tip_chord=st.floats(0.5, 1),
    twist=st.floats(0, 45),
    is_sector=st.booleans(),
    flow=st.sampled_from([{}, {"reynolds": 1e6}]),
)
def test_a_rotor_has_no_orphans(tmp_path, count, root, tip_chord, twist, is_sector, flow):
    blade = wing(root, 3.5, tip_chord, twist, pitch=8, blades=1 if is_sector else count)
    system = system_of(
        tmp_path, [blade, BACKGROUND | {"sectors": count if is_sector else 1}], resolution=0.4, flow=flow
    )
    found = connect_grids(system, Comm(), on_cells=True).connectivity
    assert not len(found.orphans) and not found.gaps


@pytest.mark.parametrize(
    ("grids", "message"),
    [
        ([wing(root=0, blades=2)], "that of its root must be above 0"),
        ([wing(blades=2) | {"root": "symmetry"}], "always closed"),
        ([wing(clockwise=True)], "needs 'blades'"),
        ([wing(twist=40, pitch=10)], "at most 45 degrees"),
        ([wing(blades=2), BACKGROUND | {"sectors": 2}], "set 'blades: 1'"),
        ([BACKGROUND], "Add blades"),
        ([wing(blades=1), BACKGROUND | {"rotate": [0, 90, 0]}], "placed by 'axis' and 'center'"),
        ([wing(blades=1), BACKGROUND | {"spacing": 1e-9}], "over the limit"),
    ],
)
def test_bad_rotors_are_refused(tmp_path, grids, message):
    with pytest.raises(mpi_overset.InputError, match=message):
        generated(tmp_path, grids, resolution=0.3)
