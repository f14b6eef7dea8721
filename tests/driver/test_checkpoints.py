import json
import os
import shutil
import signal
import time

import h5py
import numpy as np
import pytest

import mpi_overset
from launch.tools.workloads import bump, bump_grid, diced_bump, write_case
from launch.validation import kill_and_resume
from mpi_overset import InputError, StoppedError
from mpi_overset.cli.main import main
from mpi_overset.driver.checkpointing import CheckpointSchedule
from mpi_overset.formats import checkpoint

from support import ROOT, cell_flow, cli, python, started, summary, wait_for

SMALL = (24, 6, 6)
ENDLESS = {"method": "explicit", "iterations": 10**7, "cfl": 1e-3}


def run(case, folder, restart=False, moved_grid=False, **settings):
    case = mpi_overset.load(case, {key.replace("_", ".", 1): value for key, value in settings.items()})
    return mpi_overset.run(case, folder, restart=restart, moved_grid=moved_grid, quiet=True)


def assert_same_results(a, b):
    for name in ("history.csv", "surface.csv", "solution.q"):
        assert (a / name).read_bytes() == (b / name).read_bytes(), name


@pytest.fixture
def finished(tmp_path):
    """A case, and the folder of five iterations of it."""
    run(case := bump(tmp_path, SMALL, solver={"iterations": 5}), tmp_path / "out")
    return case, tmp_path / "out"


def test_a_powered_overset_run_is_unchanged_by_checkpoints_and_by_a_restart(tmp_path):
    case, quick = ROOT / "cases/wing_nacelle/case.yaml", {"resolution": 0.5}
    run(case, tmp_path / "whole", solver_iterations=6, **quick)
    run(case, tmp_path / "halves", solver_iterations=3, checkpoint_iterations=2, **quick)
    run(case, tmp_path / "halves", True, solver_iterations=6, checkpoint_iterations=2, **quick)
    assert_same_results(tmp_path / "whole", tmp_path / "halves")
    assert not (tmp_path / "halves/previous").exists()


def test_the_size_of_a_slab_changes_no_file(tmp_path, monkeypatch):
    case = diced_bump(tmp_path, (8, 6, 10), 2, solver={"iterations": 3})
    run(case, tmp_path / "whole")
    monkeypatch.setattr(checkpoint, "SLAB", 25)
    run(case, tmp_path / "slabs")
    assert_same_results(tmp_path / "whole", tmp_path / "slabs")


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGTERM, 2), (signal.SIGTERM, 1)])
@pytest.mark.slow
def test_a_signal_stops_the_run_with_a_checkpoint(tmp_path, number, ranks):
    case, out = bump(tmp_path, SMALL, solver=ENDLESS | {"split": 2}), tmp_path / "out"
    process = started("run", case, "-o", out, "--set", "checkpoint.iterations=7", ranks=ranks)
    try:
        wait_for((out / "solution.h5").exists)
        assert "another run is using this folder" in cli("run", case, "-o", out, status=2).stderr
        process.send_signal(number)
        told = process.communicate(timeout=60)[1]
    finally:
        kill_and_resume.kill_tree(process)
    assert (process.returncode, told.count("Go on with --restart")) == (75, 1)
    assert (summary(out)["stopped_by"], summary(out)["converged"]) == (number.name, False)
    more = summary(out)["iterations"] + 3
    run(case, out, True, solver_iterations=more)
    run(case, tmp_path / "whole", solver_iterations=more)
    assert_same_results(out, tmp_path / "whole")


def test_a_run_stops_before_its_wall_time(tmp_path):
    case = bump(tmp_path, SMALL, solver=ENDLESS)
    run(case, tmp_path / "warm", solver_iterations=2)
    start = time.monotonic()
    with pytest.raises(StoppedError, match="wall-time limit"):
        run(case, tmp_path / "out", checkpoint_wall_minutes=0.05)
    assert time.monotonic() - start > 1
    assert run(case, tmp_path / "out", True, solver_iterations=0)["iterations"] > 0


def test_a_sweep_that_was_stopped_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    case = bump(tmp_path, SMALL, solver={"iterations": 6}, sweep={"mach": [0.3, 0.4, 0.5]})
    run(case, tmp_path / "whole")
    calls = iter(range(99))
    with monkeypatch.context() as patch, pytest.raises(StoppedError):
        patch.setattr(CheckpointSchedule, "decide", lambda *_: ("SIGUSR1" if next(calls) == 10 else "", False))
        run(case, tmp_path / "out")
    run(case, tmp_path / "out", True)
    assert_same_results(tmp_path / "out", tmp_path / "whole")
    assert (tmp_path / "out/polar.csv").read_text() == (tmp_path / "whole/polar.csv").read_text()


@pytest.mark.slow
def test_runs_killed_at_random_moments_resume_to_the_same_answer(tmp_path):
    outcomes = kill_and_resume.trials(tmp_path, count=3, ranks=2, size=SMALL)
    assert all(outcome.is_same for outcome in outcomes)


@pytest.mark.parametrize(("ranks", "whole_writes"), [(1, 0), (2, 2)], ids=["the first", "a later one"])
def test_a_kill_in_the_middle_of_a_checkpoint_loses_only_that_one(tmp_path, ranks, whole_writes):
    case, out = (
        bump(tmp_path, SMALL, solver={"iterations": 9, "split": 2}, checkpoint={"iterations": 2}),
        tmp_path / "out",
    )
    script = f"""
import itertools, os, signal, sys
from mpi_overset.cli.main import main
from mpi_overset.formats import checkpoint
checkpoint.SLAB, slabs, writes = 300, checkpoint.slabs, itertools.count()
def killed_after_one(cells):
    is_fatal = next(writes) == {whole_writes}
    for planes in slabs(cells):
        yield planes
        if is_fatal:
            os.kill(os.getpid(), signal.SIGKILL)
checkpoint.slabs = killed_after_one
sys.exit(main())
"""
    assert python("-c", script, "run", case, "-o", out, ranks=ranks).returncode != 0
    assert [path.stat().st_size > 0 for path in out.glob(".solution.h5.*.part")] == [True]
    assert (out / "solution.h5").exists() == (whole_writes > 0)
    run(case, out, True)
    run(case, tmp_path / "whole")
    assert_same_results(out, tmp_path / "whole")
    assert not list(out.glob(".*"))


def test_a_full_disk_leaves_the_last_checkpoint_whole(finished):
    case, out = finished
    before = (out / "solution.h5").read_bytes()
    script = f"""
import resource, sys
from mpi_overset.cli.main import main
from mpi_overset.formats import checkpoint
write = checkpoint.write
checkpoint.write = lambda *given: resource.setrlimit(resource.RLIMIT_FSIZE, ({len(before) // 2},) * 2) or write(*given)
sys.exit(main())
"""
    done = python("-c", script, "run", case, "-o", out, "--restart", "--set", "solver.iterations=9")
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "solution.h5: cannot be written" in done.stderr
    assert (out / "solution.h5").read_bytes() == before
    assert not list(out.glob(".*"))


def test_a_moved_grid_resumes_only_when_asked(tmp_path):
    run(case := bump(tmp_path, SMALL), tmp_path / "out")
    boundaries = [{"block": 1, "face": ["jmin", "jmax", "kmin", "kmax"], "type": "wall"}]
    case = write_case(tmp_path, {"bump": bump_grid(SMALL) * [1.001, 1, 1]}, boundaries=boundaries, flow={"mach": 0.5})
    with pytest.raises(InputError, match=r"solution\.h5: .*another grid of the same size.*--moved-grid"):
        run(case, tmp_path / "out", True)
    assert run(case, tmp_path / "out", True, True)["iterations"] < run(case, tmp_path / "cold")["iterations"]
    assert np.allclose(cell_flow(tmp_path / "out")[0][0], cell_flow(tmp_path / "cold")[0][0], rtol=0, atol=1e-6)
    with pytest.raises(InputError, match="had 24 x 6 x 6 cells, and has 24 x 6 x 5"):
        run(bump(tmp_path, (24, 6, 5)), tmp_path / "out", True, True)


def cut_off(path):
    os.truncate(path, path.stat().st_size * 2 // 3)


def flipped(path):
    with h5py.File(path) as file:
        at = file["blocks/1/flow"].id.get_chunk_info(0).byte_offset + 99
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = checkpoint.FORMAT + 1


@pytest.mark.parametrize(("spoil", "words"), [(cut_off, "cut off"), (flipped, "damaged"), (newer, "newer")])
def test_a_spoilt_checkpoint_is_refused_by_name(finished, spoil, words, capsys):
    case, out = finished
    spoil(shutil.copy(out / "solution.h5", out.with_name("spoilt.h5")))
    assert main(["run", str(case), "-o", str(out.with_name("new")), "--restart", str(out.with_name("spoilt.h5"))]) == 2
    told = capsys.readouterr().err
    assert "spoilt.h5" in told
    assert words in told


def test_no_earlier_result_is_lost(finished):
    case, out = finished
    first = (out / "solution.h5").read_bytes()
    run(case, out, True, flow_mach=0.4)
    run(case, out, flow_mach=0.3)
    run(case, out, out / "previous/solution.h5", flow_mach=0.2)
    assert [summary(out / name)["mach"] for name in ("previous-1", "previous-2", "previous", ".")] == [
        0.5,
        0.4,
        0.3,
        0.2,
    ]
    assert (out / "previous-1/solution.h5").read_bytes() == first


def test_a_checkpoint_that_is_set_aside_as_it_is_resumed_is_still_there_to_go_on_from(finished, monkeypatch):
    case, out = finished
    first = (out / "solution.h5").read_bytes()
    run(case, out, flow_mach=0.3)
    monkeypatch.setattr(CheckpointSchedule, "decide", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(case, out, out / "previous/solution.h5")
    assert (out / "solution.h5").read_bytes() == first


def test_a_restart_needs_a_run_to_have_begun(finished):
    case, out = finished
    with pytest.raises(InputError, match="no such checkpoint"):
        run(case, out / "mistyped", True)
    (out / "solution.h5").unlink()
    assert run(case, out, True)["iterations"] == 5


def test_a_lock_from_another_node_holds_until_it_is_stale(finished):
    case, out = finished
    (out / ".lock").write_text(json.dumps({"host": "elsewhere", "process": 1, "job": None}))
    with pytest.raises(InputError, match="process 1 on elsewhere"):
        run(case, out)
    os.utime(out / ".lock", (0, 0))
    assert run(case, out)["iterations"] == 5
