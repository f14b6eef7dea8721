"""What the solver keeps from step to step, against all of it made afresh on the grid where it now lies."""

import numpy as np
import pytest

from launch.tools import workloads
from mpi_overset.fv.centres import cell_centres
from mpi_overset.fv.wall_distance import wall_distance
from mpi_overset.mesh.pose import MovedBlock
from mpi_overset.post.loads import WallFaces

from support import ROOT, box, label, python, ring, write_case

SWING = {"rotate": [0, 0, 40], "translate": [0.05, 0.08, 0], "period": 10}
TURBULENT = {"mach": 0.3, "reynolds": 1e3}


def two_cylinders(folder, sides="wall", flow=TURBULENT, **solver):
    """In a channel. One swings about a point off its centre, and the other spins."""
    blocks = {
        "channel": box((-1.5, -0.7, 0), (1.5, 0.7, 0), (76, 36, 1)),
        "front": ring(0.12, 0.36, 33, 11, centre=(-0.5, 0.1), stretch=2),
        "back": ring(0.12, 0.36, 33, 11, centre=(0.5, -0.1), stretch=2),
    }
    boundaries = [
        label(["front", "back"], "jmin", "wall"),
        label("channel", ["jmin", "jmax"], sides),
        label("channel", ["imin", "imax"], "farfield"),
    ]
    bodies = [
        {"name": "front", "blocks": ["front"], "center": [-0.45, 0.1, 0], "oscillate": SWING},
        {"name": "back", "blocks": ["back"], "center": [0.5, -0.1, 0], "spin": [0, 0, 7]},
    ]
    solver = {"time": 10, "time_step": 0.25, "split": 3} | solver
    return write_case(folder, blocks, boundaries=boundaries, bodies=bodies, flow=flow, solver=solver)


def moved_to(case, *times):
    solver = workloads.solver_for(case)
    solver.begin_in_time()
    moving, assembly = solver.stepping._moving, solver.bodies.assembly
    for time in times:
        flight = assembly.advance(assembly.start(), time, np.zeros((len(assembly.names), 6)))
        moving.move_to(flight, moving.connect(flight))
    return solver


def applied(terms, values):
    return np.bincount(terms.target, terms.weight * values[terms.source], len(values))


def test_a_step_makes_what_a_static_run_would_on_the_moved_grid(tmp_path):
    solver = moved_to(two_cylinders(tmp_path), 0.7, 1.9)
    kept, fresh = solver.domain, solver._discretise(solver.connectivity)
    values = np.random.default_rng(0).random(len(kept.is_hole))
    assert np.abs(applied(fresh.geometry.corrections, values)).max() > 0.01
    for name in ("terms", "corrections"):
        one, other = (applied(getattr(domain.geometry, name), values) for domain in (kept, fresh))
        np.testing.assert_allclose(one, other, atol=1e-10)
    faces = WallFaces.of(fresh, solver.connectivity.wall_weights)
    for name, column in vars(faces).items():
        np.testing.assert_allclose(getattr(solver.loads.faces, name), column, atol=1e-13)


def sliding_patch(folder):
    """A grid turns on a coarser one's curved wall, and has its own version of that wall."""
    blocks = {
        "coarse": ring(0.5, 3, 41, 31, centre=(0.3, 0.2), stretch=3),
        "patch": ring(0.5, 0.9, 97, 17, centre=(0.3, 0.2), stretch=2)[:41],
    }
    boundaries = [label(list(blocks), "jmin", "wall"), label("coarse", "jmax", "farfield")]
    bodies = [{"name": "patch", "blocks": ["patch"], "center": [0.3, 0.2, 0], "spin": [0, 0, 50]}]
    solver = {"time": 3, "time_step": 0.25}
    return write_case(folder, blocks, boundaries=boundaries, bodies=bodies, flow=TURBULENT, solver=solver)


def span_between_periods(folder):
    """A cylinder swings across its span, in a box that is periodic along the span."""
    blocks = {"box": box((-1, -0.7, 0), (1, 0.7, 0), (51, 36, 1)), "ring": ring(0.12, 0.36, 33, 11, stretch=2)}
    blocks = {name: xyz + np.linspace(0, 0.3, 4)[:, None] * [0, 0, 1] for name, xyz in blocks.items()}
    boundaries = [label("ring", "jmin", "wall"), label(list(blocks), ["kmin", "kmax"], "periodic")]
    bodies = [{"name": "ring", "blocks": ["ring"], "center": [0.05, 0, 0], "oscillate": SWING}]
    solver = {"time": 3, "time_step": 0.25}
    return write_case(folder, blocks, boundaries=boundaries, bodies=bodies, flow=TURBULENT, solver=solver)


def cascade(folder):
    return two_cylinders(folder, "periodic")


@pytest.mark.parametrize("build", [two_cylinders, sliding_patch, span_between_periods, cascade])
def test_the_wall_distance_is_that_of_the_moved_grid(tmp_path, build):
    solver = moved_to(build(tmp_path), 0.7, 1.9)
    fresh, weights = solver._discretise(solver.connectivity), solver.connectivity.wall_weights
    distance = wall_distance(solver.comm, fresh, solver._no_slip_walls(), weights, cell_centres(fresh))
    computed = fresh.geometry.inverse_volume > 0
    np.testing.assert_allclose(solver.turbulence.model.nearness[computed] ** -0.5, distance[computed], rtol=1e-6)


def test_a_step_moves_no_nodes(tmp_path):
    solver = workloads.solver_for(two_cylinders(tmp_path, step_cycles=2))
    solver.set_start()
    solver.begin_in_time()
    solver.stepping.advance(0, 0.25)
    solver.measure()
    moved = [block for block in solver.domain.grid.blocks if isinstance(block, MovedBlock)]
    assert len(moved) == 2 and not any("xyz" in vars(block) for block in moved)


SCRIPT = """
import gc, sys, tracemalloc
sys.path.insert(0, sys.argv[2])
import mpi_overset
from mpi_overset.parallel.channels import Channels
from mpi_overset.setup.solvers.moving_grid import MovingGrid

requests, held = [], []
build, move_to = Channels.__init__, MovingGrid.move_to
Channels.__init__ = lambda self, *given: build(self, *given) or requests.extend(self.requests)

def watched(self, flight, connectivity):
    move_to(self, flight, connectivity)
    requests[:] = filter(None, requests)
    held.append([len(requests)])
    if len(held) == 3:  # the kernels have been loaded
        gc.disable()  # what a step drops must go at once
        tracemalloc.start()
    if len(held) in (6, 12):
        arrays = tracemalloc.take_snapshot().filter_traces([tracemalloc.DomainFilter(False, 0)])
        held[-1].append(sum(trace.size for trace in arrays.traces))
    if len(held) == 12:
        tracemalloc.stop()

MovingGrid.move_to = watched
mpi_overset.run(sys.argv[1], "out", quiet=True)
(first_requests, first_bytes), (last_requests, last_bytes) = held[5], held[11]
assert 0 < last_requests <= first_requests + 4 and 0 < last_bytes < 1.1 * first_bytes, held
print("right")
"""


@pytest.mark.slow
def test_requests_and_arrays_do_not_pile_up(tmp_path):
    case = two_cylinders(tmp_path, time=1.2, time_step=0.1, step_cycles=2, steady_start=False)
    done = python("-c", SCRIPT, case, ROOT, ranks=2, cwd=tmp_path)
    assert (done.returncode, done.stdout.count("right")) == (0, 2), done.stderr
