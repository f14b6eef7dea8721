"""Restart by content: only what depends on a change is redone, and the bytes are those of a fresh run."""

import shutil

import pytest

import mpi_overset
from launch.tools.workloads import write_case

from support import cli, label, python, ring, square, summary


def system(folder, shift=0.0, third=False, **overset):
    blocks = {
        "left": ring(0.4, 1.1, 41, 13, (-2, 0)),
        "right": ring(0.4, 1.1, 41, 13, (2 + shift, 0)),
        "far": square(4, 81),
    }
    if third:
        blocks["patch"] = square(0.5, 21) + [0, 3, 0]
    walls = [label(["left", "right"], "jmin", "wall")]
    return write_case(folder, blocks, boundaries=walls, overset=overset, flow={"mach": 0.3}, solver={"iterations": 2})


def redone(folder, case):
    found = mpi_overset.connect(case, folder / "out")["connectivity"]
    shutil.rmtree(folder / "fresh", ignore_errors=True)
    assert mpi_overset.connect(case, folder / "fresh")["connectivity"]["reused"] == 0
    assert (folder / "out/XINTOUT").read_bytes() == (folder / "fresh/XINTOUT").read_bytes()
    return {" ".join(step) for step in found["redone"]}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, set()),
        ({"quality_tolerance": 0.2}, set()),
        ({"shift": 0.13}, {"holes far", "search far right", "search right far"}),
        ({"third": True}, {"search far patch", "search patch far"}),
        ({"meshes": [{"block": "left", "fringe": 1}]}, {"search left far"}),
    ],
)
def test_only_what_depends_on_a_change_is_redone(tmp_path, capsys, change, expected):
    assert len(redone(tmp_path, system(tmp_path))) == 5
    assert redone(tmp_path, system(tmp_path, **change)) == expected
    assert "Work reused" in capsys.readouterr().out


def test_a_damaged_entry_is_computed_again(tmp_path):
    redone(tmp_path, system(tmp_path))
    (entry,) = (tmp_path / "out/store/nodes").glob("holes-*")
    entry.write_bytes(entry.read_bytes()[:200])
    assert redone(tmp_path, system(tmp_path)) == {"holes far"}


@pytest.mark.slow
def test_a_killed_run_resumes_on_other_ranks(tmp_path):
    case = system(tmp_path)
    script = f"""
import itertools, os, signal, mpi_overset
from mpi_overset.overset.donors import search_task as tasks
calls, differences = itertools.count(), tasks.cell_differences
tasks.cell_differences = lambda *a: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == 2 else differences(*a)
mpi_overset.connect({str(case)!r}, {str(tmp_path / "out")!r})
"""
    assert python("-c", script).returncode == -9
    cli("connect", case, "-o", tmp_path / "out", ranks=2)
    assert summary(tmp_path / "out")["connectivity"]["reused"] == 3
    assert redone(tmp_path, case) == set()


def test_run_uses_the_store(tmp_path):
    first = mpi_overset.run(system(tmp_path), tmp_path)
    second = mpi_overset.run(system(tmp_path), tmp_path)
    assert (second["connectivity"]["reused"], second["connectivity"]["redone"], second["cl"]) == (5, [], first["cl"])
