"""Where the solver is meant to grow: fluxes, sources, boundary conditions, and a change of connectivity."""

import json
import typing

import numpy as np
import pytest
from faces import euler_flux, flux_of

import mpi_overset
from launch.tools.workloads import bump, solver_for, write_case
from mpi_overset.case import flow_schema
from mpi_overset.core.simd import WIDTH
from mpi_overset.flow import gas
from mpi_overset.flow.boundaries import CONDITIONS
from mpi_overset.flow.fluxes import FLUXES
from mpi_overset.flow.fluxes.first_order import FirstOrder
from mpi_overset.flow.fluxes.interface import Weights
from mpi_overset.flow.sources import Forcing
from mpi_overset.flow.state import CONSERVED_ROWS, ENERGY, FLOW_ROWS, PRESSURE
from mpi_overset.mesh.boundary_types import BOUNDARY_TYPES

from support import SIDES, box, cell_flow, label, python, ring, square

SCHEMES = [scheme.for_flow(1.4, 0.5, 1 / 64, mach=0.5) for scheme in FLUXES.values()] + [FirstOrder(1.4, k0=0.125)]


def choices(section, key):
    return set(typing.get_args(typing.get_type_hints(section)[key]))


def test_the_schema_and_the_table_name_the_same_fluxes():
    assert choices(flow_schema.Solver, "flux") == set(FLUXES)


def test_the_schema_the_table_and_the_conditions_name_the_same_types():
    types = choices(flow_schema.Boundary, "type")
    assert types == set(BOUNDARY_TYPES) and types >= set(flow_schema.BOUNDARY_SETTINGS)
    # The exchange alone serves a patched face, and a cutter is no boundary of the flow.
    assert {name for name, condition in CONDITIONS.items() if not condition.variant} == types - {"patched", "cutter"}
    for name, condition in CONDITIONS.items():
        kind = condition.variant.of if condition.variant else name
        assert condition.is_opening == BOUNDARY_TYPES[kind].passes_mass, name
        assert not (condition.is_opening and condition.uses_interior_flux), name


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_a_flux_is_consistent_and_conservative_and_has_two_parts(scheme):
    chance = np.random.default_rng(0)
    cells, area = chance.uniform(0.5, 1, (4, FLOW_ROWS, WIDTH)), chance.normal(size=(3, WIDTH))
    cells[:, ENERGY] += 3
    for w in cells:
        w[PRESSURE] = gas.pressure(w, scheme.gamma)
    whole = flux_of(cells, area, scheme, Weights())
    assert np.allclose(flux_of(cells[[0, 0, 0, 0]], area, scheme, Weights()), euler_flux(cells[0], area))
    assert np.allclose(flux_of(cells[::-1].copy(), -area, scheme, Weights()), -whole)
    central = flux_of(cells, area, scheme, Weights(1.0, 0.0))
    without_bulge = flux_of(cells[[2, 1, 2, 1]], area, scheme, Weights(1.0, 0.0))  # which a fourth-order flux would add
    assert np.allclose(without_bulge, (euler_flux(cells[1], area) + euler_flux(cells[2], area)) / 2)
    assert scheme.is_upwind or np.allclose(central, without_bulge)
    assert np.allclose(central + 2 * flux_of(cells, area, scheme, Weights(0.0, 0.5)), whole)
    assert not np.allclose(central, whole)


@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_the_residual_adds_each_source(tmp_path, method):
    solver = solver_for(bump(tmp_path, (12, 4, 4)), {"solver.method": method})
    level, computed = solver.level, solver.level.geometry.inverse_volume[0] > 0
    solver.evaluate()
    expected = solver.residual.copy()
    for seed in range(2):
        source = Forcing(level.geometry)
        source.values[:] = np.random.default_rng(seed).normal(size=expected.shape)
        level.sources.append(source)
        expected += source.values
    solver.evaluate()
    assert np.allclose(solver.residual[:, computed], expected[:, computed], rtol=0, atol=1e-14)


def test_a_sweep_takes_an_inflow_through_mach_one(tmp_path):
    """It needs another condition there. The free stream is the answer at both Mach numbers."""
    boundaries = [label(1, ["jmin", "jmax"], "wall"), label(1, "imin", "inflow"), label(1, "imax", "outflow")]
    case = write_case(tmp_path, {"duct": box((0, 0, 0), (2, 0.5, 0), (17, 7, 1))}, boundaries=boundaries)
    swept = mpi_overset.run(mpi_overset.load(case, {"sweep.mach": [0.5, 1.5]}), tmp_path / "out", quiet=True)
    assert [point["converged"] for point in swept["polar"]] == [True, True]
    ((flow, _),) = cell_flow(tmp_path / "out")
    assert np.allclose(flow, gas.FreeStream(1.5).state[:CONSERVED_ROWS], rtol=0, atol=1e-6)


SWAP = """
import json, sys
import mpi_overset
from mpi_overset.parallel.comm import world
from mpi_overset.setup.connectivity import connect_grids, for_solver
from mpi_overset.setup.flow_input import with_defaults
from mpi_overset.setup.grid import read_grid
from mpi_overset.setup.make_solver import make_solver

comm = world()

def connected(fringe):
    system = read_grid(with_defaults(mpi_overset.load(sys.argv[1], {"overset.fringe": fringe})), comm, for_flow=True)
    return system, for_solver(connect_grids(system, comm, on_cells=True), comm)

def solve(fringe, swap_to=None):
    solver = make_solver(*connected(fringe), comm)
    solver.set_start()
    first, rows = solver.uniform_residual(), []
    for iteration in range(400):
        if swap_to and iteration == int(sys.argv[2]):
            solver.set_connectivity(connected(swap_to)[1])
        row = solver.measure()
        rows.append([row["residual"], row["cl"], solver.cells])
        assert solver.steady.is_stable(row["residual"])
        if row["residual"] < 1e-12 * first:
            return rows
        solver.step(row["residual"], 0.0)
    raise AssertionError("it did not converge")

found = {"plain": solve(2), "same": solve(2, swap_to=2), "other": solve(1), "swapped": solve(2, swap_to=1)}
if comm.rank == 0:
    print(json.dumps(found))
"""


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(("equations", "swap_at"), [("euler", 25), ("potential", 2)])
@pytest.mark.slow
def test_a_connectivity_can_be_swapped_in_mid_run(tmp_path, ranks, equations, swap_at):
    blocks = {"body": ring(0.5, 1.6, 41, 13, centre=(0, 0.7), stretch=3), "far": square(4, 41)}
    boundaries = [
        label("body", "jmin", "wall"),
        label("far", SIDES[:2], "farfield"),
        label("far", SIDES[2:], "symmetry"),
    ]
    solver = {"equations": equations} | ({"wake": False} if equations == "potential" else {})
    case = write_case(tmp_path, blocks, boundaries=boundaries, flow={"mach": 0.25}, solver=solver)
    done = python("-c", SWAP, case, swap_at, ranks=ranks)
    assert done.returncode == 0, done.stderr
    plain, same, other, swapped = json.loads(done.stdout).values()
    assert len(plain) > swap_at + 2 and same == plain
    assert swapped[:swap_at] == plain[:swap_at]
    (_, lift, cells), (_, other_lift, other_cells) = plain[-1], other[-1]
    assert cells != other_cells and abs(lift - other_lift) > 1e-6  # so the test can tell the two apart
    assert swapped[-1][1:] == pytest.approx([other_lift, other_cells], rel=0, abs=1e-8)
