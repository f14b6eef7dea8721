"""The snapshots and the mean loads of a run in time, on grids that stay where they are."""

import os
import shutil
import signal

import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import bump, write_case, write_start
from mpi_overset.formats import checkpoint
from mpi_overset.report.findings import Findings

from series import contents, listed, read_multiblock
from support import SIDES, box, cell_flow, cli, label, ring, square, started, table, wait_for


def cylinder(folder):
    blocks = {"<ring> & co": ring(0.5, 1.5, 33, 11), "far": square(3, 33)}
    boundaries = [label(1, "jmin", "wall"), label("far", SIDES, "farfield")]
    solver = {"time": 0.35, "time_step": 0.025, "split": 2}
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": 0.3}, solver=solver, output={"every": 4})


def run(case, folder, settings=None, **more):
    return mpi_overset.run(mpi_overset.load(case, settings or {}), folder, quiet=True, **more)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run(cylinder(folder), folder / "out")
    return folder / "out"


def test_each_snapshot_is_the_flow_of_its_time_and_taking_it_changes_nothing(unbroken, tmp_path):
    times, files = zip(*listed(unbroken), strict=True)
    assert list(times) == table(unbroken / "history.csv")["time"][[0, 4, 8, 12, 14]].tolist()
    for steps, file in ((8, files[2]), (14, files[-1])):
        run(cylinder(tmp_path), tmp_path / "plain", {"output.every": None, "solver.iterations": steps})
        for block, (flow, iblank) in zip(read_multiblock(file), cell_flow(tmp_path / "plain"), strict=True):
            assert np.array_equal(block["Density"], flow[..., 0])
            assert np.array_equal(block["Velocity"], flow[..., 1:4] / flow[..., :1])
            assert np.array_equal(block["visible"], iblank != 0)
    assert not block["visible"].all()
    assert (tmp_path / "plain/history.csv").read_bytes() == (unbroken / "history.csv").read_bytes()
    assert not (tmp_path / "plain/snapshots").exists()


def test_a_block_of_many_slabs_is_written_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SLAB", 100)
    run(bump(tmp_path, (9, 5, 7), solver={"time": 0.1}, output={"every": 1000, "formats": ["vtk"]}), tmp_path)
    (by_slabs,), (at_once,) = read_multiblock(listed(tmp_path)[-1][1]), read_multiblock(tmp_path / "solution.vtm")
    assert by_slabs.keys() == at_once.keys()
    assert all(np.array_equal(by_slabs[name], at_once[name]) for name in at_once)


def test_a_restart_on_other_ranks_replaces_the_snapshots_that_follow_its_checkpoint(unbroken, tmp_path):
    case, out = cylinder(tmp_path), tmp_path / "out"
    run(case, out, {"solver.iterations": 6})
    shutil.copy(out / "solution.h5", tmp_path / "early.h5")
    run(case, out, {"solver.time": 0.5, "output.every": 3}, restart=True)
    assert [round(time / 0.025) for time, _ in listed(out)] == [0, 4, 6, 9, 12, 15, 18, 20]
    shutil.copy(tmp_path / "early.h5", out / "solution.h5")  # as if that run had been killed before its checkpoint
    cli("run", case, "-o", out, "--restart", ranks=2)
    assert contents(out) == contents(unbroken)
    assert not (out / "previous").exists()

    run(case, out, {"output.every": None})
    assert contents(out / "previous") == contents(unbroken)
    assert not (out / "solution.pvd").exists() and not (out / "snapshots").exists()


@pytest.mark.slow
def test_a_killed_run_leaves_a_series_that_plays(tmp_path):
    case, out = cylinder(tmp_path), tmp_path / "out"
    options = "--set", "output.every=1", "--set", "checkpoint.iterations=5"
    process = started("run", case, "-o", out, *options, "--set", "solver.time=1000")
    try:
        wait_for((out / "snapshots/step_000012_blocks").exists)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert all(len(read_multiblock(file)) == 2 for _, file in listed(out))
    steps = len(listed(out)) + 2
    run(case, out, {"output.every": 1, "solver.time": 1000, "solver.iterations": steps}, restart=True)
    assert [time for time, _ in listed(out)] == table(out / "history.csv")["time"].tolist()
    assert len(contents(out)) == 1 + 3 * (steps + 1)


def test_a_damaged_snapshot_costs_only_the_animation(unbroken, tmp_path):
    shutil.copytree(unbroken, tmp_path / "out")
    os.truncate(tmp_path / "out/snapshots/step_000004_blocks/2.vts", 3000)
    run(cylinder(unbroken.parent), tmp_path / "out", {"solver.time": 0.4}, restart=True)
    (warning,) = Findings.load(tmp_path / "out/report.json").warnings
    assert "no animation" in warning and "step_000004_blocks/2.vts" in warning


def test_a_standing_wave_has_the_frequency_and_the_rms_of_acoustics(tmp_path, capfd):
    """In a closed tube of unit height, the period is 2, and the two ends' pressures differ by twice the amplitude."""

    def wave(x, y):
        rho = 1 + 1e-3 * np.cos(np.pi * y)
        return rho, 0.0, 0.0, rho**1.4 / 1.4

    blocks = {"tube": box((0, 0, 0), (0.1, 1, 0), (4, 33, 1))}
    given = {"flow": {"mach": 0}, "reference": {"mach": 0.1, "length": 0.5}, "boundaries": [label(1, SIDES, "wall")]}
    case = write_case(tmp_path, blocks, solver={"start": write_start(tmp_path, blocks, wave), "time": 9.3}, **given)
    found, amplitude = mpi_overset.run(case, tmp_path)["averages"], 2e-3 * 0.1 / (0.5 * 0.1**2)
    assert (found["frequency"], found["strouhal"], found["from"]) == pytest.approx((0.5, 2.5, 5.3), rel=2e-3)
    assert found["rms"]["cl"] == pytest.approx(amplitude / np.sqrt(2), rel=0.01)
    assert found["mean"]["cl"] == pytest.approx(0, abs=1e-3 * amplitude)
    told = capfd.readouterr().out
    assert "Strouhal number is 2.49" in told and "orders" not in told


def test_keys_that_can_have_no_effect_are_warned_of(tmp_path):
    run(bump(tmp_path, (6, 4, 4), solver={"iterations": 1}, output={"every": 2}), tmp_path)
    assert "output.every is for a run in time" in Findings.load(tmp_path / "report.json").warnings[0]
    assert not run(bump(tmp_path, (6, 4, 4), solver={"time": 0.1}, output={"average_from": 2}), tmp_path)["averages"]
    assert "no mean loads" in Findings.load(tmp_path / "report.json").warnings[0]
