"""Multigrid on overset grids, where coarse cells are partly receivers and holes close."""

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import revolved, solver_for, write_case
from mpi_overset.fv.coarsen import coarse_levels

from support import box, label, ring


def sphere_on_a_wedge(folder, sides, **solver):
    body = ring(0.5, 1.1, 41, 15, angles=(0, 180), stretch=4)[:, :, 0]
    body[-1, :, 1] = 0
    x = np.sinh(np.linspace(-3, 3, 65))
    x, radius = np.meshgrid(x, x[32:], indexing="ij")
    blocks = {"body": revolved(body[..., 0], body[..., 1], 3, 1), "far": revolved(x, radius, 3, 1)}
    boundaries = [label("body", "jmin", "wall"), label(list(blocks), ["kmin", "kmax"], sides)]
    reference = {"area": np.pi / 4 / 120}
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}, reference=reference, solver=solver)


def thin_airfoil_in_a_fine_box(folder, **solver):
    """The box's hole is a few cells thick, so it has closed by the fourth level."""
    airfoil = {"generate": "airfoil", "shape": "naca0006", "reach": 0.15, "cells": [96, 12]}
    blocks = {"box": box((-1, -0.75, 0), (2, 0.75, 0), (257, 129, 1))}
    return write_case(folder, blocks, grids=[airfoil], flow={"mach": 0.1, "alpha": 2}, solver=solver)


@pytest.mark.parametrize("split", [1, 3])
def test_the_coarse_ghost_of_a_periodic_wedge_is_the_cell_itself(tmp_path, split):
    domain = solver_for(sphere_on_a_wedge(tmp_path, "periodic", split=split)).domain
    levels = [each.geometry for each in coarse_levels(domain)]
    assert len(levels) > 2
    for geometry in levels:
        (faces,) = (boundary.faces for boundary in geometry.boundaries if boundary.kind == "periodic")
        faces = faces.pick(geometry.inverse_volume[0, faces.cell] > 0)
        ghosts, order = np.unique(faces.cell + faces.outward, return_index=True)
        terms = geometry.terms.pick(np.isin(geometry.terms.target, ghosts))
        assert np.array_equal(terms.target, ghosts)
        assert np.array_equal(terms.source, faces.cell[order])
        assert np.isin(ghosts, geometry.turned).all()


def test_a_periodic_wedge_converges_as_one_between_symmetry_planes(tmp_path):
    periodic, mirrored = (
        mpi_overset.run(sphere_on_a_wedge(tmp_path, sides, iterations=300), tmp_path / sides, quiet=True)
        for sides in ("periodic", "symmetry")
    )
    assert periodic["converged"]
    assert periodic["iterations"] < 1.3 * mirrored["iterations"]
    assert abs(periodic["cd"]) < 0.03  # d'Alembert


def test_a_body_is_never_lost_to_the_coarse_levels_of_the_grid_round_it(tmp_path):
    domain = solver_for(thin_airfoil_in_a_fine_box(tmp_path)).domain
    (part,) = (piece.part for piece, _ in domain.pieces if domain.grid.blocks[piece.own.block].name == "box")
    levels = [each.geometry for each in coarse_levels(domain)]
    for geometry in levels:
        assert not geometry.layout.slots[part].view(geometry.inverse_volume).all()
    assert levels[-1].layout.slots[part].view(levels[-1].inverse_volume_with_held).all()  # the hole itself has closed
    assert np.array_equal(levels[0].inverse_volume, levels[0].inverse_volume_with_held)


@pytest.mark.slow
@pytest.mark.parametrize(("flux", "split"), [("jst", 1), ("jst", 4), ("matrix", 1)])
def test_the_deepest_cycle_is_stable_round_a_thin_body_at_low_speed(tmp_path, flux, split):
    case = thin_airfoil_in_a_fine_box(tmp_path, flux=flux, split=split, iterations=300)
    shallow, deep = (
        mpi_overset.run(mpi_overset.load(case, {"solver.levels": levels}), tmp_path / str(levels), quiet=True)
        for levels in (4, 8)
    )
    assert deep["converged"]
    assert deep["iterations"] < 1.3 * shallow["iterations"]
    assert deep["cl"] == pytest.approx(shallow["cl"], rel=1e-5)
