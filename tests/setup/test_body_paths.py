"""The automatic box along a path, walls that would tear, and restarts of a moving run."""

import re

import numpy as np
import pytest
from flights import case_file, fly, system_of

import mpi_overset
from mpi_overset.core.errors import InputError
from mpi_overset.formats import plot3d
from mpi_overset.mesh.block import Block
from mpi_overset.output.unsteady.snapshots import listed_snapshots
from mpi_overset.parallel.comm import Comm
from mpi_overset.setup.bodies import read_bodies
from mpi_overset.setup.case_warnings import case_warnings
from mpi_overset.setup.reconnect import Reconnector
from mpi_overset.setup.sources import read_blocks
from mpi_overset.setup.time_step import time_step_of

from support import box, cli

WING = {"generate": "airfoil", "name": "wing", "shape": "naca0012", "reach": 0.5, "resolution": 0.4}
BOX = {"generate": "box", "resolution": 0.4}
FALL = {"mach": 0.3, "gravity": [0, -0.04, 0]}
SWING = {"rotate": [0, 0, 40], "translate": [0, 1, 0], "period": 40}


def wing(**keys):
    return [{"name": "w", "blocks": "wing"} | keys]


def box_nodes(folder, bodies, **sections):
    return read_blocks(mpi_overset.load(case_file(folder, bodies, **{"grids": [WING, BOX]} | sections))).blocks[1].xyz


def core_of(xyz):
    """[2, 2]: the bounds in x and y of the cells of the least size."""
    ends = []
    for line in (xyz[:, 0, 0, 0], xyz[0, :, 0, 1]):
        fine = np.flatnonzero(np.diff(line) < 1.001 * np.diff(line).min())
        ends.append(line[[fine[0], fine[-1] + 1]])
    return np.transpose(ends)


@pytest.mark.parametrize(
    "bodies",
    [
        wing(velocity=[-0.3, 0.1, 0]),
        wing(oscillate=SWING),
        wing(parent="hub", oscillate=SWING) + [{"name": "hub", "center": [0, 2, 0], "spin": [0, 0, 30]}],
        wing(table="a.csv"),
        wing(mass=2, inertia=[0, 0, 1], spin=[0, 0, 20], forces={"force": [0.1, 0, 0]}),
        wing(velocity=[0, 0.2, 0]) + [{"name": "frame", "blocks": "box", "velocity": [0.2, 0.2, 0]}],
    ],
)
def test_the_core_holds_the_path(tmp_path, bodies):
    (tmp_path / "a.csv").write_text("time,dx,dy,rz\n0,0,0,0\n5,1,2,45\n10,3,0,90\n")
    system = system_of(tmp_path, bodies, grids=[WING, BOX], flow=FALL)
    read, nodes = read_bodies(system), []
    is_periodic = "oscillate" in bodies[0]  # the core then serves any time
    for flight in fly(read.assembly, 120 if is_periodic else 10, 97):
        own, background = read.block_poses(flight)
        nodes.append(background.inverse().points(own.points(system.grid.blocks[0].xyz))[..., :2].reshape(-1, 2))
    nodes, (lo, hi) = np.concatenate(nodes), core_of(system.sources.blocks[1].xyz)
    assert (lo < nodes.min(axis=0)).all() and (nodes.max(axis=0) < hi).all()
    assert (hi - lo < np.ptp(nodes, axis=0) + 3).all()
    assert system.sources.blocks[1].shape[2] == 1


def test_the_box_changes_only_with_a_path_past_it(tmp_path):
    still = box_nodes(tmp_path, [])
    assert np.array_equal(still, box_nodes(tmp_path, wing(blocks=["wing", "box"], velocity=[-0.3, 0, 0])))
    assert np.array_equal(still, box_nodes(tmp_path, wing(velocity=[1, 0, 0]), grids=[WING, BOX | {"holds": []}]))
    periodic = wing(oscillate=SWING, spin=[0, 0, 1])
    assert np.array_equal(*(box_nodes(tmp_path, periodic, solver={"time": time}) for time in (1, 500)))


def test_an_absurd_path_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"would have .* points.*List 'box' in a body's 'blocks'"):
        box_nodes(tmp_path, wing(velocity=[-0.3, 0.3, 0]), solver={"time": 1e4})


@pytest.mark.slow
def test_restarts_of_a_moving_run(tmp_path):
    solver = {"time": 1, "time_step": 0.5, "steady_start": False}
    case = case_file(tmp_path, wing(velocity=[0, -0.2, 0]), grids=[WING, BOX], solver=solver, output={"every": 1})
    out = tmp_path / "out"

    def run(overrides, restart=True, path=case):
        return mpi_overset.run(mpi_overset.load(path, overrides), out, quiet=True, restart=restart)

    run({}, restart=None)
    with pytest.raises(InputError, match=r"solver\.time was 1\.0, and is 2\.0") as refusal:
        run({"solver.time": 2})
    cure = re.search(r"--set '(.*?)'", str(refusal.value))[1]
    cli(
        "run", case, "-o", out, "--restart", "--set", cure, "--set", "solver.time=1.5", "--set", "solver.time_step=0.25"
    )
    assert list(listed_snapshots(out).values()) == [0, 0.5, 1, 1.25, 1.5]
    with pytest.raises(InputError, match=r"flow\.mach was 0\.5, and is 0\.4"):
        run({"flow.mach": 0.4}, path=out / "case.yaml")
    run({"solver.time": 1}, path=out / "case.yaml")
    assert "past solver.time" in (out / "report.html").read_text()


def test_orphans_past_the_core_get_that_cure(tmp_path):
    grids = [WING, BOX | {"holds": []}]
    solver = {"time": 5, "time_step": 1, "steady_start": False, "step_cycles": 3}
    case = case_file(tmp_path, wing(velocity=[0, -0.4, 0]), grids=grids, solver=solver)
    with pytest.raises(mpi_overset.OrphanError, match="enlarge that core along the path"):
        mpi_overset.run(mpi_overset.load(case), tmp_path / "stopped", quiet=True)


def test_a_wall_that_crosses_a_symmetry_plane_is_named(tmp_path):
    grids = [WING, {"generate": "box", "min": [-1, -1, 0], "max": [2, 1, 0], "spacing": 0.05}]
    mirror = [{"block": "box", "face": "jmin", "type": "symmetry"}]
    system = system_of(tmp_path, wing(velocity=[0, -0.1, 0]), grids=grids, boundaries=mirror)
    bodies = read_bodies(system)
    with pytest.raises(mpi_overset.OrphanError, match="has passed through the symmetry plane at block 'box' jmin"):
        Reconnector(Comm(), system, bodies=bodies).at(bodies.block_poses(fly(bodies.assembly, 10, 1)[-1]), "time 10")


def arcs(folder, *ranges):
    """Grids on a cylinder of radius 1 about z, each between two angles and two heights."""
    blocks = []
    for name, (first, last, bottom, top) in zip("ab", ranges, strict=True):
        angle, radius, z = np.moveaxis(box([first, 1, bottom], [last, 1.5, top], [25, 5, 9]), -1, 0)
        blocks.append(Block(name, np.stack([radius * np.sin(angle), radius * np.cos(angle), z], axis=-1)))
    plot3d.write_grid(folder / "arcs.xyz", blocks)
    walls = [{"block": ["a", "b"], "face": "jmin", "type": "wall"}]
    return {"grids": [{"file": "arcs.xyz", "names": ["a", "b"]}], "boundaries": walls}


@pytest.mark.parametrize(
    ("motion", "tears"),
    [
        ({"oscillate": {"translate": [0, 0.01, 0], "period": 7}}, True),
        ({"velocity": [0.1, 0, 0]}, True),
        ({"spin": [5, 0, 0], "center": [0, 1, 0]}, True),
        ({"mass": 1, "free": ["y", "z"]}, True),
        ({"mass": 1, "inertia": 1, "free": ["z", "rz"]}, False),
        ({"velocity": [0, 0, 0.1]}, False),  # a piston
        ({"spin": [0, 0, 5]}, False),  # on its own surface of revolution
        ({"spin": [0, 5, 0], "center": [0, 1, 0]}, False),  # the collar of a fin
    ],
)
def test_a_wall_may_slide_but_not_tear(tmp_path, motion, tears):
    sections = arcs(tmp_path, (-1.2, 1.2, -1, 1), (-0.4, 0.4, -0.4, 0.4))
    warnings = case_warnings(system_of(tmp_path, [{"name": "patch", "blocks": "b"} | motion], **sections))
    assert any(re.search("'b' of body 'patch' and block 'a' of no body.*tear", each) for each in warnings) == tears


def test_a_grids_name_takes_all_its_blocks_and_a_flying_engine_has_no_ram(tmp_path):
    nacelle = {"generate": "nacelle", "resolution": 0.35, "exhaust": {"total_pressure": 1.3}, "fan": {"mach": 0.4}}
    bodies = [{"name": "n", "blocks": "nacelle", "velocity": [-0.5, 0, 0]}]
    system = system_of(tmp_path, bodies, grids=[nacelle], flow={"mach": 0}, reference={"mach": 0.5})
    assert len(system.grid.blocks) > 1 and (read_bodies(system).of_block == 0).all()
    assert any("nozzle_pressure_ratio: 1.5421 and total_temperature: 1.05" in each for each in case_warnings(system))


def test_a_straight_table_has_no_period_and_the_step_of_its_speed(tmp_path):
    (tmp_path / "a.csv").write_text("time,dx\n0,0\n100,-60\n")
    steps = []
    for motion in ({"table": "a.csv"}, {"velocity": [-0.6, 0, 0]}):
        system = system_of(tmp_path, [{"name": "a", "blocks": "cube"} | motion], solver={"time": 100})
        bodies = read_bodies(system)
        assert bodies.assembly.shortest_period() == np.inf
        steps.append(time_step_of(system.case, bodies))
    assert steps[0] == pytest.approx(steps[1])
