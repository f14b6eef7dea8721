"""The finite-volume layer by itself, with no gas: its geometry, its coarse levels and the transfer between them."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import ALL_FACES, write_case
from mpi_overset.core.jit import kernel
from mpi_overset.core.simd import STATE_ROWS
from mpi_overset.fv import transfer
from mpi_overset.fv.coarsen import coarse_levels
from mpi_overset.fv.discretise import PatchCondition, discretise, lay_out
from mpi_overset.parallel.comm import Comm
from mpi_overset.parallel.exchange import Exchange
from mpi_overset.setup.connectivity import connect_grids, for_solver
from mpi_overset.setup.grid import read_grid
from mpi_overset.setup.partition import decompose

from support import box, label, warp

CLOSED = PatchCondition("closed", True, lambda normals: np.zeros((len(normals), 0)))


def domain_of(folder, xyz, parts=0):
    case = write_case(folder, {"a": xyz}, boundaries=[label("a", ALL_FACES, "farfield")], flow={"mach": 0.5})
    comm = Comm()
    system = read_grid(mpi_overset.load(case), comm, for_flow=True)
    connectivity = for_solver(connect_grids(system, comm, on_cells=True), comm)
    grid, decomposition = system.grid, decompose(system.grid, connectivity, 1, parts)
    layout = lay_out(grid, decomposition, 0)
    return discretise(grid, decomposition, layout, connectivity.iblanks, connectivity.interpolation, lambda _: CLOSED)


def volumes(geometry):
    inverse = geometry.inverse_volume[0]
    return np.divide(1, inverse, out=np.zeros(len(inverse)), where=inverse > 0)


def test_halos_hold_the_centres_of_the_cells_beyond_a_cut(tmp_path):
    domain = domain_of(tmp_path, box((0, 0, 0), (24, 6, 4), (25, 7, 5)), parts=2)
    centres = domain.cell_centres(Exchange(Comm(), domain.geometry.terms, 3))
    (_, low), _ = sorted(domain.pieces, key=lambda pair: pair[0].own.lo)
    along = low.view(centres, halo=2)[0, 2:, 3, 3]
    assert np.array_equal(along, 0.5 + np.arange(len(along)))


def test_every_level_has_the_same_volume_and_closed_cells(tmp_path):
    domain = domain_of(tmp_path, warp(box((0, 0, 0), (2, 1, 1), (22, 11, 8))))
    levels = [domain.geometry, *(each.geometry for each in coarse_levels(domain))]
    assert len(levels) > 2
    for geometry in levels:
        (slot,) = geometry.layout.slots
        assert volumes(geometry).sum() == pytest.approx(volumes(domain.geometry).sum(), rel=1e-12)
        net = sum(np.diff(geometry.metrics.of_faces(slot, d), axis=1 + axis) for d, axis in enumerate(slot.order))
        assert np.abs(net).max() < 1e-13


@kernel
def prolong_row(children, j, k, change, work):
    transfer.prolong_row(children, 0, j, k, change, work)


def test_restriction_conserves_and_prolongation_keeps_a_linear_field(tmp_path):
    domain = domain_of(tmp_path, box((0, 0, 0), (16, 8, 6), (17, 9, 7)))
    fine, coarsening = domain.geometry, next(coarse_levels(domain))
    coarse, work = coarsening.geometry, transfer.work_array(fine.layout)
    above, below = (
        transfer.Fields.of(each.layout.array(STATE_ROWS), each.layout.array(STATE_ROWS), each)
        for each in (fine, coarse)
    )
    chance = np.random.default_rng(0)
    above.w[:] = chance.normal(size=(STATE_ROWS, 3)) @ domain.cell_centres(Exchange(Comm(), fine.terms, 3))
    above.residual[:] = chance.normal(size=above.residual.shape) * (volumes(fine) > 0)
    transfer.restrict(coarsening.children, above, below, work)
    assert np.allclose(below.w @ volumes(coarse), above.w @ volumes(fine))
    assert np.allclose(below.residual.sum(axis=1), above.residual.sum(axis=1))

    prolong_row(coarsening.children, 3, 2, below.w, work)  # a row whose parents have neighbours all round
    row = fine.layout.slots[0].view(above.w)[:, 1:15, 3, 2]
    assert np.allclose(work[transfer.PROLONGED :, 1:15], row)
