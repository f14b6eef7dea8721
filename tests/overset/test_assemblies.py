"""A few of the random assemblies; launch/validation/assemblies.py runs any number."""

from dataclasses import replace

import pytest

from launch.validation import assemblies


@pytest.mark.parametrize("seed", [*range(10, 22), 1199, 4254, 4566, 4582])
def test_a_random_assembly_is_cut_exactly(seed):
    assert assemblies.faults(assemblies.draw(seed)) == []


def test_a_rim_that_a_post_crosses_is_no_lip():
    assembly = assemblies.draw(6036)
    assert assemblies.faults(replace(assembly, solids=[assembly.solids[21]])) == []


def test_the_judge_sees_a_wall_that_does_not_cut(monkeypatch):
    monkeypatch.setattr("mpi_overset.overset.cutting.cutters.Cutters.for_block", lambda *arguments: [])
    assert any("live inside" in fault for fault in assemblies.faults(assemblies.draw(1)))
