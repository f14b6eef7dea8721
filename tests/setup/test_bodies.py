import re

import numpy as np
import pytest
from flights import CUBE, assembly_of, fly, system_of

from mpi_overset.core.errors import InputError
from mpi_overset.formats import plot3d
from mpi_overset.mesh.block import Block
from mpi_overset.mesh.geometry import rotation_matrix
from mpi_overset.motion.state import GROUND
from mpi_overset.setup.bodies import read_bodies
from mpi_overset.setup.case_warnings import case_warnings

from support import box

SQUARE = CUBE | {"max": [1, 0, 1], "points": [5, 1, 5]}
NEXT = CUBE | {"name": "next", "min": [1, 0, 0], "max": [2, 1, 1]}
FREE = {"mass": 1, "inertia": 1}
SINE = {"rotate": [0, 2, 0], "period": 5}
STILL_AIR = {"flow": {"mach": 0}, "reference": {"mach": 0.5}, "solver": {}}


def one(**keys):
    return [{"name": "a", "blocks": "cube"} | keys]


def faces(kind, *names):
    return {"boundaries": [{"block": "cube", "face": list(names), "type": kind}]}


def sector(folder, degrees, kind):
    """About the line along x through y = 2."""
    x, radius, angle = np.moveaxis(box([0, 1, 0], [1, 2, np.radians(degrees)], [7, 7, 2 + degrees // 15]), -1, 0)
    xyz = np.stack([x, 2 + radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    plot3d.write_grid(folder / "sector.xyz", [Block("cube", xyz)])
    return {"grids": [{"file": "sector.xyz", "names": ["cube"]}]} | faces(kind, "kmin", "kmax")


@pytest.mark.parametrize(
    ("bodies", "sections", "message"),
    [
        (one(blocks="cub"), {}, "no block 'cub'; did you mean 'cube'"),
        (one(parent="hubb") + [{"name": "hub"}], {}, "did you mean 'hub'"),
        (one(parent="a"), {}, "carried by itself"),
        (one(parent="b") + [{"name": "b", "parent": "c"}, {"name": "c", "parent": "b"}], {}, "'b' on 'c' on 'b'"),
        (one() + [{"name": "A"}], {}, "two bodies are named 'A'"),
        (one() + [{"name": "b", "blocks": 1}], {}, "block 'cube' belongs to body 'a' already"),
        (one(spin=[1, 0, 0]), {"grids": [CUBE, NEXT]}, "'cube' imax.*joined to block 'next', of no body"),
        (one(spin=[1, 0, 0]), {"grids": [CUBE, NEXT | {"points": [4, 6, 5]}]}, "patched to block"),
        (one(oscillate=SINE), {"solver": {}}, "needs solver.time"),
        (one(spin=[0, 0, 1]), {"solver": {}}, "spins about z.*not along that axis"),
        (one(spin=[1, 0, 0]), {"solver": {}, "sweep": {"alpha": [0, 2]}}, "at alpha 2"),
        (one(spin=[0, 0, 1]), STILL_AIR | faces("symmetry", "jmin"), "symmetry plane at .*jmin.*change 'spin'"),
        (one(spin=[0, 0, 1]), faces("periodic", "jmin", "jmax"), "periodic face at .* turn only about y"),
        (one(velocity=[1, 0.01, 0]), {"grids": [SQUARE]}, "2-D grid lets it move only normal to y.*'velocity'"),
        (one(parent="b") + [{"name": "b", "spin": [1, 0, 0]}], {"grids": [SQUARE]}, "body 'b': the 2-D grid"),
        (one(**FREE, free=["x", "rz"]), {"grids": [SQUARE]}, "change 'rz' in 'free'"),
        (one(**FREE), {"grids": [SQUARE | {"rotate": [30, 0, 0]}]}, "rotate the grid"),
        (one(mass=1), {}, "free in rx, ry, rz, so it needs 'inertia'"),
        (one(mass=1, inertia=[1, 1, 3]), {}, "no real body"),
        (one(mass=1, inertia=[[1, 2, 0], [2, 1, 0], [0, 0, 1]]), {}, "no real body"),
        (one(mass=1, inertia=[[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]), {}, "not symmetric"),
        (one(mass=1, inertia=[1, 0, 1], free="ry"), {}, "must be above 0"),
        (one(mass=1, inertia=[1, 2]), {}, "takes three moments"),
        (one(**FREE, free=["rx", "rz"], spin=[0, 1, 0]), {}, "add ry to 'free'"),
        (one(**FREE, parent="b") + [{"name": "b", "parent": "c"}, {"name": "c"} | FREE], {}, "the free body 'c'"),
        (one(**FREE, oscillate=SINE), {}, "cannot follow 'oscillate'"),
        (one(table="a.csv", spin=[1, 0, 0]), {}, "remove 'spin'"),
        (one(table="a.csv"), {}, "a.csv is no file"),
        (one(inertia=1), {}, "give 'mass' too"),
        (one(oscillate={"period": 1}), {}, "give an amplitude"),
        (one(**FREE, forces={"force": [1, 0, 0], "time": [[1, 1], [0, 1]]}), {}, "with a rising time"),
        (one(**FREE, forces={"moment": [1, 0, 0], "stroke": [[0, 1], [1, 1]]}), {}, "'stroke' needs 'force'"),
        (one(spin=[1, 0, 0]), {"solver": {"equations": "potential"}}, "potential solver takes no bodies"),
        (one(spin=[1, 0, 0]), {"solver": {"time": 1, "stages": 3}}, "remove solver.stages"),
        (one(spin=[1, 0, 0]), {"flow": {"mach": 0.5, "vortex": True}}, "flow.vortex"),
        (one(spin=[1, 0, 0]), {"flow": {"mach": 0.5, "cl": 0}, "solver": {}}, "flow.cl"),
    ],
)
def test_bad_bodies_are_refused_with_their_line(tmp_path, bodies, sections, message):
    with pytest.raises(InputError, match=rf"case.yaml, line \d+: .*{message}"):
        assembly_of(tmp_path, bodies, **sections)


def test_blocks_go_by_name_number_or_grid_and_phantoms_come_last(tmp_path):
    grids = [CUBE, {"generate": "sphere", "name": "ball", "translate": [9, 0, 0]}, NEXT | {"translate": [2, 0, 0]}]
    bodies = [{"name": "a", "blocks": "Ball", "velocity": [1, 0, 0]}, {"name": "b", "blocks": 1}]
    system = system_of(tmp_path, bodies, grids=grids, overset={"meshes": [{"block": "cube", "phantom": True}]})
    read = read_bodies(system)
    assert read.of_block.tolist() == [0] * 6 + [-1, 1]
    flight = fly(read.assembly, 2, 1)[-1]
    assert read.block_states(flight)[6] is GROUND
    assert [pose.shift[0] for pose in read.block_poses(flight)] == [2] * 6 + [0, 0]

    bodies = [{"name": "a", "blocks": [2, 3, 4, 5, 6, 7]}, {"name": "b", "blocks": 1}]
    assert read_bodies(system_of(tmp_path, bodies, grids=grids)).of_block.tolist() == [1] + [0] * 6 + [-1]


def test_joined_blocks_may_be_of_two_bodies_that_move_alike(tmp_path):
    for other in ({"parent": "a"}, {"spin": [1, 2, 3]}):
        bodies = one(spin=[1, 2, 3]) + [{"name": "b", "blocks": "next"} | other]
        a, b = fly(assembly_of(tmp_path, bodies, grids=[CUBE, NEXT]), 1, 1)[-1].states
        assert a.pose.is_same(b.pose)


def test_a_sector_is_a_steady_frame_only_about_its_own_axis(tmp_path):
    sections = sector(tmp_path, 60, "periodic") | {"solver": {}}
    assert read_bodies(system_of(tmp_path, one(spin=[5, 0, 0], center=[7, 2, 0]), **sections)).is_frame
    assert not read_bodies(system_of(tmp_path, one(), **sections)).is_frame
    with pytest.raises(InputError, match=r"about x with 'center' on the axis, as \[0.0, 2.0, 0.0\] is"):
        assembly_of(tmp_path, one(spin=[5, 0, 0]), **sections)


def test_a_free_body_has_the_degrees_that_its_grid_allows(tmp_path):
    def degrees(**sections):
        assembly = assembly_of(tmp_path, one(**FREE, center=[0, 2, 0]), **sections)
        return assembly.mobility(assembly.start(), 0).diagonal().tolist()

    assert degrees() == [1, 1, 1, 1, 1, 1]
    assert degrees(grids=[SQUARE]) == [1, 0, 1, 0, 1, 0]
    assert degrees(**faces("symmetry", "kmin")) == [1, 1, 0, 0, 0, 1]
    assert (
        degrees(grids=[CUBE | {"points": [9, 2, 2]}], **faces("wall", "jmin", "jmax", "kmin", "kmax")) == [1] + [0] * 5
    )
    assert degrees(**sector(tmp_path, 5, "symmetry")) == [1, 0, 0, 0, 0, 0]
    assert degrees(**sector(tmp_path, 60, "periodic")) == [1, 0, 0, 1, 0, 0]


def test_a_table_keeps_a_cubic_and_passes_360(tmp_path):
    rows = [f"{t},{0.25 + t**3 / 100},{-t},{100 * t},1e-17" for t in (0, 1, 4, 5, 10)]
    (tmp_path / "a.csv").write_text("\n".join(["time,x,dz,ry,rx", *rows]))
    assembly = assembly_of(tmp_path, one(table="a.csv", center=[0.25, 0, 3]), grids=[SQUARE])
    state = fly(assembly, 7, 1)[-1].states[0]
    assert state.centre == pytest.approx([3.68, 0, -4])
    assert state.velocity == pytest.approx([1.47, 0, -1])
    assert state.pose.rotation == pytest.approx(rotation_matrix([0, 700, 0]))
    assert assembly.shortest_period() == pytest.approx(3.6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,dx\n0,0\n9,1", "runs from time 0 to 9, and the case from 0 to 10"),
        ("time,dx\n1,0\n10,1", "add a row at time 0"),
        ("time,ry\n0,340\n3,350\n6,0\n10,10", "line 4: 'ry' jumps from 350 to 0. Let the angle run on, to 360"),
        ("time,ry (grad)\n0,0\n10,1", "'ry' is in 'grad'"),
        ("time,dy\n0,0\n10,1", "2-D grid .* the table's positions"),
        ("time,rx\n0,5\n10,5", "2-D grid .* the table's angles"),
    ],
)
def test_a_table_that_does_not_suit_the_case_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        assembly_of(tmp_path, one(table="a.csv"), grids=[SQUARE])


@pytest.mark.parametrize(
    ("bodies", "sections", "table", "message"),
    [
        (one(oscillate=SINE), {"solver": {"time": 9, "time_step": 0.1}}, "", None),
        (one(**FREE), {"flow": {"mach": 0.5, "gravity": [0, 0, -1e-4]}}, "", None),
        (one(table="a.csv", center=[1, 0, 0]), {}, "time,x,dz\n0,1,0\n5,2,1\n10,4,0", None),
        ([], {"flow": {"mach": 0.5, "gravity": [0, 0, -1e-4]}}, "", "acts only on free bodies"),
        (one(**FREE), {"flow": {"mach": 0.5, "gravity": [0, 0, -9.81]}}, "", "add the section 'units'"),
        (one(velocity=[50, 0, 0]), {}, "", "moves at Mach 50"),
        (one(**FREE), {"boundaries": []}, "", "no wall, force or gravity"),
        (one(**FREE, forces={"force": [1, 0, 0]}), faces("inflow", "imin"), "", "the momentum at the inflow"),
        (one(**FREE), {"grids": [SQUARE], "flow": {"mach": 0.5, "gravity": [0, -1e-4, 0]}}, "", "only in x, z, ry"),
        (one(**FREE, forces={"force": [0, 1, 0]}), {"grids": [SQUARE]}, "", "entry 1 of its 'forces' does not move"),
        (one(mass=1, free=[]), {}, "", "no degree of freedom"),
        (one(**FREE, forces={"force": [1, 0, 0]}), {"boundaries": []}, "", "the air does not act on it"),
        (one(**FREE, center=[0.5, 9, 0]), {}, "", "8 times its size outside its walls"),
        (one(table="a.csv"), {}, "time,dx (mm)\n0,0\n10,1", "taken in the grid's unit"),
        (one(blocks=[], spin=[1, 0, 0]), {}, "", "moves nothing"),
        (one(oscillate=SINE), {"solver": {"time": 9, "time_step": 1}}, "", "only 5 time steps"),
        (one(table="a.csv"), {}, "time,dx,pitch\n0,0,0\n10,1,1", "'pitch' is not used"),
        (one(table="a.csv"), {}, "time (s),dx\n0,0\n10,1", "its times are in 's'"),
        (one(table="a.csv", center=[1, 0, 0]), {}, "time,x\n0,0\n10,1", "name it 'dx'"),
        (one(table="a.csv"), {}, "time,ry\n0,0\n1,10\n10,10", "line 3: .* ry overshoots"),
    ],
)
def test_unlikely_bodies_get_a_warning_and_likely_ones_none(tmp_path, bodies, sections, table, message):
    (tmp_path / "a.csv").write_text(table)
    warnings = case_warnings(system_of(tmp_path, bodies, **faces("wall", "kmin") | sections))
    if message is None:
        assert not warnings
    else:
        assert any(re.search(message, warning) for warning in warnings), warnings


@pytest.mark.parametrize(
    ("spin", "clockwise", "orders", "warning"),
    [
        (7, False, 4, None),
        (-7, True, 4, None),
        (-7, False, 4, "trailing edge first"),
        (2400, False, 4, "fastest wall moves at Mach 17"),
        (0.12, False, 4, "fastest wall moves at Mach 0.008"),
        ([7, 0, 0], False, 4, "made for a spin along (0, 0, 1)"),
        (7, False, 8, "may not reach 8 orders"),
    ],
)
def test_a_rotor_that_is_unlikely_to_be_meant_draws_a_warning(tmp_path, spin, clockwise, orders, warning):
    sections = [{"span": 1, "chord": 1}, {"span": 4, "chord": 1}]
    blade = {"generate": "wing", "blades": 1, "shape": "naca0012", "clockwise": clockwise, "sections": sections}
    grids = [blade, {"generate": "cylindrical", "sectors": 1 if isinstance(spin, list) else 3}]
    bodies = [{"name": "rotor", "blocks": [1, 2], "spin": spin if isinstance(spin, list) else [0, 0, spin]}]
    given = STILL_AIR | {"grids": grids, "resolution": 0.2, "solver": {"orders": orders}}
    found = case_warnings(system_of(tmp_path, bodies, **given))
    assert [warning in each for each in found] == [True] * bool(warning)
