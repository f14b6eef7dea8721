"""What an overlap does to a flow. These are small versions of launch/validation/study_overlap.py."""

import numpy as np
import pytest

from launch.tools import workloads
from launch.validation.studies import solve
from launch.validation.study_overlap import vortex_error

from support import cell_flow, cli, summary

SMALL = 96, 64


@pytest.mark.slow
def test_a_flow_along_an_overlap_is_of_second_order(tmp_path):
    coarse, fine = (vortex_error(tmp_path / str(across), across) for across in (32, 64))
    assert np.log2(coarse / fine) > 1.9


def test_a_shock_through_an_overlap_keeps_its_drag_and_converges_to_round_off(tmp_path):
    uncut = solve(workloads.naca0012(tmp_path / "uncut", 0.8, 1.25, SMALL))
    cut = solve(workloads.naca0012_cut(tmp_path / "cut", 0.8, 1.25, 3, cells=SMALL, solver={"orders": 12}))
    assert cut["orders"] >= 12
    assert (cut["cl"], cut["cd"]) == pytest.approx((uncut["cl"], uncut["cd"]), rel=0.01)


@pytest.mark.slow
def test_that_flow_is_the_same_on_three_ranks(tmp_path):
    case = workloads.naca0012_cut(tmp_path, 0.8, 1.25, 3, outward=True, cells=SMALL, solver={"orders": 11})
    for ranks in (1, 3):
        cli("run", case, "-o", tmp_path / str(ranks), ranks=ranks)
    assert summary(tmp_path / "3")["parts"] > 2
    for (serial, iblank), (parallel, _) in zip(cell_flow(tmp_path / "1"), cell_flow(tmp_path / "3"), strict=True):
        assert np.allclose(serial[iblank == 1], parallel[iblank == 1], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("solver", "is_cubic"), [({}, True), ({"flux": "jst"}, False), ({"equations": "potential"}, False)]
)
def test_jst_and_the_potential_solver_interpolate_trilinearly(tmp_path, solver, is_cubic):
    case = workloads.naca0012_cut(tmp_path, 0.5, 1.25, 3, cells=SMALL, solver=solver)
    corrections = workloads.solver_for(case).domain.geometry.corrections
    assert bool(len(corrections.target)) == is_cubic
